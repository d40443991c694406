"""Copying expressions, flows and events once for each stratum."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from kermack.model.definition import Definition, Ends, Event, Flow
from kermack.model.entry import Entry
from kermack.model.expression import ZERO, Expr, depending, dot, find, node, symbol, total, walk
from kermack.model.members import member, split_member, whole_ends

Matrix = list[list[float]]


class Splitter:
    """Turns each expression into one copy for each stratum."""

    def __init__(
        self,
        model: Definition,
        labels: Sequence[str],
        contacts: Matrix | None,
        parameters: Sequence[str],
    ) -> None:
        self.labels, self.contacts = labels, contacts
        self.states = set(model.states)
        self.counters: dict[tuple[Ends, str], list[Expr]] = {}
        self.cache: dict[Expr, list[Expr]] = {}
        named = [*model.definitions, *model.observables]
        inlined = dict(zip(named, model.inline(map(symbol, named)), strict=True))
        varying = set(map(symbol, [*model.states, *parameters]))
        for each in walk(inlined.values()):
            whole_count = each.op == "new" and not self._label(each.value)
            if whole_count or each.op == "mix" or (each.op != "sum" and varying & set(each.args)):
                varying.add(each)
        self.varying = {*model.states, *parameters} | {n for n in named if inlined[n] in varying}
        amounts = self._amounts(list(inlined.values()), varying)
        self.additive = {name for name in named if inlined[name] in amounts}

    def _amounts(self, roots: list[Expr], varying: set[Expr]) -> set[Expr]:
        """The nodes that count people, so that their sum over strata means something."""
        amounts = set(map(symbol, self.states)) | set(find("new", roots))
        moving = depending(roots, amounts) & varying
        for each in walk(roots):
            counts = [arg in amounts or arg is ZERO for arg in each.args]
            scaled = sum(counts) == 1 == sum(arg in moving for arg in each.args)
            if (
                (each.op in ("+", "-", "neg", "dot") and all(counts))
                or (each.op == "*" and scaled)
                or (each.op == "/" and counts[0] and each.args[1] not in varying)
                or (each.op == "if" and all(counts[1:]))
            ):
                amounts.add(each)
        return amounts

    def _own_label(self, name: str) -> str | None:
        """The stratum that a name spells out. The stage in `E[2]` is none."""
        label = None if name in self.states else split_member(name)[1]
        return label and label.rpartition(",")[2]

    def _label(self, ends: Ends) -> str | None:
        return self._own_label(str(ends[0] or ends[1]))

    def _at(self, name: str, label: str) -> str:
        if self._own_label(name) is None:
            return member(name, label) if name in self.varying else name
        base = split_member(name)[0]
        return name if base in self.varying else base

    def members(self, name: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self._at(name, label) for label in self.labels))

    def count(self, flows: Sequence[Flow]) -> None:
        """Learn which expanded flows each `new()` covers."""
        for ends in dict.fromkeys(flow.ends for flow in flows):
            key = whole_ends(ends), str(self._label(ends))
            self.counters.setdefault(key, []).append(node("new", value=ends))

    def _counter(self, ends: Ends, label: str) -> Expr:
        def fits(written: str | None, expanded: str | None) -> bool:
            return written is None or str(expanded).startswith(
                (written[:-1] + ",", written) if "[" in written else written
            )

        candidates = self.counters.get((whole_ends(ends), self._label(ends) or label), [])
        return total(each for each in candidates if all(map(fits, ends, each.value)))

    def copies(self, root: Expr) -> list[Expr]:
        for each in walk([root]):
            if each not in self.cache:
                self.cache[each] = self._copies(each, [self.cache[arg] for arg in each.args])
        return self.cache[root]

    def _copies(self, each: Expr, args: list[list[Expr]]) -> list[Expr]:
        if each.op == "name":
            return [symbol(self._at(each.value, label)) for label in self.labels]
        if each.op == "new":
            return [self._counter(each.value, label) for label in self.labels]
        if each.op == "mix":
            return [dot(row, args[0]) for row in self.contacts or []]
        if each.op == "sum":
            return [total(args[0])] * len(self.labels)
        if all(copies[0] is copies[-1] and len(set(copies)) == 1 for copies in args):
            return [node(each.op, *(c[0] for c in args), value=each.value)] * len(self.labels)
        return [node(each.op, *parts, value=each.value) for parts in zip(*args, strict=True)]

    def by_state(self, table: Mapping[str, Expr]) -> dict[str, Expr]:
        result: dict[str, Expr] = {}
        for name in sorted(table, key=lambda name: self._own_label(name) is not None):
            for label, copy in zip(self.labels, self.copies(table[name]), strict=True):
                if self._own_label(name) in (None, label):
                    result[self._at(name, label)] = copy
        return result

    def named(self, table: Mapping[str, Expr]) -> dict[str, Expr]:
        """Definitions or observables, with a total where one makes sense."""
        result: dict[str, Expr] = {}
        for name, value in table.items():
            if name in self.varying and name in self.additive:
                result[name] = total(map(symbol, self.members(name)))
            result |= dict(zip(self.members(name), self.copies(value), strict=False))
        return result

    def flow(self, flow: Flow, only: str | None = None) -> Iterator[Flow]:
        for label, rate in zip(self.labels, self.copies(flow.rate), strict=True):
            if self._label(flow.ends) in (None, label) and only in (None, label):
                source, target = (end and self._at(end, label) for end in flow.ends)
                yield Flow(source, target, rate)

    def event(self, event: Event, entry: Entry) -> Iterator[Event]:
        """One event for all, or one for each stratum if its times or its condition differ."""
        timing = [*event.times, event.every or ZERO, event.when or ZERO]
        apart = any(len(set(self.copies(part))) > 1 for part in timing)
        for name, value in event.assignments:
            shared = split_member(name)[0] not in self.varying
            if shared and (apart or self._own_label(name) or len(set(self.copies(value))) > 1):
                hint = "give it a list of values, one for each stratum, or use sum() in the event"
                raise entry.error(f'the event sets the shared "{name}" stratum by stratum', hint)
        for index, label in enumerate(self.labels if apart else self.labels[:1]):
            only = label if apart else None
            *times, every, when = (self.copies(part)[index] for part in timing)
            assignments = self.by_state(dict(event.assignments))
            yield Event(
                member(event.name, only),
                tuple(times),
                event.every and every,
                event.when and when,
                tuple(part for move in event.moves for part in self.flow(move, only)),
                tuple(p for p in assignments.items() if only in (None, self._own_label(p[0]))),
            )
