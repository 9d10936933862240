"""Look for solutions, model answers and hidden tests in files that students get."""

import html
import re
import zipfile

import nbformat

from robiv_teach.coursework.autograde import is_written

REGION = re.compile(r"### BEGIN [A-Z ]+\n(.*?)### END", re.DOTALL)
# A chapter may share a line or a formula with a solution, but not this many letters in a row.
PASSAGE = 100


def letters(text):
    """Drop all that highlighting, typesetting or wrapping could change."""
    return re.sub(r"[\W_]+", "", text)


def readable(path):
    """A file's text, without the escapes and tags of its format."""
    if path.suffix == ".whl":
        with zipfile.ZipFile(path) as wheel:
            return "\n".join(wheel.read(x).decode(errors="ignore") for x in wheel.namelist())
    text = path.read_bytes().decode(errors="ignore")
    if path.suffix == ".ipynb":
        return "\n".join(cell.source for cell in nbformat.reads(text, 4).cells) + text
    if path.suffix == ".html":
        return html.unescape(re.sub(r"<[^>]+>", "", text) + text)
    return text


def secrets(master):
    """Yield each cell's name, and the passages of it that students must not see."""
    for cell in master.cells:
        for secret in [cell.source] if is_written(cell) else REGION.findall(cell.source):
            text = letters(secret)
            if len(text) < PASSAGE:  # One short line is only a leak under its own heading.
                start = cell.source.rfind("def ", 0, cell.source.index(secret))
                whole = cell.source[max(start, 0) : cell.source.index(secret)] + secret
                yield cell.id, [letters(whole), letters(re.sub("### BEGIN.*", "", whole))]
            else:
                starts = range(0, len(text) - PASSAGE + 1, PASSAGE // 2)
                yield cell.id, [text[i : i + PASSAGE] for i in starts]


def leaks(folder, masters):
    """Name the cells whose secrets are in any file under the folder."""
    text = " ".join(letters(readable(path)) for path in folder.rglob("*") if path.is_file())
    return {
        name
        for master in masters.values()
        for name, passages in secrets(master)
        if any(passage in text for passage in passages)
    }
