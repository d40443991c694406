"""Scenarios, or models, side by side."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from kermack.api.result import Result
from kermack.api.study import Setup
from kermack.api.study_inputs import Studied
from kermack.api.study_options import Options
from kermack.report.studies import comparison_text, words
from kermack.report.table import Table, from_rows
from kermack.studies.comparison import Compared, compared
from kermack.studies.spread import spread
from kermack.support.arrays import Floats
from kermack.support.errors import unknown

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from kermack.report.page import Page

USUAL_RUNS = 500


def compare(model: Studied, scenarios: Any, **options: Any) -> Comparison:
    """Run named scenarios of a model or a fit against its baseline, with the same draws for all.

    `scenarios` maps names to measures, such as `"beta *= 0.4 from 30 until 90"`, or to other
    models; or it is the path of a scenario file. The options are `parameters`, `uncertain`,
    `outcomes`, `curves`, `prevalence`, `cases`, `deaths`, `demand`, `capacity`, `until`, `start`,
    `method`, `step`, `runs`, `seed`, `threads`, `scheduler` and `resume`.
    """
    setup = Setup(model, scenarios, Options.of(options))
    return Comparison(compared(setup.study(setup.all_scenarios(), USUAL_RUNS), setup.options.where))


class Comparison(Result):
    """`comparison["lockdown"]["peak"]` is a number, or an array with an item for each run."""

    def __init__(self, found: Compared) -> None:
        self._found, self._study = found, found.study

    @property
    def scenarios(self) -> tuple[str, ...]:
        """The names of the scenarios, the baseline first."""
        return tuple(arm.name for arm in self._study.arms)

    def _place(self, scenario: str) -> int:
        if scenario not in self.scenarios:
            raise unknown("scenario", str(scenario), self.scenarios)
        return self.scenarios.index(scenario)

    def __getitem__(self, scenario: str) -> dict[str, Any]:
        rows = self._found.values[self._place(scenario)]
        return {
            outcome.key: row.copy() if len(row) > 1 else float(row[0])
            for outcome, row in zip(self._study.outcomes, rows, strict=True)
        }

    def curve(self, scenario: str) -> tuple[Floats, Floats, Floats, Floats]:
        """The times, then the median and 95% ends of the first curve that the plot shows."""
        place = self._place(scenario)
        median, lower, upper = self._found.curves[place][0].copy()
        return self._study.plan.drawn_times(self._study.arms[place].curves[0]), median, lower, upper

    def summary(self) -> str:
        return comparison_text.summary(self._found)

    def to_dict(self) -> dict[str, Any]:
        found, major = self._found, self._found.major
        content = words.facts(self._study, found.cautions) | {"scenarios": _scenarios(found)}
        content["major_outbreaks"] = major and {
            "from": major.least,
            "share": dict(zip(self.scenarios, major.shares.tolist(), strict=True)),
            "scenarios": _scenarios(major.runs),
        }
        return content

    def _table(self) -> Table:
        header = ("scenario", "outcome", "estimate", "lower", "upper")
        ends = ("estimate", "lower", "upper")
        return from_rows(
            (*header, "difference", "difference_lower", "difference_upper"),
            (
                (name, key, *(part[end] for part in (each, each["difference"]) for end in ends))
                for name, scenario in _scenarios(self._found).items()
                for key, each in scenario["outcomes"].items()
            ),
        )

    def _figure(self) -> Figure:
        from kermack.report.studies.comparison_plot import comparison_plot

        return comparison_plot(self._found)

    def _page(self) -> Page:
        from kermack.report.studies.pages import comparison_page

        return comparison_page(self._found, self._figure())


def _scenarios(found: Compared) -> dict[str, Any]:
    study, differences = found.study, found.differences
    levels, changes = spread(found.values), spread(differences)

    def described(place: int, row: int) -> dict[str, Any]:
        change = differences[place, row]
        return words.ends(levels[:, place, row], study) | {
            "mean": float(found.values[place, row].mean()),
            "difference": words.ends(changes[:, place, row], study),
            "probability_lower": float(np.where(np.isnan(change), np.nan, change < 0).mean()),
        }

    return {
        arm.name: {
            "measures": arm.text,
            "outcomes": {
                each.key: described(place, row) for row, each in enumerate(study.outcomes)
            },
        }
        for place, arm in enumerate(study.arms)
    }
