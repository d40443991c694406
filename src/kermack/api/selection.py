"""Which of several fits the data favour."""

from __future__ import annotations

import numbers
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kermack.api.fit import Fit, load_fit
from kermack.api.result import Result
from kermack.inference.result import FitResult
from kermack.inference.selection import Standing, compare
from kermack.report import fit_selection, fit_text
from kermack.report.table import Table, from_rows
from kermack.support.arrays import whole
from kermack.support.errors import InputError, collected, warn
from kermack.support.files import FilePath

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from kermack.report.page import Page


class FitComparison(Result):
    """Fits of the same data, the lowest AIC first."""

    def __init__(self, standings: Sequence[Standing], cautions: Sequence[str]) -> None:
        self._standings, self.warnings = standings, tuple(cautions)

    @property
    def best(self) -> str:
        """The name of the fit with the lowest AIC."""
        return self._standings[0].name

    def summary(self) -> str:
        return fit_selection.summary(self._standings)

    def _rows(self) -> list[dict[str, Any]]:
        return [
            {
                "name": each.name,
                "model": each.result.model.name,
                "degrees_of_freedom": each.result.degrees_of_freedom,
                "log_likelihood": each.result.log_likelihood,
                "aic": each.result.aic,
                "delta_aic": each.delta_aic,
                "weight": each.weight,
                "held_out_values": each.held_out and each.held_out.count,
                "held_out_score": each.held_out and each.held_out.score,
                "held_out_coverage": each.held_out and each.held_out.covered,
            }
            for each in self._standings
        ]

    def to_dict(self) -> dict[str, Any]:
        predictor = fit_selection.best_predictor(self._standings)
        best = {"aic": self.best, "held_out": predictor and predictor.name}
        return {"fits": self._rows(), "best": best, "warnings": list(self.warnings)}

    def _table(self) -> Table:
        rows = self._rows()
        return from_rows(list(rows[0]), [list(row.values()) for row in rows])

    def _figure(self) -> Figure:
        return fit_selection.plot(self._standings)

    def _page(self) -> Page:
        from kermack.report.page import Page

        header, *rows = fit_selection.rows(self._standings)
        page = Page("Which model the data favour", fit_text.scope(self._standings[0].result))
        page.cautions(self.warnings).findings(fit_selection.findings(self._standings))
        page.table(header, rows).paragraph(
            "AIC weighs how well a model fits against its number of unknowns; lower is better. "
            "For the held-out score, each model is fitted again without the last values and then "
            "predicts them. The score is the mean log predictive density; higher is better."
        )
        return page.figure(self._figure(), "The data, and each model with its 95% band.")


def compare_fits(
    fits: Sequence[Fit | FilePath] | Mapping[str, Fit | FilePath],
    *,
    hold_out: float = 0.2,
    seed: int = 0,
    threads: int | None = None,
) -> FitComparison:
    """Compare fits of the same data by AIC, and by their predictions of held-out data.

    `fits` are fits or saved fits, in a list or by name. Each is fitted again without the last
    share `hold_out` of the values, and scored on those; 0 leaves that out.
    """
    if not (isinstance(hold_out, numbers.Real) and 0 <= hold_out <= 0.9):
        raise InputError(f"the share to hold out must be from 0 to 0.9, not {hold_out!r}")
    results = _named(fits)
    with collected() as said:
        standings = compare(results, hold_out, whole(seed, "seed", least=0), threads)
    for caution in said:
        warn(caution)
    return FitComparison(standings, said)


def _named(fits: Any) -> dict[str, FitResult]:
    """A fit in a list is named after its file, or else its model."""
    if not isinstance(fits, (Mapping, list, tuple)) or len(fits) < 2:
        raise InputError("give at least two fits to compare")
    results: dict[str, FitResult] = {}
    for key, fit in fits.items() if isinstance(fits, Mapping) else [(None, fit) for fit in fits]:
        if not isinstance(fit, (Fit, str, os.PathLike)):
            raise InputError(f"expected a fit or the file of a saved fit, not {type(fit).__name__}")
        result = (fit if isinstance(fit, Fit) else load_fit(fit))._result
        stem = str(key or (result.model.name if isinstance(fit, Fit) else Path(fit).stem))
        name, count = stem, 1
        while name in results:
            name = f"{stem} ({(count := count + 1)})"
        results[name] = result
    return results
