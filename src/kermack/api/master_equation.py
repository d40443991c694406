"""The exact probability of each state of a small model."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from kermack.api import arguments
from kermack.api.model import Model, unwrap
from kermack.api.result import Result
from kermack.engine.chance.process import process_of, require_flows
from kermack.engine.master.ending import Ending, ending
from kermack.engine.master.solve import Law, solve
from kermack.engine.master.space import named
from kermack.model.definition import Definition, Ends
from kermack.model.evaluation import evaluate
from kermack.model.expression import find, symbol, total
from kermack.model.parser import plain_name
from kermack.report.chance.outbreak_text import mean_size, size_rows
from kermack.report.table import Table
from kermack.studies.outbreaks import disease_of
from kermack.support.arrays import Flags, Floats, whole
from kermack.support.errors import InputError, unknown
from kermack.support.files import FilePath
from kermack.support.text import aligned, counted, figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The table leaves out states that are less likely than this.
_LEAST_LISTED = 1e-12


class MasterEquation(Result):
    """The exact law of a random model at each output time."""

    def __init__(
        self, model: Definition, time: Floats, values: Mapping[str, Any], law: Law, is_tallied: bool
    ) -> None:
        """`values` holds each parameter, and each state's count in all of the law's states."""
        self._model, self._time, self._values, self._law = model, time, values, law
        self._is_tallied = is_tallied

    @property
    def time(self) -> Floats:
        return self._time.copy()

    @property
    def states(self) -> int:
        """How many states the equation has."""
        return len(self._law.states)

    def _quantity(self, name: str) -> Floats:
        """The value of a name in each state."""
        model, name = self._model, plain_name(str(name))
        valid = [*model.columns, *model.definitions]
        if name not in valid:
            raise unknown("state", name, valid)
        if not self._is_of_state(name):
            raise InputError(f'"{name}" depends on time or counts a flow, so no state fixes it')
        found = evaluate(model.inline([symbol(name)])[0], self._values)
        return np.asarray(np.broadcast_to(found, self.states))

    def _is_of_state(self, name: str) -> bool:
        roots = self._model.inline([symbol(name)])
        return not find("new", roots) and symbol("t") not in find("name", roots)

    @property
    def _names(self) -> list[str]:
        return list(filter(self._is_of_state, self._model.main_columns))

    def probability(self, counts: Mapping[str, float] | None = None, /, **more: float) -> Floats:
        """At each time, the probability that some states hold these counts: `probability(S=0)`."""
        chosen = np.ones(self.states)
        for name, count in {**(counts or {}), **more}.items():
            chosen *= self._quantity(name) == count
        return self._law.chances @ chosen

    def distribution(self, name: str) -> tuple[Floats, Floats]:
        """The values that a state can take, and their probabilities as (times, values)."""
        return self._grouped(self._quantity(name), self._law.chances)

    def _grouped(self, quantity: Floats, chances: Floats) -> tuple[Floats, Floats]:
        values, which = np.unique(quantity, return_inverse=True)
        groups = sparse.csc_array((np.ones(len(which)), which, np.arange(len(which) + 1)))
        return values, np.array([groups @ row for row in chances])

    def mean(self, name: str) -> Floats:
        """The mean of a state at each time."""
        return self._law.chances @ self._quantity(name)

    def sd(self, name: str) -> Floats:
        """The standard deviation of a state at each time."""
        values, chances = self.distribution(name)
        spread = (values - (chances @ values)[:, None]) ** 2
        return np.asarray(np.sqrt((chances * spread).sum(axis=1)))

    @cached_property
    def _is_ill(self) -> Flags:
        """In a model without infection, it is the population itself that may die out."""
        watched = disease_of(self._model).infected or self._model.states
        return np.asarray(evaluate(total(map(symbol, watched)), self._values) > 0)

    @property
    def extinction(self) -> Floats:
        """At each time, the probability that nobody is infected."""
        return self._law.chances @ ~self._is_ill

    @cached_property
    def _ending(self) -> Ending | None:
        space = self._law.space
        if space is None or space.is_timed or self._model.events or self._law.cap < np.inf:
            return None
        return ending(space, self._is_ill)

    @property
    def mean_duration(self) -> float | None:
        """The mean time until the infection is gone or nothing more can happen, however late.

        It is None unless the population is closed, the rates are steady and the end is sure.
        """
        return self._ending and self._ending.mean_time

    @property
    def final_size(self) -> Floats | None:
        """The probability of 0, 1, 2... new infections: in all if `mean_duration` is known, else by
        the last time. It is None where their number has no limit."""
        if not self._is_tallied:
            return None
        chances = self._ending.chances if self._ending else self._law.chances[-1]
        return np.asarray(np.bincount(self._law.states[:, -1].astype(int), chances), dtype=float)

    def _size_title(self) -> str:
        by = f"by {self._model.time_unit} {figure(self._time[-1])}"
        return f"New infections {'in all' if self._ending else by}"

    def summary(self) -> str:
        model, unit, last = self._model, self._model.time_unit, figure(self._time[-1])
        rows: list[tuple[str, ...]] = [(f"at {unit} {last}", "mean", "sd", "chance of none")]
        for name in self._names[:24]:
            numbers = self.mean(name), self.sd(name), self.probability({name: 0})
            rows.append((name, *(figure(each[-1], 6) for each in numbers)))
        who = "infected" if disease_of(model).infected else "left"
        lines = [
            f"The chance that nobody is {who} at {unit} {last} is {figure(self.extinction[-1], 6)}."
        ]
        if self._ending:
            lines += [
                f"It is all over after {figure(self._ending.mean_time, 7)} {unit}s on average."
            ]
        if self._law.cap < np.inf:
            lines += [
                f"The population is capped at {figure(self._law.cap)}, which leaves out a "
                f"probability of {self._law.lost:.2g}."
            ]
        title = f"{model.name}: the exact law of {counted(self.states, 'state')}"
        parts, sizes = [title, aligned(rows), "\n".join(lines)], self.final_size
        if sizes is not None:
            parts += [f"{self._size_title()}: {figure(mean_size(sizes), 6)} on average"]
            parts += [aligned([("number", "probability"), *size_rows(sizes)])]
        return "\n\n".join(parts)

    def to_dict(self) -> dict[str, Any]:
        ends = {n: self._grouped(self._quantity(n), self._law.chances[-1:]) for n in self._names}
        sizes = self.final_size
        return {
            "model": self._model.name,
            "states": self.states,
            "time": self._time.tolist(),
            "mean": {name: self.mean(name).tolist() for name in self._names},
            "sd": {name: self.sd(name).tolist() for name in self._names},
            "at_end": {
                name: {"value": values.tolist(), "probability": chances[0].tolist()}
                for name, (values, chances) in ends.items()
            },
            "extinction": self.extinction.tolist(),
            "mean_duration": self.mean_duration,
            "final_size": None if sizes is None else sizes.tolist(),
            "lost": self._law.lost,
        }

    def _table(self) -> Table:
        counts = self._law.states[:, : len(self._model.states)]
        distinct, which = np.unique(counts, axis=0, return_inverse=True)
        chances = self._grouped(which.ravel(), self._law.chances)[1]  # type: ignore[arg-type]
        rows, columns = np.nonzero(chances >= _LEAST_LISTED)
        states = dict(zip(self._model.states, distinct[columns].T.astype(np.int64), strict=True))
        last = "probability" + "_" * ("probability" in states)
        return {"time": self._time[rows], **states, last: chances[rows, columns]}

    def _figure(self) -> Figure:
        from kermack.report.chance.exact_plots import law_figure

        laws = {name: self.distribution(name) for name in self._names[:8]}
        sizes = self._size_title(), self.final_size
        return law_figure(self._model, self._time, laws, self.extinction, *sizes)


def _is_bounded(model: Definition, infections: frozenset[Ends]) -> bool:
    """Whether nobody who is born or was infected can come to be infected."""
    onward = {None, *(target for _, target in infections)}
    while fresh := {flow.target for flow in model.flows if flow.source in onward} - onward:
        onward |= fresh
    return onward.isdisjoint(source for source, _ in infections)


def master_equation(
    model: Model | FilePath,
    until: float | None = None,
    *,
    every: float = 1.0,
    parameters: Mapping[str, Any] | None = None,
    cap: int | None = None,
) -> MasterEquation:
    """The exact law of the random model that "gillespie" samples, for up to a million states.

    A population that can grow is followed up to `cap` people; by default that is so many that a
    probability under 1e-9 is left out.
    """
    definition = unwrap(model)
    require_flows(definition)
    times = arguments.output_times(definition, until, every)
    definition, given, count = arguments.overrides(definition, parameters)
    if count is not None:
        raise InputError("in the master equation, each parameter takes one value and not a list")
    infections = disease_of(definition).infections
    is_tallied = bool(infections) and _is_bounded(definition, infections)
    process = process_of(definition, infections if is_tallied else frozenset())
    values = {**definition.values, **given}
    law = solve(process, values, times, None if cap is None else whole(cap, "cap"))
    return MasterEquation(definition, times, named(process, values, law.states), law, is_tallied)
