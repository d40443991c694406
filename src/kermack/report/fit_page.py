"""The report of a fit, for a reader who decides first and checks the method after."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from kermack.inference.draws import Prediction, predictions
from kermack.inference.result import FitResult
from kermack.model.build import document_of, with_values
from kermack.model.toml_file import write_toml
from kermack.report import fit_plots, fit_text
from kermack.report.page import Page
from kermack.support.text import exact, figure, joined


def fit_page(result: FitResult) -> Page:
    """Findings, the fit, the estimates and their profiles, the model, and how to repeat it."""
    bands = predictions(result)
    page = Page(
        f"{result.model.name} model fitted to {joined(e.column for e in result.observations)}",
        fit_text.scope(result),
    )
    page.cautions(result.cautions).cards(_cards(result)).findings(_findings(result, bands))
    page.heading("The data and the fit").figure(
        fit_plots.against_data(result, bands),
        "If the model is right, 95% of new observations would fall in the band, which allows for "
        "both the noise and the uncertain estimates. Residuals are the data's distance from the "
        "curve; they should scatter with no pattern, mostly within the grey strip.",
    )
    page.heading("Estimates").table(
        ("Quantity", "Estimate", "95% interval", "Meaning", "Note"),
        [
            (name, figure(each.estimate), each.interval(), _meaning(result, name), each.note)
            for name, each in fit_text.estimates(result)
        ],
    ).paragraph(result.r0_basis)
    if result.alternatives:
        header, *rows = fit_text.alternative_rows(result)
        page.paragraph("These distant sets of values fit about equally well.").table(header, rows)
    page.heading("What the data can and cannot tell").figure(
        fit_plots.profiles(result),
        "Each curve shows how much worse the best fit gets when one quantity is held at another "
        "value. Its 95% interval is where the curve stays under the dashed line. A curve that "
        "never reaches the line means that the data set no limit on that side.",
    )
    page.heading("The fitted model").model(with_values(result.model, result.values))
    return _method(page.heading("How to repeat this"), result)


def _meaning(result: FitResult, name: str) -> str:
    if name in result.model.parameters:
        parameter = result.model.parameters[name]
        return ", ".join(filter(None, (parameter.about, parameter.unit)))
    if name == "R0":
        return "people infected by one case when nobody is immune"
    return "initial value" if name.endswith("(0)") else result.problem.noise.spread_about


def _cards(result: FitResult) -> Iterator[tuple[str, str, str]]:
    own = list(result.parameters.items())[: min(result.problem.model_size, 3)]
    for name, each in ([("R0", result.r0)] if result.r0 else []) + own:
        about = result.model.parameters[name].about if name in result.model.parameters else ""
        label = (
            "Reproduction number R0"
            if each is result.r0
            else ", ".join(filter(None, (name, about)))
        )
        if each.identifiable:
            yield label, figure(each.estimate, 3), f"95% interval {each.interval(3)}"
        else:
            yield label, "not determined", each.interval(3)


def _findings(result: FitResult, bands: Sequence[Prediction]) -> Iterator[str]:
    missing, r0 = fit_text.undetermined(result), result.r0
    if missing:
        yield f"These data do not determine {joined(missing)}: quite different values fit as well."
    if r0 and r0.lower is not None and r0.upper is not None:
        yield (
            f"With nobody immune, each case infected about {figure(r0.estimate, 3)} other people "
            f"(95% interval {r0.interval(3)})."
        )
        if r0.lower > 1:
            shares = [f"{1 - 1 / value:.0%}" for value in (r0.estimate, r0.lower, r0.upper)]
            yield (
                f"To keep such an outbreak from growing, transmission must be cut by about "
                f"{shares[0]} ({shares[1]} to {shares[2]})."
            )
        elif r0.upper < 1:
            yield "That is under 1, so at those rates the infection dies out by itself."
        else:
            yield "The data cannot tell whether that is above 1, the level at which outbreaks grow."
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


def _method(page: Page, result: FitResult) -> Page:
    searched = [
        f"{result.label(u.name)} from {figure(u.lower)} to {figure(u.upper)}"
        for u in result.unknowns
    ]
    fixed = [f"{name} fixed at {exact(value)}" for name, value in result.fixed_spreads.items()]
    rows = [
        ("Method", "maximum likelihood, with profile-likelihood intervals"),
        ("Noise", "; ".join([result.problem.noise.description, *fixed])),
        ("Matched", "; ".join(f'{each.name} to "{each.column}"' for each in result.observations)),
        ("t = 0", fit_text.moment(result, 0.0)),
        ("Search", f"{result.starts} starts, seed {result.seed}; {', '.join(searched)}"),
        ("Log-likelihood", f"{result.log_likelihood:.4f} (AIC {result.aic:.2f})"),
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
