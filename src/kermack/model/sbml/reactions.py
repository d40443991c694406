"""Reactions as flows where one individual moves, and as equations elsewhere."""

from __future__ import annotations

from collections.abc import Iterator

from kermack.model.definition import Flow
from kermack.model.expression import (
    ONE,
    ZERO,
    Expr,
    factors,
    number,
    per_capita,
    product,
    symbol,
)
from kermack.model.sbml.content import Content, Reaction

_LOSS = number(-1)


def shaped(content: Content) -> tuple[list[Flow], dict[str, Expr]]:
    """The flows, and the equations of the species that flows cannot describe.

    A reaction is never split between the two, since a random method would take its parts for
    independent events. So equations spread to every species that shares a reaction with one.
    """
    apart = {name for name in content.sizes if content.at_start(symbol(name)) < 0}
    linked: dict[str, set[str]] = {name: set() for name in content.sizes}
    for reaction in content.reactions:
        for name in reaction.changes:
            linked[name].update(reaction.changes)
        if not _is_one_move(content, reaction):
            apart.update(reaction.changes)
    pending = list(apart)
    while pending:
        fresh = linked[pending.pop()] - apart
        apart |= fresh
        pending += fresh
    flows: list[Flow] = []
    equations = dict.fromkeys((name for name in content.sizes if name in apart), ZERO)
    for reaction in content.reactions:
        if apart.isdisjoint(reaction.changes):
            flows += _flows(content, reaction)
            continue
        for name, change in reaction.changes.items():
            is_loss = change.op == "number" and change.value < 0
            rate = _per_size(content.rules[reaction.name], content.sizes[name])
            equations[name] += -(number(-change.value) * rate) if is_loss else change * rate
    return flows, equations


def _is_one_move(content: Content, reaction: Reaction) -> bool:
    changes = list(reaction.changes.values())
    sizes = {content.sizes[name] for name in reaction.changes}
    return set(changes) <= {ONE, _LOSS} and len(set(changes)) == len(changes) and len(sizes) < 2


def _per_size(rate: Expr, size: Expr) -> Expr:
    return rate if size is ONE else per_capita(rate, size)


def _flows(content: Content, reaction: Reaction) -> Iterator[Flow]:
    """A reversible reaction whose law is a difference is two flows."""
    if not reaction.changes:
        return
    ends = {change: name for name, change in reaction.changes.items()}
    source, target = ends.get(_LOSS), ends.get(ONE)
    rate = _per_size(content.rules[reaction.name], content.sizes[str(source or target)])
    above, below = factors(rate)
    *scale, last = above
    if reaction.is_reversible and last.op == "-" and all(map(content.is_constant, scale)):
        onward, back = (product([*scale, part], below) for part in last.args)
        yield from (Flow(source, target, onward), Flow(target, source, back))
    else:
        yield Flow(source, target, rate)
