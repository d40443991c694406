"""A model as flows alone: the terms of bare equations become flows too."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

from kermack.analysis.lags import without_lags
from kermack.model.definition import Definition, Flow
from kermack.model.evaluation import evaluate
from kermack.model.expression import (
    ONE,
    Expr,
    depending,
    factors,
    names_in,
    product,
    symbol,
    total,
    walk,
)

_MOST_TERMS = 200


def net_inflows(flows: Sequence[Flow], states: Sequence[str]) -> list[Expr]:
    """Inflow less outflow of some states."""
    terms: dict[str | None, list[Expr]] = {state: [] for state in states}
    for flow in flows:
        terms.get(flow.target, []).append(flow.rate)
        terms.get(flow.source, []).append(-flow.rate)
    return [total(terms[state]) for state in states]


def all_flows(model: Definition, growing: Collection[str] = ()) -> tuple[list[Flow], list[str]]:
    """Inlined flows without lags, and the states with a fixed stay: see `without_lags`."""
    flows = [replace(flow, rate=rate) for flow, rate in zip(model.flows, model.rates, strict=True)]
    slopes = model.inline(model.equations.values())
    moving = depending(slopes, map(symbol, model.states))
    for state, slope in zip(model.equations, slopes, strict=True):
        for is_gain, term in _netted(_terms(slope, moving, state), model, state):
            flows.append(Flow(None, state, term) if is_gain else Flow(state, None, term))
    flows, stays = without_lags(model, flows, growing)
    return _joined(model, flows), stays


def pool(rate: Expr, state: str, moving: set[Expr]) -> Expr | None:
    """A factor such as `1 - x` or `N - I - R`: susceptibles that are no state of their own."""
    above, _ = factors(rate)
    for part in above if sum(each in moving for each in above) > 1 else []:
        rest = part
        while rest.op == "-" and rest.args[1] in moving:
            rest = rest.args[0]
        if rest not in moving and state in names_in(part):
            return part
    return None


def _terms(root: Expr, moving: set[Expr], state: str) -> list[tuple[bool, Expr]]:
    """An expression as signed products, multiplying out the sums that hold states."""
    done: list[tuple[bool, Expr]] = []
    pending = [(True, root)]
    while pending:
        sign, term = pending.pop()
        above, below = factors(term)
        if common := next((part for part in above if part in below and part in moving), None):
            above, below = (_without(side, common) for side in (above, below))
            pending.append((sign, product(above, below)))
            continue
        kept = pool(term, state, depending([term], moving))
        sums = [
            part
            for part in above
            if part.op == "neg"
            or (
                part.op in ("+", "-") and part in moving and part is not kept and not _is_risk(part)
            )
        ]
        if not sums and sum(part in moving for part in above) == 1:
            # A net rate, as in (beta - gamma) * I, is a gain and a loss.
            sums = [p for p in above if p.op == "-" and p.args[0].op != "number"]
        if not sums or (above != [term] and len(done) + len(pending) > _MOST_TERMS):
            done.append((sign, term))
            continue
        place = above.index(sums[0])
        for index, part in reversed(list(enumerate(sums[0].args))):
            flips = sums[0].op == "neg" or (sums[0].op == "-" and index == 1)
            pending.append(
                (sign != flips, product([*above[:place], part, *above[place + 1 :]], below))
            )
    return done


def _without(parts: Sequence[Expr], one: Expr) -> list[Expr]:
    place = parts.index(one)
    return [*parts[:place], *parts[place + 1 :]]


def _is_risk(part: Expr) -> bool:
    """Whether a sum is a chance such as `1 - exp(-x)`, whose halves mean nothing alone."""
    return part.op == "-" and part.args[0] is ONE and part.args[1].op in ("exp", "^")


def _netted(
    terms: list[tuple[bool, Expr]], model: Definition, state: str
) -> list[tuple[bool, Expr]]:
    """Gains and losses that differ by a constant factor, as in `b*V*I - e*b*V*I`, as one term.

    Those in the state alone stay apart: they are its births and its deaths.
    """
    moving = depending([term for _, term in terms], map(symbol, model.states))
    alike: dict[tuple[tuple[Expr, ...], ...], list[tuple[bool, Expr]]] = {}
    for sign, term in terms:
        shape = (sorted(filter(moving.__contains__, side), key=id) for side in factors(term))
        alike.setdefault(tuple(map(tuple, shape)), []).append((sign, term))
    for (above, _), group in alike.items():
        if above in ((), (symbol(state),)) or len({sign for sign, _ in group}) == 1:
            continue
        weights = [
            (sign, product(*([p for p in side if p not in moving] for side in factors(term))))
            for sign, term in group
        ]
        gain, loss = (total(w for sign, w in weights if sign == side) for side in (True, False))
        net = evaluate(gain - loss, {**model.values, "t": 0.0})
        # Where they cancel, as 1 - e does at e = 1, the simpler one has the say.
        is_gain = bool(net > 0) if net else len(walk([gain])) <= len(walk([loss]))
        over, under = ([p for p in side if p in moving] for side in factors(group[0][1]))
        whole = product([gain - loss if is_gain else loss - gain, *over], under)
        terms = [*(each for each in terms if each not in group), (is_gain, whole)]
    return terms


def _joined(model: Definition, flows: list[Flow]) -> list[Flow]:
    """A loss and a gain that depend on the states in the same way are one flow."""
    moving = depending([flow.rate for flow in flows], map(symbol, model.states))
    size = model.initial_state()

    def shape(flow: Flow) -> tuple[frozenset[Expr], ...]:
        return tuple(frozenset(moving.intersection(side)) for side in factors(flow.rate))

    def is_same(loss: Flow, gain: Flow) -> bool:
        shared = set(names_in(loss.rate)) & set(names_in(gain.rate)) & set(model.parameters)
        is_term = loss.source in model.equations and bool(shared)
        return loss.source != gain.target and (
            loss.rate is gain.rate or len(shape(gain)[0]) > 1 or is_term
        )

    losses: dict[tuple[frozenset[Expr], ...], list[Flow]] = {}
    # Where a contact uses up both of its parties, the more numerous is the one infected.
    for flow in sorted(flows, key=lambda flow: -size.get(str(flow.source), 0)):
        if flow.target is None and symbol(str(flow.source)) in shape(flow)[0]:
            losses.setdefault(shape(flow), []).append(flow)
    joined: list[Flow] = []
    for flow in flows:
        alike = losses.get(shape(flow), []) if flow.source is None else []
        source = next((loss.source for loss in alike if is_same(loss, flow)), None)
        if source is None:
            joined.append(flow)
        else:
            # The loss stays as written, so the source gets back what the joined flow takes.
            joined += [Flow(source, flow.target, flow.rate), Flow(source, None, -flow.rate)]
    return joined
