"""Saved fits: versioned JSON that holds the model, the data and the results."""

from __future__ import annotations

import datetime
import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from kermack.inference.noise import NOISES
from kermack.inference.observations import Observations, Reporting
from kermack.inference.priors import read_prior
from kermack.inference.result import Alternative, Estimate, FitResult, Posterior, Sampled, label
from kermack.inference.space import Unknown
from kermack.inference.varying import Curve
from kermack.model.build import build, document_of
from kermack.model.source import Source
from kermack.support.errors import InputError
from kermack.support.files import FilePath, read_text

FORMAT, VERSION = "kermack-fit", 1
MAX_FILE_BYTES = 200_000_000


def dumps(result: FitResult) -> str:
    """A fit as JSON text."""
    start = result.start
    content = {
        "format": FORMAT,
        "version": VERSION,
        "model": document_of(result.model),
        "observations": [asdict(each) for each in result.observations],
        "start": start.isoformat() if isinstance(start, datetime.date) else start,
        "noise": result.noise,
        "unknowns": [asdict(each) for each in result.unknowns],
        "fixed_spreads": dict(result.fixed_spreads),
        "curves": [asdict(each) for each in result.curves],
        "priors": {n: {"law": str(p), "assumed": p.assumed} for n, p in result.priors.items()},
        "seed": result.seed,
        "starts": result.starts,
        "parameters": {name: asdict(each) for name, each in result.parameters.items()},
        "R0": result.r0 and asdict(result.r0),
        "R0_basis": result.r0_basis,
        "tangled": result.tangled,
        "combinations": {text: asdict(each) for text, each in result.combinations.items()},
        "log_likelihood": result.log_likelihood,
        "degrees_of_freedom": result.degrees_of_freedom,
        "alternatives": [asdict(each) for each in result.alternatives],
        "plausible": result.plausible,
        "cautions": result.cautions,
        "command": result.command,
        "checksums": dict(result.checksums),
        "posterior": result.posterior and asdict(result.posterior),
    }
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False, default=np.ndarray.tolist).encode
    lines = [f" {encode(key)}: {encode(value)}" for key, value in content.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def read_fit(path: FilePath) -> FitResult:
    """The fit in a file."""
    return loads(read_text(path, MAX_FILE_BYTES), str(path))


def loads(text: str, name: str) -> FitResult:
    """The fit in some JSON text, which came from the file `name`."""
    try:
        content = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}: not valid JSON ({error.msg})") from None
    except (RecursionError, ValueError):
        raise InputError(f"{name}: not a saved fit") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(f"{name}: not a saved fit; write one with kermack fit --save")
    if content.get("version") != VERSION:
        raise InputError(
            f"{name}: this fit has format version {content.get('version')!r}, and this Kermack "
            f"reads up to version {VERSION}; please upgrade"
        )
    try:
        return _checked(_result(content, name))
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, IndexError, OverflowError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{name}: the saved fit is damaged ({cause})") from None


def _number(value: Any) -> float:
    if not math.isfinite(float(value)):
        raise ValueError("a number is not finite")
    return float(value)


def _numbers(table: Mapping[str, Any]) -> dict[str, float]:
    return {str(key): _number(value) for key, value in table.items()}


def _optional(value: Any) -> float | None:
    return None if value is None else _number(value)


def _texts(values: Iterable[Any]) -> tuple[str, ...]:
    return tuple(map(str, values))


def _estimate(table: Mapping[str, Any]) -> Estimate:
    return Estimate(
        _number(table["estimate"]),
        _optional(table["lower"]),
        _optional(table["upper"]),
        str(table["note"]),
        tuple((_number(value), abs(_number(fall))) for value, fall in table["profile"]),
        Sampled(**_numbers(table["sampled"])) if table["sampled"] else None,
        bool(table["rests_on_prior"]),
    )


def _observations(table: Mapping[str, Any]) -> Observations:
    effects = table["reporting"]
    begins, time, values = np.array([table[k] for k in ("begins", "time", "values")], dtype=float)
    fraction = effects["fraction"] and str(effects["fraction"])
    return Observations(
        str(table["name"]),
        str(table["column"]),
        str(table["source"]),
        table["meaning"],
        begins,
        time,
        values,
        bool(table["dated"]),
        Reporting(fraction, _texts(effects["delay"]), _texts(effects["weekdays"])),
    )


def _unknown(table: Mapping[str, Any]) -> Unknown:
    value, lower, upper = (_number(table[key]) for key in ("value", "lower", "upper"))
    flags = bool(table["has_bounds"]), bool(table["is_time"])
    return Unknown(str(table["name"]), value, lower, upper, *flags)


def _curve(table: Mapping[str, Any]) -> Curve:
    names = _texts(table["levels"]), _texts(table["changes"])
    return Curve(str(table["name"]), *names, _number(table["spacing"]), _number(table["drift"]))


def _posterior(table: Mapping[str, Any]) -> Posterior:
    r0 = None if table["r0"] is None else np.array(table["r0"], dtype=float)
    return Posterior(np.array(table["values"], dtype=float), r0, int(table["steps"]))


def _result(content: Mapping[str, Any], name: str) -> FitResult:
    start, model = content["start"], build(content["model"], Source(name))
    unknowns = tuple(map(_unknown, content["unknowns"]))
    return FitResult(
        model=model,
        observations=tuple(map(_observations, content["observations"])),
        start=datetime.date.fromisoformat(start) if isinstance(start, str) else _optional(start),
        noise=str(content["noise"]),
        unknowns=unknowns,
        fixed_spreads=_numbers(content["fixed_spreads"]),
        curves=tuple(map(_curve, content["curves"])),
        priors={
            key: replace(read_prior(key, each["law"]), assumed=bool(each["assumed"]))
            for key, each in content["priors"].items()
        },
        seed=abs(int(content["seed"])),
        starts=max(int(content["starts"]), 1),
        estimates=tuple(_estimate(content["parameters"][label(model, u.name)]) for u in unknowns),
        r0=_estimate(content["R0"]) if content["R0"] else None,
        r0_basis=str(content["R0_basis"]),
        tangled=_texts(content["tangled"]),
        combinations={text: _estimate(each) for text, each in content["combinations"].items()},
        log_likelihood=_number(content["log_likelihood"]),
        degrees_of_freedom=_number(content["degrees_of_freedom"]),
        alternatives=tuple(
            Alternative(_numbers(a["values"]), _optional(a["r0"]), _number(a["log_likelihood"]))
            for a in content["alternatives"]
        ),
        plausible=tuple(tuple(map(_number, row)) for row in content["plausible"]),
        posterior=_posterior(content["posterior"]) if content["posterior"] else None,
        cautions=_texts(content["cautions"]),
        command=str(content["command"]),
        checksums={str(key): str(value) for key, value in content["checksums"].items()},
    )


def _checked(result: FitResult) -> FitResult:
    size = len(result.unknowns)
    if result.noise not in NOISES:
        raise ValueError("its noise is unknown")
    for data in result.observations:
        _check_series(result, data)
    if {len(result.parameters), *map(len, result.plausible)} != {size} or not result.plausible:
        raise ValueError("its estimates do not match its unknowns")
    if not all(each.lower < each.upper for each in result.unknowns):
        raise ValueError("some bounds are out of order")
    for curve in result.curves:
        is_even = min(curve.spacing, curve.drift) > 0 and len(curve.levels) > 1
        names = {*curve.levels, *curve.changes}
        if not (is_even if curve.is_smooth else len(curve.levels) == len(curve.changes) + 1):
            raise ValueError(f"the curve of {curve.name} has no shape")
        if curve.name not in result.model.definitions or names - set(result.model.parameters):
            raise ValueError(f"the curve of {curve.name} is not in the model")
        result.levels(curve)
    if result.posterior:
        values, r0 = result.posterior.values, result.posterior.r0
        fits = values.shape[2:] == (size,) and (r0 is None or r0.shape == values.shape[:2])
        if not (fits and np.isfinite(values).all() and all(e.sampled for e in result.estimates)):
            raise ValueError("its posterior does not match its unknowns")
    for name in result.values:
        result.model.settable(name)
    return result


def _check_series(result: FitResult, data: Observations) -> None:
    model, effects = result.model, data.reporting
    if data.name not in {*model.columns, *model.parameters, *model.definitions}:
        raise ValueError("a matched name is unknown")
    in_order = (np.diff(data.time) > 0).all() and (data.begins >= 0).all()
    is_finite = np.isfinite([data.time, data.values]).all() and data.time.ndim == 1
    if not (in_order and is_finite and (data.begins <= data.time).all()):
        raise ValueError("its data are not finite numbers at rising times")
    if data.meaning not in ("count", "rise", "level"):
        raise ValueError("the meaning of a series is unknown")
    is_whole = len(effects.delay) in (0, 2) and len(effects.weekdays) in (0, 7)
    known = {None, *model.parameters, *model.definitions}
    if not is_whole or effects.fraction not in known or {*effects.timing} - {*model.parameters}:
        raise ValueError("the reporting of a series is not in the model")
