"""TeX as MathML that means in a browser what it meant to its author, or else as its source.

Browsers implement only the core of MathML. It has no strokes, boxes or font styles, so those become
classes that ``page.css`` draws, and Unicode's mathematical letters.
"""

import html
import re
import unicodedata
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert_to_element

# The converter copies text and links as they stand, so only these reach the page.
ATTRIBUTES = re.compile(
    "display(style)?|accent(under)?|stretchy|fence|form|largeop|movablelimits|mathvariant|"
    "linethickness|scriptlevel|columnalign|(min|max)size|[lr]space|width|class"
)
LINES = re.compile("(updiagonal|downdiagonal|horizontal)strike|box|top|bottom|negated")
# Macros can loop, and a bare percent sign would hide the rest of its line.
UNSAFE = re.compile(r"\\(def|(re)?newcommand|newenvironment)\b|(?<!\\)%")
NOT = re.compile(r"(?<!\\)((?:\\\\)*)\\(?:center)?not(?![a-zA-Z])")  # After any line breaks.
STROKE = "\N{COMBINING LONG SOLIDUS OVERLAY}"
BAR = "\N{HORIZONTAL BAR}"
# For each of MathML's font styles, how Unicode's names for its letters start.
ALPHABETS = {
    "bold": ["MATHEMATICAL BOLD"],
    "bold-italic": ["MATHEMATICAL BOLD ITALIC", "MATHEMATICAL BOLD"],
    "double-struck": ["MATHEMATICAL DOUBLE-STRUCK", "DOUBLE-STRUCK"],
    "script": ["MATHEMATICAL SCRIPT", "SCRIPT"],
    "fraktur": ["MATHEMATICAL FRAKTUR", "BLACK-LETTER"],
    "sans-serif": ["MATHEMATICAL SANS-SERIF"],
    "monospace": ["MATHEMATICAL MONOSPACE"],
}
DOLLARS = re.compile(
    r"""
    `[^`\n]*` | \\. | \$\$[^$]*\$\$           # Code, an escape or a displayed formula.
    | (?P<price>
        (?<=\d)\$(?=[\s.,;:)/-]|\Z)           # 5$
        | \$(?=\ ?\.?\d[^$]*(?:\n\s*\n|\Z))   # $5, with no other dollar in the paragraph.
        | \$(?=\.?\d[^$]*\$\.?\d)             # $5 and $10
        | \$(?=\ \d[^$]*\$\ \d)               # $ 5 and $ 10
        | \$(?=\d[^$]*[\s(]\$[^\s.,;:)])      # $5, so $x$
    )
    | \$(?:\\.|[^$\\\n]|\n(?!\s*\n))+\$       # A formula.
    """,
    re.VERBOSE,
)


def spell_prices(text: str, sign: str) -> str:
    """Replace each dollar that belongs to a sum of money, and so starts no formula."""
    return DOLLARS.sub(lambda x: sign if x["price"] else x[0], text)


def mathml(tex: str, display: bool = False) -> str:
    """Typeset a formula, or show its source if it cannot be read."""
    tex = tex.strip()
    try:
        if not UNSAFE.search(tex):
            formula = convert_to_element(_prepare(tex), display="block" if display else "inline")
            _mend(formula)
            return _serialise(formula)
    except Exception:  # The converter has many kinds, and a typing slip can raise any.
        pass
    return f'<code class="tex">{html.escape(tex)}</code>'


def _prepare(tex: str) -> str:
    """Rewrite what the converter would misread."""
    tex = re.sub(r"(?<=\{)(aligned|align|gather(ed)?|eqnarray|split)\*?(?=\})", "align*", tex)
    tex = re.sub(r"\\(begin|end)\{equation\*?\}", "", tex)
    if "\\\\" in tex and "\\begin" not in tex:
        tex = rf"\begin{{align*}}{tex}\end{{align*}}"
    # Its own stroke has no width, and may be drawn beside the symbol or not at all.
    return NOT.sub(rf"\1 {STROKE} ", tex)


def _mend(element: Element) -> None:
    """Rewrite a formula, in place, in the core of MathML."""
    element.text = html.unescape(element.text or "")
    if element.tag == "mi" and re.match(r"\\[a-zA-Z]", element.text):
        raise ValueError("The arguments of an unknown command would pass for factors.")
    element.attrib.pop("class", None)
    for child in element:
        _mend(child)
    if element.tag == "menclose":
        _draw(element, element.get("notation", "box"))
    elif element.tag in ("mover", "munder") and len(element) == 2 and element[1].text == BAR:
        element.remove(element[1])
        _draw(element, "top" if element.tag == "mover" else "bottom")
    if alphabets := ALPHABETS.get(element.get("mathvariant", "")):
        element.text = "".join(_styled(letter, alphabets) for letter in element.text)
    if element.text in ("|", "‖") and "stretchy" not in element.attrib:
        element.attrib.update(
            stretchy="false", lspace="0", rspace="0"
        )  # Only \left and \right grow.
    _apply_strokes(element)


def _draw(element: Element, lines: str) -> None:
    """Have the style sheet draw these lines around or through the element."""
    if not all(map(LINES.fullmatch, lines.split())):
        raise ValueError(f"The page cannot draw {lines}.")
    element.tag, element.attrib = "mrow", {"class": lines}


def _styled(letter: str, alphabets: list[str]) -> str:
    """The same letter or digit in a mathematical alphabet, if that has it."""
    name = re.sub("^(LATIN|GREEK) |LETTER ", "", unicodedata.name(letter, ""))
    for alphabet in alphabets:
        try:
            return unicodedata.lookup(f"{alphabet} {name}")
        except KeyError:
            continue
    return letter


def _apply_strokes(row: Element) -> None:
    """Move each stroke among the children onto the symbol that follows it."""
    for stroke in [child for child in row if child.text == STROKE]:
        if row.tag not in ("mrow", "mtd", "mstyle", "msqrt"):
            raise ValueError("The stroke is a script or an argument, with nothing to negate.")
        later = list(row)[list(row).index(stroke) + 1 :]
        # This fails, as it should, if nothing follows.
        symbol = next(x for child in later for x in child.iter() if (x.text or "").strip())
        negated = unicodedata.normalize("NFC", f"{symbol.text}{STROKE}")
        if len(negated) == 1:  # Unicode has one character for it, as for "not equal".
            symbol.text = negated
        else:
            symbol.set("class", "negated")
        row.remove(stroke)


def _serialise(element: Element) -> str:
    if STROKE in (element.text or ""):
        raise ValueError("A stroke has found no symbol.")
    kept = [(k, v) for k, v in element.attrib.items() if ATTRIBUTES.fullmatch(k)]
    attributes = "".join(f' {name}="{html.escape(value)}"' for name, value in kept)
    text = html.escape(element.text or "")
    tag = element.tag if re.fullmatch("m[a-z]+", element.tag) else "mrow"
    return f"<{tag}{attributes}>{text}{''.join(map(_serialise, element))}</{tag}>"
