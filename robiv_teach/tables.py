"""Tables that show themselves as text, HTML and LaTeX, in which names stay plain text."""

import html
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from textwrap import fill, wrap
from typing import BinaryIO

import pandas as pd

from robiv_teach import latex

TERMINAL_WIDTH = 100
_GAP = "  "
_NARROWEST_LABELS = 20


@dataclass(frozen=True, repr=False)
class Table:
    """A finished table. Print it, leave it at the end of a cell, or call `to_latex`."""

    title: str
    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        widths = _fitted_widths(self.header, self.rows)

        def lines(row: tuple[str, ...]) -> str:
            cells = (_wrapped(cell, width) for cell, width in zip(row, widths, strict=True))
            return "\n".join(
                _GAP.join([label.ljust(widths[0]), *map(str.rjust, others, widths[1:])]).rstrip()
                for label, *others in zip_longest(*cells, fillvalue="")
            )

        rule = "-" * (sum(widths) + len(_GAP) * (len(widths) - 1))
        notes = (fill(note, 88, subsequent_indent="  ") for note in self.notes)
        body = map(lines, self.rows)
        return "\n".join(
            [fill(self.title, TERMINAL_WIDTH), lines(self.header), rule, *body, rule, *notes]
        )

    def to_html(self) -> str:
        """Return the table as HTML."""
        head = "".join(f'<th scope="col">{html.escape(cell)}</th>' for cell in self.header)
        body = "".join(
            f'<tr><th scope="row" style="text-align:left">{html.escape(label)}</th>'
            + "".join(f"<td>{html.escape(cell)}</td>" for cell in cells)
            + "</tr>"
            for label, *cells in self.rows
        )
        notes = "".join(f"<p><small>{html.escape(note)}</small></p>" for note in self.notes)
        return (
            '<div class="robiv-table tex2jax_ignore mathjax_ignore">'
            f'<p><strong>{html.escape(self.title)}</strong></p><table class="dataframe">'
            f"<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>{notes}</div>"
        )

    def to_latex(self) -> str:
        """Return a LaTeX ``table`` that needs no package and fits between one-inch margins."""
        return latex.table(self.title, self.header, self.rows, self.notes)

    def _repr_html_(self) -> str:
        return self.to_html()


def _fitted_widths(header: tuple[str, ...], rows: tuple[tuple[str, ...], ...]) -> list[int]:
    """Make the table fit a terminal: wrap the headings, then the labels, then the widest cells."""
    columns = list(zip(header, *rows, strict=True))
    widths = [max(map(len, column)) for column in columns]
    words = [max(map(len, " ".join(column).split()), default=0) for column in columns]
    bodies = [max(map(len, column[1:]), default=0) for column in columns]
    labels = min(bodies[0], _NARROWEST_LABELS)
    for least in (bodies, [labels, *bodies[1:]], [labels, *words[1:]]):
        while sum(widths) + len(_GAP) * (len(widths) - 1) > TERMINAL_WIDTH:
            can_shrink = [j for j, width in enumerate(widths) if width > max(least[j], words[j])]
            if not can_shrink:
                break
            widths[max(can_shrink, key=widths.__getitem__)] -= 1
    return widths


def _wrapped(cell: str, width: int) -> list[str]:
    if len(cell) <= width:
        return [cell]
    before_brackets = cell.replace(" (", "\n(").splitlines()
    return [line for part in before_brackets for line in wrap(part, width, break_on_hyphens=False)]


def as_p_value(p: float) -> str:
    """Write a p-value for a sentence."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def write_csv(frame: pd.DataFrame, path: Path | BinaryIO) -> None:
    """Write the columns as CSV that a spreadsheet opens with accents whole and no formulas run."""

    def as_text(cell: object) -> object:
        starts_formula = isinstance(cell, str) and cell.lstrip(" ")[:1] in set("=+-@\t\r")
        return f"'{cell}" if starts_formula else cell

    def column_as_text(column: pd.Series) -> pd.Series:
        return column if column.dtype.kind in "iuf" else column.astype(object).map(as_text)

    safe = pd.concat([column_as_text(column) for _, column in frame.items()], axis=1)
    safe = safe.rename(columns=as_text)
    safe.to_csv(path, index=False, encoding="utf-8-sig")
