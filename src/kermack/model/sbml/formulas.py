"""SBML's mathematics as our expressions."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import reduce
from itertools import pairwise
from typing import Any

from kermack.model.expression import ONE, TIME, ZERO, Expr, node, number, product
from kermack.model.sbml.parsing import SbmlError, library, unsupported

MAX_TERMS = 3_000_000
_TWO = number(2)


def _call(op: str) -> Callable[..., Expr]:
    return lambda *args: node(op, *args)


def _fold(op: str, empty: Expr) -> Callable[..., Expr]:
    return lambda *args: reduce(_call(op), args) if args else empty


def _chain(op: str) -> Callable[..., Expr]:
    return lambda *args: _fold("and", ONE)(*(node(op, a, b) for a, b in pairwise(args)))


_exp, _log, _sin, _cos, _tanh, _floor = map(_call, ("exp", "log", "sin", "cos", "tanh", "floor"))


def _quotient(a: Expr, b: Expr) -> Expr:
    return node("if", node("<", a / b, ZERO), -_floor(-(a / b)), _floor(a / b))


def _piecewise(*args: Expr) -> Expr:
    """Where no piece applies the value is undefined, so the last is divided by its condition."""
    pieces = list(zip(args[::2], args[1::2], strict=False))
    result = args[-1] if len(args) % 2 else node("/", *pieces.pop())
    for value, condition in reversed(pieces):
        result = node("if", condition, value, result)
    return result


# By libSBML's name for each kind of node, without its prefix.
_OPERATIONS: dict[str, Any] = {
    "PLUS": lambda *args: sum(args, ZERO),
    "TIMES": lambda *args: product(args),
    "MINUS": lambda a, b=None: -a if b is None else a - b,
    "DIVIDE": lambda a, b: a / b,
    "POWER": lambda a, b: node("^", a, b),
    "ROOT": lambda n, a: node("sqrt", a) if n is _TWO else node("^", a, ONE / n),
    "LOG": lambda base, a: _log(a) / _log(base),
    "LN": lambda a: _log(a),
    **{op.upper(): _call(op) for op in ("abs", "exp", "floor", "sin", "cos", "tanh", "not")},
    "CEILING": lambda a: -_floor(-a),
    "TAN": lambda a: _sin(a) / _cos(a),
    "COT": lambda a: _cos(a) / _sin(a),
    "SEC": lambda a: ONE / _cos(a),
    "CSC": lambda a: ONE / _sin(a),
    "SINH": lambda a: (_exp(a) - _exp(-a)) / _TWO,
    "COSH": lambda a: (_exp(a) + _exp(-a)) / _TWO,
    "SECH": lambda a: _TWO / (_exp(a) + _exp(-a)),
    "CSCH": lambda a: _TWO / (_exp(a) - _exp(-a)),
    "COTH": lambda a: ONE / _tanh(a),
    "MIN": lambda *args: reduce(_call("min"), args),
    "MAX": lambda *args: reduce(_call("max"), args),
    "QUOTIENT": _quotient,
    "REM": lambda a, b: a - b * _quotient(a, b),
    "PIECEWISE": _piecewise,
    "DELAY": lambda value, lag: node("delay", value, lag),
    "AND": _fold("and", ONE),
    "OR": _fold("or", ZERO),
    "XOR": lambda *args: _fold("!=", ZERO)(*(node("not", node("not", a)) for a in args)),
    "IMPLIES": lambda a, b: node("or", node("not", a), b),
    "LT": _chain("<"),
    "LEQ": _chain("<="),
    "GT": _chain(">"),
    "GEQ": _chain(">="),
    "EQ": _chain("=="),
    "NEQ": _chain("!="),
    "TRUE": lambda: ONE,
    "FALSE": lambda: ZERO,
    "PI": lambda: number(math.pi),
    "E": lambda: _exp(ONE),
    "TIME": lambda: TIME,
    "AVOGADRO": lambda: number(6.02214179e23),
}
_PREFIXES = ("", "FUNCTION_", "LOGICAL_", "RELATIONAL_", "CONSTANT_", "NAME_")


class Formulas:
    """Translates the formulas of one model. Calls of its own functions are written out."""

    def __init__(self, model: Any) -> None:
        self._sbml = library()
        self._operations = {
            getattr(self._sbml, f"AST_{prefix}{name}"): operation
            for name, operation in _OPERATIONS.items()
            for prefix in _PREFIXES
            if hasattr(self._sbml, f"AST_{prefix}{name}")
        }
        self._functions = {each.getId(): each for each in model.getListOfFunctionDefinitions()}
        self._calls: dict[tuple[str, tuple[Expr, ...]], Expr] = {}
        self._terms = 0

    def __call__(self, element: Any, meanings: Mapping[str, Expr], what: str) -> Expr:
        """The formula of an element. `what` is how an error speaks of that element."""
        if element is None or not element.isSetMath():
            raise SbmlError(f"{what} has no formula", element)
        try:
            return self._translate(element.getMath(), meanings)
        except SbmlError as fault:
            raise SbmlError(f"in {what}, {fault}", element) from None
        except RecursionError:
            message = f"in {what}, functions call themselves or are nested too deeply"
            raise SbmlError(message, element) from None

    def _translate(self, tree: Any, meanings: Mapping[str, Expr]) -> Expr:
        self._terms += 1
        if self._terms > MAX_TERMS:
            raise SbmlError(f"the model passes the limit of {MAX_TERMS:,} terms")
        kind, name = tree.getType(), tree.getName()
        if tree.isNumber():
            if not math.isfinite(tree.getValue()):
                raise unsupported(f"the number {tree.getValue()}")
            # A mantissa times a power of ten would be off in the last digit.
            is_split = kind == self._sbml.AST_REAL_E
            return number(
                float(f"{tree.getMantissa():.17f}e{tree.getExponent()}")
                if is_split and abs(tree.getMantissa()) >= 0.1
                else tree.getValue()
            )
        if kind == self._sbml.AST_NAME:
            if name not in meanings:
                raise SbmlError(f'"{name}" is not declared')
            return meanings[name]
        if kind != self._sbml.AST_FUNCTION and kind not in self._operations:
            raise unsupported(f'the function "{name}"')
        args = tuple([self._translate(child, meanings) for child in self._children(tree)])
        if kind == self._sbml.AST_FUNCTION:
            return self._called(name, args)
        if not tree.hasCorrectNumberArguments() or (tree.isPiecewise() and not args):
            raise SbmlError(f'"{name or tree.getOperatorName()}" has the wrong number of arguments')
        result: Expr = self._operations[kind](*args)
        return result

    def _children(self, tree: Any) -> list[Any]:
        """libSBML reads a long sum or product as a deep chain of pairs; this undoes that."""
        kind, later = tree.getType(), []
        if kind in (self._sbml.AST_PLUS, self._sbml.AST_TIMES):
            while tree.getNumChildren() == 2 and tree.getChild(0).getType() == kind:
                later.append(tree.getChild(1))
                tree = tree.getChild(0)
        return [*map(tree.getChild, range(tree.getNumChildren())), *reversed(later)]

    def _called(self, name: str, args: tuple[Expr, ...]) -> Expr:
        if (name, args) not in self._calls:
            function = self._functions.get(name)
            if function is None or function.getBody() is None:
                raise SbmlError(f'the function "{name}" is not defined')
            if "annotations/distribution" in (function.getAnnotationString() or ""):
                raise unsupported(f'the random function "{name}"')
            count = function.getNumArguments()
            if count != len(args):
                raise SbmlError(f'the function "{name}" takes {count} arguments, not {len(args)}')
            given = {function.getArgument(i).getName(): arg for i, arg in enumerate(args)}
            self._calls[name, args] = self._translate(function.getBody(), given)
        return self._calls[name, args]
