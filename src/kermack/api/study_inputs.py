"""From what users give to what a study is made of: scenarios, models and saved fits."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from kermack.api.fit import Fit
from kermack.api.loading import is_saved_fit
from kermack.api.model import Model, unwrap
from kermack.inference.result import FitResult
from kermack.inference.saved import read_fit
from kermack.model.build import with_values
from kermack.model.definition import Definition
from kermack.model.source import Source
from kermack.model.toml_file import MAX_FILE_BYTES, catalogue_names, parse_toml
from kermack.studies.scenarios.measures import split_name
from kermack.studies.scenarios.statement import Statement
from kermack.support.errors import InputError
from kermack.support.files import FilePath, read_text

Studied = Model | Fit | FilePath


@dataclass(frozen=True)
class Loaded:
    """A model, and the fit that its values come from, if any."""

    model: Definition
    fit: FitResult | None = None


def loaded(given: Studied) -> Loaded:
    """A model, a fit, or either by its name or path."""
    if not isinstance(given, (Model, Fit, str, os.PathLike)):
        raise InputError(f"expected a model, a fit or a file, not {type(given).__name__}")
    if isinstance(given, Model) or not (isinstance(given, Fit) or is_saved_fit(given)):
        return Loaded(unwrap(given))
    fit = given._result if isinstance(given, Fit) else read_fit(given)
    return Loaded(with_values(fit.model, fit.values), fit)


@dataclass
class Gathered:
    """The scenarios stated, and the other models that were given as objects."""

    statement: Statement = field(default_factory=Statement)
    models: dict[str, Loaded] = field(default_factory=dict)
    # The scenarios that were given directly, and not through a file.
    direct: list[str] = field(default_factory=list)

    def add(self, given: Any) -> None:
        """Scenarios by name, a scenario file, `NAME: MEASURES`, a model, or a list of these."""
        if isinstance(given, Mapping):
            for name, each in given.items():
                self._add_named(str(name), each)
        elif isinstance(given, (list, tuple)):
            for each in given:
                self.add(each)
        elif isinstance(given, (Model, Fit)):
            self._add_named(self._unused(loaded(given).model.name), given)
        elif isinstance(given, str) and given.strip() in self.statement.measures:
            self.direct.append(given.strip())
        elif isinstance(given, os.PathLike) or (isinstance(given, str) and _names_file(given)):
            self._add_file(os.fspath(given))
        elif isinstance(given, str):
            self._add_named(*split_name(given))
        elif given is not None:
            raise InputError(
                'give the scenarios by name, as in {"lockdown": "beta *= 0.5 from 30"}'
            )

    def _add_named(self, name: str, given: Any) -> None:
        if isinstance(given, (Model, Fit, os.PathLike)):
            self.models[f"#{name}"] = loaded(given)
            self.statement.add_model(name, f"#{name}")
        else:
            self.statement.add(name, given if given is not None else [])
        self.direct.append(list(self.statement.measures)[-1])

    def _add_file(self, path: str) -> None:
        """A file of scenarios, or else another model."""
        if Path(path).suffix.lower() in (".toml", ".txt"):
            source = Source(path, read_text(path, MAX_FILE_BYTES))
            document = parse_toml(source)
            if "initial" not in document:
                self.statement.add_file(document, source)
                return
        self._add_named(self._unused(Path(path).stem), Path(path))

    def _unused(self, name: str) -> str:
        taken = self.statement.measures
        return f"{name} ({len(taken) + 1})" if name in taken else name

    def model(self, reference: str) -> Loaded:
        if reference not in self.models:
            self.models[reference] = loaded(reference)
        return self.models[reference]


def _names_file(text: str) -> bool:
    if text.lower() in catalogue_names():
        return True
    is_path = Path(text).suffix.lower() in (".toml", ".txt", ".json", ".xml", ".sbml")
    return os.path.isfile(text) or (is_path and not re.search(r"(^|[:;])\s*model\s", text))
