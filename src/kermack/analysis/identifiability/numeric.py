"""A numeric check of identifiability, for models with switches, events or delays."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from kermack.analysis.algebra.ratios import TooHard
from kermack.analysis.identifiability.question import Question
from kermack.analysis.structure import infection_structure
from kermack.model.evaluation import Evaluator
from kermack.support.arrays import Floats

_STEP, _OFFSETS, _WEIGHTS = 3e-4, np.array([-2, -1, 1, 2]), np.array([1, -8, 8, -1]) / 12
# A direction is unseen if moving along it changes the curves by less than this share.
_UNSEEN = 1e-7
_MOST_STEPS, _SOME = 20_000, 0.1
# How far from normal to the unseen directions a gradient may be.
SLACK = 1e-4
Function = Callable[[Mapping[str, Any], int], Floats]


class Nearby:
    """Values close to the model's own, free of coincidences such as two equal rates."""

    def __init__(self, question: Question) -> None:
        model, size = question.model, len(question.unknowns)
        own = model.initial_state()
        least = min((abs(value) for value in own.values() if value), default=1.0)
        own = {
            n: v or (min(least, 1) / 100 if n in model.equations else least / 2)
            for n, v in own.items()
        }
        # A few recovered among millions would move the total, and so the rates, too little to see.
        infected = set(infection_structure(model).infected)
        everyone = sum(own[state] for state in model.compartments)
        healthy = [state for state in model.compartments if infected and state not in infected]
        own |= {state: max(own[state], _SOME * everyone / len(healthy)) for state in healthy}
        own |= {name: value or 0.01 for name, value in model.values.items()}
        shrink = np.random.default_rng(0).uniform(0.96, 0.995, size)
        steps = np.exp(_STEP * np.kron(np.eye(size), _OFFSETS))
        self.count = 4 * size
        self.values = {n: own[n] * shrink[i] * steps[i] for i, n in enumerate(question.unknowns)}

    def slopes(self, results: Floats) -> Floats:
        """The derivatives by the logarithm of each unknown, of results for each set of values."""
        return np.asarray(results.reshape(*results.shape[:-1], -1, 4) @ _WEIGHTS / _STEP)

    def gradient(self, function: Function) -> Floats:
        """The direction in which a function rises; zero if it is constant."""
        results = np.broadcast_to(function(self.values, self.count), self.count)
        slopes = self.slopes(results)
        size = np.linalg.norm(slopes)
        return slopes * 0 if size <= 1e-8 * abs(results[0]) else slopes / size


def unseen(question: Question, nearby: Nearby, until: float) -> Floats:
    """Orthonormal rows: the relative changes of the unknowns that leave the curves as they are."""
    from kermack.engine.integrate import Settings, integrate

    settings = Settings(rtol=1e-11, most_steps=_MOST_STEPS, together=True, threads=1)
    times = np.linspace(0, until, 201)
    solution = integrate(question.model, times, nearby.values, nearby.count, settings)
    rows = [np.zeros((len(question.unknowns),) * 2)]
    starts = zip(question.model.states, question.model.initial_values(nearby.values), strict=True)
    solution.values.update({question.label(state): value for state, value in starts})
    for index, curve in enumerate(solution.evaluate(Evaluator(question.observed))):
        seen = np.diff(curve, axis=0) if index in question.rises else curve
        seen = seen[np.isfinite(seen).all(axis=1)]
        if not len(seen):
            raise TooHard("the model could not be solved near its values")
        size = np.abs(seen[:, :1]) + 1e-3 * np.nanmax(np.abs(curve)) + 1e-300
        rows.append(nearby.slopes(seen) / size / np.sqrt(len(seen)))
    _, strengths, directions = np.linalg.svd(np.vstack(rows), full_matrices=False)
    return np.asarray(directions[strengths < _UNSEEN * max(strengths[0], 1.0)])
