"""The probability of each state over time."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, special

from kermack.engine.chance.people import whole_people
from kermack.engine.chance.process import Process
from kermack.engine.master.events import after_event
from kermack.engine.master.space import Space, TooManyStates
from kermack.engine.stepping import outputs
from kermack.model.evaluation import Evaluator
from kermack.support.arrays import Floats
from kermack.support.errors import InputError, warn
from kermack.support.progress import task

MAX_PROBABILITIES = 100_000_000
# A population that can grow is capped so high that no more probability than this is lost.
MOST_LOST = 1e-9
_MOST_PRODUCTS = 5e11


class Law(NamedTuple):
    """`chances` as (time, state). `space` is given where no event changed the states' list."""

    states: Floats
    chances: Floats
    lost: float
    cap: float
    space: Space | None


def solve(process: Process, values: Mapping[str, Any], times: Floats, cap: int | None) -> Law:
    """The law of a model. `values` holds every parameter, and any initial value that is changed."""
    model, system = process.model, process.system
    for event in model.events:
        if event.when is not None:
            raise InputError(
                f'the master equation cannot follow the event "{event.name}", which waits for a '
                "condition; write the condition in a rate, or take the method gillespie"
            )
    start = system.start(values, 1)
    start[: len(model.states)], rounding = whole_people(model, start[: len(model.states)])
    if rounding:
        warn(rounding)
    first = np.append(start[: len(system.levels), 0], 0.0)[None]
    stops = system.stops(start, times[-1] * (1 + 1e-9))[0]
    people = first[0, : len(model.states)].sum()
    if cap is not None and cap < people:
        raise InputError(f"cap must be at least the {people:,.0f} people of the start")
    is_open = any(flow.source is None for flow in model.flows)
    limit = cap or (people + max(people // 4, 20) if is_open else math.inf)
    law = _law(process, values, first, times, stops, limit)
    while law.lost > MOST_LOST and cap is None:
        try:
            law = _law(process, values, first, times, stops, 2 * law.cap - people)
        except TooManyStates as fault:
            raise InputError(
                f"{fault}. Its population can grow: it passes {law.cap:,.0f} with a probability "
                f"of {law.lost:.2g}, and a cap would leave that out"
            ) from None
    if law.lost > MOST_LOST:
        warn(
            f"the population passes the cap with a probability of {law.lost:.2g}, which is left out"
        )
    return law


def _law(
    process: Process,
    values: Mapping[str, Any],
    states: Floats,
    times: Floats,
    stops: Floats,
    cap: float,
) -> Law:
    """Solve from each event to the next, over the states that can be reached from there."""
    chances, lost, parts = np.ones(1), 0.0, []
    agenda = _agenda(process, values, stops[stops <= times[-1] * (1 + 1e-12)])
    for (now, due), (later, _) in zip(agenda, [*agenda[1:], (math.inf, [])], strict=True):
        for event in due:
            states, chances = after_event(process, {**values, "t": now}, event, states, chances)
        space = Space(process, values, states, cap)
        if len(space) * len(times) > MAX_PROBABILITIES:
            raise TooManyStates(
                f"{len(space):,} states at {len(times):,} times are more than the limit of "
                f"{MAX_PROBABILITIES:,} probabilities; ask for fewer output times"
            )
        inside = times[(times >= now * (1 - 1e-12)) & (times < later * (1 - 1e-12))].clip(now)
        grid = np.unique([now, *inside, max(min(later, times[-1]), now)])
        start = np.concatenate([chances, np.zeros(len(space) - len(chances)), [lost]])
        found = np.fromiter(_evolve(space, start, grid, stops), (float, len(start)), len(grid))
        np.maximum(found, 0.0, out=found)
        skipped = int(not len(inside) or inside[0] > now)
        parts.append((space.states, found[skipped : skipped + len(inside), :-1]))
        kept, lost = found[-1, :-1] > 0, float(found[-1, -1])
        states, chances = space.states[kept], found[-1, :-1][kept]
    if len(parts) == 1:
        return Law(*parts[0], lost, cap, space)
    states, places = np.unique(np.concatenate([s for s, _ in parts]), axis=0, return_inverse=True)
    table, row = np.zeros((len(times), len(states))), 0
    ends = np.cumsum([len(part) for part, _ in parts])
    for (_, part), columns in zip(parts, np.split(places.ravel(), ends), strict=False):
        table[row : row + len(part), columns] = part
        row += len(part)
    return Law(states, table, lost, cap, None)


def _agenda(
    process: Process, values: Mapping[str, Any], stops: Floats
) -> list[tuple[float, list[int]]]:
    """The start and each later time with events, with those events in their order."""
    times, count = np.append(0.0, stops[stops > 0]), len(process.model.events)
    after = {**values, "t": times + 1e-12 * np.maximum(times, 1e-3)}
    clocks = Evaluator(process.system.clocks[:count]).stacked(after, times.shape)
    due = [np.repeat(np.arange(count), each) for each in np.diff(clocks, prepend=0).T.astype(int)]
    return [
        (t, each.tolist())
        for t, each in zip(times.tolist(), due, strict=True)
        if len(each) or not t
    ]


def _evolve(space: Space, start: Floats, times: Floats, stops: Floats) -> Iterator[Floats]:
    """The chances at each of `times`, from those at the first."""
    if not space.is_timed:
        return _uniformised(space.generator(times[0]), start, times)
    _, starts, ends = space.jumps

    def slope(t: float, chances: Floats) -> Floats:
        flux = space.rates(t, chances) * chances[starts]
        return np.subtract(*(np.bincount(at, flux, len(start)) for at in (ends, starts)))

    return outputs(slope, start, times, stops, 1e-9, 1e-13)


def _uniformised(generator: Any, chances: Floats, times: Floats) -> Iterator[Floats]:
    """Jensen's method: a Poisson mixture of the powers of a matrix of probabilities."""
    pace = max(-generator.diagonal().min(), 1e-300)
    if pace * (times[-1] - times[0]) * (generator.nnz + 5000) > _MOST_PRODUCTS:
        raise InputError(
            f"the fastest state is left at a rate of {pace:.3g}, which is too fast for the master "
            "equation to follow for so long; shorten the run, or take fewer people"
        )
    step = (generator / pace + sparse.eye_array(len(chances))).tocsr()
    yield chances
    with task("Solving", len(times) - 1) as progress:
        for mean in pace * np.diff(times):
            counts = np.arange(int(mean + 9 * math.sqrt(mean)) + 14)
            weights = np.exp(special.xlogy(counts, mean) - mean - special.gammaln(counts + 1))
            power, chances = chances, np.zeros(len(chances))
            for count, weight in enumerate((weights / weights.sum()).tolist()):
                if weight > 1e-30:
                    chances += weight * power
                power = step @ power
                if count % 32 == 31:
                    # Numbers near the least that a float can hold are very slow to multiply.
                    power[power < 1e-200] = 0.0
                    progress.advance(0)
            progress.advance()
            yield chances
