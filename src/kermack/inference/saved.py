"""Saved fits: versioned JSON that holds the model, the data and the results."""

from __future__ import annotations

import datetime
import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from kermack.inference.noise import NOISES
from kermack.inference.observations import Observations
from kermack.inference.result import Alternative, Estimate, FitResult
from kermack.inference.space import Unknown
from kermack.model.build import build, document_of
from kermack.model.source import Source
from kermack.support.errors import InputError
from kermack.support.files import FilePath, read_text

FORMAT, VERSION = "kermack-fit", 1
MAX_FILE_BYTES = 200_000_000


def dumps(result: FitResult) -> str:
    """A fit as JSON text."""
    content = {
        "format": FORMAT,
        "version": VERSION,
        "model": document_of(result.model),
        "observations": [asdict(each) for each in result.observations],
        "start": result.start.isoformat()
        if isinstance(result.start, datetime.date)
        else result.start,
        "noise": result.noise,
        "unknowns": [asdict(each) for each in result.unknowns],
        "fixed_spreads": dict(result.fixed_spreads),
        "seed": result.seed,
        "starts": result.starts,
        "parameters": {name: asdict(each) for name, each in result.parameters.items()},
        "R0": result.r0 and asdict(result.r0),
        "R0_basis": result.r0_basis,
        "log_likelihood": result.log_likelihood,
        "alternatives": [asdict(each) for each in result.alternatives],
        "plausible": result.plausible,
        "cautions": result.cautions,
        "command": result.command,
        "checksums": dict(result.checksums),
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
            f"{name}: this fit has format version {content.get('version')}, and this Kermack "
            f"reads up to version {VERSION}; please upgrade"
        )
    try:
        return _checked(_result(content, name))
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError, IndexError, OverflowError) as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(f"{name}: the saved fit is damaged ({cause})") from None


def _numbers(table: Mapping[str, Any]) -> dict[str, float]:
    return {str(key): float(value) for key, value in table.items()}


def _optional(value: Any) -> float | None:
    return None if value is None else float(value)


def _estimate(table: Mapping[str, Any]) -> Estimate:
    profile = tuple((float(value), float(fall)) for value, fall in table["profile"])
    ends = _optional(table["lower"]), _optional(table["upper"])
    return Estimate(float(table["estimate"]), *ends, str(table["note"]), profile)


def _result(content: Mapping[str, Any], name: str) -> FitResult:
    start = content["start"]
    return FitResult(
        model=build(content["model"], Source(name)),
        observations=tuple(
            Observations(
                str(each["name"]),
                str(each["column"]),
                str(each["source"]),
                each["meaning"],
                *np.array([each[key] for key in ("begins", "time", "values")], dtype=float),
            )
            for each in content["observations"]
        ),
        start=datetime.date.fromisoformat(start) if isinstance(start, str) else _optional(start),
        noise=str(content["noise"]),
        unknowns=tuple(
            Unknown(
                str(u["name"]),
                float(u["value"]),
                float(u["lower"]),
                float(u["upper"]),
                bool(u["has_bounds"]),
            )
            for u in content["unknowns"]
        ),
        fixed_spreads=_numbers(content["fixed_spreads"]),
        seed=abs(int(content["seed"])),
        starts=int(content["starts"]),
        estimates=tuple(map(_estimate, content["parameters"].values())),
        r0=_estimate(content["R0"]) if content["R0"] else None,
        r0_basis=str(content["R0_basis"]),
        log_likelihood=float(content["log_likelihood"]),
        alternatives=tuple(
            Alternative(
                _numbers(each["values"]), _optional(each["r0"]), float(each["log_likelihood"])
            )
            for each in content["alternatives"]
        ),
        plausible=tuple(tuple(map(float, row)) for row in content["plausible"]),
        cautions=tuple(map(str, content["cautions"])),
        command=str(content["command"]),
        checksums={str(key): str(value) for key, value in content["checksums"].items()},
    )


def _checked(result: FitResult) -> FitResult:
    model, size = result.model, len(result.unknowns)
    names = {*model.initial, *model.parameters, *model.definitions, *model.observables}
    if result.noise not in NOISES or any(each.name not in names for each in result.observations):
        raise ValueError("its noise or a matched name is unknown")
    for each in result.observations:
        in_order = (np.diff(each.time) > 0).all() and (each.begins >= 0).all()
        if not (
            in_order
            and (each.begins <= each.time).all()
            and np.isfinite([each.time, each.values]).all()
        ):
            raise ValueError("its data are not finite numbers at rising times")
        if each.meaning not in ("count", "rise", "level"):
            raise ValueError("the meaning of a series is unknown")
    if {len(result.estimates), *map(len, result.plausible)} != {size} or not result.plausible:
        raise ValueError("its estimates do not match its unknowns")
    if not all(-np.inf < each.lower < each.upper < np.inf for each in result.unknowns):
        raise ValueError("some bounds are out of order")
    for name in result.values:
        model.settable(name)
    return result
