"""Fatality ratios and the generation time, in words."""

from __future__ import annotations

from collections.abc import Mapping

from kermack.methods.generation import Generation
from kermack.methods.intervals import Quantity
from kermack.report.methods.account import Account, Section, card, estimate_rows, percent, stated
from kermack.support.text import figure

RATIOS = {
    "CFR": "deaths / confirmed (CFR)",
    "resolved": "deaths / (deaths + recovered)",
    "IFR": "deaths / infections (IFR)",
}
_AMONG = {"CFR": "confirmed cases", "resolved": "cases with a known outcome", "IFR": "infections"}
_BIASES = {
    "CFR": "The CFR is too low while cases are rising, as some of them have yet to die. It is "
    "above the IFR, as mild cases are confirmed less often.",
    "resolved": "Deaths over known outcomes suits an epidemic in progress, but is too high if "
    "recoveries take longer than deaths or are not all recorded.",
    "IFR": "The IFR needs the number of all infections, as from a survey of antibodies. That "
    "number is taken as exact unless its own interval is given.",
}
CLASSROOM = "classroom rule, (incubation + infectious period)/2"


def fatality_account(
    counts: Mapping[str, float], ratios: Mapping[str, Quantity], when: str
) -> Account:
    listed = ", ".join(f"{figure(count)} {name}" for name, count in counts.items())
    rows = estimate_rows(ratios, RATIOS, dict.fromkeys(RATIOS, percent))
    biases = [_BIASES[name] for name in ratios]
    return Account(
        "Fatality",
        listed + f", at {when}" * bool(when),
        "exact binomial intervals, after Clopper and Pearson 1934",
        [*biases, "The intervals allow for chance alone, which is mostly the smaller error."],
        [f"Of {_AMONG[name]}, {stated(each, percent)} died." for name, each in ratios.items()],
        [card(RATIOS[name], each, percent) for name, each in ratios.items()],
        [Section("The ratios", rows, " ".join(biases))],
    )


def generation_account(found: Generation | None, rule: float | None) -> Account:
    account = Account(
        "Generation time",
        found.reproduction.model.name if found else "no model given",
        "the mean of the next-generation kernel, F·exp(-V·a)" if found else f"the {CLASSROOM}",
        [],
    )
    if found:
        units = f"{found.reproduction.model.time_unit}s"
        account.findings.append(
            f"The mean time from an infection to those that it causes is "
            f"{figure(found.mean, 5)} {units}."
        )
        if found.cycle > 1:
            account.findings.append(
                f"That is the mean of the {found.cycle} steps of a cycle, as from host to vector "
                f"and back. The whole cycle takes {figure(found.cycle * found.mean, 5)} {units}."
            )
        account.cards.append(("Mean generation time", figure(found.mean), units))
        account.assumptions += [
            "Nearly everyone is susceptible and the rates are those of t = 0. Later in an "
            "epidemic, or once cases are isolated, generations are shorter.",
            "Stays in each state are as the model has them: exponential, unless it uses stages "
            "or delays. With several types of case, the mean is over their stable mix.",
        ]
    if rule is not None:
        account.findings.append(
            f"The {CLASSROOM}, gives {figure(rule)}. It is not the mean generation time"
            + ("." if found else "; name a model for that.")
        )
        account.cards.append(("Classroom rule", figure(rule), "not the generation time"))
        account.assumptions.append(
            "The classroom rule follows from no model. In SEIR, the generation time is the whole "
            "latent period plus the whole infectious period: twice as long."
        )
    return account
