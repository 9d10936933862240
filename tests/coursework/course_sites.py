"""Made-up gradebook exports, and the steps of an instructor who fills them in."""

import csv
import io
import zipfile

CANVAS = """\
Student,ID,SIS User ID,SIS Login ID,Section,Essay (7),Problem Set 1 (8),Current Score
,,,,,Manual Posting,,
    Points Possible,,,,,20.00,50.00,(read only)
"Doe, Jane",11,00123,jd1,A,1.50,,7.50
"Doe, Jane",12,00124,jd2,A,,3.00,
"Half, Hal",13,00125,hh,A,EX,,
"Missing, Mo",14,00126,mm,A,,,
"Ill, Ida",15,00127,ii,A,,EX,
"Student, Test",99,,abc,A,,,
"""
MOODLE = """\
First name,Last name,ID number,Email address,Assignment: PS1 (Real),Assignment: PS1 (Feedback),\
Course total (Real),Last downloaded from this course
Zoë,Núñez,007,zoe@example.edu,-,,-,1772500000
Alex,Kim,008,ak1@example.edu,-,,-,1772500000
Alex,Kim,009,ak2@example.edu,-,,-,1772500000
=Mo,Missing,010,mo@example.edu,-,,-,1772500000
"""
BLACKBOARD = """\
"Last Name"\t"First Name"\t"Username"\t"Student ID"\t"Last Access"\t"HW [Total Pts: 100 Score] |42"
"Doe"\t"Jane"\t"j_doe"\t"0012"\t""\t"Needs Grading"
"Doe"\t"John"\t"doe"\t"0013"\t""\t""
"""
BRIGHTSPACE = """\
OrgDefinedId,Username,Last Name,First Name,Quiz Points Grade <Numeric MaxPoints:5>,\
End-of-Line Indicator
#00451,#osaid,Said,Omar,4,#
#00452,#mm,Missing,Mo,,#
"""


def hand_in(course, *files):
    for file in files:
        course.hand_in(file, course.solved("ps2" if "ps2" in file else "ps1", ratio=file))


def upload(course, export, name, *options, encoding="utf-8", delimiter=","):
    roster = course.inbox / "export.csv"
    roster.write_text(export, encoding)
    course.grade("--roster", roster, *options)
    text = (course.folder / "upload" / name).read_bytes().decode(encoding)
    return list(csv.reader(io.StringIO(text.removeprefix("\ufeff")), delimiter=delimiter))


def listed(course, heading):
    """The names under the first such heading in the report."""
    lines = (course.folder / "upload/report.txt").read_text("utf-8").partition(heading)[2]
    lines = lines.splitlines()[1:]
    end = next((i for i, x in enumerate(lines) if not x.startswith("    ")), len(lines))
    return [x.strip() for x in lines[:end]]


def archive(course, number="ps1"):
    with zipfile.ZipFile(course.folder / f"upload/{number}-feedback.zip") as files:
        return {name: files.read(name).decode() for name in files.namelist()}


def answer_matches(course, who):
    table = course.table("matches.csv")
    table.assign(who=table.student.map(who)).to_csv(course.folder / "matches.csv", index=False)
