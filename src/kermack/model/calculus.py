"""Derivatives of expressions, and the rewriting that keeps empty compartments harmless."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from kermack.model.expression import (
    ONE,
    ZERO,
    Expr,
    choose,
    depending,
    dot,
    node,
    number,
    rewrite,
    walk,
)


def tangent(roots: Sequence[Expr], seeds: Mapping[Expr, Expr]) -> list[Expr]:
    """Derivatives along one direction: `seeds` gives the derivative of each node that moves.

    With symbols as seeds this is the Jacobian times a vector, in a graph of about the same size.
    Jumps count for nothing.
    """
    slope: dict[Expr, Expr] = {}
    for each in walk(roots):
        slopes = [slope[arg] for arg in each.args]
        if each in seeds:
            slope[each] = seeds[each]
        elif all(inner is ZERO for inner in slopes):
            slope[each] = ZERO
        else:
            slope[each] = _chain(each, slopes)
    return [slope[root] for root in roots]


def derivative(root: Expr, variable: Expr) -> Expr:
    """The partial derivative of one expression."""
    return tangent([root], {variable: ONE})[0]


def _chain(whole: Expr, slopes: list[Expr]) -> Expr:
    a, b, da, db = whole.args[0], whole.args[-1], slopes[0], slopes[-1]
    match whole.op:
        case "+":
            return da + db
        case "-":
            return da - db
        case "neg":
            return -da
        case "*":
            return da * b + a * db
        case "/":
            return (da - whole * db) / b
        case "^":
            lower = number(b.value - 1) if b.op == "number" else b - ONE
            by_base = b * (a if lower is ONE else node("^", a, lower)) * da
            if b.op != "number" or b.value < 1:
                by_base = choose(node("and", _is_zero(a), node("<", b, ONE)), ZERO, by_base)
            return by_base + choose(_is_zero(a), ZERO, whole * node("log", a) * db)
        case "sqrt":
            return choose(_is_zero(a), ZERO, da / (number(2) * whole))
        case "exp":
            return whole * da
        case "log":
            return da / a
        case "sin":
            return node("cos", a) * da
        case "cos":
            return -(node("sin", a) * da)
        case "tanh":
            return (ONE - whole * whole) * da
        case "abs":
            return choose(node("<", a, ZERO), -da, da)
        # At a tie, the side is the one that an increase leads to.
        case "min":
            return choose(node("==", a, b), node("min", da, db), choose(node("<", a, b), da, db))
        case "max":
            return choose(node("==", a, b), node("max", da, db), choose(node(">", a, b), da, db))
        case "if":
            return choose(a, slopes[1], slopes[2])
        case "dot":
            return dot(whole.value, slopes)
        case "lookup":
            flat = all(inner is ZERO for inner in slopes[1:])
            return ZERO if flat else node("lookup", a, *slopes[1:], value=whole.value)
        case "delay":
            raise ValueError("a delayed term has no derivative; seed it or remove the lag")
    return ZERO


def _is_zero(value: Expr) -> Expr:
    return node("==", value, ZERO)


def guarded(roots: Sequence[Expr], states: Iterable[Expr]) -> list[Expr]:
    """Rates that stay finite where compartments are empty.

    Nobody out of nobody is zero, as in `S * I / N` with everyone dead. A fractional power of a
    compartment that rounding has taken below zero is zero.
    """
    states = set(states)
    varying = depending(roots, states)
    # Sums, products and ratios of states: below zero only if a state is.
    amounts = set(states)
    for each in walk(roots):
        parts = [arg for arg in each.args if arg in varying]
        if parts and each.op in ("+", "*", "/", "dot", "delay") and amounts.issuperset(parts):
            amounts.add(each)

    def rule(old: Expr, new: Expr) -> Expr:
        if old.op == "/" and old.args[1] in varying:
            above, below = new.args
            return above / choose(node("and", _is_zero(below), _is_zero(above)), ONE, below)
        if old.op == "sqrt" and old.args[0] in amounts:
            return node("sqrt", node("max", new.args[0], ZERO))
        if old.op == "^" and old.args[0] in amounts:
            base, power = new.args
            if power.op == "number" and power.value.is_integer():
                return new
            is_whole = node("==", power, node("floor", power))
            return node("^", choose(is_whole, base, node("max", base, ZERO)), power)
        return new

    return rewrite(roots, rule)
