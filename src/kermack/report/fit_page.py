"""The report of a fit, for a reader who decides first and checks the method after."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from kermack.inference.draws import Prediction, predictions
from kermack.inference.observations import Observations
from kermack.inference.result import LEAST_SAMPLE_SIZE, MOST_R_HAT, FitResult
from kermack.inference.varying import held_constant
from kermack.model.build import document_of, with_values
from kermack.model.toml_file import write_toml
from kermack.report import fit_plots, fit_text
from kermack.report.page import Page
from kermack.support.text import exact, figure, joined


def fit_page(result: FitResult) -> Page:
    """Findings, the fit, the estimates and their profiles, the model, and how to repeat it."""
    bands, name = predictions(result), result.model.name
    subject = "Model" if name == "model" else name + " model" * ("model" not in name.lower())
    columns = joined(each.column for each in result.observations)
    page = Page(f"{subject} fitted to {columns}", fit_text.scope(result))
    page.cautions(result.cautions).cards(_cards(result)).findings(_findings(result, bands))
    page.heading("The data and the fit").figure(
        fit_plots.against_data(result, bands),
        "If the model is right, 95% of new observations would fall in the band, which allows for "
        "both the noise and the uncertain estimates. Residuals are the data's distance from the "
        "curve; they should scatter with no pattern, mostly within the grey strip.",
    )
    header, *rows = fit_text.estimate_rows(result, 4)
    titles = ["Quantity", header[1].capitalize(), *header[2:-1], "Meaning", "Note"]
    page.heading("Estimates").table(
        titles, [[*row[:-1], _meaning(result, row[0]), row[-1]] for row in rows]
    ).paragraph(result.r0_basis)
    for curve in result.curves:
        if curve.is_smooth:
            knots = fit_text.knot_rows(result, result.levels(curve))
            page.folded(f"{curve.name} at each knot, with its 95% interval", knots)
    if result.alternatives:
        names, *others = fit_text.alternative_rows(result)
        page.paragraph("These distant sets of values fit about equally well.").table(names, others)
    if result.posterior:
        _posterior(page, result)
    elif fit_plots.profiled(result):
        page.heading("What the data can and cannot tell").figure(
            fit_plots.profiles(result),
            "Each curve shows how much worse the best fit gets when one quantity is held at "
            "another value. Its 95% interval is where the curve stays under the dashed line. A "
            "curve that never reaches the line means that the data set no limit on that side.",
        )
    page.heading("The fitted model")
    if smooth := [curve.name for curve in result.curves if curve.is_smooth]:
        page.paragraph(f"Here, {joined(smooth)} is shown at its value of t = 0.")
    page.model(held_constant(with_values(result.model, result.values), result.curves))
    return _method(page.heading("How to repeat this"), result)


def _posterior(page: Page, result: FitResult) -> None:
    from kermack.report import fit_posterior_plots as plots

    page.heading("What the data add to the priors").figure(
        plots.marginals(result),
        "What was assumed before the data (the prior) and what follows with them (the posterior). "
        "Where the two look alike, the data have said little.",
    )
    page.table(("Quantity", "Prior", "Note"), fit_text.prior_rows(result)).figure(
        plots.prior_predictive(result),
        "Outbreaks drawn from the priors alone. The real data should be among them.",
    )
    page.heading("Whether the sampler can be trusted").paragraph(
        f"There are {fit_text.sampling(result)}. That needs an R-hat of at most {MOST_R_HAT}, and "
        f"an effective sample size (ESS) of at least {LEAST_SAMPLE_SIZE}, for every unknown."
    )
    page.figure(plots.traces(result), "Four of the walkers. They should cover the same ground.")


def _meaning(result: FitResult, name: str) -> str:
    if name in result.model.parameters:
        parameter = result.model.parameters[name]
        return ", ".join(filter(None, (parameter.about, parameter.unit)))
    if name in result.combinations:
        return "a combination that the data can determine"
    if name == "R0":
        return "people infected by one case when nobody is immune"
    return "initial value" if name.endswith("(0)") else result.problem.noise.spread_about


def _cards(result: FitResult) -> Iterator[tuple[str, str, str]]:
    spreads = list(result.parameters)[result.problem.model_size :]
    days = [name for each in result.observations for name in each.reporting.weekdays]
    own = [row for row in fit_text.estimates(result) if row[0] not in ("R0", *spreads, *days)]
    own.sort(key=lambda row: not row[1].identifiable)
    for name, each in ([("R0", result.r0)] if result.r0 else []) + own[:3]:
        about = result.model.parameters[name].about if name in result.model.parameters else ""
        label = (
            "Reproduction number R0"
            if each is result.r0
            else ", ".join(filter(None, (name, about)))
        )
        if each.lower is not None and each.lower == each.upper:
            yield label, figure(each.estimate, 3), "from the values given"
        elif each.lower is not None and each.upper is not None:
            yield label, figure(each.estimate, 3), f"95% interval {each.interval(3)}"
        else:
            yield label, "not determined", each.interval(3)


def _findings(result: FitResult, bands: Sequence[Prediction]) -> Iterator[str]:
    r0, at_first = result.r0, " at first" * bool(result.curves)
    yield from filter(None, [" ".join(fit_text.limits(result))])
    if r0 and r0.lower is not None and r0.upper is not None and r0.lower < r0.upper:
        yield (
            f"With nobody immune, each case infected about {figure(r0.estimate, 3)} other people"
            f"{at_first} (95% interval {r0.interval(3)})."
        )
        if r0.lower > 1:
            digits = int(1 / r0.lower - 1 / r0.upper < 0.02)
            shares = [f"{1 - 1 / value:.{digits}%}" for value in (r0.estimate, r0.lower, r0.upper)]
            yield (
                f"To keep such an outbreak from growing, transmission must be cut by about "
                f"{shares[0]} ({shares[1]} to {shares[2]})."
            )
        elif r0.upper < 1:
            yield "That is under 1, so at those rates the infection dies out by itself."
        else:
            yield "The data cannot tell whether that is above 1, the level at which outbreaks grow."
    yield from (fit_text.curve_sentence(result, curve) for curve in result.curves)
    for band in bands[:3]:
        data, (time, curve) = band.observations, band.curve
        top = int(curve.argmax())
        if 0 < top < len(curve) - 1:
            height, when = figure(curve[top], 3), fit_text.moment(result, round(time[top], 1))
            yield f'The fitted curve of "{data.column}" peaks near {height} on {when}.'
    inside = np.concatenate(
        [(b.lower <= b.observations.values) & (b.observations.values <= b.upper) for b in bands]
    )
    yield (
        f"{inside.sum():,} of the {len(inside):,} observations lie within the model's 95% band. "
        "All of these figures assume that the model describes the outbreak."
    )


def _matched(data: Observations) -> str:
    effects = data.reporting
    words = ["a reporting fraction"] * bool(effects.fraction)
    words += ["a gamma delay"] * bool(effects.delay) + ["weekday effects"] * bool(effects.weekdays)
    return f'{data.name} to "{data.column}"' + f", with {joined(words)}" * bool(words)


def _curve_settings(result: FitResult) -> Iterator[tuple[str, str]]:
    for curve in result.curves:
        apart = f"{figure(curve.spacing)} {result.model.time_unit}s apart"
        smooth = f"{len(curve.levels)} knots {apart}, with a drift of {figure(curve.drift, 2)}"
        yield f"Course of {curve.name}", smooth if curve.is_smooth else f"{len(curve.levels)} steps"


def _method(page: Page, result: FitResult) -> Page:
    later = {name for curve in result.curves for name in curve.levels[1:]}
    searched = [
        f"{result.label(u.name)} from {figure(u.lower)} to {figure(u.upper)}"
        for u in result.unknowns
        if u.name not in later
    ]
    method = "maximum likelihood, with profile-likelihood intervals"
    if result.posterior:
        method = f"posterior medians and central intervals, by emcee: {fit_text.sampling(result)}"
    fixed = [f"{name} fixed at {exact(value)}" for name, value in result.fixed_spreads.items()]
    rows = [
        ("Method", method),
        *_curve_settings(result),
        ("Noise", "; ".join([result.problem.noise.description, *fixed])),
        ("Matched", "; ".join(map(_matched, result.observations))),
        ("t = 0", fit_text.moment(result, 0.0)),
        ("Search", f"{result.starts} starts, seed {result.seed}; {', '.join(searched)}"),
        ("Quality", fit_text.quality(result)),
        *((name, f"SHA-256 {checksum}") for name, checksum in result.checksums.items()),
    ]
    page.code(result.command).table(("Setting", "Value"), rows)
    page.folded("The model file, before the fit", write_toml(document_of(result.model)))
    for each in result.observations:
        lines = [
            f"{exact(t)},{exact(value)}" for t, value in zip(each.time, each.values, strict=True)
        ]
        page.folded(
            f'The values of "{each.column}", in model time', "\n".join(["time,value", *lines])
        )
    return page
