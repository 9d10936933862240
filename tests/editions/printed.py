"""Read a PDF with poppler, which knows nothing of how it was made."""

import functools
import html
import re
from itertools import combinations
from typing import NamedTuple

import pytest

from book._tools.built_site import EditionError
from book._tools.pdf import typeset
from tests.programs import run

_WORD = re.compile(r'<word xMin="(.*?)" yMin="(.*?)" xMax="(.*?)" yMax="(.*?)">(.*?)</word>')


class Word(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float
    text: str


def page_texts(pdf):
    """The text of each page after the contents, on one line, by the number at its foot."""
    texts = [" ".join(page.split()) for page in run("pdftotext", pdf, "-").split("\f")[:-1]]
    feet = [[word.text for word in words if word.top > 780] for words in page_words(pdf)]
    return dict(enumerate(texts[feet.index(["1"]) :], 1))


@functools.cache
def page_words(pdf):
    return [
        [Word(*map(float, box), html.unescape(text)) for *box, text in _WORD.findall(page)]
        for page in run("pdftotext", "-bbox", pdf, "-").split("<page ")[1:]
    ]


def collisions(words):
    """Pairs of plain words that are printed over each other."""
    plain = [word for word in words if re.fullmatch(r"[A-Za-z]{4,}[.,]?", word.text)]
    return [
        (a.text, b.text)
        for a, b in combinations(plain, 2)
        if min(a.right, b.right) - max(a.left, b.left) > 2
        and abs(a.top + a.bottom - b.top - b.bottom) < min(a.bottom - a.top, b.bottom - b.top)
    ]


def outside_the_text(pdf):
    """Words of the book's PDF that reach into a margin. Its lines are 441 TeX points, on A4."""
    margin = (595.3 - 441 * 72 / 72.27) / 2 - 2.5
    return [
        (number, word.text)
        for number, words in enumerate(page_words(pdf), 1)
        for word in words
        if word.left < margin or word.right > 595.3 - margin or word.bottom > 812
    ]


def require_tex():
    try:
        typeset.require_tex()
    except EditionError as error:
        pytest.skip(str(error))
