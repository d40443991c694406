"""The parser of the expression language. Users' text goes nowhere else."""

from __future__ import annotations

import math
import re
import unicodedata
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple

from kermack.model.evaluation import evaluate
from kermack.model.expression import COMPARISONS, Expr, node, number, symbol
from kermack.support.errors import suggestion

MAX_LENGTH = 20_000
MAX_NESTING = 60
_FOREIGN_SIGNS = {
    "=": 'to compare, write "=="',
    "&": 'write "and"',
    "|": 'write "or", or abs() for an absolute value',
    "%": "write 30% as 0.3, and a remainder as mod(a, b)",
    **dict.fromkeys("²³", 'write powers with "^"'),
}
KEYWORDS = ("and", "or", "not")
# The number of arguments of each function; None is two or more.
FUNCTIONS: dict[str, int | None] = {
    **dict.fromkeys(("abs", "exp", "log", "sqrt", "sin", "cos", "tanh", "floor"), 1),
    **dict.fromkeys(("new", "sum", "mix"), 1),
    **dict.fromkeys(("delay", "mod"), 2),
    **dict.fromkeys(("min", "max")),
    "if": 3,
}
_POWERS = {"or": 1, "and": 2, **dict.fromkeys(COMPARISONS, 4), "+": 5, "-": 5, "*": 6, "/": 6}
_NOT_POWER, _SIGN_POWER = 3, 7
# What word processors and papers print in place of our operators.
_SPELLINGS = {
    "**": "^",
    "\u2212": "-",
    "\u2013": "-",
    "\u00d7": "*",
    "\u00b7": "*",
    "\u2192": "->",
    "\u2264": "<=",
    "\u2265": ">=",
    "\u2260": "!=",
}
# Letters, digits and accents, but no raised digit: I² must not pass for a name.
_NAME = r"[^\W\d²³¹⁰-⁹](?:[^\W²³¹⁰-⁹]|[\u0300-\u036f])*"
_TOKEN = re.compile(
    rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<name>{_NAME}(?:\[[^\[\]]+\])?)"
    r"|(?P<sign>\*\*|->|[<>=!]=|\S)"
)


class TextError(Exception):
    """A fault in a piece of text, with where it lies and what to do about it."""

    def __init__(self, message: str, span: tuple[int, int] | None = None, hint: str = "") -> None:
        super().__init__(message)
        self.message, self.span, self.hint = message, span, hint


class Token(NamedTuple):
    kind: str
    text: str
    span: tuple[int, int]


@dataclass
class Parsed:
    """An expression, where its names and calls first appear, and the ends of its flow if any."""

    root: Expr
    spans: dict[Expr, tuple[int, int]] = field(default_factory=dict)
    source: Token | None = None
    target: Token | None = None


def plain_name(name: str) -> str:
    """One spelling for names that look the same, such as the micro sign and the letter mu."""
    return unicodedata.normalize("NFC", name.strip()).replace("\u00b5", "\u03bc")


def is_name(text: str) -> bool:
    """Whether a text can name a state, a parameter or a definition."""
    return re.fullmatch(_NAME, text) is not None and text not in KEYWORDS


def parse_expression(text: str) -> Parsed:
    """Parse `beta * S * I / N`."""
    parser = _Parser(text)
    return Parsed(parser.rest(), parser.spans)


def parse_flow(text: str) -> Parsed:
    """Parse `S -> I : rate`, where the source or the target may be absent."""
    parser = _Parser(text)
    source, target = parser.ends()
    parser.expect(":", 'a flow reads "source -> target : rate"')
    return Parsed(parser.rest(), parser.spans, source, target)


class _Parser:
    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            raise TextError(f"the expression is longer than {MAX_LENGTH:,} characters")
        self.tokens = [Token("end", "", (len(text), len(text) + 1))]
        for match in reversed(list(_TOKEN.finditer(text))):
            word = _SPELLINGS.get(match[0]) or plain_name(match[0])
            kind = "sign" if word in KEYWORDS else str(match.lastgroup)
            self.tokens.append(Token(kind, word, match.span()))
        self.spans: dict[Expr, tuple[int, int]] = {}
        self.constants: dict[Expr, float] = {}
        self.depth = 0
        self.last = self.next

    @property
    def next(self) -> Token:
        return self.tokens[-1]

    def take(self) -> Token:
        self.last = self.tokens.pop() if len(self.tokens) > 1 else self.next
        return self.last

    def accept(self, sign: str) -> bool:
        found = self.next.kind == "sign" and self.next.text == sign
        if found:
            self.take()
        return found

    def expect(self, sign: str, hint: str = "") -> None:
        if not self.accept(sign):
            raise self.surprise(f'"{sign}"', hint)

    def surprise(self, wanted: str, hint: str = "") -> TextError:
        token = self.next
        if token.text == "," and self.last.kind == "number":
            hint = "write decimals with a point, as in 0.5"
        elif token.text in _FOREIGN_SIGNS:
            hint = _FOREIGN_SIGNS[token.text]
        elif not hint and (token.kind in ("name", "number") or token.text == "("):
            hint = 'is a "*" missing?'
        found = f'"{token.text}"' if token.text else "the end"
        return TextError(f"expected {wanted} but found {found}", token.span, hint)

    def rest(self) -> Expr:
        root = self.expression()
        if self.next.kind != "end":
            raise self.surprise("an operator")
        return root

    def ends(self) -> tuple[Token | None, Token | None]:
        source = self.take() if self.next.kind == "name" else None
        self.expect("->", 'a flow is written "source -> target"')
        target = self.take() if self.next.kind == "name" else None
        if source is None and target is None:
            raise TextError("a flow needs a source or a target", self.last.span)
        return source, target

    def expression(self, weakest: int = 0) -> Expr:
        self.depth += 1
        if self.depth > 2 * MAX_NESTING:
            message = f"the expression is nested too deeply (the limit is {MAX_NESTING} levels)"
            raise TextError(message, self.next.span, "name its parts in [define]")
        start = self.next.span[0]
        left = self.operand()
        compared: Expr | None = None
        while self.next.kind == "sign" and _POWERS.get(self.next.text, 0) > weakest:
            op = self.take().text
            right = self.expression(_POWERS[op])
            if op in COMPARISONS and compared is not None:  # 10 < t < 20
                left = node("and", left, node(op, compared, right))
            else:
                left = self.made(start, op, left, right)
            compared = right if op in COMPARISONS else None
        self.depth -= 1
        return left

    def operand(self) -> Expr:
        start = self.next.span[0]
        if self.accept("not"):
            return node("not", self.expression(_NOT_POWER))
        if self.accept("-"):
            return node("neg", self.expression(_SIGN_POWER))
        if self.accept("+"):
            return self.expression(_SIGN_POWER)
        base = self.atom()
        return (
            self.made(start, "^", base, self.expression(_SIGN_POWER)) if self.accept("^") else base
        )

    def atom(self) -> Expr:
        if self.accept("("):
            inner = self.expression()
            self.expect(")")
            return inner
        if self.next.kind not in ("name", "number"):
            raise self.surprise("a number, a name or a bracket")
        token = self.take()
        if token.kind == "number":
            if math.isinf(float(token.text)):
                raise TextError("this number is too large", token.span)
            return number(float(token.text))
        result = self.call(token) if self.accept("(") else symbol(token.text)
        self.spans.setdefault(result, (token.span[0], self.last.span[1]))
        return result

    def call(self, function: Token) -> Expr:
        name = function.text
        if name not in FUNCTIONS:
            hint = 'the natural logarithm is "log"' if name == "ln" else suggestion(name, FUNCTIONS)
            raise TextError(f'unknown function "{name}"', function.span, f'{hint} (or add a "*")')
        if name == "new":
            ends = tuple(end and end.text for end in self.ends())
            self.expect(")")
            return node("new", value=ends)
        args = [self.expression()]
        while self.accept(","):
            args.append(self.expression())
        self.expect(")")
        wanted = FUNCTIONS[name]
        if len(args) != (wanted or max(2, len(args))):
            message = f'"{name}" takes {wanted or "2 or more"} arguments, not {len(args)}'
            raise TextError(message.replace("1 arguments", "1 argument"), function.span)
        if wanted is None:
            return reduce(lambda a, b: node(name, a, b), args)
        if name == "mod":
            return args[0] - args[1] * node("floor", args[0] / args[1])
        if name in ("delay", "sum", "mix"):
            return node(name, *args)
        return self.made(function.span[0], name, *args)

    def made(self, start: int, op: str, *args: Expr) -> Expr:
        """A node, after checking that one made of numbers alone has a value."""
        result = node(op, *args)
        values = [self.constant(arg) for arg in args]
        if None not in values:
            value = float(evaluate(node(op, *(number(v or 0) for v in values)), {}))
            if not math.isfinite(value):
                fault = "undefined" if math.isnan(value) or 0 in values else "too large"
                raise TextError(f"this value is {fault}", (start, self.last.span[1]))
            self.constants[result] = value
        return result

    def constant(self, part: Expr) -> float | None:
        if part.op == "neg":
            inner = self.constant(part.args[0])
            return None if inner is None else -inner
        return float(part.value) if part.op == "number" else self.constants.get(part)
