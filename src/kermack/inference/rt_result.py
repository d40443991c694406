"""What an estimate of R through time holds."""

from __future__ import annotations

from dataclasses import dataclass

from kermack.data.daily import Clock, Daily
from kermack.inference.rt import Estimates
from kermack.support.arrays import Floats


@dataclass(frozen=True)
class RtResult:
    """The estimates from a column. `fitted` is the effective R of `model` in the same windows."""

    name: str
    clock: Clock
    reports: Daily
    estimates: Estimates
    cautions: tuple[str, ...]
    fitted: Floats | None = None
    model: str = ""
