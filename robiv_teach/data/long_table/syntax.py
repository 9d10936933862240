"""Parse a column expression into a tree that holds nothing but arithmetic on columns.

The text is never run. It is split into known tokens, Python's parser supplies the precedence, and
every node of the result must be of a listed kind.
"""

import ast
import difflib
import math
import re
from collections.abc import Hashable, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any, NamedTuple

from robiv_teach.data import columns
from robiv_teach.data.long_table import ambiguities
from robiv_teach.errors import PanelError

MAX_LENGTH = 500
MAX_DEPTH = 40
SHIFTS = ("lag", "lead", "diff")
MEANS = ("mean", "period_mean")
FUNCTIONS = ("log", "exp", "sqrt", "abs", "asinh", *SHIFTS, *MEANS, "missing")
_TRUTHS = {"TRUE": "1.0", "True": "1.0", "FALSE": "0.0", "False": "0.0"}
_WORDS = ("and", "or", "not", "in", *_TRUTHS)
# The spellings of Stata and R, with the precedence that they have there.
_SPELLINGS = {"^": "**", "&": "and", "&&": "and", "|": "or", "||": "or", "!": "not", "−": "-"}
_TOKEN = re.compile(
    r"""\s*(?:(?P<text>"[^"]*"|'[^']*')|`(?P<quoted>[^`]+)`"""
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d][\w.]*)"
    r"|(?P<sign>\*\*|//|[<>=!]=|&&|\|\||[-−+*/%^<>()\[\],&|!])|(?P<other>\S))"
)


class Expression(NamedTuple):
    """A checked tree, with the columns that it uses as numbers and those that may be text."""

    text: str
    tree: ast.expr
    numbers: list[str]
    labels: list[str]

    @property
    def names(self) -> list[str]:
        """Every column that it uses."""
        return list(dict.fromkeys([*self.numbers, *self.labels]))


def resolve(name: Any, header: Sequence[Hashable]) -> int | Expression:
    """The position of the column with this name or, if there is none, the expression it spells."""
    if not isinstance(name, str) or columns.matches(name, header):
        return columns.find(name, header)
    if re.fullmatch(r"[\w\s.]*", name) and not set(name.split()) & set(_WORDS):
        return columns.find(name, header)
    try:
        expression = parse(name)
    except PanelError as error:
        raise PanelError(f"{error}{columns.nearest(name, header, 0.8)}") from None
    if isinstance(expression.tree, ast.Name):
        return columns.find(expression.tree.id, header)
    for part in expression.names:
        try:
            columns.find(part, header)
        except PanelError as error:
            raise PanelError(
                f"In {name!r}: {error} Text goes in quotes, and odd column names in `backticks`."
            ) from None
    return expression


def check_not_wide(header: Sequence[Hashable], unit: Any, time: Any, variables: list[Any]) -> None:
    """If no column holds the unit because each unit has its own, say how to reshape the table."""

    def is_found(name: Any) -> bool:
        with suppress(PanelError):
            resolve(name, header)
            return True
        return False

    try:
        resolve(unit, header)
    except PanelError as error:
        hint = "" if all(map(is_found, variables)) else columns.how_to_stack_units(header, time)
        raise PanelError(f"{error}{'' if 'reshape' in str(error) else hint}") from None


def parse(text: str) -> Expression:
    """Check the text, and return its tree."""
    try:
        if len(text) > MAX_LENGTH:
            raise ValueError(f"it is longer than the limit of {MAX_LENGTH} characters")
        ambiguities.check(list(_TOKEN.finditer(text)))
        source, names = _translated(text)
        try:
            tree = ast.parse(source, mode="eval").body
        except (SyntaxError, RecursionError, MemoryError):
            raise ValueError(
                "look for a missing operator or bracket, and put a name that has spaces or signs "
                "in `backticks`"
            ) from None
        expression = Expression(text, tree, [], [])
        _check(tree, names, expression, 1)
        if not expression.names:
            raise ValueError("it uses no column")
    except ValueError as error:
        raise PanelError(
            f"There is no column {text!r:.80}, and it is not an expression: {error}."
        ) from None
    return expression


def literal(node: ast.expr) -> Any:
    """The number or text that a node spells out, or None."""
    match node:
        case ast.Constant(value):
            return value
        case ast.UnaryOp(ast.USub(), ast.Constant(float(value))):
            return -value
    return None


def in_arithmetic(node: ast.AST) -> list[str]:
    """The columns whose values go into a sum or a function, and are not just compared."""
    match node:
        case ast.Name(name):
            return [name]
        case ast.Compare(left, _, others):
            parts: list[ast.AST] = [x for x in (left, *others) if not isinstance(x, ast.Name)]
        case ast.Call(ast.Name(function), arguments):
            parts = [x for x in arguments if not (function == "missing" and type(x) is ast.Name)]
        case _:
            parts = list(ast.iter_child_nodes(node))
    return [name for part in parts for name in in_arithmetic(part)]


def compared_columns(tree: ast.expr) -> list[tuple[str, str]]:
    """Each pair of columns that is compared with each other, in both orders."""
    pairs = [
        (left.id, right.id)
        for node in ast.walk(tree)
        if isinstance(node, ast.Compare)
        for left, right in pairwise([node.left, *node.comparators])
        if isinstance(left, ast.Name) and isinstance(right, ast.Name)
    ]
    return pairs + [(right, left) for left, right in pairs]


def _translated(text: str) -> tuple[str, dict[str, str]]:
    """Spell the tokens as Python does. Columns get plain aliases, so ``yield`` can be one."""
    tokens, names = [], dict[str, str]()
    for match in _TOKEN.finditer(text):
        kind = str(match.lastgroup)
        token = match[kind]
        if kind == "other":
            hint = " (== compares)" if token == "=" else " (put odd names in `backticks`)"
            raise ValueError(f"{token!r} has no meaning there{hint}")
        if kind == "number" and not math.isfinite(float(token)):
            raise ValueError(f"{token} is too large")
        if kind in ("number", "text"):
            token = repr(float(token) if kind == "number" else token[1:-1])
        elif kind == "quoted" or (kind == "name" and token not in _WORDS):
            names[f"c{len(names)}"] = token
            token = f"c{len(names) - 1}"
        tokens.append((_SPELLINGS | _TRUTHS).get(token, token))
    return " ".join(tokens), names


def _check(
    node: ast.expr, names: dict[str, str], found: Expression, depth: int, label: bool = False
) -> None:
    """Refuse every kind of node but these, and give the columns back their names."""
    if depth > MAX_DEPTH:
        raise ValueError(f"it is nested deeper than the limit of {MAX_DEPTH} levels")
    children: list[ast.expr] = []
    among_text = False
    match node:
        case ast.Name(alias):
            node.id = names[alias]
            (found.labels if label else found.numbers).append(node.id)
        case ast.Constant(value):
            if isinstance(value, str) and not label:
                raise ValueError(
                    f"the text {value!r} can only be compared with a column, whose own name "
                    "goes in `backticks`"
                )
        case ast.UnaryOp(_, operand):
            children = [operand]
        case ast.BinOp(left, _, right):
            children = [left, right]
        case ast.BoolOp(_, values):
            children = values
        case ast.Compare():
            children = _compared(node)
            among_text = any(isinstance(literal(x), str) for x in children)
        case ast.Call(ast.Name(alias) as function, arguments, []):
            function.id = _function(names[alias], arguments)
            children, among_text = arguments, function.id == "missing"
        case _:
            raise ValueError("a list can only follow 'in', and brackets only a function's name")
    for child in children:
        _check(child, names, found, depth + 1, among_text)


def _compared(node: ast.Compare) -> list[ast.expr]:
    operands = [node.left, *node.comparators]
    if any(isinstance(op, ast.In | ast.NotIn) for op in node.ops):
        items = operands[1].elts if isinstance(operands[1], ast.List | ast.Tuple) else [operands[1]]
        if len(node.ops) > 1 or not items or None in map(literal, items):
            raise ValueError("'in' takes a list of numbers or texts, as in state in ['AK', 'HI']")
        node.comparators = [ast.List(items)]
        operands, pairs = [node.left, *items], [(node.left, item) for item in items]
    else:
        pairs = list(pairwise(operands))
    for pair in pairs:
        has_text = any(isinstance(literal(x), str) for x in pair)
        if has_text and not any(isinstance(x, ast.Name) for x in pair):
            raise ValueError("text can only be compared with a column")
    return operands


def _function(typed: str, arguments: list[ast.expr]) -> str:
    name = {"ln": "log", "arcsinh": "asinh"}.get(typed.lower(), typed.lower())
    if name not in FUNCTIONS:
        nearest = difflib.get_close_matches(name, FUNCTIONS, n=1)
        known = f"did you mean {nearest[0]}?" if nearest else f"use {', '.join(FUNCTIONS)}"
        raise ValueError(f"there is no function {typed!r} ({known})")
    takes_two = name in (*SHIFTS, *MEANS)
    if not 1 <= len(arguments) <= 1 + takes_two or isinstance(literal(arguments[0]), str):
        raise ValueError(f"{name} takes one column or expression{', and one option' * takes_two}")
    if name in SHIFTS and len(arguments) == 2:
        count = literal(arguments[1])
        if not isinstance(count, float) or count < 0 or count % 1:
            raise ValueError(f"{name} counts periods with a whole number, as in {name}(x, 2)")
    return name
