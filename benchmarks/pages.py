"""Write measured tables into the reference pages, so that a page shows what a run gave."""

import re
from pathlib import Path

import pandas as pd

REFERENCE = Path(__file__).parents[1] / "book" / "reference"


def as_markdown(frame: pd.DataFrame) -> str:
    """Lay out a table with its index. Numbers get three decimals, and a repeated label a blank."""
    levels = frame.index.nlevels
    header = [*(name or "" for name in frame.index.names), *map(str, frame.columns)]
    lines, above = [_line(header), "|---" * len(header) + "|"], None
    for labels, *values in frame.itertuples():
        labels = list(map(str, labels if levels > 1 else [labels]))
        shown = ["" if levels > 1 and labels[0] == above else labels[0], *labels[1:]]
        lines.append(_line([*shown, *map(_cell, values)]))
        above = labels[0]
    return "\n".join(lines)


def write_table(page: str | Path, name: str, frame: pd.DataFrame) -> None:
    """Replace what lies between ``<!-- table: name -->`` and ``<!-- end of table -->``.

    ``page`` is a path, or the name of a file in book/reference.
    """
    path = Path(page) if Path(page).exists() else REFERENCE / page
    start, end, table = f"<!-- table: {name} -->", "<!-- end of table -->", as_markdown(frame)
    text, found = re.subn(
        f"{re.escape(start)}.*?{re.escape(end)}",
        lambda _: f"{start}\n\n{table}\n\n{end}",
        path.read_text(encoding="utf-8"),
        flags=re.DOTALL,
    )
    if found != 1:
        raise ValueError(f"{path} must have the marker {start} once, followed by {end}.")
    path.write_text(text, encoding="utf-8")
    print(f"\n{name}\n{table}", flush=True)


def _line(cells: list[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return "" if pd.isna(value) else f"{value:.3f}"
