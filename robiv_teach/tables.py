"""Tables that show themselves as text, HTML and LaTeX, in which names stay plain text."""

import html
from dataclasses import dataclass
from pathlib import Path
from textwrap import fill
from typing import BinaryIO

import pandas as pd

_LATEX = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"}
)


@dataclass(frozen=True, repr=False)
class Table:
    """A finished table. Print it, leave it at the end of a cell, or call `to_latex`."""

    title: str
    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        widths = [max(map(len, column)) for column in zip(self.header, *self.rows, strict=True)]

        def line(row: tuple[str, ...]) -> str:
            cells = (cell.rjust(width) for cell, width in zip(row[1:], widths[1:], strict=True))
            return "   ".join([row[0].ljust(widths[0]), *cells])

        rule = "-" * len(line(self.header))
        notes = (fill(note, 88, subsequent_indent="  ") for note in self.notes)
        return "\n".join([self.title, line(self.header), rule, *map(line, self.rows), rule, *notes])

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
        """Return the table as a LaTeX ``table`` environment that needs no extra package."""

        def line(row: tuple[str, ...]) -> str:
            return " & ".join(cell.translate(_LATEX) for cell in row) + r" \\"

        return "\n".join(
            [
                r"\begin{table}[htbp]\centering",
                rf"\caption{{{self.title.translate(_LATEX)}}}",
                rf"\begin{{tabular}}{{l{'r' * (len(self.header) - 1)}}}\hline",
                line(self.header) + r" \hline",
                *map(line, self.rows),
                r"\hline\end{tabular}",
                *(rf"\par{{\footnotesize {note.translate(_LATEX)}}}" for note in self.notes),
                "\\end{table}\n",
            ]
        )

    def _repr_html_(self) -> str:
        return self.to_html()


def write_csv(frame: pd.DataFrame, path: Path | BinaryIO) -> None:
    """Write the columns as CSV that a spreadsheet opens with accents whole and no formulas run."""

    def as_text(cell: object) -> object:
        starts_formula = isinstance(cell, str) and cell.lstrip(" ")[:1] in set("=+-@\t\r")
        return f"'{cell}" if starts_formula else cell

    safe = frame.astype(object).map(as_text).rename(columns=as_text)
    safe.to_csv(path, index=False, encoding="utf-8-sig")
