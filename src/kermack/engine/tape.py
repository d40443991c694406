"""A large graph as data: runs of one operation, which one small generated loop carries out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from kermack.engine.native import PACK, PACKED
from kermack.model.expression import COMPARISONS, TIME, Expr
from kermack.support.arrays import Floats

_SHORTEST_STRETCH = 4
TEMPLATES = {
    **{op: f"{{0}} {op} {{1}}" for op in "+-*/"},
    **{op: f"pick({{0}} {op} {{1}}, 1.0, 0.0)" for op in COMPARISONS},
    **{op: f"math.{op}({{0}})" for op in ("exp", "log", "sqrt", "sin", "cos", "tanh")},
    "^": "math.pow({0}, {1})",
    "neg": "-{0}",
    "abs": "abs({0})",
    "floor": "np.floor({0})",
    "and": "pick(({0} != 0.0) & ({1} != 0.0), 1.0, 0.0)",
    "or": "pick(({0} != 0.0) | ({1} != 0.0), 1.0, 0.0)",
    "not": "pick({0} == 0.0, 1.0, 0.0)",
    "if": "pick({0} != 0.0, {1}, {2})",
    "min": "pick(({0} < {1}) | ({0} != {0}), {0}, {1})",
    "max": "pick(({0} > {1}) | ({0} != {0}), {0}, {1})",
}
_CODES = {op: code for code, op in enumerate([*TEMPLATES, "dot", "lookup"])}


class Tape:
    """A graph as runs of one operation, over registers that hold a row of lanes each.

    A lone run has no lanes to fill a vector, so there the copies of an operation for each stratum
    do: those whose operands lie side by side form a stretch, and a matrix is applied by columns.
    """

    def __init__(
        self,
        nodes: Sequence[Expr],
        roots: Sequence[Expr],
        states: Sequence[Expr],
        inputs: Sequence[Expr],
        lanes: int,
    ) -> None:
        depth: dict[Expr, int] = {}
        for each in nodes:
            depth[each] = 1 + max([depth[arg] for arg in each.args], default=-1)
        read = max((row + 1 for row, each in enumerate(inputs) if each in depth), default=0)
        numbers = [each for each in nodes if each.op == "number"]
        leaves = [*states, *inputs[:read], TIME, *numbers]
        self._lanes, self._size = lanes, len(leaves) * lanes
        self._first = np.repeat([n.value if n.op == "number" else 0.0 for n in leaves], lanes)
        self._place = {each: index * lanes for index, each in enumerate(leaves)}
        # Each run is its kind, its length, its first result and its first operand.
        self._runs: list[tuple[str, int, int, int]] = []
        self._operands: list[int] = []
        self._constants: list[float] = []
        self._columns: list[int] = []
        inner = sorted((n for n in nodes if n.args), key=lambda n: (depth[n], _CODES[n.op]))
        for (_, op), members in groupby(inner, key=lambda n: (depth[n], n.op)):
            self._add_group(op, list(members))
        self._add_outputs([self._place[root] for root in roots])
        kinds = sorted({run[0] for run in self._runs})
        runs = [part for kind, *rest in self._runs for part in (kinds.index(kind), *rest)]
        self._shared = (
            np.array([len(states) * lanes, read * lanes, len(runs), *runs]),
            np.array(self._operands, dtype=np.int64),
            np.array(self._constants, dtype=float),
        )
        self.size = self._size + PACK
        self.lines = _loops(kinds, lanes)

    def _places(self, each: Expr) -> list[int]:
        return [self._place[arg] for arg in each.args]

    def _add_run(self, kind: str, results: Sequence[Expr], *, padded: bool = False) -> None:
        first = _rounded(self._size) if padded else self._size
        self._place |= {each: first + k * self._lanes for k, each in enumerate(results)}
        self._size = first + (_rounded(len(results)) if padded else len(results) * self._lanes)
        self._runs.append((kind, len(results), first, len(self._operands)))

    def _add_group(self, op: str, group: list[Expr]) -> None:
        if self._lanes == 1 and op in PACKED:
            group = self._add_stretches(op, sorted(group, key=self._places))
        elif self._lanes == 1 and op == "dot":
            group = self._add_matrices(group)
        if group:
            self._add_run(op, group)
        for each in group:
            # The weights of a dot and the knots of a lookup sit beside their operands.
            self._operands += [len(each.args)] * bool(each.value) + self._places(each)
            if each.value:
                gap = len(self._operands) - len(self._constants) - len(each.value)
                self._constants += [0.0] * gap + [*each.value]

    def _add_stretches(self, op: str, group: list[Expr]) -> list[Expr]:
        """Add the stretches among some nodes, and give the other nodes."""
        places, rest = list(map(self._places, group)), []
        for first, last, strides in _stretches(places):
            if last - first < _SHORTEST_STRETCH:
                rest += group[first:last]
                continue
            self._add_run(f"stretch {op}", group[first:last], padded=True)
            shared = sum(1 << k for k, stride in enumerate(strides) if not stride)
            self._operands += [shared, *(places[first] * 3)[:3]]
        return rest

    def _add_matrices(self, group: list[Expr]) -> list[Expr]:
        """Add the sums that mostly share their terms as products with a matrix; give the others."""
        blocks: list[tuple[int, int, list[Expr]]] = []
        spans = {each: (min(self._places(each)), max(self._places(each)) + 1) for each in group}
        for each in sorted(group, key=spans.__getitem__):
            low, high, rows = (
                blocks.pop() if blocks and spans[each][0] < blocks[-1][1] else (*spans[each], [])
            )
            rows.append(each)
            blocks.append((low, max(high, spans[each][1]), rows))
        rest, order = [], {each: index for index, each in enumerate(group)}
        for low, high, rows in blocks:
            terms = {place for each in rows for place in self._places(each)}
            is_dense = 4 * sum(len(each.args) for each in rows) >= len(rows) * (high - low)
            if len(rows) < _SHORTEST_STRETCH or len(terms) < high - low or not is_dense:
                rest += rows
                continue
            rows.sort(key=order.__getitem__)
            columns = np.zeros((high - low, _rounded(len(rows))))
            for index, each in enumerate(rows):
                np.add.at(columns[:, index], np.subtract(self._places(each), low), each.value)
            self._add_run("matrix", rows, padded=True)
            self._operands += [low, high - low, len(self._columns)]
            self._columns += [self._size + k * columns.shape[1] for k in range(len(columns))]
            gap = np.zeros(self._size - len(self._first))
            self._first = np.concatenate([self._first, gap, columns.ravel()])
            self._size = len(self._first)
        return rest

    def _add_outputs(self, places: list[int]) -> None:
        spans = _stretches([[p] for p in places]) if self._lanes == 1 else [(0, len(places), [0])]
        for first, last, strides in spans:
            is_stretch = last - first >= PACK and strides == [1]
            kind = "output stretch" if is_stretch else "output"
            self._runs.append((kind, last - first, first * self._lanes, len(self._operands)))
            self._operands += places[first : first + 1 if is_stretch else last]

    def data(self, registers: Floats) -> tuple[Any, ...]:
        """The fields of a frame, given `size` zeros as its registers."""
        registers[: len(self._first)] = self._first
        rows = np.array(self._columns if self._lanes == 1 else self._operands, dtype=np.int64)
        zeros = np.zeros(max(_rounded(count) for _, count, _, _ in self._runs) + self._lanes)
        return (registers, *self._shared, registers.ctypes.data + 8 * rows, zeros)


def indented(lines: Sequence[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def _rounded(count: int) -> int:
    return -(-count // PACK) * PACK


def _stretches(places: list[list[int]]) -> Iterator[tuple[int, int, list[int]]]:
    """Spans of rows over which each place stays or rises by one, with those strides."""
    strides = [[b - a for a, b in zip(*pair, strict=True)] for pair in pairwise(places)]
    first = 0
    while first < len(places):
        last = first + 1
        while (
            last < len(places)
            and strides[last - 1] == strides[first]
            and {0, 1} >= set(strides[first])
        ):
            last += 1
        yield first, last, strides[first] if last > first + 1 else []
        first = last


def _body(kind: str, lanes: int) -> list[str]:
    """The statements for one run: `count` results from `r[d]` on, with operands from `x[at]` on."""
    each_lane = f"for l in range({lanes}):"

    def pack(op: str, width: int, *addresses: str) -> str:
        padded = [*addresses, *addresses[-1:] * 2][:4]
        return f"packed({PACKED.index(op)}, {width}, {', '.join(padded)})"

    if kind == "matrix":
        terms = "base + 8 * x[at], frame[6] + 8 * x[at + 2], x[at + 1]"
        return [f"combine(base + 8 * d, frame[7], 1.0, {terms}, (count + 7) & -8)"]
    if kind == "output stretch":
        copy = pack("copy", PACK, "address(out) + 8 * (d + j)", "base + 8 * (x[at] + j)")
        return [
            f"for k in range(0, count, {PACK}):",
            f"    j = min(k, count - {PACK})",
            f"    {copy}",
        ]
    if kind.startswith("stretch"):
        return [f"stretch({PACKED.index(kind.split()[1])}, base, d, x, at, count)"]
    if kind == "output":
        body = [pack("copy", lanes, "address(out) + 8 * d", "base + 8 * x[at]"), "at += 1"]
    elif kind == "dot" and lanes % PACK == 0:
        terms = "frame[5] + 8 * (at + 1), frame[6] + 8 * (at + 1), x[at]"
        body = [f"combine(base + 8 * d, frame[7], 1.0, {terms}, {lanes})", "at += x[at] + 1"]
    elif kind == "dot":
        body = [each_lane, "    total = 0.0", "    for k in range(at + 1, at + 1 + x[at]):"]
        body += ["        total += c[k] * r[x[k] + l]", "    r[d + l] = total", "at += x[at] + 1"]
    elif kind == "lookup":
        body = [
            each_lane,
            "    low, high = at + 2, at + x[at]",
            "    while low < high:",
            "        middle = (low + high + 1) // 2",
            "        if c[middle] <= r[x[at + 1] + l]:",
            "            low = middle",
            "        else:",
            "            high = middle - 1",
            "    r[d + l] = r[x[low] + l]",
            "at += x[at] + 1",
        ]
    else:
        arity = 3 if kind == "if" else 2 if "{1}" in TEMPLATES[kind] else 1
        value = TEMPLATES[kind].format(*(f"r[a{k} + l]" for k in range(arity)))
        body = [
            *(f"a{k} = x[at + {k}]" for k in range(arity)),
            each_lane,
            f"    r[d + l] = {value}",
        ]
        if kind in PACKED and lanes > 1:
            operands = [f"base + 8 * x[at + {k}]" for k in range(arity)]
            body = [pack(kind, lanes, "base + 8 * d", *operands)]
        body.append(f"at += {arity}")
    return ["for _ in range(count):", *indented([*body, f"d += {lanes}"])]


def _loops(kinds: Sequence[str], lanes: int) -> list[str]:
    branches: list[str] = []
    for code, kind in enumerate(kinds):
        branches += [f"{'elif' if code else 'if'} kind == {code}:", *indented(_body(kind, lanes))]
    return [
        "base, r, runs = frame[2], floats(frame[2]), integers(frame[3])",
        "x, c = integers(frame[4]), floats(frame[5])",
        "for j in range(runs[0]):",
        "    r[j] = y[j]",
        "for j in range(runs[1]):",
        "    r[runs[0] + j] = p[j]",
        f"for l in range({lanes}):",
        "    r[runs[0] + runs[1] + l] = t",
        "for s in range(3, 3 + runs[2], 4):",
        "    kind, count, d, at = runs[s], runs[s + 1], runs[s + 2], runs[s + 3]",
        *indented(branches),
    ]
