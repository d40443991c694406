"""The means of the data as a function of the unknowns, and its gradients."""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from kermack.engine.integrate import DEFAULT_RTOL, Settings, Solution, integrate
from kermack.engine.system import system_of
from kermack.inference.gauges import Gauges
from kermack.inference.observations import Observations
from kermack.inference.sensitivities import Sensitivities, is_smooth
from kermack.inference.space import Space
from kermack.inference.staging import Staged
from kermack.inference.varying import Curve
from kermack.model.definition import Definition
from kermack.support.arrays import Floats

_DELTA = 1e-4
_SIDES = _DELTA * np.array([[1.0], [-1.0]])
_NUMBERS_AT_ONCE = 20_000_000
# A smooth curve is only known to a few digits, and its many knots make each solve count.
_CURVE_RTOL = 1e-6
_ROUGH_RTOL = 1e-4
# With fewer numbers than this in a solve, starting a thread takes longer than it saves.
_WORTH_THREADS = 100_000
Split = Callable[[Floats], tuple[Floats, Floats]]


def differences(space: Space, points: Floats, which: Sequence[int]) -> tuple[Floats, Split]:
    """Points to evaluate, and a function from the results to values and gradients at `points`.

    The two sides of each central difference sit in neighbouring lanes, so they take the same
    steps and the solver's error cancels. This holds for lags and switch times as for rates.
    """
    count = len(points)
    offsets = np.eye(len(space))[which, None, :] * _SIDES
    sides = np.minimum(np.maximum(points[:, None, None, :] + offsets, space.lower), space.upper)
    widths = (sides[:, :, 0] - sides[:, :, 1]).sum(axis=2)[:, :, None]

    def split(results: Floats) -> tuple[Floats, Floats]:
        pairs = results[:-count].reshape(count, len(which), 2, results.shape[1])
        return results[-count:], (pairs[:, :, 0] - pairs[:, :, 1]) / widths

    return np.concatenate([sides.reshape(-1, len(space)), points]), split


class Response:
    """Solves a model at points of a space, whose first `size` unknowns are the model's own."""

    def __init__(
        self,
        model: Definition,
        observations: Sequence[Observations],
        space: Space,
        size: int,
        curves: Sequence[Curve],
        threads: int | None,
    ) -> None:
        smooth = tuple(replace(curve, drift=0.0) for curve in curves if curve.is_smooth)
        self._staged = _staged(model, smooth) if smooth else Staged(model, ())
        self._model, self._space, self._size = self._staged.model, space, size
        self.gauges = Gauges(self._model, observations)
        times, system = self.gauges.times, system_of(self._model)
        stops = system.stops(system.start({}, 1), times[-1]).shape[1]
        # Points that take far more steps than any sensible one are given up, not solved.
        most_steps = 4000 + 10 * len(times) + 200 * stops
        rtol = _CURVE_RTOL if smooth else DEFAULT_RTOL
        self._settings = Settings(rtol=rtol, threads=threads, most_steps=most_steps, together=True)
        self._batch = max(64, _NUMBERS_AT_ONCE // (system.size * len(times)) // 64 * 64)

        self._few = _WORTH_THREADS // (system.size * (len(times) + 20))
        timing = {name for each in observations for name in each.reporting.timing}
        unseen = {n for c in smooth for n in c.levels[int(times[-1] / c.spacing) + 2 :]}
        own = space.names[:size]
        self._timing = [index for index, name in enumerate(own) if name in timing]
        self._solved = [index for index, name in enumerate(own) if name not in timing | unseen]
        self.sensitivities = None
        if smooth and is_smooth(model, [each.expression(model) for each in observations], own):
            observed = tuple(each.expression(self._model) for each in observations)
            self.sensitivities = _sensitivities(self._staged, observed, tuple(own))

    def loosened(self) -> Response:
        """The same, to the few digits that a rough search needs."""
        other = copy.copy(self)
        other._settings = replace(self._settings, rtol=_ROUGH_RTOL)
        return other

    def solve(self, points: Floats, *, patiently: bool = False) -> Solution:
        """The model's runs, at the times that the data need."""
        values = self._staged.overrides(self._space.named(points, self._size))
        settings = replace(self._settings, most_steps=None) if patiently else self._settings
        if len(points) < self._few:
            settings = replace(settings, threads=1)
        return integrate(self._model, self.gauges.times, values, len(points), settings)

    def _in_batches(self, work: Callable[[slice], Floats], count: int) -> Floats:
        if count <= self._batch:
            return work(slice(None))
        firsts = range(0, count, self._batch)
        return np.concatenate([work(slice(first, first + self._batch)) for first in firsts])

    def means(self, points: Floats) -> Floats:
        """The means, as (point, datum)."""
        return self._in_batches(lambda p: self.gauges.means(self.solve(points[p])), len(points))

    def linearised(self, points: Floats) -> tuple[Floats, Floats]:
        """The means (point, datum), and their gradients (point, model's unknown, datum)."""
        readings, slopes = (self._derived if self.sensitivities else self._differenced)(points)
        if len(self._solved) == self._size and not self.gauges.has_timing:
            return readings, slopes
        both = np.concatenate([readings[:, None], slopes], axis=1)
        reported = self.gauges.reported(both, self._values(points))
        jacobian = np.zeros((len(points), self._size, reported.shape[2]))
        jacobian[:, self._solved] = reported[:, 1:]
        if self._timing:
            around, split = differences(self._space, points, self._timing)
            same = np.vstack([np.repeat(readings, 2 * len(self._timing), axis=0), readings])
            moved = self.gauges.reported(same[:, None], self._values(around))
            jacobian[:, self._timing] = split(moved[:, 0])[1]
        return reported[:, 0], jacobian

    def _values(self, points: Floats) -> dict[str, Floats | float]:
        return {**self._model.values, **self._space.named(points, self._size)}

    def _differenced(self, points: Floats) -> tuple[Floats, Floats]:
        around, split = differences(self._space, points, self._solved)
        read = self.gauges.read
        return split(self._in_batches(lambda p: read(self.solve(around[p])), len(around)))

    def _derived(self, points: Floats) -> tuple[Floats, Floats]:
        """One run of the sensitivity equations for each point and unknown."""
        assert self.sensitivities is not None
        equations, gauges, size = self.sensitivities, self.gauges, len(self._solved)
        repeated = np.repeat(points, size, axis=0)
        directions = np.tile(np.eye(self._size)[self._solved], (len(points), 1))
        moves = _DELTA * directions * self._space.stretch(repeated)[:, : self._size]

        def work(part: slice) -> Floats:
            inputs = equations.overrides(self._space.named(repeated[part], self._size), moves[part])
            runs = integrate(
                equations.model, gauges.times, inputs, len(moves[part]), self._settings
            )
            return np.stack([gauges.read(runs), gauges.read(runs, equations.evaluators)], axis=1)

        both = self._in_batches(work, len(repeated)).reshape(len(points), size, 2, -1)
        return both[:, 0, 0], (both[:, :, 1] - both[:, :, 0]) / _DELTA


# The stages of a search share their equations, and so their compiled code.
_staged, _sensitivities = lru_cache(maxsize=4)(Staged), lru_cache(maxsize=4)(Sensitivities)
