"""Bringing a contact matrix into a model that was written without strata."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from kermack.model.calculus import guarded
from kermack.model.definition import Definition, Flow, arrow
from kermack.model.entry import Entry
from kermack.model.evaluation import evaluate
from kermack.model.expression import (
    ZERO,
    Expr,
    factors,
    find,
    names_in,
    node,
    product,
    symbol,
    undelayed,
)
from kermack.model.members import whole_ends

_MOST_TERMS = 200
_HINT = "write mix() where people meet, as in beta * S * mix(I / N)"


def mixed(model: Definition, strata: Entry, by_stratum: Collection[str] = ()) -> Definition:
    """Put `mix()` into each contact flow, unless the model already says where it goes."""
    uses_mix = bool(find("mix", [*model.dynamics, *model.inline(model.observables.values())]))
    if uses_mix and not strata["contacts"]:
        raise strata.error('mix() needs a "contacts" matrix in [strata]')
    if uses_mix or not strata["contacts"]:
        return model
    differing = set(by_stratum).intersection(model.parameters)
    flows = tuple(_Mixer(model, flow, strata["contacts"], differing).flow() for flow in model.flows)
    if flows == model.flows:
        raise strata["contacts"].error("no flow of the model is a contact between states", _HINT)
    return replace(model, flows=flows)


class _Mixer:
    """In each term of a contact, the source and the parameters stay in a stratum, and the people
    met are mixed. A term that could be read in two ways is refused."""

    def __init__(self, model: Definition, flow: Flow, entry: Entry, differing: set[str]) -> None:
        self.model, self.given, self.entry, self.differing = model, flow, entry, differing
        # In a flow that names a stratum, `S` and `S[old]` are both its source.
        self.source = whole_ends(flow.ends)[0]

    def flow(self) -> Flow:
        if self.given.source is None or not self._others(self.given.rate):
            return self.given
        terms = self._terms(self.given.rate)
        mixed_terms = [self._mixed(term) for _, term in terms]
        if mixed_terms == [term for _, term in terms]:
            return self.given
        signed = [x if plus else -x for (plus, _), x in zip(terms, mixed_terms, strict=True)]
        return replace(self.given, rate=sum(signed, ZERO))

    def _names(self, part: Expr) -> set[str]:
        return set(names_in(*self.model.inline([part])))

    def _states(self, part: Expr) -> set[str]:
        names = {self.source if n == self.given.source else n for n in self._names(part)}
        return {state for state in self.model.states if state in names}

    def _others(self, part: Expr) -> set[str]:
        return self._states(part) - {self.source}

    def _factors(self, term: Expr) -> tuple[list[Expr], list[Expr]]:
        """The factors of a term, looking inside the definitions that hide its source or a rate."""
        while True:
            above, below = factors(term)
            hidden = {}
            for part in above:
                body = self.model.definitions.get(part.value) if part.op == "name" else None
                if body is not None and self._states(body):
                    is_sum = body.op in ("+", "-") and self._states(body) - self._others(body)
                    if is_sum or body.op in ("*", "/", "name"):
                        hidden[part] = body
            if not hidden:
                return above, below
            term = product([hidden.get(part, part) for part in above], below)

    def _source(self, above: list[Expr]) -> Expr | None:
        return next((part for part in above if self._states(part) == {self.source}), None)

    def _terms(self, rate: Expr) -> list[tuple[bool, Expr]]:
        """Signed terms. A sum is multiplied out only as far as it takes to reach the source."""
        done: list[tuple[bool, Expr]] = []
        pending = [(True, rate)]
        while pending and len(done) + len(pending) <= _MOST_TERMS:
            plus, term = pending.pop()
            above, below = self._factors(term)
            sums = [p for p in above if p.op in ("+", "-") and self.source in self._states(p)]
            if self._source(above) or not sums:
                done.append((plus, term))
                continue
            place = above.index(sums[0])
            for index in (1, 0):
                part = product([*above[:place], sums[0].args[index], *above[place + 1 :]], below)
                pending.append((plus != (sums[0].op == "-" and index == 1), part))
        return done + pending[::-1]

    def _mixed(self, term: Expr) -> Expr:
        others, ends = self._others(term), arrow(self.given.ends)
        if not others:
            return term
        (plain,) = guarded(undelayed(self.model.inline([term])), map(symbol, self.model.states))
        if find("sum", [plain]):
            raise self.entry.error(f"the flow {ends} already spans strata", _HINT)
        # Some time has passed, so that a contact that starts late is one too.
        generic = dict.fromkeys(names_in(plain), 0.37) | {"t": np.array([0.37, 17.3, 1e4])}
        alone = np.abs(evaluate(plain, generic | dict.fromkeys(others, 0.0)))
        if np.any(alone) and np.all(np.abs(evaluate(plain, generic)) <= alone):
            return term
        above, below = self._factors(term)
        source = self._source(above)
        if np.any(alone) or source is None:
            raise self.entry.error(f"cannot tell where contacts enter the flow {ends}", _HINT)
        above.remove(source)
        # What an equation gives, such as a perceived risk, is one's own where people are met too.
        people = set(self.model.compartments)
        met = people if any(self._others(p) & people for p in above) else set(self.model.states)
        inside = [[p for p in side if self._states(p) & met] for side in (above, below)]
        own = [[p for p in side if not self._states(p) & met] for side in (above, below)]
        for name in sorted(self.differing & self._names(product(own[1]))):
            unclear = f'cannot tell whose "{name}" divides the flow {ends}'
            raise self.entry.error(f"{unclear}: that of the person met, or one's own", _HINT)
        return product([*own[0], source, node("mix", product(*inside))], own[1])
