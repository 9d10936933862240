"""Write a table as LaTeX that needs no package and fits between margins of one inch.

TeX will not shrink a table, so we estimate the widths, in digits, for the worst case: 12-point
type on A4. A table that is too wide gets smaller type, and then columns that wrap.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

Row = tuple[str, ...]

_ESCAPES = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"}
)
_WIDTHS = {
    **dict.fromkeys(".,:;[]'!il|", 0.57),
    **dict.fromkeys(" -jf", 0.67),
    **dict.fromkeys("()trs", 0.8),
    **dict.fromkeys("0123456789aceog_", 1.0),
    **dict.fromkeys("mwMW%&#@+=<>", 2.1),
}
_DIGITS_IN_A_LINE = 76
_PLAIN_GAP = 2.1  # Between two columns.
_NARROWEST_LABELS, _LONGEST_WHOLE_WORD = 20, 13
_PADDING = "3pt"  # On each side of a column that wraps.
# In points. The page is letter paper, less a caption and a heading.
_PAGE_HEIGHT, _ROW_HEIGHT, _NOTE_HEIGHT = 590, 14.5, 10


class _Type(NamedTuple):
    """A size of type, how many of its digits fill a line, and how many fill the padding."""

    command: str
    line: float
    gap: float


_SMALLER = (
    _Type(r"\fontsize{9}{11}\selectfont", 97, 1.31),
    _Type(r"\fontsize{8}{10}\selectfont", 105, 1.42),
)


def table(title: str, header: Row, rows: Sequence[Row], notes: Sequence[str]) -> str:
    """Return a ``table`` environment. Notes that its page has no room for come after it."""
    columns = list(zip(header, *rows, strict=True))
    natural = sum(max(map(_width, column)) + _PLAIN_GAP for column in columns)
    tabular = _plain if natural <= _DIGITS_IN_A_LINE else _wrapping
    body = [
        r"\begin{table}[htbp]\centering",
        rf"\caption{{\sloppy {_text(title, _DIGITS_IN_A_LINE / 2)}}}",
        *tabular(header, rows),
    ]
    foot = [
        r"\par\smallskip{\raggedright" + _SMALLER[-1].command,
        *(rf"{_text(note, _DIGITS_IN_A_LINE / 2)}\par" for note in notes),
        "}",
    ]
    lines_of_notes = sum(1 + _width(note) // _SMALLER[-1].line for note in notes)
    height = _ROW_HEIGHT * len(rows) + _NOTE_HEIGHT * lines_of_notes
    end = r"\end{table}"
    parts = [*body, *foot, end] if height <= _PAGE_HEIGHT else [*body, end, *foot]
    return "\n".join(parts) + "\n"


def _plain(header: Row, rows: Sequence[Row]) -> list[str]:
    lines = [" & ".join(x.translate(_ESCAPES) for x in row) + r" \\" for row in (header, *rows)]
    return _ruled("l" + "r" * (len(header) - 1), lines)


def _wrapping(header: Row, rows: Sequence[Row]) -> list[str]:
    size, widths = _layout(header, rows)
    kinds = "".join(
        rf"p{{\dimexpr{(width + size.gap) / size.line - 0.0001:.4f}\linewidth-2\tabcolsep}}"
        for width in widths
    )

    def line(row: Row) -> str:
        label, *cells = (_text(cell, width) for cell, width in zip(row, widths, strict=True))
        aligned = [rf"\raggedright {label}", *(rf"\raggedleft {cell}" for cell in cells)]
        return " & ".join(aligned) + r" \tabularnewline"

    setup = rf"{size.command}\setlength{{\tabcolsep}}{{{_PADDING}}}"
    return [setup, *_ruled(kinds, [line(row) for row in (header, *rows)])]


def _ruled(kinds: str, lines: list[str]) -> list[str]:
    begin = rf"\begin{{tabular}}{{{kinds}}}\hline"
    return [begin, lines[0] + r" \hline", *lines[1:], r"\hline\end{tabular}"]


def _layout(header: Row, rows: Sequence[Row]) -> tuple[_Type, list[float]]:
    """Choose the largest type in which the cells need not wrap, and the width of each column."""
    columns = list(zip(header, *rows, strict=True))
    natural = [max(1, *map(_width, column)) for column in columns]
    words = [max([1, *map(_width, " ".join(column).split())]) for column in columns]
    least = [min(width, _LONGEST_WHOLE_WORD) for width in words]
    least[0] = max(least[0], min(natural[0], _NARROWEST_LABELS))
    cells = [max(map(_width, column[1:]), default=0) for column in columns]
    unwrapped = list(map(max, least, [0, *cells[1:]]))
    for size in _SMALLER:
        room = size.line - size.gap * len(columns)
        if sum(unwrapped) <= room:
            break
    if sum(least) > room:
        return size, [width * max(room, 1) / sum(least) for width in least]

    # What is left goes first to the cells, which are mostly numbers, then to labels and headings.
    widths = least
    for wanted in (unwrapped, cells, natural):
        lacking = [max(0, want - width) for want, width in zip(wanted, widths, strict=True)]
        part = min(1, (room - sum(widths)) / max(sum(lacking), 1))
        widths = [width + part * more for width, more in zip(widths, lacking, strict=True)]
    return size, widths


def _width(text: str) -> float:
    """An upper estimate for Computer Modern, in digits."""
    return sum(map(_character_width, text))


def _character_width(character: str) -> float:
    if character in _WIDTHS:
        return _WIDTHS[character]
    return 2.1 if not character.isascii() else 1.6 if character.isupper() else 1.12


def _text(text: str, width: float) -> str:
    """Escape some text, and let any word that is wider than its column break anywhere."""
    words = []
    for word in re.sub(r'"([^"]*)"', r"``\1''", text).split():
        joint = r"\allowbreak{}" if _width(word) > width + 1e-9 else ""
        words.append(joint.join(character.translate(_ESCAPES) for character in word))
    return " ".join(words).replace("--", "-{}-")
