"""The exact law of what an event does. The rules are those of `chance.events`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from kermack.engine.chance import job as at
from kermack.engine.chance.process import Process
from kermack.engine.master.space import MAX_NUMBERS, TooManyStates, effects, named
from kermack.model.evaluation import Evaluator
from kermack.support.arrays import Floats
from kermack.support.errors import ComputationError


def after_event(
    process: Process, values: Mapping[str, Any], event: int, states: Floats, chances: Floats
) -> tuple[Floats, Floats]:
    """The distinct states after an event and their chances, from those before it."""
    from scipy import stats

    amounts = Evaluator(process.amounts).stacked(named(process, values, states), (len(states),))
    origin, left, room = np.arange(len(states)), states.copy(), states.copy()
    changes, name = effects(process, process.lines), process.model.events[event].name
    for line in np.flatnonzero(process.lines[:, -1] == event):
        (source, target, _, _, kind, _), amount = process.lines[line], amounts[line, origin]
        if not np.isfinite(amount).all() or (
            kind != at.SET_PARAMETER and amount.min() < at.LEAST_RATE
        ):
            raise ComputationError(f'the event "{name}" gives a negative or undefined number')
        if kind == at.SET_PARAMETER:
            states = states.copy()
            states[:, target] = amount
            continue
        # Each state branches into every number of people that the line may move.
        ways = left[:, source].astype(int) + 1 if kind == at.SHARE else np.full(len(states), 2)
        if ways.sum() * states.shape[1] > MAX_NUMBERS:
            raise TooManyStates(f'the event "{name}" has too many outcomes; take fewer people')
        parent = np.repeat(np.arange(len(states)), ways)
        people, amount = np.arange(len(parent)) - (ways.cumsum() - ways)[parent], amount[parent]
        if kind == at.SHARE:
            share = amount / np.maximum(np.maximum(room[parent, source], amount), 1e-300)
            weights = stats.binom.pmf(people, left[parent, source], share.clip(0))
        else:
            people = people + np.floor(amount.round(9))
            weights = 1 - np.abs(people - amount.round(9))
        parent, people, amount, weights = (
            x[weights > 0] for x in (parent, people, amount, weights)
        )
        states, origin, left, room = (x[parent] for x in (states, origin, left, room))
        chances = chances[parent] * weights
        if kind == at.SET_STATE:
            states[:, target] = people
            continue
        if source < process.size:
            people = np.minimum(people, left[:, source])
            left[:, source] -= people
            room[:, source] -= amount
        states += people[:, None] * changes[line]
    distinct, which = np.unique(states, axis=0, return_inverse=True)
    return distinct, np.asarray(np.bincount(which.ravel(), chances), dtype=float)
