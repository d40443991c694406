"""Initial states in whole people."""

from __future__ import annotations

import json

import numpy as np

from kermack.engine.chance.job import MOST_PEOPLE
from kermack.model.definition import Definition
from kermack.model.members import split_member
from kermack.support.arrays import Flags, Floats
from kermack.support.errors import InputError, listing
from kermack.support.text import exact, figure


def whole_people(model: Definition, initial: Floats) -> tuple[Floats, str | None]:
    """Initial values as (state, run) in whole people, and a sentence if they had to be rounded.

    Fractions that come from sharing people among strata are rounded. Any other is refused.
    """
    if initial.max() > MOST_PEOPLE:
        raise InputError(f"a random run is limited to {MOST_PEOPLE:.0e} people in a state")
    nearest = initial.round()
    is_part = np.abs(initial - nearest) > 1e-12 * np.abs(initial) + 1e-12 * (nearest > 0)
    if not is_part.any():
        return nearest, None
    if not model.strata or not json.loads(model.document)["strata"].get("population"):
        run = is_part.any(axis=0).argmax()
        raise _refusal(model, initial[:, run], is_part[:, run])
    cases, which = np.unique(initial, axis=1, return_inverse=True)
    rounded = np.array([_by_stratum(model, case) for case in cases.T]).T[:, which.ravel()]
    row = min(np.flatnonzero(is_part.any(axis=1)), key=lambda r: (not rounded[r, 0], initial[r, 0]))
    return rounded, (
        "sharing the initial state among the strata gives fractions of people, so it was rounded "
        f"({model.states[row]} from {figure(initial[row, 0], 6)} to {exact(rounded[row, 0])}, for "
        "one), keeping the size of each stratum and the total of each state. To choose, give each "
        "state a list of whole numbers"
    )


def apportioned(shares: Floats, total: float) -> Floats:
    """Whole numbers next to `shares` that add up to `total`: the largest remainders go up."""
    counts: Floats = np.floor(shares)
    counts[np.argsort(counts - shares, kind="stable")[: int(total - counts.sum())]] += 1
    return counts


def _by_stratum(model: Definition, initial: Floats) -> Floats:
    """Round each state across the strata; the largest state of a stratum takes up the rest."""
    exactly = initial.reshape(-1, len(model.strata))
    rounded = np.array([apportioned(row, row.sum().round()) for row in exactly])
    for index in np.flatnonzero((exactly.sum(axis=1) > 0) & (rounded.sum(axis=1) == 0)):
        name = split_member(model.states[index * len(model.strata)])[0]
        raise InputError(
            f"{model.name} cannot run with chance: {name} starts with "
            f"{figure(exactly[index].sum())} people in all, which rounds to nobody. Give it at "
            f"least one, as with --set '{name}[{model.strata[0]}]=1'"
        )
    largest = exactly.argmax(axis=0), np.arange(exactly.shape[1])
    rounded[largest] += exactly.sum(axis=0).round() - rounded.sum(axis=0)
    return np.asarray(np.maximum(rounded, 0.0).ravel())


def _refusal(model: Definition, initial: Floats, is_part: Flags) -> InputError:
    parts = [(model.states[row], initial[row]) for row in np.flatnonzero(is_part)]
    found = listing((f"{name} = {figure(value, 12)}" for name, value in parts), 4)
    if initial.sum() < 2:
        advice = "Its states look like proportions: write it for a population of a stated size"
    else:
        # A state with stages starts in its first, and is set by its own name.
        names = [name if model.strata else split_member(name)[0] for name, _ in parts]
        settings = [
            f"--set {name}={max(round(value), 1)}"
            for name, (_, value) in zip(names[:4], parts, strict=False)
        ]
        advice = f"Give whole numbers, as with {' '.join(settings)}"
    return InputError(
        f"{model.name} cannot run with chance: it needs whole people, but starts with {found}. "
        f"{advice}"
    )
