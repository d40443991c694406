"""Where a model's content came from, so that an error can show the user's own line."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property

from kermack.model.parser import TextError
from kermack.support.errors import InputError

# Where a value sits in a document: ("parameters", "beta", "bounds"), ("flows", 2).
Place = tuple[str | int, ...]
_STRING = r'"""(?:\\.|[^\\])*?"""|\'\'\'.*?\'\'\'|"(?:\\.|[^"\\\n])*"|\'[^\'\n]*\''
_PIECE = re.compile(rf"{_STRING}|#[^\n]*|[\[\]{{}},=\n]|[^\s\[\]{{}},=#\"']+", re.DOTALL)
_SHOWN = 100


@dataclass(frozen=True)
class Source:
    """The name of a model's file and its TOML text; a model built from Python has no text."""

    name: str = "the model"
    text: str = ""

    def error(self, place: Place, message: str, hint: str = "") -> InputError:
        """An error about the value at `place`."""
        while place and place not in self._offsets and self.text:
            place = place[:-1]
        message += f"; {hint}" if hint else ""
        if place in self._offsets:
            return self.error_at(self._offsets[place], 0, message)
        return InputError(f"{self.name}{_describe(place)}: {message}")

    def error_in(self, place: Place, written: str, fault: TextError) -> InputError:
        """An error about a part of the expression `written`, which is the value at `place`."""
        start, end = fault.span or (0, len(written))
        found = self.text.find(written, self._offsets[place]) if place in self._offsets else -1
        if found >= 0:
            return self.error_at(found + start, end - start, fault.message, fault.hint)
        line = f", line {self._line(self._offsets[place])}" if place in self._offsets else ""
        head = f"{self.name}{line or _describe(place)}: {fault.message}"
        return InputError(head + _excerpt(written, start, end - start, fault.hint))

    def error_at(self, offset: int, length: int, message: str, hint: str = "") -> InputError:
        """An error at an offset of the text."""
        head = f"{self.name}, line {self._line(offset)}: {message}"
        return InputError(head + _excerpt(self.text, offset, length, hint))

    def _line(self, offset: int) -> int:
        return self.text.count("\n", 0, offset) + 1

    @cached_property
    def _offsets(self) -> dict[Place, int]:
        """The offset of each key and list item. The TOML reader does not keep positions."""
        offsets: dict[Place, int] = {}
        table: Place = ()
        nest: list[tuple[Place, int | None]] = []  # open lists with their item count, and tables
        key: list[str] = []
        value: Place | None = None
        for match in _PIECE.finditer(self.text):
            piece = match[0]
            in_list = bool(nest) and nest[-1][1] is not None
            if piece[0] == "#" or (piece == "\n" and nest):
                continue
            if piece in ",\n":
                key, value = [], None
            elif piece in "]}":
                if nest:
                    nest.pop()
                elif key:
                    table = tuple(key)
                    for size in range(len(table)):
                        offsets.setdefault(table[: size + 1], match.start())
            elif piece == "=":
                value = (*(nest[-1][0] if nest else table), *key)
                for size in range(len(value)):
                    offsets.setdefault(value[: size + 1], match.start())
            else:
                if in_list and value is None:
                    parent, count = nest[-1][0], nest[-1][1] or 0
                    value, nest[-1] = (*parent, count), (parent, count + 1)
                    offsets[value] = match.start()
                if piece in "[{" and value is not None:
                    nest.append((value, 0 if piece == "[" else None))
                    key, value = [], None
                elif value is None and piece != "[":
                    key += [piece[1:-1]] if piece[0] in "\"'" else filter(None, piece.split("."))
        return offsets


def _describe(place: Place) -> str:
    words = [f"item {part + 1}" if isinstance(part, int) else part for part in place]
    return "".join(f", {word}" for word in words)


def _excerpt(text: str, offset: int, length: int, hint: str) -> str:
    """The line of `text` at `offset`, cut to a readable width, with marks under the fault."""
    first = text.rfind("\n", 0, offset) + 1
    line = text[first:].partition("\n")[0].replace("\t", " ")
    indent = len(line) - len(line.lstrip())
    skip = max(indent, offset - first - _SHOWN // 2) if len(line) > _SHOWN else indent
    shown = "".join(c if c.isprintable() else " " for c in line[skip : skip + _SHOWN])
    marks = " " * (offset - first - skip) + "^" * min(length, _SHOWN // 2) if length else ""
    below = f"{marks} {hint}".rstrip() if marks else hint
    return f"\n    {shown}" + (f"\n    {below}" if below else "")
