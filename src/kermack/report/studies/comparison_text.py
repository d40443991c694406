"""A comparison in words."""

from __future__ import annotations

import math

import numpy as np

from kermack.report.studies import words
from kermack.studies.comparison import Compared
from kermack.studies.scenarios.study import is_unfinished
from kermack.studies.spread import spread
from kermack.support.text import aligned, figure, joined

# A change within the solver's tolerance.
_NEGLIGIBLE_PERCENT = 1e-6


def heading(found: Compared) -> str:
    return f"{found.study.model.name}: scenarios {words.period(found.study)}"


def cells(found: Compared) -> list[list[tuple[str, str]]]:
    """By scenario and outcome, the value and its interval. The baseline averts nothing."""
    study, levels = found.study, spread(found.values)
    return [
        [
            (
                words.value_text(study, outcome, levels[0, place, row]),
                words.interval_text(study, outcome, levels[:, place, row]),
            )
            if place or not outcome.averted
            else ("", "")
            for row, outcome in enumerate(study.outcomes)
        ]
        for place in range(len(study.arms))
    ]


def measures(found: Compared) -> list[tuple[str, str]]:
    return [(arm.name, arm.text) for arm in found.study.arms if arm.text not in ("", arm.name)]


def findings(found: Compared) -> list[str]:
    """For each scenario, how its main outcomes differ from the baseline's."""
    major = found.major
    if major is None:
        return _effects(found, "Against the baseline")
    pairs = zip(found.study.arms, major.shares, strict=True)
    shares = joined(f'{share:.0%} of runs of "{arm.name}"' for arm, share in pairs)
    return [
        f"Many runs die out early. {figure(major.least)} people or more are infected in {shares}.",
        *_effects(major.runs, "Where the baseline has such an outbreak"),
    ]


def _effects(found: Compared, opening: str) -> list[str]:
    study, sentences = found.study, []
    rows = [row for row, each in enumerate(study.outcomes) if not each.averted]
    main = [row for row in rows if study.outcomes[row].key in ("peak", "total_infected", "deaths")]
    for place, arm in enumerate(study.arms[1:], 1):
        parts = list(filter(None, (_change(found, place, row) for row in main or rows[:3])))
        is_same = not np.nan_to_num(found.differences[place]).any()
        if parts or is_same:
            effect = "changes nothing" if is_same else joined(parts)
            sentences.append(f'{opening}, "{arm.name}" {effect}.')
    return sentences


def _change(found: Compared, place: int, row: int) -> str:
    label, before = found.study.outcomes[row].label, found.values[0, row]
    change = found.differences[place, row]
    is_share = bool((before > 0).all())
    with np.errstate(all="ignore"):
        middle, lower, upper = spread(100 * change / before if is_share else change)
    if not math.isfinite(middle):
        return ""

    if max(abs(lower), abs(middle), abs(upper)) <= _NEGLIGIBLE_PERCENT * is_share:
        return f"does not change the {label}"
    verb = "lowers" if middle < 0 or upper <= 0 else "raises"
    size, *ends = (
        figure(-v if verb == "lowers" else v, 3) + "%" * is_share for v in (middle, lower, upper)
    )
    interval = f" ({' to '.join(ends[::-1] if verb == 'lowers' else ends)})" * (len(change) > 1)
    return f"{verb} the {label} by {size}{interval}"


def unfinished(found: Compared) -> str:
    """A caution where cases may only have been put off."""
    going = [
        f'"{arm.name}"'
        for arm, (curve, *_) in zip(found.study.arms, found.curves, strict=True)
        if is_unfinished(arm.curves[0], curve[0])
    ]
    if not going:
        return ""
    return (
        f"The epidemic is not over at the end of the run in {joined(going)}: totals cover the run "
        "alone, and some cases may be put off and not averted."
    )


def summary(found: Compared) -> str:
    study = found.study
    lines = [["", *(outcome.label for outcome in study.outcomes)]]
    for arm, row in zip(study.arms, cells(found), strict=True):
        lines.append([arm.name, *(value for value, _ in row)])
        lines += [["", *(interval for _, interval in row)]] * (study.plan.runs > 1)
    table = aligned(lines)
    if max(map(len, table.split("\n"))) > words.WIDTH + 20:
        table = _upright(found)
    closing = words.wrapped([*findings(found), unfinished(found)])
    return words.assembled(heading(found), study, table, closing, aligned(measures(found)))


def _upright(found: Compared) -> str:
    """A block for each outcome, where one table would be too wide."""
    study, every, lines = found.study, cells(found), []
    for row, outcome in enumerate(study.outcomes):
        own = [(arm.name, *cell[row]) for arm, cell in zip(study.arms, every, strict=True)]
        kept = [each for each in own if each[1]]
        lines += [(outcome.label * (each is kept[0]), *each) for each in kept]
    return aligned(lines)


def difference_rows(found: Compared) -> list[list[str]]:
    """Each scenario's paired differences from the baseline, header first."""
    study, changes = found.study, spread(found.differences)
    kept = [row for row, each in enumerate(study.outcomes) if not each.averted]
    rows = [["", *(arm.name for arm in study.arms[1:])]]
    for row in kept:
        texts = [
            [
                "-" if math.isnan(v) else "+" * bool(v > 0) + figure(v)
                for v in changes[:, place, row]
            ]
            for place in range(1, len(study.arms))
        ]
        shown = [
            words.with_interval(a, f"{b} to {c}") if study.plan.runs > 1 and a != "-" else a
            for a, b, c in texts
        ]
        rows.append([study.outcomes[row].label, *shown])
    return rows
