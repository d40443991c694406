"""One fit for every region of a file."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kermack.api.fit import Fit
from kermack.api.fit_arguments import OPTIONS, Plan, plan
from kermack.api.fitting import checksums
from kermack.api.model import Model, unwrap
from kermack.api.result import Result
from kermack.data.reader import ReadOptions, read_groups
from kermack.data.series import Series
from kermack.data.words import folded
from kermack.inference.result import FitResult
from kermack.inference.saved import dumps, loads
from kermack.model.build import with_values
from kermack.report import fit_regions, fit_text
from kermack.report.table import Table, from_rows
from kermack.studies.execution import Failure, Where, try_items
from kermack.support.errors import ComputationError, InputError, listing, unknown, warn
from kermack.support.files import FilePath, check_outputs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from kermack.report.page import Page

MAX_REGIONS = 10_000
# The series of one region, and the values that are set for it alone.
_Region = tuple[list[Series], dict[str, Any]]


class RegionFits(Result):
    """The `fits` of some regions, by name, and for the others the reasons of their `failures`."""

    def __init__(self, by: str, fits: Mapping[str, Fit], failures: Mapping[str, str]) -> None:
        self.by, self.fits, self.failures = by, dict(fits), dict(failures)

    def __getitem__(self, region: str) -> Fit:
        if region in self.failures:
            raise InputError(f"{region} has no fit: {self.failures[region]}")
        if region not in self.fits:
            raise unknown(self.by, str(region), self.fits)
        return self.fits[region]

    @property
    def _results(self) -> dict[str, FitResult]:
        return {region: fit._result for region, fit in self.fits.items()}

    def _made_by(self, command: str) -> RegionFits:
        fits = {region: fit._made_by(command) for region, fit in self.fits.items()}
        return RegionFits(self.by, fits, self.failures)

    def save(self, path: FilePath) -> dict[str, Path]:
        """Write each region's fit, `fit.json` as `fit-REGION.json`. Gives the files by region."""
        paths: dict[str, Path] = {}
        for region in self.fits:
            name = Path(path).stem + "-" + re.sub(r"\W+", "-", region).strip("-")[:80]
            while name.casefold() in (each.stem.casefold() for each in paths.values()):
                name += "_"
            paths[region] = Path(path).with_name(f"{name}.json")
        check_outputs(paths.values())
        for region, file in paths.items():
            self.fits[region].save(file)
        return paths

    def summary(self) -> str:
        return fit_regions.summary(self.by, self._results, self.failures)

    def to_dict(self) -> dict[str, Any]:
        fits = {region: fit.to_dict() for region, fit in self.fits.items()}
        return {"by": self.by, "regions": fits, "failures": self.failures}

    def _table(self) -> Table:
        tables = {region: fit_text.estimate_table(r) for region, r in self._results.items()}
        header = next(iter(tables.values()))[0]
        rows = [[region, *row] for region, (_, found) in tables.items() for row in found]
        blank = [None] * (len(header) - 1)
        rows += [[region, *blank, reason] for region, reason in self.failures.items()]
        return from_rows(["region", *header], rows)

    def _figure(self) -> Figure:
        return fit_regions.intervals(self._results)

    def _page(self) -> Page:
        return fit_regions.page(self.by, self._results, self.failures)


def fit_by(
    model: Model | FilePath,
    data: Any,
    match: Mapping[str, str],
    by: str,
    *,
    set_by: Mapping[str, str | Mapping[str, float]] | None = None,
    threads: int | None = None,
    scheduler: Any = None,
    resume: FilePath | None = None,
    **options: Any,
) -> RegionFits:
    """Fit a model to each region of a file: to each value of the column `by`.

    `set_by` sets a parameter or initial value for each region, from a column of the file or from
    a dictionary: `{"population": "popData2019"}`. A region that fails does not stop the others.
    `scheduler` is a Dask cluster, and `resume` a checkpoint file. All else is as in `fit`.
    """
    work = plan(unwrap(model), match, **{n: v for n, v in options.items() if n in OPTIONS})
    reading = ReadOptions.of({n: v for n, v in options.items() if n not in OPTIONS})
    groups = read_groups(data, list(match.values()), by, reading)
    if not 0 < len(groups) <= MAX_REGIONS:
        raise InputError(
            f'"{by}" has {len(groups):,} values; from 1 to {MAX_REGIONS:,} can be fitted'
        )
    values = {
        work.model.settable(name, groups=True): _by_region(given, data, by, reading, list(groups))
        for name, given in (set_by or {}).items()
    }
    outcomes: dict[str, str | Failure] = {}
    regions: dict[str, _Region] = {}
    for region, series in groups.items():
        missing = [name for name, known in values.items() if region not in known]
        if isinstance(series, InputError):
            outcomes[region] = Failure(str(series), True)
        elif missing:
            outcomes[region] = Failure(f"it has no value for {listing(missing)}", True)
        else:
            regions[region] = series, {name: known[region] for name, known in values.items()}
    where = Where(threads, scheduler, resume)
    found = try_items(_fit_region, work, list(regions.values()), where, "Fitting the regions")
    outcomes |= zip(regions, found, strict=True)
    return _gathered(by, {region: outcomes[region] for region in groups}, data, bool(values))


def _fit_region(work: Plan, region: _Region) -> str:
    series, values = region
    return dumps(replace(work, model=with_values(work.model, values)).fitted(series, threads=1))


def _by_region(
    given: Any, data: Any, by: str, reading: ReadOptions, regions: list[str]
) -> dict[str, Any]:
    """The values of a dictionary, or each region's latest value in a column."""
    if isinstance(given, Mapping):
        known = {folded(region): region for region in regions}
        for name in [str(name) for name in given if folded(str(name)) not in known]:
            raise unknown(by, name, regions)
        return {known[folded(str(name))]: value for name, value in given.items()}
    if not isinstance(given, str):
        raise InputError("set_by gives each name a column, or a dictionary of values by region")
    plain = replace(
        reading, cumulative=False, prevalence=True, convert=None, falls=None, weekly=False
    )
    values = {}
    for region, series in read_groups(data, [str(given)], by, plain, raw=True).items():
        if not isinstance(series, InputError) and len(series[0].present().values):
            values[region] = float(series[0].present().values[-1])
    return values


def _gathered(
    by: str, outcomes: Mapping[str, str | Failure], data: Any, has_own_values: bool
) -> RegionFits:
    failed = {region: each for region, each in outcomes.items() if isinstance(each, Failure)}
    if len(failed) == len(outcomes):
        region, first = next(iter(failed.items()))
        error = InputError if first.is_input else ComputationError
        raise error(f"no region could be fitted. For {region}: {first.message}")
    sums = checksums(data)
    fits = {
        region: Fit(replace(loads(text, region), checksums=sums))
        for region, text in outcomes.items()
        if isinstance(text, str)
    }
    if not has_own_values and len(outcomes) > 1:
        warn(
            "every region starts from the same population; if they differ in size, give each its "
            "own with --set-by NAME=COLUMN"
        )
    for region, failure in failed.items():
        warn(f"{region} has no fit: {failure.message}")
    result = RegionFits(by, fits, {region: each.message for region, each in failed.items()})
    for caution in fit_regions.cautions(result._results):
        warn(caution)
    return result
