"""A model as the page sends it: its text, never a name or a path, and the values changed."""

from __future__ import annotations

import functools

from pydantic import BaseModel, Field

from kermack.api.live import LiveModel
from kermack.api.model import Model
from kermack.model.entry import constant
from kermack.model.parser import TextError
from kermack.model.toml_file import catalogue_names, catalogue_source
from kermack.support.arrays import positive
from kermack.support.errors import InputError, collected

MAX_STATES = 2000


@functools.cache
def catalogue() -> dict[str, str]:
    """The name of each catalogue model, by its text."""
    return {catalogue_source(name).text: name for name in catalogue_names()}


@functools.lru_cache(maxsize=12)
def read_model(text: str) -> tuple[LiveModel, list[str]]:
    """The model in some TOML or SBML text, and the warnings of reading it."""
    with collected() as said:
        model = Model.from_toml(text)
    if len(model.states) > MAX_STATES:
        raise InputError(f"the page is limited to {MAX_STATES:,} states; use the command line")
    return LiveModel(model), said


def number(name: str, given: float | str) -> float:
    """A number as it was typed, such as `0,2`, `1/7` or `1 000 000`."""
    try:
        return constant("".join(given.split())) if isinstance(given, str) else given
    except TextError as fault:
        reason = (
            f"{fault}; {fault.hint}" if "ambiguous" in str(fault) else f'"{given}" is not a number'
        )
        raise InputError(f"{name}: {reason}") from None


class Scenario(BaseModel):
    text: str
    values: dict[str, float | str] = Field(default_factory=dict)
    until: float | str | None = None
    chance: bool = False
    focus: str | None = None
    label: str = ""

    @property
    def live(self) -> LiveModel:
        return read_model(self.text)[0]

    @property
    def numbers(self) -> dict[str, float]:
        return {name: number(name, value) for name, value in self.values.items()}

    @property
    def end(self) -> float:
        given = self.live.definition.until if self.until is None else self.until
        return positive(number("the length of the run", given), "the length of the run")

    @property
    def model(self) -> Model:
        return self.live.model.with_values(self.numbers)

    @property
    def is_sbml(self) -> bool:
        return self.text.lstrip().startswith("<")

    @property
    def source(self) -> str:
        """The model on the command line: its catalogue name, or the file to download."""
        return catalogue().get(self.text, "model.toml")
