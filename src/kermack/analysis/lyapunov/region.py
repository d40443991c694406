"""The region in which solutions stay, and proofs of signs on it."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from flint import fmpq

from kermack.analysis.algebra.ratios import Algebra, Poly, Ratio, TooHard, fraction, variables
from kermack.analysis.algebra.signs import certificate
from kermack.analysis.equilibria.dynamics import Dynamics
from kermack.analysis.structure import populations
from kermack.model.evaluation import evaluate
from kermack.model.expression import ZERO, Expr, names_in, substitute, symbol, total
from kermack.support.arrays import Floats

_NEVER_NEGATIVE = ("exp", "sqrt", "abs")


@dataclass(frozen=True)
class Limit:
    """The sum of some states is at most `bound`, or exactly that if it is `conserved`."""

    states: list[str]
    bound: Expr
    conserved: bool


def limits_of(dynamics: Dynamics, algebra: Algebra, signed: Sequence[str]) -> list[Limit]:
    """Conserved totals, and bounds that no solution crosses outward, each proved from the rates."""
    model, found = dynamics.model, list[Limit]()
    for pool in dynamics.structure.pools:
        states = [name for name in names_in(pool) if name in model.initial]
        bound = substitute([pool], dict.fromkeys(map(symbol, states), ZERO))[0]
        is_plain = not algebra.of([pool + total(map(symbol, states)) - bound])[0]
        is_apart = all(set(states).isdisjoint(limit.states) for limit in found)
        if is_plain and is_apart and set(states) <= set(signed):
            found.append(Limit(states, algebra.written(algebra.of([bound])[0]), False))
    for group in populations(dynamics.structure.flows, [s for s in model.states if s in signed]):
        core = [state for state in group if state in dynamics.states]
        alone = [[state] for state in dynamics.structure.susceptible if state in group]
        for states in (group, core, *alone):
            if states and all(set(states).isdisjoint(limit.states) for limit in found):
                with contextlib.suppress(TooHard):
                    found += _limit(dynamics, algebra, states, signed)
    return found


def _limit(
    dynamics: Dynamics, algebra: Algebra, states: list[str], signed: Sequence[str]
) -> list[Limit]:
    model, names = dynamics.model, [symbol(state) for state in states]
    slopes = [model.derivatives[model.rows[s]] for s in states if s in model.equations]
    for flow, rate in zip(model.flows, model.rates, strict=True):
        if not all(end in states for end in flow.ends):
            slopes += [rate] * (flow.target in states) + [-rate] * (flow.source in states)
    (growth,) = algebra.of([total(slopes)])
    start = total(model.initial_expressions()[model.rows[state]] for state in states)
    value = float(evaluate(start, model.values))
    same = [n for n in names_in(*model.derivatives) if value != 1 and model.values.get(n) == value]
    level = (
        symbol(same[0]) if same and not names_in(start) else algebra.written(algebra.of([start])[0])
    )
    if not growth:
        return [Limit(states, level, True)]
    prover = Prover(algebra, signed, [], {})
    if prover.proves(-growth) and len(states) > 1:
        return [Limit(states, level, False)]
    # If the total grows no faster than a - b * total, then it cannot rise past a / b.
    fixed = [each for each in slopes if set(names_in(each)).isdisjoint(model.states)]
    if any(state in model.equations for state in states):
        fixed = substitute(slopes, dict.fromkeys(map(symbol, model.states), ZERO))
    (inflow,) = algebra.of([total(fixed)])
    if not inflow or "t" in names_in(*fixed):
        return []
    for name in names:
        alone = dict.fromkeys(map(symbol, model.states), ZERO) | {name: name}
        (slope,) = algebra.of(substitute([total(slopes)], alone))
        pace = (inflow - slope) / algebra.variable(name)
        bound = algebra.written(inflow / pace) if pace else name
        is_fixed = (
            set(names_in(bound)) <= set(model.parameters) and evaluate(bound, model.values) > 0
        )
        if is_fixed and prover.proves(inflow - pace * algebra.of([total(names)])[0] - growth):
            return [Limit(states, bound, False)]
    return []


class Prover:
    """Proves that ratios are not negative where the `signed` names are not and the limits hold.

    `centre` is a point at which they may vanish.
    """

    def __init__(
        self,
        algebra: Algebra,
        signed: Sequence[str],
        limits: Sequence[Limit],
        centre: Mapping[str, float],
    ) -> None:
        self.algebra, self._signed, self._limits = algebra, {*signed, "t"}, limits
        self._centre = {name: fraction(value) for name, value in centre.items()}

    def proves(self, ratio: Ratio) -> str | None:
        """The reason, if there is one."""
        for name, value in self._centre.items():
            if name not in self._signed and value:
                moved = self.algebra.variable(symbol(name)) + self.algebra.number(value)
                ratio = self.algebra.substituted(ratio, self.algebra.index(symbol(name)), moved)
        for sign in (1, -1):
            if self._reason(sign * ratio.below):
                return self._reason(sign * ratio.above)
        return None

    def _reason(self, poly: Poly) -> str | None:
        return next(filter(None, map(self._certificate, self._variants(poly))), None)

    def _certificate(self, poly: Poly) -> str | None:
        atoms = self.algebra.atoms
        signed = {index for index, atom in enumerate(atoms) if self._is_signed(atom)}
        centre = {
            index: fmpq(value.numerator, value.denominator)
            for index in signed
            if (value := self._centre.get(atoms[index].value, Fraction(0))) > 0
        }
        return certificate(self.algebra, poly, signed, centre)

    def _is_signed(self, atom: Expr) -> bool:
        name = atom.args[0].value if atom.op == "^" else atom.value
        return atom.op in _NEVER_NEGATIVE or name in self._signed or str(name).startswith("#")

    def _parts(self, limit: Limit) -> list[Expr]:
        """What adds up to the bound: the states, and the room that they leave."""
        room = [] if limit.conserved else [symbol(f"#room {limit.states[0]}")]
        return [*map(symbol, limit.states), *room]

    def _variants(self, poly: Poly) -> Iterator[Poly]:
        """Polynomials that have the same sign on the region."""
        yield poly
        algebra = self.algebra
        held = {algebra.atoms[index].value for index in variables(poly)}
        limits = [limit for limit in self._limits if held.intersection(limit.states)]
        if not limits:
            return
        for pick in (max, min):
            with contextlib.suppress(TooHard):
                ratio = algebra.ratio(poly)
                for limit in limits:
                    chosen = symbol(pick(limit.states, key=lambda s: self._centre.get(s, 0)))
                    rest = total(part for part in self._parts(limit) if part is not chosen)
                    ratio = algebra.substituted(
                        ratio, algebra.index(chosen), algebra.of([limit.bound - rest])[0]
                    )
                yield from self._numerator(ratio)
        for extra in (0, 2):
            with contextlib.suppress(TooHard):
                ratio = algebra.ratio(poly)
                for limit in limits:
                    ratio = self._homogeneous(ratio, limit, extra)
                yield from self._numerator(ratio)

    def _numerator(self, ratio: Ratio) -> Iterator[Poly]:
        if self._certificate(ratio.below):
            yield ratio.above

    def _homogeneous(self, ratio: Ratio, limit: Limit, extra: int) -> Ratio:
        """Each term raised to one degree by a factor that is 1 on the region (Pólya 1928)."""
        algebra = self.algebra
        (unit,) = algebra.of([total(self._parts(limit)) / limit.bound])
        indices = [algebra.index(symbol(state)) for state in limit.states]
        by_degree: dict[int, dict[tuple[int, ...], fmpq]] = {}
        for powers, scale in ratio.above.terms():
            by_degree.setdefault(int(sum(powers[i] for i in indices)), {})[powers] = scale
        terms = (
            algebra.ratio(algebra.ring.from_dict(part), ratio.below)
            * unit ** (max(by_degree) + extra - degree)
            for degree, part in by_degree.items()
        )
        return sum(terms, algebra.zero)


def samples(
    dynamics: Dynamics, limits: Sequence[Limit], centre: Mapping[str, float], count: int
) -> dict[str, Floats]:
    """Points of the region: all over it, near its faces and near the centre; the roundest first."""
    model, rng = dynamics.model, np.random.default_rng(0)
    middle = np.array([centre.get(state, 0.0) for state in model.states])
    reach = np.abs(middle) + np.abs(dynamics.initial)
    reach = np.where(
        reach > 0, reach, np.where(np.isin(model.states, model.compartments), dynamics.scale, 1)
    )
    shape, kind = (count, len(middle)), np.arange(count)[:, None] * 4 // count
    signs = np.where(dynamics.never_negative, 1, rng.choice([-1, 1], shape))
    far = signs * reach * 10 ** (rng.uniform(-1, 0.3, shape) * np.where(kind == 0, 1, 3 * kind))
    near = middle + reach * rng.standard_normal(shape) * 10 ** rng.uniform(-5, -0.5, (count, 1))
    points = np.where(kind == 3, near, far)
    points = np.where(dynamics.never_negative, np.abs(points), points)
    for limit in limits:
        rows, bound = [model.rows[s] for s in limit.states], evaluate(limit.bound, model.values)
        sums = points[:, rows].sum(axis=1, keepdims=True)
        points[:, rows] *= np.where(limit.conserved | (sums > bound), bound / sums, 1.0)
    steps = 10.0 ** (np.floor(np.log10(np.abs(points) + 1e-300)) - np.where(kind == 0, 1, 8))
    points = np.trunc(points / steps) * steps
    for limit in (limit for limit in limits if limit.conserved):
        rows = [model.rows[state] for state in limit.states]
        lack = evaluate(limit.bound, model.values) - points[:, rows].sum(axis=1)
        points[np.arange(count), np.take(rows, points[:, rows].argmax(axis=1))] += lack
    times = rng.uniform(0, model.until, count).round(1) * ("t" in names_in(*model.derivatives))
    return {**dict(zip(model.states, points.T, strict=True)), "t": times}
