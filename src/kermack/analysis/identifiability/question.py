"""A question of identifiability, and the smooth system that the rank test takes for it."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

from kermack.analysis.algebra.ratios import SWITCHES, decided
from kermack.model.definition import Definition
from kermack.model.expression import (
    COMPARISONS,
    ONE,
    TIME,
    ZERO,
    Expr,
    names_in,
    node,
    number,
    rewrite,
    substitute,
    symbol,
    total,
    walk,
)


@dataclass(frozen=True)
class Question:
    """Can the inlined `observed` expressions determine the `unknowns`, which are parameters and
    states? Everything else is known, at the model's value. Of the expressions whose positions are
    in `rises`, only the changes are seen."""

    model: Definition
    observed: Sequence[Expr]
    unknowns: Sequence[str]
    rises: Collection[int] = ()

    def label(self, name: str) -> str:
        """An unknown as users name it: an initial value is `S(0)`."""
        return f"{name}(0)" if name in self.model.initial else name

    @cached_property
    def labels(self) -> list[str]:
        return [self.label(name) for name in self.unknowns]

    def labelled(self, roots: Sequence[Expr]) -> list[Expr]:
        """Expressions in which states stand for initial values, with their labels instead."""
        return substitute(roots, {symbol(s): symbol(self.label(s)) for s in self.model.states})

    @cached_property
    def known(self) -> dict[str, float]:
        return {name: v for name, v in self.model.values.items() if name not in self.unknowns}

    @cached_property
    def starts(self) -> dict[str, Expr]:
        given = self.labelled(self.model.initial_expressions(self.unknowns))
        return dict(zip(self.model.states, self._smooth(given), strict=True))

    def outputs(self, observed: Sequence[Expr]) -> list[Expr]:
        """Expressions as smooth functions of time: a count over a short interval is a rate."""
        model = self.model
        rates = {
            each: total(
                r for f, r in zip(model.flows, model.rates, strict=True) if f.ends == each.value
            )
            for each in walk(observed)
            if each.op == "new"
        }
        return self._smooth(substitute(observed, rates))

    def slopes(self, outputs: Sequence[Expr]) -> dict[str, Expr]:
        """The derivative of each state that some outputs depend on."""
        every, found = self._slopes, dict[str, Expr]()
        pending = list(outputs)
        while fresh := [n for n in names_in(*pending) if n in every and n not in found]:
            found |= {name: every[name] for name in fresh}
            pending = [every[name] for name in fresh]
        return found

    @cached_property
    def _slopes(self) -> dict[str, Expr]:
        model = self.model
        slopes = dict(zip(model.states, model.derivatives, strict=True))
        for event in model.events:
            timing = [node("<", TIME, time) for time in event.times] or [event.when or ONE]
            pulse = total(timing) * _bump(event.every or ONE)
            for move in event.moves:
                for end, amount in ((move.source, -move.rate), (move.target, move.rate)):
                    if end:
                        slopes[end] += pulse * amount
            for name, value in event.assignments:
                change = pulse * (value - symbol(name))
                if name in slopes:
                    slopes[name] += change
                else:
                    changed = substitute(
                        list(slopes.values()), {symbol(name): symbol(name) + change}
                    )
                    slopes = dict(zip(slopes, changed, strict=True))
        return dict(zip(slopes, self._smooth(model.inline(slopes.values())), strict=True))

    def _decided(self, roots: Sequence[Expr]) -> list[Expr]:
        changed = [name for event in self.model.events for name, _ in event.assignments]
        return decided(roots, self.known, ["t", *self.labels, *self.model.states, *changed])

    def _smooth(self, roots: Sequence[Expr]) -> list[Expr]:
        return rewrite(self._decided(roots), _likeness)

    @cached_property
    def obstacle(self) -> str:
        """What keeps the exact test from applying to the model itself, if anything."""
        model = self.model
        roots = self._decided([*model.derivatives, *self.observed])
        roots += self._decided(self.labelled(model.initial_expressions(self.unknowns)))
        if model.events or model.has_delays:
            return "the model has " + ("events" if model.events else "delays")
        return "the model has switches or tables" * any(e.op in SWITCHES for e in walk(roots))


def _bump(x: Expr) -> Expr:
    """A function with no symmetry of its own."""
    return ONE / (x + number(1.2345)) + number(0.7891) / (x * x + number(2.4681))


def _likeness(_: Expr, new: Expr) -> Expr:
    """A smooth function in place of a switch or a lag. It keeps their usual symmetries, so it
    suggests combinations, which are then tried on the real model."""
    if new.op not in (*SWITCHES, "delay"):
        return new
    a, b = new.args[0], new.args[-1]
    if new.op in (*COMPARISONS, "min", "max"):
        test = _bump(a - b if ZERO in new.args or TIME in new.args else a / b)
        return test if new.op in COMPARISONS else test * a + (ONE - test) * b
    match new.op:
        case "if":
            return a * new.args[1] + (ONE - a) * b
        case "and" | "or":
            return a * b if new.op == "and" else a + b - a * b
        case "lookup":
            values = dict.fromkeys(value for value in new.args[1:] if value.op != "number")
            return _bump(a) + total(_bump(a + number(i + 1)) * v for i, v in enumerate(values))
        case "delay":
            return a * _bump(b + TIME)
        case "abs":
            return a
    return ONE - a if new.op == "not" else _bump(a)
