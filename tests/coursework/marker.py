"""A marker at work on one question, in a tab of the browser and in a spreadsheet."""

from robiv_teach.cli import main


def read_marks(course):
    """Run the grader with no submissions, and return the question's rows."""
    assert main(["grade", "--course", str(course.folder)]) == 0
    return course.table("marks.csv").query("question == 'ratio'")


class Spreadsheet:
    """It keeps the copy that it opened, whatever happens to the file."""

    def __init__(self, course):
        self.path, self.table = course.folder / "marks.csv", course.table("marks.csv")

    def row(self, student):
        return self.table.student.str.startswith(student) & (self.table.question == "ratio")

    def value(self, student, column):
        return self.table.loc[self.row(student), column].item()

    def type(self, student, **cells):
        self.table.loc[self.row(student), list(cells)] = list(cells.values())
        self.table.to_csv(self.path, index=False)


class Marker:
    def __init__(self, course, page):
        self.course, self.page = course, page
        self.requests, self.errors = [], []
        page.on("request", lambda request: self.requests.append(request.url))
        page.on("pageerror", lambda error: self.errors.append(error))
        page.goto((course.folder / "marking/index.html").as_uri())
        page.get_by_role("link", name="ps1-ratio").click()

    def card(self, student):
        return self.page.locator(f'article[data-student^="{student}"]')

    def field(self, student, name="mark"):
        return self.card(student).locator(f"[name={name}]")

    def download(self, folder=None):
        with self.page.expect_download() as download:
            self.page.get_by_role("button", name="Save marks").click()
        path = (folder or self.course.folder / "marking") / download.value.suggested_filename
        download.value.save_as(path)
        return path

    def save(self):
        self.download()
        return read_marks(self.course)

    def type_in_sheet(self, student, **cells):
        Spreadsheet(self.course).type(student, **cells)
