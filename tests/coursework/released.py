"""The course folders that released versions made and marked, with their made-up submissions.

They stand for what instructors have stored, so they are never regenerated.

`ARCHIVE` is from version 0.1.0 (commit c40b103), with seed 11 and without its web pages and
backups. Its problem sets also serve the tests of the grading machinery, which then do not depend
on today's tasks.

`SECOND_ARCHIVE` is from commit 9daae31, with seed 23 and all six sets. It was marked on the pages
in Chromium, corrected in the sheet, and uploaded with the Canvas roster `export.csv`. Of its web
pages it keeps one marking page, and of its backups the files that the pages saved. `browser/` holds
a saved file that has not been imported, and the browser's localStorage.
"""

import zipfile
from pathlib import Path

INPUTS = Path(__file__).parent / "inputs"
ARCHIVE = INPUTS / "course-0.1.0.zip"
SECOND_ARCHIVE = INPUTS / "course-9daae31.zip"


def master(number, seed=11):
    """The file name and the text of an instructor's notebook."""
    with zipfile.ZipFile(ARCHIVE) as archive:
        name = next(x for x in archive.namelist() if x.startswith(f"course/instructor/{number}"))
        text = archive.read(name).decode()
    return Path(name).name, text.replace("SEED = 11\\n", f"SEED = {seed}\\n")
