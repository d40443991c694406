"""From a name or a path to a model's definition."""

from __future__ import annotations

import os
from pathlib import Path

from kermack.api.inlining import inlined
from kermack.model.build import build, with_values
from kermack.model.definition import Definition
from kermack.model.source import Source
from kermack.model.toml_file import MAX_FILE_BYTES, catalogue_names, catalogue_source, parse_toml
from kermack.support.files import FilePath, read_text

MAX_SBML_BYTES = 100_000_000


def is_saved_fit(source: FilePath) -> bool:
    return Path(source).suffix.lower() == ".json"


def is_sbml(source: FilePath) -> bool:
    return Path(source).suffix.lower() in (".xml", ".sbml")


def load_definition(source: FilePath) -> Definition:
    """A catalogue model, a model file, or the model of a saved fit with its fitted values."""
    name = os.fspath(source)
    if is_saved_fit(name):
        from kermack.inference.saved import read_fit

        result = read_fit(name)
        return with_values(result.model, result.values)
    if name.lower() in catalogue_names():
        return definition_from_text(catalogue_source(name.lower()))
    if Path(name).name == Path(name).stem == name and not os.path.exists(name):
        return definition_from_text(catalogue_source(name))
    limit = MAX_SBML_BYTES if is_sbml(name) else MAX_FILE_BYTES
    return definition_from_text(Source(name, read_text(name, limit)), Path(name).parent)


def definition_from_text(source: Source, folder: Path | None = None) -> Definition:
    """The model in some TOML or SBML text. Without a `folder`, no file that it names is read."""
    if is_sbml(source.name) or source.text.lstrip().startswith("<"):
        from kermack.model.sbml.importing import read_sbml

        return read_sbml(source)
    named = {} if folder is None else {"name": Path(source.name).stem}
    return build(named | inlined(parse_toml(source), source, folder), source)
