"""What a forecast and a backtest found."""

from __future__ import annotations

from dataclasses import dataclass, field

from kermack.data.daily import Clock
from kermack.studies.forecasting.roles import Roles
from kermack.studies.forecasting.scores import Record
from kermack.support.arrays import Floats


@dataclass(frozen=True)
class Target:
    """The forecast of one column, as (week ahead, level), and the weeks that came before.

    `weights` are those of the members, by description. A prevalence is not a `total`: its values
    are those at the end of each week.
    """

    name: str
    quantiles: Floats
    past_ends: Floats
    past: Floats
    record: Record | None = None
    weights: dict[str, float] = field(default_factory=dict)
    total: bool = True


@dataclass(frozen=True)
class ForecastResult:
    """The forecasts made on the day `origin`. `model` names a fitted model that made them."""

    clock: Clock
    origin: float
    targets: tuple[Target, ...]
    cautions: tuple[str, ...]
    roles: Roles = field(default_factory=Roles)
    population: float | None = None
    model: str | None = None


@dataclass(frozen=True)
class BacktestResult:
    """Each column's record, and its weekly totals as the days that end the weeks and the counts."""

    clock: Clock
    records: dict[str, Record]
    weeks: dict[str, tuple[Floats, Floats]]
    roles: Roles
    cautions: tuple[str, ...]
