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

    def __getitem__(self, scenario: str) -> dict[str, Any]:
        if scenario not in self.scenarios:
            raise unknown("scenario", str(scenario), self.scenarios)
        rows = self._found.values[self.scenarios.index(scenario)]
        return {
            outcome.key: row.copy() if len(row) > 1 else float(row[0])
            for outcome, row in zip(self._study.outcomes, rows, strict=True)
        }

    def summary(self) -> str:
        return comparison_text.summary(self._found)

    def to_dict(self) -> dict[str, Any]:
        study, differences = self._study, self._found.differences
        levels, changes = spread(self._found.values), spread(differences)
        scenarios = {
            arm.name: {
                "measures": arm.text,
                "outcomes": {
                    outcome.key: words.ends(levels[:, place, row], study)
                    | {
                        "mean": float(np.mean(self._found.values[place, row])),
                        "difference": words.ends(changes[:, place, row], study),
                        "probability_lower": float(np.mean(differences[place, row] < 0)),
                    }
                    for row, outcome in enumerate(study.outcomes)
                },
            }
            for place, arm in enumerate(study.arms)
        }
        return words.facts(study, self._found.cautions) | {"scenarios": scenarios}

    def _table(self) -> Table:
        header = ("scenario", "outcome", "estimate", "lower", "upper")
        ends = ("estimate", "lower", "upper")
        return from_rows(
            (*header, "difference", "difference_lower", "difference_upper"),
            (
                (name, key, *(part[end] for part in (each, each["difference"]) for end in ends))
                for name, scenario in self.to_dict()["scenarios"].items()
                for key, each in scenario["outcomes"].items()
            ),
        )

    def _figure(self) -> Figure:
        from kermack.report.studies.comparison_plot import comparison_plot

        return comparison_plot(self._found)

    def _page(self) -> Page:
        from kermack.report.studies.pages import comparison_page

        return comparison_page(self._found, self._figure())
