"""Take the wanted columns from rows of cells: delimited text, or a sheet of a workbook."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from robiv_teach.data.columns import find, plain
from robiv_teach.errors import PanelError, first_few
from robiv_teach.files.wanted import Wanted

HEADER_WITHIN = 100
_FOOTNOTE = re.compile(r"\s*(source|note)s?\s*:", re.IGNORECASE)
_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(
    data: bytes, wanted: Wanted, decimal: str | None, encoding: str | None, notes: list[str]
) -> tuple[pd.DataFrame, str]:
    """Return the wanted columns, indexed by row number, and the separator found.

    They are text, except that the numeric columns of a plain CSV file are already numbers.
    """
    encoding = _checked_encoding(data, encoding)

    def lines(start: int, stop: int | None = None) -> Iterator[str]:
        return islice(io.TextIOWrapper(io.BytesIO(data), encoding, newline=""), start, stop)

    top = list(lines(0, HEADER_WITHIN))
    found = {mark: find_header(_row_from_each_line(top, mark), wanted) for mark in ",;\t| "}
    separator = max(found, key=lambda mark: found[mark][0])
    start = found[separator][1]
    if separator == "," and start == 0 and decimal != ",":
        with suppress(csv.Error, ValueError):  # The careful reading below names the cause.
            return _read_plain(data, encoding, _rows(lines(0), separator), wanted), separator
    reader = _rows(lines(start), separator)
    try:
        first = list(islice(reader, HEADER_WITHIN))
        if separator in "\t " and _has_row_names(first):
            first[0].insert(0, "")
        return take_columns(chain(first, reader), start, wanted, notes), separator
    except csv.Error as error:
        raise PanelError(
            f"The text cannot be split into cells at line {start + reader.line_num} ({error}). "
            "Look for a stray quotation mark there or above."
        ) from error


def find_header(rows: Iterable[Sequence[Any]], wanted: Wanted) -> tuple[float, int]:
    """Return what share of the wanted names the likeliest header row has, and its position."""
    scores = [
        (wanted.share_in(row), sum(cell != "" for cell in row) > 1, -position)
        for position, row in enumerate(islice(rows, HEADER_WITHIN))
    ]
    share, _, position = max(scores, default=(0, False, 0))
    return share, -position


def _rows(lines: Iterable[str], separator: str, strict: bool = True) -> Any:
    # Without strict, a quote that is never closed would swallow the rest of the file.
    lines = map(str.strip, lines) if separator == " " else lines
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _row_from_each_line(lines: list[str], separator: str) -> Iterator[list[str]]:
    """Start afresh on every line, so that no quote in a title can hide the header below it."""
    for k, line in enumerate(lines):
        try:
            yield next(_rows(lines[k:], separator))
        except csv.Error:
            yield next(_rows([line[: csv.field_size_limit()]], separator, strict=False))


def take_columns(
    rows: Iterator[Sequence[Any]], start: int, wanted: Wanted, notes: list[str]
) -> pd.DataFrame:
    """Collect the wanted columns from rows that begin with the header, `start` rows down."""
    header = next(rows, [])
    try:
        if not any(map(plain, header)):
            raise PanelError("The table is empty. It needs a row of column names, and data below.")
        names = wanted.needs(header).names
    except PanelError as error:
        has_more_rows = any(True for _ in islice(rows, HEADER_WITHIN - start - 1, HEADER_WITHIN))
        if has_more_rows and wanted.share_in(header) < 0.5:
            raise PanelError(
                f"No header with these columns is in the first {HEADER_WITHIN} rows, which is the "
                f"limit. If it is lower, delete the rows above it. {error}"
            ) from None
        raise
    pick = itemgetter(*(find(name, header) for name in names))
    named = max(j + 1 for j, name in enumerate(header) if plain(name))
    cells: list[Any] = []
    numbers, remarks, width = [], [], 0
    for number, row in enumerate(rows, start + 2):
        if len(row) != width or width != len(header) or "" in row:
            filled = [cell for cell in row if str(cell).strip()]
            if len(filled) <= 1 or _FOOTNOTE.match(str(filled[0])):
                remarks += [f"{number} ({cell!r:.40})" for cell in filled[:1]]
                continue
            width = width or max(len(row), named)
            # A row of another length has lost or gained a separator, so its cells have shifted.
            if len(row) != width or "".join(row[len(header) :]).strip():
                raise PanelError(
                    f"Row {number} has {len(row)} fields, but the header has {len(header)} names. "
                    "Complete or delete it, and put quotes around text that holds the separator."
                )
        cells += pick(row)
        numbers.append(number)
    if remarks:
        notes.append(f"Skipped row(s) with a footnote or only one cell: {first_few(remarks)}.")
    table = np.array(cells, dtype=object).reshape(-1, len(names))
    return pd.DataFrame(table, index=np.array(numbers), columns=names, dtype=object, copy=False)


def _read_plain(
    data: bytes, encoding: str, rows: Iterator[list[str]], wanted: Wanted
) -> pd.DataFrame:
    """Let pandas, which is much faster, read a file that leaves nothing to interpret."""
    header = next(rows, [])
    names, numbers, *_ = wanted.needs(header)
    numeric = set(numbers) - {wanted.unit, wanted.time}
    places, width = [find(name, header) for name in names], len(header)
    count = Counter(map(len, rows))
    # pandas would pad a short row, and a comma inside a cell may be a decimal mark.
    if list(count) != [width] or data.count(b",") != (count[width] + 1) * (width - 1):
        raise ValueError("not a plain table")
    text = {j for name, j in zip(names, places, strict=True) if name not in numeric}
    frame = pd.read_csv(
        io.BytesIO(data),
        encoding=encoding,
        header=0,
        names=range(width),
        usecols=set(places),
        dtype={j: object if j in text else float for j in places},
        na_values={j: [""] if j in text else ["", ".", "NA"] for j in places},
        keep_default_na=False,
        skipinitialspace=True,
    )
    if len(frame) != count[width] or frame[list(text)].isna().any(axis=None):
        raise ValueError("blank rows or footnotes")
    return frame[places].set_axis(names, axis=1).set_axis(range(2, len(frame) + 2))


def _has_row_names(top: list[list[str]]) -> bool:
    """Whether each row starts with its own number, which R's write.table leaves unnamed."""
    rows = [row for row in top[1:] if row]
    is_longer = all(len(row) == len(top[0]) + 1 and row[0].isdigit() and row[-1] for row in rows)
    return is_longer and len({row[0] for row in rows}) == len(rows) > 0


def _checked_encoding(data: bytes, encoding: str | None) -> str:
    """A byte-order mark decides, then the user. A code page is never guessed."""
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    encoding = marked or encoding or "utf-8"
    try:
        has_nul = "\0" in data.decode(encoding)
    except LookupError as error:
        raise PanelError(f"There is no encoding {encoding!r}. Try cp1252 or utf-8.") from error
    except UnicodeDecodeError as error:
        has_nul = not marked and b"\0" in data
        if not has_nul:
            before, after = data[: error.start], data[error.start : error.start + 20]
            near = re.split(rb"[\r\n,;\t]", before[-20:])[-1] + re.split(rb"[\r\n,;\t]", after)[0]
            raise PanelError(
                f"Line {len((before + b'.').splitlines())} is not {encoding} text, at "
                f"{str(near)[1:]}. Save the file as UTF-8, or name its code page: "
                'encoding="cp1252" (--encoding) for Windows in Western Europe and the Americas.'
            ) from error
    if has_nul:
        raise PanelError(
            "The file holds NUL bytes, so it is not plain text, nor Excel, Stata, R or Parquet. "
            'Save it as CSV or, if it is UTF-16, pass encoding="utf-16-le" (--encoding).'
        )
    return encoding
