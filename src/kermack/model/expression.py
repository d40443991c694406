"""Expression graphs.

Nodes are immutable and interned: two equal expressions are the same object, so comparing and
hashing cost nothing and a shared subexpression is met once. No traversal recurses.
"""

from __future__ import annotations

import math
import threading
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")


class Expr:
    """One node: an operation `op` on `args`, with a constant `value` for some operations.

    | op       | value                  | args                                            |
    |----------|------------------------|-------------------------------------------------|
    | `number` | the number             |                                                 |
    | `name`   | the name               |                                                 |
    | `new`    | (source, target)       |                                                 |
    | `dot`    | weights                | terms; the result is their weighted sum         |
    | `lookup` | rising knots           | x, the value before the first knot, then the    |
    |          |                        | value from each knot on                         |
    | `delay`  |                        | what is delayed, the lag                        |

    The others are `+ - * / ^`, `neg`, the comparisons, `and`, `or`, `not`, `if`, `min`, `max` and
    the functions of one argument. A comparison is worth 1 or 0. `sum` and `mix` occur only in a
    model as written, before its strata are expanded.
    """

    __slots__ = ("__weakref__", "args", "op", "value")
    op: str
    args: tuple[Expr, ...]
    value: Any

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("expressions are immutable")

    def __reduce__(self) -> tuple[Any, ...]:
        return _intern, (self.op, self.args, self.value)

    def __repr__(self) -> str:
        parts = [repr(self.value)] if not self.args else [f"<{arg.op}>" for arg in self.args]
        return f"{self.op}({', '.join(parts)})"

    # The operators drop zeros and ones, which keeps derived expressions small.
    def __add__(self, other: Expr) -> Expr:
        if self is ZERO or other is ZERO:
            return other if self is ZERO else self
        return node("-", self, other.args[0]) if other.op == "neg" else node("+", self, other)

    def __sub__(self, other: Expr) -> Expr:
        return self + -other

    def __neg__(self) -> Expr:
        if self is ZERO:
            return self
        return self.args[0] if self.op == "neg" else node("neg", self)

    def __mul__(self, other: Expr) -> Expr:
        if self is ZERO or other is ZERO:
            return ZERO
        if self is ONE or other is ONE:
            return other if self is ONE else self
        return node("*", self, other)

    def __truediv__(self, other: Expr) -> Expr:
        return self if self is ZERO or other is ONE else node("/", self, other)


_nodes: weakref.WeakValueDictionary[tuple[Any, ...], Expr] = weakref.WeakValueDictionary()
_lock = threading.Lock()


def _intern(op: str, args: tuple[Expr, ...], value: Any) -> Expr:
    with _lock:
        found = _nodes.get((op, args, value))
        if found is None:
            found = _nodes[op, args, value] = Expr()
            object.__setattr__(found, "op", op)
            object.__setattr__(found, "args", args)
            object.__setattr__(found, "value", value)
        return found


def node(op: str, *args: Expr, value: Any = None) -> Expr:
    """The node for an operation, exactly as given."""
    return _intern(op, args, value)


def number(value: float) -> Expr:
    """A constant."""
    return _intern("number", (), float(value) + 0.0)


def symbol(name: str) -> Expr:
    """A state, parameter, definition or the time."""
    return _intern("name", (), name)


ZERO, ONE, TIME = number(0), number(1), symbol("t")


def total(terms: Iterable[Expr]) -> Expr:
    """The sum of some terms; a long sum is one node."""
    kept = [term for term in terms if term is not ZERO]
    if len(kept) > 8:
        return dot([1.0] * len(kept), kept)
    return sum(kept, ZERO)


def dot(weights: Iterable[float], terms: Iterable[Expr]) -> Expr:
    """The weighted sum of some terms."""
    pairs = [(float(w), x) for w, x in zip(weights, terms, strict=True) if w and x is not ZERO]
    if not pairs:
        return ZERO
    return node("dot", *(x for _, x in pairs), value=tuple(w for w, _ in pairs))


def choose(condition: Expr, yes: Expr, no: Expr) -> Expr:
    """`if(condition, yes, no)`, or the one value where both are the same."""
    return yes if yes is no else node("if", condition, yes, no)


def walk(roots: Iterable[Expr]) -> list[Expr]:
    """Every node under the roots, once, each after its arguments."""
    order: dict[Expr, None] = {}
    for root in roots:
        stack = [(root, iter(root.args))]
        while stack:
            current, rest = stack[-1]
            for arg in rest:
                if arg not in order:
                    stack.append((arg, iter(arg.args)))
                    break
            else:
                order[current] = None
                stack.pop()
    return list(order)


def names_in(*roots: Expr) -> list[str]:
    """The names that some expressions use, in order of appearance."""
    return [each.value for each in walk(roots) if each.op == "name"]


def find(op: str, roots: Iterable[Expr]) -> list[Expr]:
    """The nodes of one operation under the roots."""
    return [each for each in walk(roots) if each.op == op]


def depending(roots: Iterable[Expr], leaves: Iterable[Expr]) -> set[Expr]:
    """The leaves, and the nodes under the roots that depend on any of them."""
    found = set(leaves)
    for each in walk(roots):
        if not found.isdisjoint(each.args):
            found.add(each)
    return found


def rewrite(roots: Sequence[Expr], rule: Callable[[Expr, Expr], Expr]) -> list[Expr]:
    """Rebuild expressions from the leaves up.

    `rule(old, new)` gets each node, and that node with its arguments already rewritten.
    """
    done: dict[Expr, Expr] = {}
    for old in walk(roots):
        args = tuple([done[arg] for arg in old.args])
        done[old] = rule(old, old if args == old.args else _intern(old.op, args, old.value))
    return [done[root] for root in roots]


def substitute(roots: Sequence[Expr], replacements: Mapping[Expr, Expr]) -> list[Expr]:
    """Replace nodes by others, all at once."""
    return rewrite(roots, replacements.get)


def undelayed(roots: Sequence[Expr]) -> list[Expr]:
    """The expressions with every lag taken as zero, as at an equilibrium."""
    return rewrite(roots, lambda _, new: new.args[0] if new.op == "delay" else new)


def factors(root: Expr) -> tuple[list[Expr], list[Expr]]:
    """The factors above and below the line of a product."""
    sides: tuple[list[Expr], list[Expr]] = ([], [])
    stack = [(root, 0)]
    while stack:
        part, side = stack.pop()
        if part.op in ("*", "/"):
            stack += [(part.args[1], side ^ (part.op == "/")), (part.args[0], side)]
        else:
            sides[side].append(part)
    return sides


def product(above: Iterable[Expr], below: Iterable[Expr] = ()) -> Expr:
    """The reverse of `factors`."""
    return math.prod(above, start=ONE) / math.prod(below, start=ONE)


def per_capita(rate: Expr, state: Expr) -> Expr:
    """A rate divided by a state, cancelling the state where it is a factor."""
    above, below = factors(rate)
    if state not in above:
        return rate / state
    above.remove(state)
    return product(above, below)
