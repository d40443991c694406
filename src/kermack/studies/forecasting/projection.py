"""Carrying a state forward: an SEIR model for cases, a delay and a drifting ratio for deaths."""

from __future__ import annotations

import numpy as np

from kermack.studies.forecasting.cleaning import DAYS, Cleaned
from kermack.studies.forecasting.settings import Course, Link
from kermack.studies.forecasting.tracking import DAYS_TRACKED, State, track
from kermack.support.arrays import Floats

# Rates per day. The growth is measured, so these only set the scale of R and matter little.
ONSET, RECOVERY = 1 / 3, 1 / 3
_GROWTH_LIMITS = (-0.2, 0.35)


def seir(
    state: State, past: Floats, record: Floats, population: Floats, days: int, settings: Course
) -> Floats:
    """The expected reports on each of the next days, from an SEIR model that steps by the day.

    It starts on the exponential path that has the state's level and growth. Transmission keeps
    its drift for a while, relaxes towards R = 1, and falls as people are infected and as the
    counts near `record`, the highest daily rate so far. All is in units of reported people.
    """
    rise = np.expm1(np.clip(state.growth, *_GROWTH_LIMITS))
    exposed = np.exp(state.level) * (1 + rise) / ONSET
    infectious = ONSET * exposed / (rise + RECOVERY)
    log_r = np.log((1 + rise / ONSET) * (1 + rise / RECOVERY))
    drift = settings.momentum * np.clip(state.drift, -0.02, 0.02) * (1 / ONSET + 1 / RECOVERY)
    # Immunity and caution wear off as fast as they were lately gained, so a steady state stays.
    usual = average(past, settings.recall)
    recent = past.sum(axis=0)
    pool = settings.reported_share * population + settings.more_reported * recent
    susceptible = np.maximum(np.minimum(pool, population - recent), 1.0)
    reports = np.empty((days, *log_r.shape))
    for day in range(days):
        reports[day] = onsets = ONSET * exposed
        infections = RECOVERY * np.exp(log_r) * infectious
        depletion = np.clip((infections - settings.waning * usual) / susceptible, -0.01, 0.5)
        exposed = exposed + infections - onsets
        infectious = infectious + onsets - RECOVERY * infectious
        pace = np.where(
            log_r > 0, settings.relax_up + settings.relax_fast * log_r, settings.relax_down
        )
        caution = settings.caution * np.minimum((onsets - usual) / (record + 1), 2.0)
        log_r = log_r * np.exp(-pace) + drift - depletion - caution
        usual = usual + (onsets - usual) / settings.recall
        drift = drift * (1 - settings.momentum_damping)
    return reports


def average(past: Floats, memory: float) -> Floats:
    """The mean rate of each window, with weights that fade over `memory` days."""
    weights = np.exp(np.arange(1 - DAYS, 1) / memory)
    return np.tensordot(weights / weights.sum(), past, 1)


def delayed(data: Cleaned, path: Floats, mean_delay: float, settings: Link) -> Floats:
    """The next days' reports as a drifting multiple of a leader's delayed ones.

    `path` is the leader's rate through the window and on through the days ahead.
    """
    lags = np.arange(DAYS - DAYS_TRACKED, len(path))[:, None] - np.arange(len(path)) + 0.5
    scaled = np.maximum(lags, 1e-9) * settings.delay_shape / mean_delay
    weights = (lags > 0) * scaled ** (settings.delay_shape - 1) * np.exp(-scaled)
    weights /= weights.sum(axis=1, keepdims=True)
    driver = (np.tensordot(weights, path, 1) + 0.1) ** settings.elasticity
    ratio = track(data, settings.tracking, _at_middles(driver[:DAYS_TRACKED], data.span))
    carried = np.cumsum((1 - settings.trend_damping) ** np.arange(len(path) - DAYS))
    trend = np.multiply.outer(carried, np.clip(ratio.growth, -0.1, 0.1) + settings.trend)
    return np.asarray(np.exp(ratio.level + trend) * driver[DAYS_TRACKED:])


def completed(rate: Floats, state: State) -> Floats:
    """The rate without gaps: each takes what follows it, and the last days what the state says."""
    ago = np.arange(1 - DAYS, 1).reshape(-1, *[1] * state.level.ndim)
    guess = np.exp(state.level + np.maximum(ago, -14) * np.clip(state.growth, *_GROWTH_LIMITS))
    filled = rate.copy()
    pending = np.ones(rate.shape[1:], dtype=bool)
    for day in range(DAYS - 1, -1, -1):
        unknown = np.isnan(rate[day])
        pending &= unknown
        stand_in = guess[day] if day == DAYS - 1 else np.where(pending, guess[day], filled[day + 1])
        filled[day] = np.where(unknown, stand_in, rate[day])
    return filled


def _at_middles(values: Floats, span: Floats) -> Floats:
    """Each day takes the value at the middle of the days that its report counts for."""
    days = np.arange(len(values)).reshape(-1, *[1] * (values.ndim - 1))
    middles = np.maximum(days - span[-len(values) :] // 2, 0).astype(int)
    return np.take_along_axis(values, middles, axis=0)
