"""Writing the measures of scenarios into a model's document."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from kermack.analysis.structure import infection_structure
from kermack.model.build import build
from kermack.model.definition import Definition, Ends, arrow
from kermack.model.expression import ONE, TIME, Expr, find, names_in, node, substitute, symbol
from kermack.model.members import split_member, whole_ends
from kermack.model.notation import text
from kermack.model.parser import parse_expression, parse_flow, plain_name
from kermack.model.source import Source
from kermack.studies.scenarios import populations
from kermack.studies.scenarios.combined import Combined, Start, Switch
from kermack.studies.scenarios.draft import Draft, renamed, renamed_member
from kermack.studies.scenarios.measures import Measure, Scenario
from kermack.studies.scenarios.timing import Timing
from kermack.support.errors import suggestion, warn
from kermack.support.text import joined


def combine(model: Definition, scenarios: Sequence[Scenario]) -> tuple[Combined, list[str]]:
    """The model with some scenarios, and notes on what their new states did to it."""
    if not any(scenario.measures for scenario in scenarios):
        return Combined(model, (Switch(""),) * len(scenarios), {}, ""), []
    builder = _Builder(model, [each for scenario in scenarios for each in scenario.measures])
    switches = tuple(map(builder.add, scenarios))
    whole = build(builder.draft.document, Source(f"{model.name}, with the scenarios"))
    given = {name: versions[0] for name, versions in builder.versions.items()}
    return Combined(whole, switches, given, builder.shift.value, builder.states), builder.notes


def _is_flow(measure: Measure) -> bool:
    return "->" in measure.target or "→" in measure.target


class _Builder:
    """A changed name becomes a chain of definitions: its given value, then one for each change."""

    def __init__(self, model: Definition, measures: Sequence[Measure]) -> None:
        self.model, self.draft, self.notes = model, Draft(model), list[str]()
        self.states = self._declare_states([each for each in measures if each.kind == "state"])
        self._pin_exits()
        if self.states:
            self._join_totals([each for each in measures if each.kind == "flow"])
        changes = Counter(filter(None, map(self._changed_name, measures)))
        self.versions = {name: self._chain(name, count) for name, count in changes.items()}
        self._done = dict.fromkeys(changes, 0)
        self.shift = self.draft.parameter("time_shift", 0)
        self._now = TIME + self.shift

    def add(self, scenario: Scenario) -> Switch:
        if not scenario.measures:
            return Switch("")
        timing = Timing(self.draft, self.draft.parameter("scenario", 0), self._now)
        changes = Counter(map(self._changed_name, scenario.measures))
        last = {
            name: self.versions[name][done + changes[name]] for name, done in self._done.items()
        }
        initial: list[Start] = []
        # New flows come first, so that a measure can scale them.
        for measure in sorted(scenario.measures, key=lambda each: each.kind != "flow"):
            if measure.kind == "flow":
                self._add_flow(measure, timing)
            elif measure.kind not in ("set", "scale"):
                continue
            elif _is_flow(measure):
                self._scale_flow(measure, timing)
            elif self._changed_name(measure):
                self._change(measure, timing, last)
            else:
                initial += self._change_state(measure, timing)
        adds_flows = any(measure.kind == "flow" for measure in scenario.measures)
        return Switch(timing.on.value, initial, timing.starts, timing.events, adds_flows)

    def _declare_states(self, measures: Sequence[Measure]) -> tuple[str, ...]:
        states: list[str] = []
        for measure in measures:
            for name in map(plain_name, measure.target.split(",")):
                if name not in states:
                    states.append(self.draft.scope.declare(name, "state", measure.entry))
                    self.draft.table("initial")[name] = 0
        return tuple(states)

    def _pin_exits(self) -> None:
        """A new way out of a state with stages leaves from every stage, not just from the last."""
        stages = self.draft.table("stages")
        for key, given in stages.items():
            flows = [flow for flow in self.model.written.flows if flow.source == plain_name(key)]
            table = given if isinstance(given, dict) else {"count": given}
            stages[key] = {"exits": [flow.target or "" for flow in flows], **table}

    def _join_totals(self, flows: Sequence[Measure]) -> None:
        """People who move to a new state still count in N; otherwise contacts would rise."""
        ends = [whole_ends(self._flow(measure)[0]) for measure in flows]
        entering = [each for each in ends if each[1] in self.states]
        infections = infection_structure(self.model).infections
        sums = populations.totals(self.model, {str(whole_ends(f.ends)[0]) for f in infections})
        fed = {
            total: [name for name in self.states if name in populations.reached(entering, states)]
            for total, states in sums.items()
        }
        populations.join(self.draft, sums, fed)
        self.notes += [
            f"The total {text(total)} also counts {joined(names)}."
            for total, names in fed.items()
            if names
        ]
        own = {flow.ends for flow in self.model.written.flows}
        everyone_dies = any((whole_ends(f.ends)[0], None) in own for f in infections)
        for name in self.states:
            if everyone_dies and (name, None) not in ends:
                warn(
                    f"people die of other causes in this model, but not in the new state {name}; "
                    f'if they should, add a measure such as "{name} -> : rate * {name}"'
                )

    def _target(self, measure: Measure) -> tuple[str, str | None]:
        name, label = split_member(self.draft.scope.name(measure.target, measure.entry, ()))
        if self.draft.scope.kinds[name] == "observable":
            raise measure.error(f'"{name}" is an observable, which a measure cannot change')
        return name, label

    def _changed_name(self, measure: Measure) -> str | None:
        """The parameter, definition or table that a measure changes, if it changes one."""
        if measure.kind not in ("set", "scale") or _is_flow(measure):
            return None
        name, _ = self._target(measure)
        return None if self.draft.scope.kinds[name] == "state" else name

    def _chain(self, name: str, changes: int) -> list[str]:
        given = {name: self.draft.fresh(f"{name}_given")}
        tables = [event.get("set", {}) for event in self.draft.table("events").values()]
        for table in (self.draft.table_of(name), *tables):
            for key in [key for key in table if split_member(plain_name(key))[0] == name]:
                value = table.pop(key)
                if isinstance(value, str) and any(table is each for each in tables):
                    value = text(renamed(parse_expression(value).root, given))
                table[renamed_member(plain_name(key), given)] = value
        between = [self.draft.fresh(f"{name}_changed") for _ in range(changes - 1)]
        return [given[name], *between, name]

    def _value(self, measure: Measure) -> Expr:
        value = self.draft.expression(measure.part(measure.value), "rate")
        if measure.kind == "scale" and value.op == "number" and value.value < 0:
            raise measure.error("a factor cannot be negative", "0.4 leaves 40% of the value")
        return self.draft.lifted("value", substitute([value], {TIME: self._now})[0])

    def _within(self, gate: Expr, label: str | None) -> Expr:
        """A gate that opens in one stratum only."""
        if label is None:
            return gate
        chosen = self.draft.parameter("stratum", [int(x == label) for x in self.model.strata])
        return node("and", gate, chosen)

    def _change(self, measure: Measure, timing: Timing, last: dict[str, str]) -> None:
        name, label = self._target(measure)
        self._check_lasting(measure, name)
        before, after = self.versions[name][self._done[name] : self._done[name] + 2]
        self._done[name] += 1
        value = renamed(self._value(measure), last | {name: before})
        gate = self._within(timing.gate(measure), label)
        if measure.kind == "scale":
            changed = symbol(before) * node("if", gate, value, ONE)
        else:
            changed = node("if", gate, value, symbol(before))
        self.draft.table("define")[after] = text(changed)

    def _check_lasting(self, measure: Measure, name: str) -> None:
        """Refuse to time a parameter that is only read once."""
        written = self.model.written
        if not measure.timing or name not in written.parameters:
            return
        read = names_in(*written.dynamics, *written.inline(written.observables.values()))
        if name in written.initial_inputs and name not in {split_member(n)[0] for n in read}:
            raise measure.error(f'"{name}" only sets initial values, so it cannot change in time')
        if name in names_in(*(each.args[1] for each in find("delay", written.dynamics))):
            raise measure.error(f'"{name}" is a lag, which cannot change in time')

    def _change_state(self, measure: Measure, timing: Timing) -> list[Start]:
        name, label = self._target(measure)
        value, scales = self._value(measure), measure.kind == "scale"
        if self.model.strata and not (label or scales):
            example = f"{name}[{self.model.strata[0]}]"
            raise measure.error(f'"{name}" has strata', f"name one, as in {example}, or scale it")
        if not measure.timing:
            members = self.model.groups.get(name, (name,))
            states = [s for s in members if not label or s.endswith((f"[{label}]", f",{label}]"))]
            if name in self.states and self.model.strata:
                states = [f"{name}[{each}]" for each in self.model.strata if label in (None, each)]
            defined = self.draft.define("initial_value", value).value
            return [Start(tuple(states if scales else states[:1]), defined, scales)]
        if "at" not in measure.timing:
            raise measure.error(f'"{name}" is a state, which changes at an instant', 'write "at"')
        event, gate = timing.instant(measure)
        state = symbol(plain_name(measure.target))
        event["set"] = {
            state.value: text(node("if", gate, state * value if scales else value, state))
        }
        return []

    def _flow(self, measure: Measure) -> tuple[Ends, Expr]:
        entry = measure.part(measure.value)
        parsed = entry.parsed(parse_flow)
        for end in (parsed.source, parsed.target):
            if end and split_member(end.text)[0] not in self.draft.scope.kinds:
                known = suggestion(end.text, self.model.written.states)
                hint = f'{known} (a new state is declared by the measure "state {end.text}")'
                raise measure.error(f'unknown state "{end.text}"', hint)
        flow = self.draft.scope.flow(entry, "rate")
        return flow.ends, flow.rate

    def _add_flow(self, measure: Measure, timing: Timing) -> None:
        ends, rate = self._flow(measure)
        if find("mix", [rate]) and not self._spells_mix():
            raise measure.error("leave mix() out", "this model's contacts are mixed without it")
        # A flow inside one stratum is a flow of all, gated, so that it also suits stages.
        first, *other = (split_member(end)[1] for end in ends if end)
        label = first if set(other) <= {first, None} else None
        ends = whole_ends(ends) if label else ends
        if "at" in measure.timing:
            event, gate = timing.instant(measure)
            event["move"] = [f"{arrow(ends)} : {text(node('*', self._within(gate, label), rate))}"]
            return
        (rate,) = substitute([rate], {TIME: self._now})
        gated = node("*", self._within(timing.gate(measure), label), rate)
        self.draft.texts("flows").append(f"{arrow(ends)} : {text(gated)}")

    def _spells_mix(self) -> bool:
        flows = [parse_flow(each).root for each in self.draft.texts("flows")]
        return bool(find("mix", [*flows, *self.model.written.definitions.values()]))

    def _scale_flow(self, measure: Measure, timing: Timing) -> None:
        if measure.kind != "scale":
            raise measure.error("a flow can be scaled, not set", 'write "*=", or ":" to add a flow')
        wanted, _ = self._flow(replace(measure, value=f"{measure.target} : 0"))
        label = split_member(str(wanted[0] or wanted[1]))[1]
        flows = self.draft.texts("flows")
        parsed = list(map(parse_flow, flows))
        ends = [(p.source and p.source.text, p.target and p.target.text) for p in parsed]
        places = [i for i, each in enumerate(ends) if whole_ends(each) == whole_ends(wanted)]
        if not places:
            hint = suggestion(arrow(wanted), dict.fromkeys(map(arrow, ends)))
            raise measure.error(f"there is no flow {arrow(wanted)}", hint)
        gate = self._within(timing.gate(measure), label)
        factor = self.draft.define("factor", node("if", gate, self._value(measure), ONE))
        for place in places:
            flows[place] = f"{arrow(ends[place])} : {text(factor * parsed[place].root)}"
