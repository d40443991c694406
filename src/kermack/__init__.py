"""Kermack: declare a compartmental epidemic model once, as flows, and get everything from it.

The names listed here are the whole public interface. Each is imported on first use.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kermack.api.fit import Fit as Fit
    from kermack.api.fit import load_fit as load_fit
    from kermack.api.fitting import fit as fit
    from kermack.api.model import Model as Model
    from kermack.api.model import load as load
    from kermack.api.model import models as models
    from kermack.api.run import Run as Run
    from kermack.support.errors import ComputationError as ComputationError
    from kermack.support.errors import InputError as InputError
    from kermack.support.errors import KermackError as KermackError
    from kermack.support.errors import KermackWarning as KermackWarning

__version__ = "0.1.0"

_PUBLIC = {
    "api.analysis": ("analyse",),
    "api.backtest": ("backtest",),
    "api.bernoulli": ("bernoulli",),
    "api.bifurcation": ("bifurcation",),
    "api.compare": ("compare",),
    "api.convergence": ("convergence",),
    "api.data": ("read_data",),
    "api.forecast": ("forecast",),
    "api.growth": ("early_growth", "logistic_growth"),
    "api.identifiability": ("identifiability",),
    "api.indicators": ("fatality", "generation_time"),
    "api.lyapunov": ("lyapunov",),
    "api.master_equation": ("master_equation",),
    "api.network": ("make_graph", "simulate_network"),
    "api.outbreaks": ("outbreaks",),
    "api.phase_portrait": ("phase_portrait",),
    "api.r0_formulas": ("r0_from_contacts", "r0_from_infectiousness"),
    "api.reed_frost": ("reed_frost",),
    "api.regions": ("fit_by",),
    "api.rt": ("rt",),
    "api.seiru": ("seiru",),
    "api.selection": ("compare_fits",),
    "api.sensitivity": ("sensitivity",),
    "api.sweep": ("sweep",),
    "api.threshold": ("threshold",),
    "api.unreported": ("unreported",),
    "api.fit": ("Fit", "load_fit"),
    "api.fitting": ("fit",),
    "api.model": ("Model", "load", "models"),
    "api.run": ("Run",),
    "support.errors": ("ComputationError", "InputError", "KermackError", "KermackWarning"),
}
_HOMES = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'kermack' has no attribute {name!r}")
    value = globals()[name] = getattr(importlib.import_module(f"kermack.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
