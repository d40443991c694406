"""The language of scenarios: `beta *= 0.4 from 30 for 60; S -> R : 0.3 * S at 20`."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from kermack.model.entry import Entry
from kermack.model.parser import MAX_LENGTH, TextError, plain_name
from kermack.support.errors import InputError, nearest
from kermack.support.text import exact

Kind = Literal["set", "scale", "flow", "state", "model", "scenario"]
_WORDS = {"from": "from", "when": "from", "until": "until", "to": "until"}
_WORDS |= {word: word for word in ("for", "at", "every")}
_OPERATORS = ("and", "or", "not", *_WORDS)
_FORMS = (
    'write "beta = 0.3", "beta *= 0.4 from 30 until 90", "I -> R : 0.1 * I from 30", '
    '"S -> R : 0.3 * S at 20", "state V", "model FILE" or the name of another scenario'
)
_CHANGE = re.compile(r"([^=:*<!]+?)\s*(\*?=)(?!=)\s*(.*)")


@dataclass(frozen=True)
class Measure:
    """One step of a scenario, as text. `timing` is keyed by from, until, for, at and every.

    The target is a name or the ends of a flow. Of a new flow, the value is the whole flow.
    """

    kind: Kind
    entry: Entry
    target: str
    value: str = ""
    timing: Mapping[str, str] = field(default_factory=dict)

    @property
    def text(self) -> str:
        return str(self.entry.value)

    def part(self, text: str) -> Entry:
        """Some of the measure's text, for errors that point at it."""
        return replace(self.entry, value=text)

    def error(self, message: str, hint: str = "") -> InputError:
        return self.entry.fault(TextError(message, hint=hint))


@dataclass(frozen=True)
class Scenario:
    """A name, and what is done."""

    name: str
    measures: tuple[Measure, ...] = ()

    @property
    def text(self) -> str:
        return "; ".join(measure.text for measure in self.measures)


def split_name(text: str) -> tuple[str, str]:
    """The name and the measures of `NAME: MEASURES`. Without a name, the measures are the name."""
    name, colon, rest = text.partition(":")
    if colon and name.strip() and not re.search(r"->|→|=|^\s*model\s+\w$", name):
        return name.strip(), rest.strip()
    return text.strip(), text.strip()


def read_measures(entry: Entry) -> Iterator[Measure]:
    """The measures in some text, a list of texts, or a table of values to set."""
    for item in entry.items():
        if item.is_table:
            yield from _from_table(item)
            continue
        if len(item.text()) > MAX_LENGTH:
            raise item.error(f"a scenario's text is limited to {MAX_LENGTH:,} characters")
        for text in filter(None, map(str.strip, re.split(r"[;\n]", item.text()))):
            yield _measure(replace(item, value=text))


def _from_table(table: Entry) -> Iterator[Measure]:
    """Values to set. The keys that are words of timing apply to them all."""
    texts = {
        key: each.value if isinstance(each.value, str) else exact(each.number())
        for key, each in table.entries()
    }
    timing = "".join(f" {key} {texts.pop(key)}" for key in _WORDS if key in texts)
    if timing and not texts:
        raise table.error("this table has times, but nothing to set")
    for name, value in texts.items():
        yield _measure(replace(table[name], value=f"{name} = {value}{timing}"))


def _measure(entry: Entry) -> Measure:
    text = str(entry.value)
    if found := re.fullmatch(r"(state|model)\s+([^\s=*>:→-].*)", text):
        kind: Kind = "state" if found[1] == "state" else "model"
        return Measure(kind, entry, found[2])
    if not re.search(r"->|→|=", text):
        return Measure("scenario", entry, plain_name(text))
    head, timing = _timing(entry)
    if found := _CHANGE.fullmatch(head):
        measure = Measure("set" if found[2] == "=" else "scale", entry, found[1], found[3], timing)
    elif ":" in head:
        measure = Measure("flow", entry, head.partition(":")[0].strip(), head, timing)
    else:
        raise entry.fault(TextError("this is not a measure", hint=_FORMS))
    _check_timing(measure)
    return measure


def unknown_scenario(measure: Measure, names: list[str]) -> InputError:
    """The error for a measure that has no known form and names no scenario."""
    close = nearest(measure.target, names)
    hint = f'did you mean "{close}"?' if close else _FORMS
    return measure.error("this is neither a measure nor the name of a scenario", hint)


def _timing(entry: Entry) -> tuple[str, dict[str, str]]:
    """A word of timing follows a finished expression, so a parameter may have the same name."""
    parts: dict[str, list[str]] = {"": []}
    words = parts[""]
    for word in str(entry.value).split():
        ended = words and words[-1] not in _OPERATORS and re.search(r"[\w)\].%]$", words[-1])
        if word not in _WORDS or not ended:
            words.append(word)
        elif _WORDS[word] in parts:
            raise entry.fault(TextError(f'"{_WORDS[word]}" is given twice'))
        else:
            words = parts[_WORDS[word]] = []
    texts = {key: " ".join(words) for key, words in parts.items()}
    return texts.pop(""), texts


def _check_timing(measure: Measure) -> None:
    given = measure.timing
    for word in given:
        if not given[word]:
            raise measure.error(f'"{word}" needs a time after it')
    if "at" in given and "from" in given:
        raise measure.error('give "at" for an instant or "from" for a spell, not both')
    if "for" in given and "until" in given and "every" not in given:
        raise measure.error('give "until" for the end or "for" for the length, not both')
    if "every" in given and not {"at", "for"} & set(given):
        hint = 'write "at 20 every 30" for instants, or "from 20 for 7 every 30" for spells'
        raise measure.error('"every" needs "at" or "for"', hint)
