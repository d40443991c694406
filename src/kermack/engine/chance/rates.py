"""The rates of flows, arranged so that little is left to compute after each jump."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from kermack.model.calculus import guarded
from kermack.model.definition import Flow
from kermack.model.expression import (
    ONE,
    ZERO,
    Expr,
    choose,
    depending,
    factors,
    node,
    product,
    symbol,
    walk,
)


def linked_states(flows: Sequence[Flow]) -> dict[str | None, set[str | None]]:
    """For each end of a flow, the ends that flows join it to. None is the outside world."""
    groups: dict[str | None, set[str | None]] = {}
    for flow in flows:
        small, large = sorted((groups.setdefault(end, {end}) for end in flow.ends), key=len)
        if small is not large:
            large |= small
            groups |= dict.fromkeys(small, large)
    return groups


def changing(roots: Sequence[Expr], flows: Sequence[Flow]) -> set[Expr]:
    """The nodes that a jump can change. A total that every flow keeps, such as N, is not one."""
    groups = {symbol(end): group for end, group in linked_states(flows).items() if end}
    # The plain sums of states, each as its states.
    sums: dict[Expr, tuple[Expr, ...]] = {state: (state,) for state in groups}
    moving = set(groups)
    for each in walk(roots):
        if moving.isdisjoint(each.args):
            continue
        is_sum = each.op == "+" or (each.op == "dot" and set(each.value) == {1.0})
        if is_sum and all(arg in sums or arg not in moving for arg in each.args):
            terms = sums[each] = tuple(state for arg in each.args for state in sums.get(arg, ()))
            present = Counter(id(groups[state]) for state in terms)
            if len(set(terms)) < len(terms):
                del sums[each]
            elif all(present[id(groups[state])] == len(groups[state]) for state in terms):
                continue
        moving.add(each)
    return moving


def can_overdraw(flow: Flow) -> bool:
    """Whether a flow's rate might be above zero while its source is empty."""
    return flow.source is not None and symbol(flow.source) not in factors(flow.rate)[0]


def jump_rates(flows: Sequence[Flow], states: Sequence[str]) -> list[Expr]:
    """Each rate as a coefficient times what jumps change, and zero where the source is empty."""
    everyone = [symbol(state) for state in states]
    given = [flow.rate for flow in flows]
    moving, peopled = changing(given, flows), depending(given, everyone)
    rates = []
    for flow in flows:
        above, below = factors(flow.rate)
        totals = [part for part in below if part in peopled and part not in moving]
        coefficient = product(
            [part for part in above if part not in moving]
            + [choose(node("==", part, ZERO), ZERO, ONE / part) for part in totals],
            [part for part in below if part not in peopled],
        )
        rate = coefficient * product(*([p for p in side if p in moving] for side in (above, below)))
        if can_overdraw(flow):
            rate = choose(node(">", symbol(str(flow.source)), ZERO), rate, ZERO)
        rates.append(rate)
    return guarded(rates, everyone)
