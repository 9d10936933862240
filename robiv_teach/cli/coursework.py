"""``robiv assign`` and ``robiv grade``."""

import io
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from robiv_teach.coursework.notebooks import extra, require_sources
from robiv_teach.errors import PanelError


def register(commands: Any) -> None:
    """Add the subcommands."""
    assigning = commands.add_parser("assign", help="write problem sets to hand out")
    assigning.add_argument("sets", nargs="*", metavar="SET", help="such as ps1 (default: all)")
    assigning.add_argument("--seed", type=int, help="sets the data (default: random, then kept)")
    assigning.add_argument(
        "--source",
        default="",
        metavar="ADDRESS",
        help="where you have put the students' wheel (default: they upload it to Colab)",
    )
    assigning.set_defaults(run=_assign)

    grading = commands.add_parser(
        "grade",
        help="grade a folder of submissions",
        description="This runs the students' code with your permissions. "
        "The instructor guide says how to isolate it.",
    )
    grading.add_argument(
        "submissions",
        type=Path,
        nargs="?",
        help="a folder, a zip or one notebook (without it, only marks are read)",
    )
    grading.add_argument(
        "--roster", type=Path, metavar="FILE", help="a gradebook export or class list to fill in"
    )
    grading.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="SET=TITLE",
        help="a set's column in the roster (default: the one that names the set, or a new one)",
    )
    grading.add_argument("--jobs", type=int, default=2, help="notebooks run at once (default: 2)")
    grading.add_argument("--timeout", type=int, default=60, help="seconds per cell (default: 60)")
    grading.add_argument("--rerun", action="store_true", help="run unchanged notebooks again")
    grading.set_defaults(run=_grade)

    for parser in (assigning, grading):
        parser.add_argument(
            "--course", type=Path, default="course", help="the course folder (default: course)"
        )


def _print_any_name() -> None:
    """A name that the terminal's encoding lacks must not end the command."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def _assign(arguments: Namespace) -> None:
    _print_any_name()
    require_sources()
    from robiv_teach.coursework.course import assign, read_seed

    course = arguments.course
    notes: list[str] = []
    try:
        done = assign(course, arguments.sets, arguments.seed, arguments.source, report=notes.append)
        for path, is_new in done.items():
            print("Wrote" if is_new else "Kept ", path)
    finally:  # A warning about leaked solutions is given only once, so an error must not hide it.
        for note in notes:
            print(note)
    option = "" if course == Path("course") else f' --course "{course}"'
    print(f"The seed is {read_seed(course)}. Hand out only the files in {course / 'release'}.")
    print(f"To grade: robiv grade SUBMISSIONS{option}")


def _grade(arguments: Namespace) -> None:
    _print_any_name()
    require_sources()
    extra("nbgrader")
    extra("latex2mathml")
    extra("filelock")
    from robiv_teach.coursework.gradebook import grade
    from robiv_teach.coursework.totals import KEPT

    if wrong := [text for text in arguments.column if not all(text.partition("="))]:
        raise PanelError(f'--column cannot be {wrong[0]!r}. Write it as --column "ps1=Homework 1".')
    columns = dict(text.split("=", 1) for text in arguments.column)
    for name, title in (text.split("=", 1) for text in arguments.column):
        if title != columns[name]:
            arguments.notes.append(f"--column names {name} again. Used the last, not {title!r}.")
    course = arguments.course
    table = grade(
        arguments.submissions,
        course,
        arguments.timeout,
        arguments.rerun,
        roster=arguments.roster,
        columns=columns,
        jobs=arguments.jobs,
    )
    for row in table[~table["notes"].isin(["", KEPT])].itertuples():
        print(f"Note on {row.student} ({row.set}): {row.notes}")
    print(", ".join(f"{n} {status}" for status, n in table["status"].value_counts().items()))
    print(f"Gradebook: {course / 'gradebook.csv'}\nFeedback:  {course / 'feedback'}")
    if table["status"].isin(["awaiting marks", "check marks"]).any():
        print(
            f"Mark the written answers in {course / 'marking' / 'index.html'} or in "
            f"{course / 'marks.csv'}, and run this command again."
        )
