"""From the text of an SBML file to libSBML's document, refusing what is unsafe or unsupported."""

from __future__ import annotations

import re
from typing import Any
from xml.parsers import expat

from kermack.model.source import Source
from kermack.support.errors import InputError

MAX_DEPTH = 250
# Packages that only draw or group a model, and libSBML's name for the mathematics of version 2.
_HARMLESS_PACKAGES = ("layout", "render", "groups", "l3v2extendedmath")
_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+")
# Faults of form that change no equation, and that published files often have.
_COSMETIC = re.compile(r"annotation|notes|xhtml|metaid|sboterm|rdf|encoding", re.IGNORECASE)


class SbmlError(Exception):
    """Something in an SBML file that cannot be imported, and the element that holds it."""

    def __init__(self, message: str, element: Any = None) -> None:
        super().__init__(message)
        self.line = 0 if element is None else element.getLine()


def unsupported(what: str, element: Any = None) -> SbmlError:
    return SbmlError(f"{what} cannot be imported", element)


def library() -> Any:
    """The module of libSBML."""
    try:
        import libsbml
    except ImportError:
        raise InputError('reading SBML needs an extra: pip install "kermack[sbml]"') from None
    return libsbml


def parse_sbml(source: Source) -> Any:
    """A document of Level 2 or 3 that holds a model."""
    # The text is already decoded, whatever encoding it declares. Lines keep their numbers.
    body = re.sub(r"\A(\s*)<\?xml[^>]*\?>", lambda m: "\n" * m[0].count("\n"), source.text)
    text = f'<?xml version="1.0" encoding="UTF-8"?>{body}'
    _check_xml(text, source.name)
    document = library().readSBMLFromString(text)
    for index in range(document.getNumErrors()):
        fault = document.getError(index)
        if (fault.isError() or fault.isFatal()) and not _COSMETIC.search(fault.getShortMessage()):
            particular = fault.getMessage().partition("Reference:")[2].partition("\n")[2].strip()
            detail = " ".join(particular.split()) or fault.getShortMessage()
            raise InputError(f"{source.name}, line {fault.getLine()}: not valid SBML: {detail}")
    if document.getModel() is None:
        raise InputError(f"{source.name}: this SBML file holds no model")
    if document.getLevel() == 1 and not document.setLevelAndVersion(2, 4, False):
        raise InputError(f"{source.name}: this file of SBML Level 1 cannot be imported")
    return document


def _check_xml(text: str, name: str) -> None:
    """libSBML never sees an entity, a package, or nesting that would exhaust its stack."""
    parser = expat.ParserCreate(namespace_separator=" ")
    depth = 0

    def refuse(message: str) -> InputError:
        return InputError(f"{name}, line {parser.CurrentLineNumber}: {message}")

    def doctype(*_: object) -> None:
        raise refuse("a DOCTYPE is never read, since it can name other files; remove it")

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        space, _, element = tag.rpartition(" ")
        if depth == 1 and element != "sbml":
            raise refuse(f"this is not SBML: it starts with <{element[:40]}>, not <sbml>")
        if depth > MAX_DEPTH:
            raise refuse(f"the elements are nested more than {MAX_DEPTH} deep")
        for package in filter(None, map(_PACKAGE.match, [space, *attributes] * (depth > 1))):
            if package[1] not in _HARMLESS_PACKAGES:
                raise refuse(f'the SBML package "{package[1]}" cannot be imported')

    def end(_: str) -> None:
        nonlocal depth
        depth -= 1

    parser.StartDoctypeDeclHandler = doctype
    parser.StartElementHandler, parser.EndElementHandler = start, end
    try:
        parser.Parse(text, True)
    except expat.ExpatError as fault:
        reason = expat.ErrorString(fault.code)
        raise InputError(f"{name}, line {fault.lineno}: not valid XML: {reason}") from None
