"""The one set of settings of the default forecast, for every series. Rates are per day.

`python -m benchmarks.tune_forecast` finds the values; docs/forecasts.md says from which data.
"""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Tracking:
    """How fast a rate may change, and how noisy its reports are."""

    # The daily random steps of the logarithm, of its growth, and of the growth's drift.
    level_sd: float
    growth_sd: float
    drift_sd: float
    # How fast the growth and the drift fade, and how little is known of the growth at first.
    damping: float
    drift_damping: float
    first_growth_sd: float
    # A report's relative variance beyond Poisson's: a constant, and multiples of two measures.
    noise: float
    scatter: float
    roughness: float
    # How far a surprising report is discounted.
    doubt: float


@dataclass(frozen=True)
class Course:
    """How transmission moves after the origin."""

    # The multiple of today's drift that goes on, and how fast it fades.
    momentum: float
    momentum_damping: float
    # How fast log R returns to 0: from above, more so from far above, and from below.
    relax_up: float
    relax_fast: float
    relax_down: float
    # The days over which immunity and caution last, and 1 if immunity wears off at all.
    recall: float
    waning: float
    # The fall of log R when the counts exceed their usual level by as much as their record.
    caution: float
    # The reported people left to infect: a share of the population, and of the recent reports.
    reported_share: float
    more_reported: float


@dataclass(frozen=True)
class Blend:
    """How past errors move weights: for how many weeks, how far, and below what size not at all."""

    memory: float
    sharpness: float
    floor: float


@dataclass(frozen=True)
class Link:
    """How a later event, such as death, follows the cases."""

    tracking: Tracking
    # The means of two gamma delays, their shape, and the power to which the cases are raised.
    short_delay: float
    long_delay: float
    delay_shape: float
    elasticity: float
    # The growth of the ratio to the cases: how fast it fades, and what is added to it.
    trend_damping: float
    trend: float
    # The weights of the two delays, against 1 for the forecast from the series' own past.
    short_weight: float
    long_weight: float
    blend: Blend


@dataclass(frozen=True)
class Spread:
    """The size and the shape of the errors."""

    # The sd of the logarithm is `first_week` times the weeks to the power `widening`.
    first_week: float
    widening: float
    # Its square gains multiples of the state's variance, the roughness and the change foreseen.
    state: float
    roughness: float
    change: float
    largest: float
    # The variance of counting, as a multiple of Poisson's.
    counting: float
    # The weeks for which past errors count, the weight of one-week errors at every horizon,
    # and the weeks of errors that it takes to move half way to what they say.
    memory: float
    pooling: float
    prior_weeks: float
    # A normal deviate z becomes z * (upper + upper_tail * z^2) above the median; likewise below.
    upper: float
    upper_tail: float
    lower: float
    lower_tail: float


@dataclass(frozen=True)
class Settings:
    tracking: Tracking
    # The slower tracking from which the model of constant transmission starts.
    lasting: Tracking
    course: Course
    blend: Blend
    # The weights of the simpler members, against 1 for drifting transmission.
    constant: float
    steady: float
    flat: float
    # How much a good fit of the slower tracking counts for them, and a trend against a level.
    fit: float
    unsteady: float
    # The days over which the two levels are taken, and how far a steady one narrows the spread.
    steady_days: float
    flat_days: float
    steady_calm: float
    # The evidence that it takes to trust half of a yearly pattern.
    seasonal_doubt: float
    spread: Spread
    link: Link
    linked_spread: Spread


# The textbook model: transmission stays as it is, and every infection is reported.
CONSTANT = Course(0, 0, 0, 0, 0, recall=1, waning=0, caution=0, reported_share=1, more_reported=0)

SETTINGS = Settings(
    tracking=Tracking(
        level_sd=0.0299,
        growth_sd=0.0158,
        drift_sd=0.00259,
        damping=0.0867,
        drift_damping=0.123,
        first_growth_sd=0.1,
        noise=0.00252,
        scatter=0.762,
        roughness=0.323,
        doubt=0.168,
    ),
    lasting=Tracking(
        level_sd=0.00912,
        growth_sd=0.00152,
        drift_sd=9.28e-05,
        damping=0.001,
        drift_damping=0.106,
        first_growth_sd=0.1,
        noise=0.001,
        scatter=0.84,
        roughness=0.678,
        doubt=0.225,
    ),
    course=Course(
        momentum=0.897,
        momentum_damping=0.0942,
        relax_up=0.048,
        relax_fast=0.0811,
        relax_down=0.039,
        recall=57.0,
        waning=1.0,
        caution=0.00971,
        reported_share=0.0431,
        more_reported=0.548,
    ),
    blend=Blend(memory=29.1, sharpness=0.232, floor=0.0779),
    constant=0.0566,
    steady=0.202,
    flat=0.119,
    fit=1.76,
    unsteady=5.41,
    steady_days=35.0,
    flat_days=4.97,
    steady_calm=0.8,
    seasonal_doubt=3.7,
    spread=Spread(
        first_week=0.0954,
        widening=1.46,
        state=0.778,
        roughness=0.43,
        change=0.0396,
        largest=1.85,
        counting=3.79,
        memory=10.7,
        pooling=0.541,
        prior_weeks=8.81,
        upper=0.585,
        upper_tail=0.15,
        lower=1.32,
        lower_tail=0.0399,
    ),
    link=Link(
        tracking=Tracking(
            level_sd=0.0276,
            growth_sd=0.00538,
            drift_sd=9.86e-05,
            damping=0.0911,
            drift_damping=0.106,
            first_growth_sd=0.02,
            noise=0.00242,
            scatter=0.509,
            roughness=0.366,
            doubt=0.116,
        ),
        short_delay=12.0,
        long_delay=21.8,
        delay_shape=2.64,
        elasticity=0.971,
        trend_damping=0.0487,
        trend=-0.00493,
        short_weight=1.73,
        long_weight=2.36,
        blend=Blend(memory=20.6, sharpness=0.04, floor=0.113),
    ),
    linked_spread=Spread(
        first_week=0.0676,
        widening=0.806,
        state=1.42,
        roughness=0.478,
        change=0.0976,
        largest=3.68,
        counting=2.75,
        memory=14.9,
        pooling=0.67,
        prior_weeks=6.7,
        upper=0.649,
        upper_tail=0.0899,
        lower=1.19,
        lower_tail=0.0503,
    ),
)
