"""Bernoulli's analysis in words."""

from __future__ import annotations

from collections.abc import Sequence

from kermack.methods.bernoulli import Cohort
from kermack.report.methods.account import Account, Section, percent
from kermack.support.text import counted, figure


def years_and_months(years: float) -> str:
    whole, months = divmod(round(12 * abs(years)), 12)
    parts = [counted(whole, "year")] * bool(whole) + [counted(months, "month")] * bool(
        months or not whole
    )
    return " ".join(parts)


def account(cohort: Cohort) -> Account:
    lives, deaths, born = cohort.expectancies, cohort.smallpox_deaths.sum(), cohort.survivors[0]
    findings = [
        f"Of {figure(born)} alive at age {cohort.first_age}, {figure(deaths)} die of smallpox "
        f"({percent(deaths / born)}). Without it, life expectancy would be "
        f"{years_and_months(lives['without_smallpox'])} instead of "
        f"{years_and_months(lives['with_smallpox'])}.",
        f"Inoculating everyone raises life expectancy as long as it kills fewer than "
        f"{percent(cohort.break_even_risk)} of them.",
    ]
    if cohort.risk:
        age = cohort.break_even_age
        findings.append(
            f"At a risk of {percent(cohort.risk)} it {'adds' if cohort.gain > 0 else 'costs'} "
            f"{years_and_months(cohort.gain)}."
            + f" From age {age or 0:g}, more are alive with it than without."
            * (age is not None)
        )
    labels = {"with_smallpox": "with smallpox", "without_smallpox": "without smallpox"}
    labels |= {"inoculated": "all inoculated"} if cohort.risk else {}
    rows = [("", "years"), *((label, f"{lives[name]:.3f}") for name, label in labels.items())]
    return Account(
        "Smallpox and inoculation",
        f"{cohort.source}, with p = {figure(cohort.p)} and q = {figure(cohort.q)}",
        "Daniel Bernoulli, 1760",
        [
            f"At every age, someone who never had smallpox catches it at the yearly rate q = "
            f"{figure(cohort.q)}, and a share p = {figure(cohort.p)} of cases die.",
            "Survivors are immune for life, and die of other causes like everyone else.",
            "The life table is that of a population in which smallpox was endemic.",
            "Inoculation is done at the first age and protects fully. Those whom it kills count "
            "as deaths of the first year. It does not lower the risk of others.",
            "Deaths are spread evenly between the ages of the table, and nobody lives a year past "
            "its last age.",
        ],
        findings,
        [
            (label.capitalize(), f"{lives[n]:.1f}", "years of life expected")
            for n, label in labels.items()
        ]
        + [("Break-even risk", percent(cohort.break_even_risk), "of dying from inoculation")],
        [Section("Life expectancy", rows), _ages(cohort)],
    )


def _ages(cohort: Cohort) -> Section:
    columns = {
        "alive": cohort.survivors,
        "never had it": cohort.susceptible,
        "die of it that year": cohort.smallpox_deaths,
        "alive without smallpox": cohort.without_smallpox,
    } | ({"alive if inoculated": cohort.inoculated} if cohort.risk else {})
    digits = 1 if cohort.survivors[0] >= 100 else 4
    rows: list[Sequence[str]] = [("age", *columns)]
    for row, age in enumerate(cohort.ages):
        if row < 25 or age % 10 == 0:
            rows.append((f"{age:g}", *(f"{each[row]:,.{digits}f}" for each in columns.values())))
    return Section("By age", rows, is_brief=False)
