"""Typed access to the values of a model document, with errors that say where."""

from __future__ import annotations

import datetime
import math
import numbers
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from kermack.model.evaluation import evaluate
from kermack.model.expression import find, names_in, number, walk
from kermack.model.parser import Parsed, TextError, parse_expression
from kermack.model.source import Place, Source
from kermack.support.errors import InputError, suggestion


def constant(text: str) -> float:
    """A number from text such as `0.2`, `0,2` or `1/7`."""
    text = text.strip()
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):
        both = f"{text.replace(',', '')} or {text.replace(',', '.')}"
        raise TextError(f'"{text}" is ambiguous', hint=f"write {both}")
    if re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", text):
        text = text.replace(",", ".")
    root = parse_expression(text).root
    special = any(each.op in ("new", "delay", "sum", "mix") for each in walk([root]))
    if special or set(names_in(root)) - {"pi"} or find("lookup", [root]):
        raise TextError("expected a number", hint="an expression with names belongs in [define]")
    value = float(evaluate(root, {"pi": math.pi}))
    if not math.isfinite(value):
        raise TextError("this value is not a finite number")
    return value


@dataclass(frozen=True)
class Entry:
    """One value of a document, with its place. An absent value is None."""

    value: Any
    place: Place
    source: Source

    def __bool__(self) -> bool:
        return self.value is not None

    def __getitem__(self, key: str) -> Entry:
        return Entry(self.table().get(key), (*self.place, key), self.source)

    def error(self, message: str, hint: str = "") -> InputError:
        return self.source.error(self.place, message, hint)

    def fault(self, fault: TextError) -> InputError:
        return self.source.error_in(self.place, str(self.value), fault)

    def _wrong(self, wanted: str) -> InputError:
        key = next((part for part in reversed(self.place) if isinstance(part, str)), "the model")
        if self.value is None:
            return self.error(f'"{key}" is missing; it must be {wanted}')
        each = "each item of " if self.place and isinstance(self.place[-1], int) else ""
        return self.error(f'{each}"{key}" must be {wanted}, not {str(self.value)[:40]!r}')

    @property
    def is_table(self) -> bool:
        return isinstance(self.value, Mapping)

    @property
    def is_list(self) -> bool:
        return isinstance(self.value, list)

    def table(self) -> Mapping[str, Any]:
        if self.value is not None and not self.is_table:
            raise self._wrong("a table")
        return self.value or {}

    def entries(self) -> list[tuple[str, Entry]]:
        return [(key, self[key]) for key in self.table()]

    def allow(self, keys: Collection[str]) -> Entry:
        """Refuse any key but these."""
        for key, entry in self.entries():
            if key == "file":
                raise entry.error("a file cannot be read here", "write its values in the model")
            if key not in keys:
                kind = "table" if entry.is_table else "key"
                raise entry.error(f'unknown {kind} "{key}"', suggestion(key, keys))
        return self

    def items(self) -> list[Entry]:
        """The items of a list; a single value counts as a list of one."""
        if not self.is_list:
            return [self] if self else []
        return [Entry(item, (*self.place, i), self.source) for i, item in enumerate(self.value)]

    def text(self, default: str | None = None) -> str:
        if self.value is None and default is not None:
            return default
        if not isinstance(self.value, str):
            raise self._wrong("text in quotes")
        return self.value

    def choice(self, choices: Collection[str], default: str) -> str:
        word = self.text(default)
        if word not in choices:
            raise self.error(f'unknown {self.place[-1]} "{word}"', suggestion(word, choices))
        return word

    def number(self, *, infinite: bool = False) -> float:
        if isinstance(self.value, str):
            if infinite and self.value in ("inf", "-inf"):
                return float(self.value)
            try:
                return constant(self.value)
            except TextError as fault:
                raise self.fault(fault) from None
        if isinstance(self.value, bool) or not isinstance(self.value, numbers.Real):
            raise self._wrong("a number")
        size: Any = abs(self.value)
        if not size < 1e308:
            raise self._wrong("a finite number")
        return float(self.value)

    def whole(self, most: int) -> int:
        value = self.number()
        if not (value.is_integer() and 1 <= value <= most):
            raise self._wrong(f"a whole number from 1 to {most}")
        return int(value)

    @property
    def is_date(self) -> bool:
        return isinstance(self.value, str) and bool(re.match(r"\d{4}-\d\d-\d\d(T|$)", self.value))

    def date(self) -> datetime.date:
        try:
            return datetime.datetime.fromisoformat(self.text()).date()
        except ValueError:
            raise self._wrong("a date such as 2020-03-17") from None

    def parsed(self, parse: Callable[[str], Parsed] = parse_expression) -> Parsed:
        if not isinstance(self.value, str) and parse is parse_expression:
            return Parsed(number(self.number()))
        try:
            return parse(self.text())
        except TextError as fault:
            raise self.fault(fault) from None


def plain(value: Any, depth: int = 0) -> Any:
    """A copy of a document in JSON's types alone: dates and infinities become text."""
    if depth > 8:
        raise InputError("the model's lists and tables are nested more than 8 deep")
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item, depth + 1) for key, item in value.items() if item is not None}
    if isinstance(value, (list, tuple)):
        return [plain(item, depth + 1) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if isinstance(value, datetime.date):
        return value.isoformat()
    return value if isinstance(value, (int, float, str)) else str(value)
