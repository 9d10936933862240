"""The table that sets fits side by side."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

from robiv_teach.tables import Table


class Column(NamedTuple):
    """What the table shows of one fit."""

    name: str
    cells: dict[str, str]
    largest_weights: dict[Hashable, float]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def summary_table(title: str, columns: Sequence[Column]) -> Table:
    """One column for each fit, with their notes and warnings below."""
    names = [column.name for column in columns]
    labels = dict.fromkeys(label for column in columns for label in column.cells)
    rows = tuple((label, *(x.cells.get(label, "") for x in columns)) for label in labels)
    notes = [
        f"Largest weights, {column.name}: "
        + ", ".join(f"{unit} ({weight:+.3g})" for unit, weight in column.largest_weights.items())
        for column in columns
    ]
    notes += _remarks("Note", [x.notes for x in columns], names, always_name=False)
    notes += _remarks("Warning", [x.warnings for x in columns], names, always_name=True)
    return Table(title, ("", *names), rows, tuple(notes))


def _remarks(
    kind: str, by_fit: list[tuple[str, ...]], names: Sequence[str], always_name: bool
) -> list[str]:
    """Each distinct remark once, with the columns that it concerns."""
    lines = []
    for text in dict.fromkeys(text for texts in by_fit for text in texts):
        concerned = [name for name, texts in zip(names, by_fit, strict=True) if text in texts]
        named = always_name or len(concerned) < len(names)
        lines.append(f"{kind} ({', '.join(concerned)}): {text}" if named else f"{kind}: {text}")
    return lines
