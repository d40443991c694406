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
    """The weights of a second and a third member against the first, and how errors move them."""

    second: float
    third: float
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
    # The days over which the steady level is taken, and how far its weight narrows the spread.
    steady_memory: float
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
        level_sd=0.0449,
        growth_sd=0.00845,
        drift_sd=0.0032,
        damping=0.0897,
        drift_damping=0.139,
        first_growth_sd=0.1,
        noise=0.00239,
        scatter=0.671,
        roughness=0.284,
        doubt=0.275,
    ),
    lasting=Tracking(
        level_sd=0.00899,
        growth_sd=0.00379,
        drift_sd=0.000116,
        damping=0.001,
        drift_damping=0.0861,
        first_growth_sd=0.1,
        noise=0.00282,
        scatter=1.46,
        roughness=0.472,
        doubt=0.247,
    ),
    course=Course(
        momentum=1.12,
        momentum_damping=0.114,
        relax_up=0.0401,
        relax_fast=0.0866,
        relax_down=0.0314,
        recall=71.9,
        waning=1.0,
        caution=0.0149,
        reported_share=0.0622,
        more_reported=0.698,
    ),
    blend=Blend(second=0.0152, third=0.162, memory=11.3, sharpness=6.78, floor=0.46),
    steady_memory=16.5,
    steady_calm=0.8,
    seasonal_doubt=5.15,
    spread=Spread(
        first_week=0.0776,
        widening=1.36,
        state=0.484,
        roughness=0.389,
        change=0.0371,
        largest=1.47,
        counting=2.82,
        memory=10.8,
        pooling=0.663,
        prior_weeks=8.81,
        upper=0.681,
        upper_tail=0.155,
        lower=1.52,
        lower_tail=0.0407,
    ),
    link=Link(
        tracking=Tracking(
            level_sd=0.0267,
            growth_sd=0.00556,
            drift_sd=9.9e-05,
            damping=0.0963,
            drift_damping=0.107,
            first_growth_sd=0.02,
            noise=0.00241,
            scatter=0.511,
            roughness=0.378,
            doubt=0.143,
        ),
        short_delay=12.4,
        long_delay=21.6,
        delay_shape=2.31,
        elasticity=0.995,
        trend_damping=0.0483,
        trend=-0.00518,
        blend=Blend(second=1.28, third=1.39, memory=21.7, sharpness=2.0, floor=0.86),
    ),
    linked_spread=Spread(
        first_week=0.0709,
        widening=0.982,
        state=0.94,
        roughness=0.465,
        change=0.0956,
        largest=2.44,
        counting=2.53,
        memory=12.6,
        pooling=0.73,
        prior_weeks=7.17,
        upper=0.668,
        upper_tail=0.0832,
        lower=1.31,
        lower_tail=0.052,
    ),
)
