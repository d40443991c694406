"""Our expressions as the content MathML of SBML."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from kermack.model.expression import COMPARISONS, TIME, Expr, walk
from kermack.support.errors import InputError
from kermack.support.text import exact

MAX_FORMULA_BYTES = 30_000_000
_TESTS = (*COMPARISONS, "and", "or", "not")
_TAGS = dict(zip(COMPARISONS, ("lt", "leq", "gt", "geq", "eq", "neq"), strict=True))
_TAGS |= {"+": "plus", "-": "minus", "neg": "minus", "*": "times", "/": "divide", "^": "power"}
_TAGS |= {"log": "ln", "sqrt": "root"}
_SYMBOL = (
    '<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/{0}">{0}</csymbol>'
)


def mathml(root: Expr, identifiers: Mapping[Any, str], *, is_test: bool = False) -> str:
    """A `<math>` element. `identifiers` holds one for each name, and for the ends of a `new()`."""
    done: dict[Expr, str] = {}

    def value(part: Expr) -> str:
        if part.op not in _TESTS:
            return done[part]
        return _piecewise([(_number(1), done[part])], _number(0))

    def test(part: Expr) -> str:
        return done[part] if part.op in _TESTS else _apply("neq", done[part], _number(0))

    for each in walk([root]):
        is_logic = each.op in ("and", "or", "not")
        args = list(map(test if is_logic else value, each.args))
        if each.op == "if":
            done[each] = _piecewise([(args[1], test(each.args[0]))], args[2])
        elif each.op in ("name", "new"):
            is_time = each is TIME
            done[each] = (
                _SYMBOL.format("time") if is_time else f"<ci>{identifiers[each.value]}</ci>"
            )
        else:
            done[each] = _operation(each, args)
        if len(done[each]) > MAX_FORMULA_BYTES:
            raise InputError("a formula is too large for SBML; name its parts in [define]")
    body = test(root) if is_test else value(root)
    return f'<math xmlns="http://www.w3.org/1998/Math/MathML">{body}</math>'


def _operation(each: Expr, args: list[str]) -> str:
    if each.op == "number":
        return _number(each.value)
    if each.op == "delay":
        return f"<apply>{_SYMBOL.format('delay')}{''.join(args)}</apply>"
    if each.op == "dot":
        pairs = zip(each.value, args, strict=True)
        return _apply("plus", *(x if w == 1 else _apply("times", _number(w), x) for w, x in pairs))
    if each.op == "lookup":
        x, *values = args
        before = [_apply("lt", x, _number(knot)) for knot in each.value]
        return _piecewise(list(zip(values, before, strict=False)), values[-1])
    tag = _TAGS.get(each.op, each.op)
    if each.op in ("+", "*") and each.args[0].op == each.op:
        # One flat sum, not a chain as deep as it is long.
        return args[0].removesuffix("</apply>") + f"{args[1]}</apply>"
    return _apply(tag, *args)


def _apply(tag: str, *args: str) -> str:
    return f"<apply><{tag}/>{''.join(args)}</apply>"


def _piecewise(pieces: list[tuple[str, str]], otherwise: str) -> str:
    listed = "".join(f"<piece>{value}{test}</piece>" for value, test in pieces)
    return f"<piecewise>{listed}<otherwise>{otherwise}</otherwise></piecewise>"


def _number(value: float) -> str:
    if value == math.pi:
        return "<pi/>"
    digits, _, exponent = exact(value).partition("e")
    if exponent:
        return f'<cn type="e-notation">{digits}<sep/>{int(exponent)}</cn>'
    return f"<cn>{digits}</cn>"
