"""Refuse expressions that would be worked out, but not as their writer meant."""

import re

_YEAR, _SMALL = r"[12]\d{3}", r"\d\d?"
_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_WHOLE_DATE = re.compile(
    rf"({_YEAR}([-/.]){_SMALL}\2{_SMALL}|{_SMALL}([-/.]){_SMALL}\3{_YEAR}"
    rf"|{_YEAR}-?[qmhw]{_SMALL}|{_SMALL}-?({_MONTHS})-?{_YEAR})(?![\w.])",
    re.IGNORECASE,
)
# These could be sums, so they count as dates only if they stand alone in a comparison.
_SHORT_DATE = re.compile(
    rf"({_YEAR}[-/]({_YEAR}|{_SMALL})|{_SMALL}([-/]){_SMALL}\3\d\d|{_SMALL}-{_YEAR}|0\d/{_YEAR})"
    r"(?![\w.]|\s*[-+*/^%])"
)
_COMPARISONS = ("==", "!=", "<", "<=", ">", ">=")
_ARITHMETIC = ("+", "-", "−", "*", "/", "//", "%", "^", "**")


def check(tokens: list[re.Match[str]]) -> None:
    """Raise ValueError, with the cause and the remedy, if the tokens have two readings."""
    words = [token[0].strip() for token in tokens]
    for k, token in enumerate(tokens):
        if token.lastgroup == "number":
            _check_date(token.string[token.start("number") :], words[:k])
        elif words[k] == "!" and _after_operand(words, k + 1) in (*_ARITHMETIC, *_COMPARISONS):
            raise ValueError(
                "Stata applies ! to the next term alone, and R to all that follows. "
                "Add brackets, as in (!a) * b or !(a * b)"
            )
        elif words[k] == "^" and _after_operand(words, k + 1) == "^":
            raise ValueError(
                "Stata and R take two powers in opposite orders. Write (a^b)^c or a^(b^c)"
            )


def _check_date(rest: str, before: list[str]) -> None:
    """Refuse a date without quotes at the start of the rest of the text."""
    previous = before[-1] if before else ""
    date = None if previous in ("*", "/", "^", "**") else _WHOLE_DATE.match(rest)
    if not date and previous not in _ARITHMETIC and (short := _SHORT_DATE.match(rest)):
        is_compared = rest[short.end() :].lstrip().startswith(_COMPARISONS)
        is_compared |= any(word in (*_COMPARISONS, "in") for word in before)
        date = short if is_compared else None
    if date:
        raise ValueError(
            f"{date[0]} looks like a date, which needs quotes: '{date[0]}'. "
            "If it is arithmetic, put spaces around its signs"
        )


def _after_operand(words: list[str], k: int) -> str:
    """The token after the one column, number, call or bracket that starts at position k."""
    words = [*words, "", ""]
    while words[k] in ("!", "-", "−", "+"):
        k += 1
    if words[k] != "(":
        k += 1
    depth = 0
    while k < len(words) - 1 and (depth or words[k] == "("):
        depth += {"(": 1, ")": -1}.get(words[k], 0)
        k += 1
    return words[k]
