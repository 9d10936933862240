"""Keep what a student's code prints, returns, draws or raises to a size that can be stored."""

import json
from typing import Any

from nbformat import NotebookNode

MOST_OUTPUTS = 100  # Of one cell.
MOST_FRAMES = 100  # Of one traceback.
# In characters. A text can be cut, but an image or a table in HTML is kept whole or not at all.
LONGEST_TEXT = 10_000
LARGEST_DISPLAY = 2_000_000
LARGEST_NOTEBOOK = 10_000_000
CUT = "\n[cut off: too long to store]\n"
LEFT_OUT = "[left out: too large to store]"


def shorten(output: dict[str, Any]) -> None:
    """Bound one output, or the kernel's message that will become one."""
    for name in ("text", "ename", "evalue"):
        if isinstance(output.get(name), str):
            output[name] = _cut(output[name])
    if "traceback" in output:
        output["traceback"] = [_cut(frame) for frame in output["traceback"][-MOST_FRAMES:]]
    data = output.get("data")
    if not isinstance(data, dict) or "comm_id" in output:  # A widget's messages are not stored.
        return
    if isinstance(data.get("text/plain"), str):
        data["text/plain"] = _cut(data["text/plain"])
    if _size(output) > LARGEST_DISPLAY:
        plain = _cut(f"{LEFT_OUT}\n{data.get('text/plain', '')}")
        output.update(data={"text/plain": plain}, metadata={})


def fit_notebook(notebook: NotebookNode) -> None:
    """Bound every output, and empty the largest until they all fit."""
    found = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    for output in found:
        shorten(output)
    room = LARGEST_NOTEBOOK
    for output in sorted(found, key=_size):
        room -= _size(output)
        if room < 0:
            _empty(output)


def _empty(output: NotebookNode) -> None:
    """Leave a note in place of the content. An error stays an error."""
    if output.output_type == "error":
        output.update(ename=output.ename[:100], evalue=LEFT_OUT, traceback=[])
    elif output.output_type == "stream":
        output.text = f"{LEFT_OUT}\n"
    else:
        output.update(data={"text/plain": LEFT_OUT}, metadata={})


def _cut(text: str) -> str:
    return text if len(text) <= LONGEST_TEXT else text[: LONGEST_TEXT - len(CUT)] + CUT


def _size(output: dict[str, Any]) -> int:
    return len(json.dumps(output, default=str))
