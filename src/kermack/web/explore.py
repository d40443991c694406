"""The routes of a model and its runs."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, Literal

from fastapi import APIRouter, Request
from pydantic import Field
from starlette.responses import Response

from kermack.api.compare import compare
from kermack.api.live import Snapshot, run_options
from kermack.api.phase_portrait import phase_portrait
from kermack.model.definition import Definition
from kermack.model.source import Source
from kermack.model.toml_file import parse_toml
from kermack.report.page import Page
from kermack.support.files import decode
from kermack.web import answers
from kermack.web.scenario import Scenario, catalogue, read_model
from kermack.web.work import quickly

router = APIRouter(prefix="/api")
_MOST_CONTROLS, _REACH = 60, 5.0


class Axes(Scenario):
    x: str
    y: str


class Pinned(Scenario):
    pinned: list[Scenario] = Field(default_factory=list, max_length=8)


@router.get("/catalogue")
def listed() -> Response:
    return answers.answer(
        [
            {"name": name, "title": parse_toml(Source(name, text))["name"], "text": text}
            for text, name in catalogue().items()
        ]
    )


@router.put("/text")
async def decoded(request: Request) -> Response:
    return answers.file("model.toml", decode(await request.body(), "the model file"))


@router.post("/model")
def described(asked: Scenario) -> Response:
    with quickly():
        live, said = read_model(asked.text)
        model, initial = live.definition, list(live.model.initial.items())
        return answers.answer(
            {
                "name": model.name,
                "catalogue": catalogue().get(asked.text, ""),
                "about": model.about,
                "unit": model.time_unit,
                "until": model.until,
                "parameters": list(_sliders(model))[:_MOST_CONTROLS],
                "initial": [{"name": n, "value": v} for n, v in initial[:_MOST_CONTROLS]],
                "axes": live.axes[:_MOST_CONTROLS],
                "warnings": said,
                "curves": live.curves,
                "counts": live.counts,
                "focus": live.focus,
                "html": Page(model.name).model(model).fragment(),
            }
        )


def _sliders(model: Definition) -> Iterator[dict[str, Any]]:
    """A slider spans a few times its value each way, within any bounds."""
    for name, each in model.parameters.items():
        lower, upper = each.bounds or (-math.inf, math.inf)
        low, high = sorted((each.value / _REACH, each.value * _REACH))
        if each.value == 0 or (lower, upper) == (0, 1):
            low, high = (lower, upper) if math.isfinite(upper - lower) else (0.0, 1.0)
        if lower <= each.value <= upper:
            low, high = max(low, lower), min(high, upper)
        about = ", ".join(filter(None, (each.about, each.unit)))
        control = {"name": name, "value": each.value, "low": low, "high": high, "about": about}
        yield control | {"estimated": each.bounds is not None}


def _snapshot(asked: Scenario) -> Snapshot:
    live = asked.live
    focus = asked.focus if asked.focus in live.curves else live.focus
    return live.snapshot(asked.numbers, asked.end, str(focus), asked.chance)


def _figure(value: float | None) -> float | str | None:
    if value is None or math.isfinite(value):
        return value
    return "infinite" if math.isinf(value) else "undefined"


@router.post("/run")
def ran(asked: Scenario) -> Response:
    with quickly() as said:
        shot = _snapshot(asked)
    return answers.answer(
        {
            "time": shot.time,
            "every": shot.options["every"],
            "curves": shot.curves,
            "R0": _figure(shot.r0),
            "peak_time": _figure(shot.peak[0]),
            "peak": _figure(shot.peak[1]),
            "initial": dict(list(shot.initial.items())[:_MOST_CONTROLS]),
            "major_only": shot.major_only,
            "runs": shot.options.get("runs"),
            "early_extinction": shot.early_extinction,
            "warnings": list(dict.fromkeys(said)),
            "command": answers.command(
                ["simulate", asked.source],
                {"set": asked.numbers, **shot.options, "report": "report.html"},
            ),
        }
    )


@router.post("/phase")
def portrayed(asked: Axes) -> Response:
    with quickly():
        portrait = phase_portrait(
            asked.model, x=asked.x or None, y=asked.y or None, until=asked.end
        )
    return answers.answer(portrait.to_dict())


@router.post("/export/{name}")
def exported(
    name: Literal["report.html", "table.csv", "model.toml", "comparison.html"], asked: Pinned
) -> Response:
    with quickly():
        if name == "model.toml":
            text = asked.model.to_toml() if asked.values or asked.is_sbml else asked.text
        elif name == "comparison.html":
            first, *others = [*asked.pinned, asked]
            models = {each.label or "As set now": each.model for each in others}
            text = compare(first.model, models, until=asked.end).report()
        elif name == "table.csv":
            model = asked.model
            people = sum(model.initial.values())
            options = run_options(asked.live.definition, people, asked.end, asked.chance)
            text = answers.table(model.simulate(**options))
        else:
            text = _snapshot(asked).result.report()
    return answers.file(name, text)
