"""The totals that a model divides by, such as N, and a scenario's new states in them."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping

from kermack.model.definition import Definition, Ends, arrow
from kermack.model.expression import Expr, find, rewrite, symbol, walk
from kermack.model.notation import text
from kermack.model.parser import parse_expression, parse_flow, plain_name
from kermack.studies.scenarios.draft import Draft


def totals(model: Definition, susceptible: Collection[str]) -> dict[Expr, frozenset[str]]:
    """The sums of states that divide a rate and hold a susceptible state, inlined as written."""
    written = model.written
    divisors = [each.args[1] for each in find("/", written.derivatives)]
    sums: dict[Expr, frozenset[str]] = {}
    whole = set(divisors)
    for each in walk(divisors):
        if each.op == "name" and each.value in written.initial:
            sums[each] = frozenset([each.value])
        elif each.op == "+" and all(arg in sums for arg in each.args):
            sums[each] = sums[each.args[0]] | sums[each.args[1]]
        else:
            whole.update(each.args)
    return {
        each: states
        for each, states in sums.items()
        if each in whole and len(states) > 1 and not states.isdisjoint(susceptible)
    }


def reached(ends: Iterable[Ends], starts: Iterable[str]) -> set[str]:
    """The states that people can get to from some states, these included."""
    ends, found = list(ends), set(starts)
    while fresh := {target for source, target in ends if source in found and target} - found:
        found |= fresh
    return found


def join(draft: Draft, sums: Mapping[Expr, frozenset[str]], fed: Mapping[Expr, list[str]]) -> None:
    """Add to each total the new states that it `fed`, wherever the document spells it out."""
    written = draft.model.written
    done: dict[Expr, set[str]] = {}

    def rule(old: Expr, new: Expr) -> Expr:
        done[old] = set().union(*(done[arg] for arg in old.args if old.op == "+"))
        whole = written.inline([old])[0] if old.op in ("+", "name") else old
        if whole in sums and old.op == "name":
            done[old] = set(fed[whole])
        elif whole in sums:
            new = sum((symbol(name) for name in fed[whole] if name not in done[old]), new)
            done[old] |= set(fed[whole])
        return new

    def extended(root: Expr) -> str | None:
        (after,) = rewrite([root], rule)
        return None if after is root else text(after)

    flows = draft.texts("flows")
    for place, parsed in enumerate(map(parse_flow, flows[: len(written.flows)])):
        if rate := extended(parsed.root):
            flows[place] = f"{arrow(written.flows[place].ends)} : {rate}"
    for table in map(draft.table, ("define", "equations", "observe")):
        for key, value in table.items():
            if isinstance(value, str) and plain_name(value) != plain_name(key):
                table[key] = extended(parse_expression(value).root) or value
