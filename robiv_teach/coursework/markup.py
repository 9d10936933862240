"""Markdown as HTML that needs no network and runs nothing, whoever wrote it.

HTML in the text stays text, mathematics becomes MathML, and pasted images are embedded.
"""

import functools
import html
import re
from collections.abc import Sequence
from typing import Any
from urllib.parse import unquote

from jinja2 import Environment, PackageLoader
from markdown_it import MarkdownIt
from markdown_it.token import Token
from markupsafe import Markup
from mdit_py_plugins.amsmath import amsmath_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin
from nbformat import NotebookNode
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

from robiv_teach.coursework.formulas import mathml, spell_prices

INLINE_IMAGE = re.compile(r"data:image/[\w.+-]+;base64,[A-Za-z0-9+/=]+")
IMAGE_TAG = re.compile(r"""<img\b[^<>]*?\bsrc=["']?([^"'<>\s]+)[^<>]*>""", re.IGNORECASE)
ATTACHED = re.compile(r"!\[[^\]\n]*\]\(<?attachment:((?:[^()\n]|\([^()\n]*\))+?)>?\)")
BRACKETS = re.compile(r"(?<!\\)\\\((.+?)\\\)|(?<!\\)\\\[((?s:.+?))\\\]")
PRICE_SIGN = "\ue000"  # A private character, which holds a dollar's place through the parser.
ANSI = re.compile(r"\x1b\[[\d;]*[a-zA-Z]")


def _formula(_: Any, tokens: Sequence[Token], index: int, *rest: Any) -> str:
    return mathml(tokens[index].content, display=tokens[index].type != "math_inline")


def _image(_: Any, tokens: Sequence[Token], index: int, __: Any, env: dict[str, Any]) -> str:
    address = unquote(str(tokens[index].attrs["src"]))
    if (name := address.removeprefix("attachment:")) not in env["images"]:
        return f"<mark>[image not in the notebook: {html.escape(address[:200])}]</mark>"
    env["shown"].add(name)
    return _embed(env["images"][name])


def _embed(address: str) -> str:
    return f'<img alt="A pasted image" src="{html.escape(address)}">'


@functools.cache
def _parser(breaks: bool) -> MarkdownIt:
    parser = MarkdownIt("js-default", {"breaks": breaks})
    parser.use(amsmath_plugin).use(dollarmath_plugin, double_inline=True)
    for rule in ("math_inline", "math_inline_double", "math_block", "math_block_label", "amsmath"):
        parser.add_render_rule(rule, _formula)
    parser.add_render_rule("image", _image)
    return parser


def _images(cell: NotebookNode) -> tuple[str, dict[str, str]]:
    """The text with every pasted image as an attachment, and each one's data address by name."""
    images = {
        name: f"data:{kind};base64,{data}"
        for name, bundle in cell.get("attachments", {}).items()
        for kind, data in bundle.items()
        if kind.startswith("image/")
    }

    def detach(match: re.Match[str]) -> str:
        name = f"inline-{len(images)}"
        images[name] = match[0]
        return f"attachment:{name}"

    text = IMAGE_TAG.sub(r"![](\1)", INLINE_IMAGE.sub(detach, cell.source))
    return ATTACHED.sub(lambda x: f"![](<attachment:{x[1]}>)", text), images


def without_images(cell: NotebookNode, page: str) -> str:
    """The text for a spreadsheet, with a pointer to the page in place of each image."""
    text, images = _images(cell)
    pointer = f"[image: see {page}]"
    text, count = ATTACHED.subn(lambda _: pointer, text)
    return "\n".join([text, *[pointer] * (len(images) - count)]).strip()


def prose(cell: NotebookNode) -> Markup:
    """Render a Markdown cell. An image that the text fails to show comes after it."""
    text, images = _images(cell)
    if not images:
        return markdown(text)
    shown: set[str] = set()
    body = _render(text, images, shown)
    return Markup(body + "".join(_embed(x) for name, x in images.items() if name not in shown))


@functools.lru_cache(maxsize=512)  # The questions are the same on every student's page.
def markdown(text: str) -> Markup:
    """Render text that has no images."""
    return Markup(_render(text, {}, set()))


def comment(text: str) -> Markup:
    """Render a marker's comment, whose lines stay as they were typed."""
    return Markup(_render(text, {}, set(), breaks=True))


def comment_for_notebook(text: str) -> str:
    """Spell a comment as Markdown that a notebook shows in the same way."""
    # The backslash is for the Markdown parser, and the element keeps MathJax from pairing dollars.
    text = spell_prices(text, r"<span>\$</span>")
    return "  \n".join(text.splitlines())


def _render(text: str, images: dict[str, str], shown: set[str], breaks: bool = False) -> str:
    text = spell_prices(text, PRICE_SIGN)
    text = BRACKETS.sub(lambda x: f"${x[1]}$" if x[1] else f"$${x[2]}$$", text)
    page = _parser(breaks).render(text, {"images": images, "shown": shown})
    return page.replace(PRICE_SIGN, "$")


@functools.lru_cache(maxsize=512)
def code(source: str) -> Markup:
    """Colour Python code."""
    return Markup(highlight(source, PythonLexer(), HtmlFormatter(cssclass="code")))


def output(result: NotebookNode) -> Markup:
    """Show what a cell printed or drew. HTML output is shown in its plain form."""
    data = result.get("data", {})
    for kind in ("image/png", "image/jpeg"):
        if kind in data:
            return Markup('<img alt="A figure" src="data:{};base64,{}">').format(kind, data[kind])
    text = result.get("text") or data.get("text/plain", "")
    if result.output_type == "error":
        text = "\n".join(result.traceback) or f"{result.ename}: {result.evalue}"
    text = ANSI.sub("", str(text)[:50_000])
    return Markup('<pre class="{}">{}</pre>').format(result.output_type, text)


@functools.cache
def templates() -> Environment:
    """The pages' templates, which escape everything that they are given."""
    loader = PackageLoader("robiv_teach.coursework")
    environment = Environment(loader=loader, autoescape=True, trim_blocks=True, auto_reload=False)
    environment.filters.update(
        prose=prose, markdown=markdown, comment=comment, code=code, output=output
    )
    environment.globals["code_style"] = Markup(HtmlFormatter().get_style_defs(".code"))
    return environment
