"""The routes of a data file, and of the fits and forecasts made from it."""

from __future__ import annotations

from dataclasses import asdict, fields
from pathlib import PureWindowsPath
from typing import Any, Literal

from fastapi import APIRouter, Request
from pydantic import BaseModel, Field
from starlette.responses import Response

from kermack.api.data import read_data
from kermack.api.fit import Fit
from kermack.api.fitting import fit
from kermack.api.forecast import forecast
from kermack.data.content import Upload
from kermack.data.options import CHOICES, ReadOptions, flag
from kermack.data.survey import survey
from kermack.inference.saved import dumps
from kermack.support.errors import InputError
from kermack.web import answers
from kermack.web.guard import MAX_UPLOAD_BYTES
from kermack.web.scenario import Scenario, number
from kermack.web.work import Job, Shelf, quickly

router = APIRouter(prefix="/api")
_uploads: Shelf[Upload] = Shelf("file", 3)
_jobs: Shelf[Job] = Shelf("result", 8)


class Reading(BaseModel):
    """An upload by its key, with the options of `kermack data`."""

    file: str
    column: str | None = None
    options: dict[str, str | bool | dict[str, str]] = Field(default_factory=dict)

    @property
    def upload(self) -> Upload:
        return _uploads[self.file]

    @property
    def keywords(self) -> dict[str, Any]:
        """The options, after checking that they are options of reading and nothing else."""
        ReadOptions.of(self.options)
        return dict(self.options)


class Fitting(Reading):
    scenario: Scenario
    match: str
    estimate: list[str]
    noise: str | None = None


class Forecasting(Reading):
    population: float | str
    as_of: str | None = None
    ahead: int = 4


@router.put("/files")
async def uploaded(request: Request, name: str) -> Response:
    # The name is a label for messages and commands. Nothing is opened or written under it.
    label = PureWindowsPath(name[-200:]).name or "data"
    upload = Upload(label, await request.body(), limit=2 * MAX_UPLOAD_BYTES)
    flags = {each.name: flag(each.name) for each in fields(ReadOptions)}
    return answers.answer({"file": _uploads.put(upload), "choices": CHOICES, "flags": flags})


@router.post("/survey")
def surveyed(asked: Reading) -> Response:
    with quickly():
        return answers.answer(asdict(survey(asked.upload, ReadOptions.of(asked.options))))


@router.post("/series")
def series(asked: Reading) -> Response:
    with quickly() as said:
        data = read_data(asked.upload, asked.column, **asked.keywords)
    time = data.time.astype(str) if data.time.dtype.kind == "M" else data.time
    shown = {"name": data.columns[0], "time": time, "values": data.values}
    return answers.answer(shown | {"warnings": said})


@router.post("/fits")
def fit_started(asked: Fitting) -> Response:
    upload, reading, scenario = asked.upload, asked.keywords, asked.scenario
    match = {asked.match: asked.column or "cases"}
    options = {"set": scenario.numbers, "match": match, "estimate": ",".join(asked.estimate)}
    line = answers.command(
        ["fit", scenario.source, upload.name],
        {**options, "noise": asked.noise or None, **reading, "report": "report.html"},
    )

    def work() -> Fit:
        choices: dict[str, Any] = {"estimate": asked.estimate, "noise": asked.noise or None}
        return fit(scenario.model, upload, match, **choices, **reading)._made_by(line)

    return answers.answer({"job": _jobs.put(Job(work, line))})


@router.post("/forecasts")
def forecast_started(asked: Forecasting) -> Response:
    upload, options = asked.upload, asked.keywords
    options |= {"population": number("the population", asked.population)}
    options |= {"as_of": asked.as_of or None, "ahead": asked.ahead}
    line = answers.command(
        ["forecast", upload.name], {"column": asked.column, **options, "report": "report.html"}
    )
    job = Job(lambda: forecast(upload, asked.column, **options), line)
    return answers.answer({"job": _jobs.put(job)})


@router.get("/jobs/{key}")
def status(key: str) -> Response:
    return answers.answer(_jobs[key].status())


@router.delete("/jobs/{key}")
def cancelled(key: str) -> Response:
    _jobs[key].watch.cancelled = True
    return answers.answer({})


@router.get("/jobs/{key}/{name}")
def downloaded(
    key: str, name: Literal["report.html", "table.csv", "fit.json", "model.toml"]
) -> Response:
    job = _jobs[key]
    if job.result is not None and name in ("report.html", "table.csv"):
        return answers.file(
            name, job.report if name == "report.html" else answers.table(job.result)
        )
    if not isinstance(job.result, Fit):
        raise InputError(f"this work has no {name}")
    is_fit = name == "fit.json"
    return answers.file(name, dumps(job.result._result) if is_fit else job.result.model.to_toml())
