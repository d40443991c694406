"""The names that a model declares, and the checks on how its expressions use them."""

from __future__ import annotations

import graphlib
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from kermack.model.definition import Definition, Flow, arrow
from kermack.model.entry import Entry
from kermack.model.expression import (
    TIME,
    Expr,
    depending,
    find,
    names_in,
    number,
    substitute,
    symbol,
    walk,
)
from kermack.model.members import split_member, whole_ends
from kermack.model.parser import Parsed, TextError, Token, is_name, parse_flow, plain_name
from kermack.support.errors import suggestion

Role = Literal["rate", "effect", "definition", "observable", "initial", "history", "constant"]
# For each role: how to speak of it, and what it may not contain once definitions are resolved.
_FORBIDDEN: dict[Role, tuple[str, tuple[str, ...]]] = {
    "rate": ("a rate", ("new",)),
    "effect": ("an event", ("new", "delay")),
    "definition": ("a definition", ()),
    "observable": ("an observable", ("delay",)),
    "initial": ("an initial value", ("new", "delay")),
    "history": ("a history", ("new", "delay")),
    "constant": ("the time of an event", ("new", "delay", "state", "time")),
}


@dataclass
class Scope:
    """Declared names. Expressions are read through it, so each is checked where it stands."""

    strata: Sequence[str] = ()
    kinds: dict[str, str] = field(default_factory=dict)
    named: dict[str, Entry] = field(default_factory=dict)
    _read: list[tuple[Entry, Parsed, Role]] = field(default_factory=list)

    def declare(self, key: str, kind: str, entry: Entry) -> str:
        name = plain_name(key)
        if not is_name(name):
            hint = 'use letters, digits and "_", start with a letter, and avoid and, or, not'
            raise entry.error(f'"{key}" cannot be a name', hint)
        if name == "t" or (name in ("time", "run") and kind in ("state", "observable")):
            raise entry.error(f'the name "{name}" is reserved', "choose another")
        if name in self.kinds:
            raise entry.error(f'"{name}" is declared twice, as {self.kinds[name]} and as {kind}')
        self.kinds[name], self.named[name] = kind, entry
        return name

    def lookup(self, name: str, kinds: Iterable[str] | None = None) -> str:
        """A declared name in its plain spelling. Raises `TextError` otherwise."""
        base, label = split_member(plain_name(name))
        kinds = list(kinds or ())
        if base not in self.kinds or (kinds and self.kinds[base] not in kinds):
            valid = [each for each, kind in self.kinds.items() if not kinds or kind in kinds]
            wanted = " or ".join(kinds) or "name"
            if base in self.kinds:
                raise TextError(f'"{base}" is a {self.kinds[base]}, where a {wanted} is needed')
            raise TextError(f'unknown {wanted} "{base}"', hint=suggestion(base, valid))
        if label is not None and label not in self.strata:
            raise TextError(f'unknown stratum "{label}"', hint=suggestion(label, self.strata))
        return base if label is None else f"{base}[{label}]"

    def name(self, key: str, entry: Entry, kinds: Iterable[str]) -> str:
        """A declared name that stands alone, as a key or in a list."""
        try:
            return self.lookup(key, kinds)
        except TextError as fault:
            raise entry.error(fault.message, fault.hint) from None

    def expression(self, entry: Entry, role: Role) -> Expr:
        return self._checked(entry, entry.parsed(), role)

    def flow(self, entry: Entry, role: Role) -> Flow:
        parsed = entry.parsed(parse_flow)
        source, target = (self._end(entry, end) for end in (parsed.source, parsed.target))
        if source == target:
            raise entry.fault(TextError("a flow cannot return to its own source"))
        return Flow(source, target, self._checked(entry, parsed, role))

    def _end(self, entry: Entry, end: Token | None) -> str | None:
        return None if end is None else self._found(entry, end.text, end.span, ["state"])

    def _found(
        self, entry: Entry, name: str, span: tuple[int, int] | None, kinds: list[str]
    ) -> str:
        try:
            return self.lookup(name, kinds)
        except TextError as fault:
            hint = fault.hint + (" (states are declared in [initial])" if kinds else "")
            raise entry.fault(TextError(fault.message, span, hint)) from None

    def _checked(self, entry: Entry, parsed: Parsed, role: Role) -> Expr:
        spelling: dict[Expr, Expr] = {}
        for each in walk([parsed.root]):
            span = parsed.spans.get(each)
            if each.op in ("sum", "mix") and not self.strata:
                message = f"{each.op}() works across strata, and this model has no [strata]"
                raise entry.fault(TextError(message, span))
            if each.op == "name" and each.value == "pi" and "pi" not in self.kinds:
                spelling[each] = number(math.pi)
            elif each.op == "name" and each is not TIME:
                spelling[each] = symbol(self._found(entry, each.value, span, []))
        self._read.append((entry, parsed, role))
        return substitute([parsed.root], spelling)[0]

    def check_circles(self, named: Mapping[str, Expr], what: str) -> None:
        uses = {
            name: [split_member(use)[0] for use in names_in(value)] for name, value in named.items()
        }
        try:
            graphlib.TopologicalSorter(uses).prepare()
        except graphlib.CycleError as cycle:
            circle = cycle.args[1][::-1]
            path = " uses ".join(circle if len(circle) < 9 else [*circle[:4], "...", circle[-1]])
            raise self.named[circle[0]].error(
                f"{what} refer to each other in a circle: {path}"
            ) from None

    def check_uses(self, model: Definition) -> None:
        """Check what each expression holds once the definitions that it names are resolved."""
        flows = [whole_ends(flow.ends) for flow in model.transfers]
        bases = {
            each: symbol(split_member(each.value)[0])
            for each in find("name", (parsed.root for _, parsed, _ in self._read))
        }
        roots = model.inline(substitute([parsed.root for _, parsed, _ in self._read], bases))
        holding = {
            "new": depending(roots, find("new", roots)),
            "delay": depending(roots, find("delay", roots)),
            "state": depending(roots, map(symbol, model.states)),
            "time": depending(roots, [TIME]),
        }
        assigned = [split_member(name)[0] for e in model.events for name, _ in e.assignments]
        changing = depending(roots, map(symbol, assigned)).union(*holding.values())
        for (entry, parsed, role), root in zip(self._read, roots, strict=True):
            speech, forbidden = _FORBIDDEN[role]
            for what in forbidden:
                if root in holding[what]:
                    thing = {"state": "a state", "time": "t"}.get(what, f"{what}()")
                    raise entry.fault(TextError(f"{speech} cannot depend on {thing}"))
            for test in find("==", [parsed.root]):
                if TIME in test.args and role in ("rate", "definition"):
                    hint = "write a span such as 30 <= t < 31, or an event for an instant change"
                    raise entry.fault(TextError('"t == ..." lasts no time', hint=hint))
            for each, span in parsed.spans.items():
                if each.op == "new" and whole_ends(each.value) not in flows:
                    hint = suggestion(arrow(each.value), dict.fromkeys(map(arrow, flows)))
                    raise entry.fault(
                        TextError(f"there is no flow {arrow(each.value)}", span, hint)
                    )
                if each.op == "delay":
                    value, lag = model.inline(substitute(each.args, bases))
                    if value in holding["delay"]:
                        raise entry.fault(TextError("a delay cannot hold another delay", span))
                    if lag in changing:
                        hint = "to change it, choose between two delays with if()"
                        raise entry.fault(TextError("a lag must be constant in time", span, hint))
