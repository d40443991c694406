"""From the text of an SBML file to a model."""

from __future__ import annotations

import json
from typing import Any

from kermack.model.build import build
from kermack.model.definition import Definition
from kermack.model.sbml.parsing import SbmlError, parse_sbml
from kermack.model.sbml.reader import document_from_sbml
from kermack.model.sbml.writer import NAMESPACE, write_sbml
from kermack.model.source import Source
from kermack.support.errors import InputError, collected, warn


def read_sbml(source: Source) -> Definition:
    """The model in some SBML text. It reads no file, whatever the text names."""
    sbml = parse_sbml(source)
    try:
        document = document_from_sbml(sbml.getModel())
    except SbmlError as fault:
        line = f", line {fault.line}" if fault.line else ""
        raise InputError(f"{source.name}{line}: {fault}") from None
    return _as_written(sbml.getModel(), document, source) or build(document, Source(source.name))


def _as_written(model: Any, document: dict[str, Any], source: Source) -> Definition | None:
    """The model in our annotation, with its strata and counts, if the SBML still says the same."""
    annotation = model.getAnnotation()
    parts = map(annotation.getChild, range(annotation.getNumChildren())) if annotation else ()
    ours = next((part for part in parts if part.getURI() == NAMESPACE), None)
    if ours is None:
        return None
    text = "".join(ours.getChild(i).getCharacters() for i in range(ours.getNumChildren()))
    try:
        with collected():
            written = build(json.loads(text))
            again = parse_sbml(Source(source.name, write_sbml(written)))
            prose = dict.fromkeys(("name", "about", "origin"))
            if document_from_sbml(again.getModel()) | prose == document | prose:
                return written
    except (ValueError, RecursionError, SbmlError):
        pass
    warn(
        f"{source.name} was changed after Kermack wrote it, so it is read as plain SBML: without "
        "strata or bounds, and with counts as totals since t = 0"
    )
    return None
