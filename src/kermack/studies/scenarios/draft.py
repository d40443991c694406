"""A model's document while a study adds to it. Users' text is parsed, checked and printed anew."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Mapping
from typing import Any

from kermack.model.build import document_of
from kermack.model.definition import Definition
from kermack.model.entry import Entry, constant
from kermack.model.expression import Expr, node, number, rewrite, symbol
from kermack.model.members import member, split_member
from kermack.model.notation import text
from kermack.model.parser import TextError, plain_name
from kermack.model.scope import Role, Scope

_KINDS = {"initial": "state", "parameters": "parameter", "tables": "table"}
_KINDS |= {"define": "definition", "observe": "observable"}


class Draft:
    """The document of `model`, and the names that users' text may use."""

    def __init__(self, model: Definition) -> None:
        self.model, self.document = model, document_of(model)
        self.scope = Scope(model.strata)
        for table, kind in _KINDS.items():
            for key in self.table(table):
                self.scope.kinds.setdefault(split_member(plain_name(key))[0], kind)
        self._made: set[str] = set(self.table("events"))

    def table(self, name: str) -> dict[str, Any]:
        table: dict[str, Any] = self.document.setdefault(name, {})
        return table

    def texts(self, key: str) -> list[str]:
        """A list of the document, which may have been written as a single item."""
        given = self.document.get(key, [])
        self.document[key] = items = given if isinstance(given, list) else [given]
        return items

    def table_of(self, name: str) -> dict[str, Any]:
        """The table that declares a name."""
        return self.table(next(t for t, kind in _KINDS.items() if kind == self.scope.kinds[name]))

    def fresh(self, stem: str) -> str:
        """A name that nothing else has, and that users' text cannot reach."""
        names = itertools.chain([stem], (f"{stem}_{count}" for count in itertools.count(2)))
        name = next(n for n in names if n not in self.scope.kinds and n not in self._made)
        self._made.add(name)
        return name

    def parameter(self, stem: str, value: Any) -> Expr:
        name = self.fresh(stem)
        self.table("parameters")[name] = value
        return symbol(name)

    def define(self, stem: str, value: Expr) -> Expr:
        name = self.fresh(stem)
        self.table("define")[name] = text(value)
        return symbol(name)

    def expression(self, entry: Entry, role: Role) -> Expr:
        """A user's expression. A plain number may have a decimal comma."""
        with contextlib.suppress(TextError):
            return number(constant(str(entry.value)))
        return self.scope.expression(entry, role)

    def lifted(self, stem: str, value: Expr) -> Expr:
        """A number becomes a parameter, so that another number needs no new compilation."""
        return self.parameter(stem, value.value) if value.op == "number" else value

    def totalled(self, root: Expr) -> Expr:
        """With strata, an expression of the whole population: `I / N` is a ratio of totals.

        Each largest part that counts people is summed, so `h * I` takes each stratum's own `h`.
        """
        model = self.model
        if not model.strata:
            return root
        known = {*model.initial, *model.definitions, *model.observables}
        amounts: set[Expr] = set()
        moving: set[Expr] = set()

        def is_amount(each: Expr) -> bool:
            if each.op == "new":
                return "[" not in str(each.value)
            if each.op == "name":
                is_split = member(each.value, model.strata[0]) in known and each.value in known
                return "[" not in each.value and (is_split or each.value in model.written.initial)
            counts = [arg in amounts for arg in each.args]
            if each.op in ("*", "/"):
                scaled = counts[0] or (each.op == "*" and counts[1])
                return scaled and not moving.issuperset(each.args)
            return each.op in ("+", "-", "neg") and all(counts)

        def rule(old: Expr, new: Expr) -> Expr:
            if is_amount(old):
                amounts.add(old)
            if old in amounts or not moving.isdisjoint(old.args):
                moving.add(old)
            return node("sum", old) if old in amounts else old if old.op == "sum" else new

        return rewrite([root], rule)[0]


def renamed(root: Expr, names: Mapping[str, str]) -> Expr:
    """An expression with other names; `beta[old]` follows `beta`."""

    def rule(_: Expr, new: Expr) -> Expr:
        return symbol(renamed_member(new.value, names)) if new.op == "name" else new

    return rewrite([root], rule)[0]


def renamed_member(name: str, names: Mapping[str, str]) -> str:
    base, label = split_member(name)
    return member(names[base], label) if base in names else name
