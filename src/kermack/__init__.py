"""Kermack: declare a compartmental epidemic model once, as flows, and get everything from it.

The names listed here are the whole public interface. Each is imported on first use.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kermack.api.analysis import analyse as analyse
    from kermack.api.backtest import backtest as backtest
    from kermack.api.bernoulli import bernoulli as bernoulli
    from kermack.api.bifurcation import bifurcation as bifurcation
    from kermack.api.compare import compare as compare
    from kermack.api.convergence import convergence as convergence
    from kermack.api.data import read_data as read_data
    from kermack.api.fit import Fit as Fit
    from kermack.api.fit import load_fit as load_fit
    from kermack.api.fitting import fit as fit
    from kermack.api.forecast import forecast as forecast
    from kermack.api.growth import early_growth as early_growth
    from kermack.api.growth import logistic_growth as logistic_growth
    from kermack.api.identifiability import identifiability as identifiability
    from kermack.api.indicators import fatality as fatality
    from kermack.api.indicators import generation_time as generation_time
    from kermack.api.lyapunov import lyapunov as lyapunov
    from kermack.api.master_equation import master_equation as master_equation
    from kermack.api.model import Model as Model
    from kermack.api.model import load as load
    from kermack.api.model import models as models
    from kermack.api.network import make_graph as make_graph
    from kermack.api.network import simulate_network as simulate_network
    from kermack.api.outbreaks import outbreaks as outbreaks
    from kermack.api.phase_portrait import phase_portrait as phase_portrait
    from kermack.api.r0_formulas import r0_from_contacts as r0_from_contacts
    from kermack.api.r0_formulas import r0_from_infectiousness as r0_from_infectiousness
    from kermack.api.reed_frost import reed_frost as reed_frost
    from kermack.api.regions import fit_by as fit_by
    from kermack.api.rt import rt as rt
    from kermack.api.run import Run as Run
    from kermack.api.seiru import seiru as seiru
    from kermack.api.selection import compare_fits as compare_fits
    from kermack.api.sensitivity import sensitivity as sensitivity
    from kermack.api.sweep import sweep as sweep
    from kermack.api.threshold import threshold as threshold
    from kermack.api.unreported import unreported as unreported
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
    "api.fit": ("Fit", "load_fit"),
    "api.fitting": ("fit",),
    "api.forecast": ("forecast",),
    "api.growth": ("early_growth", "logistic_growth"),
    "api.identifiability": ("identifiability",),
    "api.indicators": ("fatality", "generation_time"),
    "api.lyapunov": ("lyapunov",),
    "api.master_equation": ("master_equation",),
    "api.model": ("Model", "load", "models"),
    "api.network": ("make_graph", "simulate_network"),
    "api.outbreaks": ("outbreaks",),
    "api.phase_portrait": ("phase_portrait",),
    "api.r0_formulas": ("r0_from_contacts", "r0_from_infectiousness"),
    "api.reed_frost": ("reed_frost",),
    "api.regions": ("fit_by",),
    "api.rt": ("rt",),
    "api.run": ("Run",),
    "api.seiru": ("seiru",),
    "api.selection": ("compare_fits",),
    "api.sensitivity": ("sensitivity",),
    "api.sweep": ("sweep",),
    "api.threshold": ("threshold",),
    "api.unreported": ("unreported",),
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
