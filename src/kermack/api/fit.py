"""A fit as users hold it."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from kermack.api.model import Model, wrap
from kermack.api.result import Result
from kermack.inference.result import Estimate, FitResult
from kermack.inference.saved import dumps, read_fit
from kermack.model.build import with_values
from kermack.report import fit_text
from kermack.report.table import Table, from_rows
from kermack.support.arrays import Floats
from kermack.support.files import FilePath, write_text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from kermack.report.page import Page


class Fit(Result):
    """Estimates with their 95% intervals, and everything that they were made from."""

    def __init__(self, result: FitResult) -> None:
        self._result = result

    @property
    def parameters(self) -> dict[str, Estimate]:
        """Each `estimate` with its `lower` and `upper` ends (None if open) and `identifiable`."""
        return dict(self._result.parameters)

    @property
    def R0(self) -> Estimate | None:
        """R0 and its interval, or None if the model has no finite R0."""
        return self._result.r0

    @property
    def log_likelihood(self) -> float:
        return self._result.log_likelihood

    @property
    def aic(self) -> float:
        return self._result.aic

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to know before using the estimates."""
        return self._result.cautions

    @property
    def model(self) -> Model:
        """The model with the fitted values."""
        return wrap(with_values(self._result.model, self._result.values))

    @property
    def combinations(self) -> dict[str, Estimate]:
        """What the data determine of unknowns that cannot be told apart, by formula."""
        return dict(self._result.combinations)

    @property
    def posterior(self) -> dict[str, Floats]:
        """The draws of each unknown and of R0, as (walker, draw). The fit must be Bayesian."""
        return {name: each.copy() for name, each in self._result.posterior_draws().items()}

    def to_arviz(self, path: FilePath | None = None) -> Any:
        """A Bayesian fit as ArviZ's `InferenceData`, also saved as netCDF if a file is named."""
        from kermack.report.fit_arviz import inference_data

        return inference_data(self._result, path)

    def save(self, path: FilePath) -> None:
        """Write versioned JSON that holds the model, the data and the results."""
        write_text(path, dumps(self._result))

    def summary(self) -> str:
        return fit_text.summary(self._result)

    def to_dict(self) -> dict[str, Any]:
        return self._result.to_dict()

    def _made_by(self, command: str) -> Fit:
        return Fit(replace(self._result, command=command))

    def _table(self) -> Table:
        return from_rows(*fit_text.estimate_table(self._result))

    def _figure(self) -> Figure:
        from kermack.inference.draws import predictions
        from kermack.report.fit_plots import against_data

        return against_data(self._result, predictions(self._result))

    def _page(self) -> Page:
        from kermack.report.fit_page import fit_page

        return fit_page(self._result)


def load_fit(path: FilePath) -> Fit:
    """A fit that `Fit.save` or `kermack fit --save` wrote."""
    return Fit(read_fit(path))
