"""From expressions to programs: generated Numba source with generated names.

A block of lanes is stored row by row, `y[row * lanes + lane]`, so that LLVM turns each loop over
lanes into vector instructions. A small model becomes straight-line code. A large one, or one with
a matrix or a table, becomes loops over index arrays, whose source does not grow with the model.
"""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from kermack.engine.cache import compile_generated
from kermack.engine.native import PROGRAM
from kermack.model.expression import COMPARISONS, TIME, Expr, walk
from kermack.support.arrays import Floats

MAX_STRAIGHT_NODES = 250
HEADER = (
    "import math\nimport numpy as np\nfrom kermack.engine.native import floats, integers, pick\n\n"
)
_TEMPLATES = {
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
_CODES = {op: code for code, op in enumerate([*_TEMPLATES, "dot", "lookup"])}


def straight_lines(
    roots: Sequence[Expr], leaves: Mapping[Expr, str]
) -> tuple[list[str], list[str]]:
    """Statements that compute the roots, and the variable that holds each.

    `leaves` gives the code for each symbol. The statements need `HEADER`, and no `lookup` node.
    """
    held: dict[Expr, str] = {}
    lines: list[str] = []
    for each in walk(roots):
        args = [held[arg] for arg in each.args]
        if each.op == "number":
            held[each] = f"({each.value!r})"
            continue
        if not args:
            code = leaves[each]
        elif each.op == "dot":
            code = " + ".join(f"{w!r} * {x}" for w, x in zip(each.value, args, strict=True))
        elif each.op == "^" and each.args[1].op == "number" and each.args[1].value in range(2, 9):
            code = " * ".join(args[:1] * int(each.args[1].value))
        else:
            code = _TEMPLATES[each.op].format(*args)
        held[each] = f"v{len(lines)}"
        lines.append(f"{held[each]} = {code}")
    return lines, [held[root] for root in roots]


def aligned(make: Callable[[int], Floats], *shape: int) -> Floats:
    """An array from `np.zeros` or `np.empty` that starts on a cache line."""
    size = int(np.prod(shape))
    raw = make(size + 8)
    skip = -raw.ctypes.data % 64 // 8
    return raw[skip : skip + size].reshape(shape)


class Frame:
    """A program bound to its inputs and scratch space. One thread uses it at a time."""

    def __init__(self, code: int, inputs: Floats, *data: int | np.ndarray[Any, Any]) -> None:
        self._alive = (inputs, data)
        fields = [item if isinstance(item, int) else item.ctypes.data for item in (inputs, *data)]
        self._fields = np.array([code, *fields], dtype=np.int64)
        self.address: int = self._fields.ctypes.data

    def __call__(self, t: float, y: Floats, out: Floats) -> None:
        """Run the program from Python."""
        kind = ctypes.CFUNCTYPE(None, ctypes.c_double, *[ctypes.c_void_p] * 4)
        code, inputs = self._fields[:2].tolist()
        kind(code)(t, y.ctypes.data, inputs, out.ctypes.data, self.address)


class Program:
    """Compiled code that writes `roots` from rows of states and rows of inputs."""

    def __init__(
        self, roots: Sequence[Expr], states: Sequence[Expr], inputs: Sequence[Expr], lanes: int
    ) -> None:
        nodes = walk(roots)
        self._data: Callable[[], tuple[Any, ...]] = tuple
        if len(nodes) > MAX_STRAIGHT_NODES or any(each.op in ("dot", "lookup") for each in nodes):
            tape = _Tape(nodes, roots, states, inputs, lanes)
            self.source, self._data = tape.source, tape.data
        else:
            leaves = {s: f"y[{row * lanes} + l]" for row, s in enumerate(states)} | {TIME: "t"}
            leaves |= {s: f"p[{row * lanes} + l]" for row, s in enumerate(inputs)}
            lines, results = straight_lines(roots, leaves)
            lines += [f"out[{row * lanes} + l] = {value}" for row, value in enumerate(results)]
            self.source = _function([f"for l in range({lanes}):", *_indented(lines)])
        self.compiled = compile_generated(self.source, PROGRAM)

    def frame(self, inputs: Floats) -> Frame:
        """Bind the program to an array of input rows."""
        return Frame(self.compiled.address, inputs, *self._data())


def _indented(lines: Sequence[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def _function(lines: Sequence[str]) -> str:
    return "\n".join([f"{HEADER}def generated(t, y, p, out, frame):", *_indented(lines), ""])


class _Tape:
    """A graph as runs of one operation, over registers that hold a row of lanes each."""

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
        inner = sorted((n for n in nodes if n.args), key=lambda n: (depth[n], _CODES[n.op]))
        numbers = [each for each in nodes if each.op == "number"]
        order = [*states, *inputs, TIME, *numbers, *inner]
        place = {each: index * lanes for index, each in enumerate(order)}
        self._registers = np.repeat([n.value if n.op == "number" else 0.0 for n in order], lanes)

        runs: list[int] = []
        operands = [place[root] for root in roots]
        constants = [0.0] * len(operands)
        for (_, op), members in groupby(inner, key=lambda n: (depth[n], n.op)):
            group = list(members)
            runs += [_CODES[op], len(group), place[group[0]], len(operands)]
            for each in group:
                # The weights of a dot and the knots of a lookup sit beside their operands.
                counted = [len(each.args)] if each.value else []
                operands += [*counted, *(place[arg] for arg in each.args)]
                values = each.value or ()
                constants += [0.0] * (len(operands) - len(constants) - len(values)) + [*values]
        sizes = [len(states) * lanes, len(inputs) * lanes, len(roots), len(runs)]
        self._shared = (np.array(sizes + runs), np.array(operands), np.array(constants))
        self.source = _loops(sorted({each.op for each in inner}, key=_CODES.__getitem__), lanes)

    def data(self) -> tuple[Any, ...]:
        registers = aligned(np.zeros, len(self._registers))
        registers[:] = self._registers
        return (registers, *self._shared)


def _loops(ops: Sequence[str], lanes: int) -> str:
    each_lane = f"for l in range({lanes}):"
    branches: list[str] = []
    for op in ops:
        if op == "dot":
            terms = "for k in range(at + 1, at + 1 + x[at]):"
            body = ["total = 0.0", terms, "    total += c[k] * r[x[k]]", "r[d] = total"]
            if lanes > 1:
                body = [each_lane, "    r[d + l] = 0.0", terms, "    w, a0 = c[k], x[k]"]
                body += [f"    {each_lane}", "        r[d + l] += w * r[a0 + l]"]
            body += ["at += x[at] + 1"]
        elif op == "lookup":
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
            arity = 3 if op == "if" else 2 if "{1}" in _TEMPLATES[op] else 1
            body = [f"a{k} = x[at + {k}]" for k in range(arity)]
            value = _TEMPLATES[op].format(*(f"r[a{k} + l]" for k in range(arity)))
            body += [each_lane, f"    r[d + l] = {value}", f"at += {arity}"]
        body = ["for _ in range(count):", *_indented([*body, f"d += {lanes}"])]
        branches += [f"if op == {_CODES[op]}:", *_indented(body)]
    return _function(
        [
            "r, runs = floats(frame[2]), integers(frame[3])",
            "x, c = integers(frame[4]), floats(frame[5])",
            "for j in range(runs[0]):",
            "    r[j] = y[j]",
            "for j in range(runs[1]):",
            "    r[runs[0] + j] = p[j]",
            each_lane,
            "    r[runs[0] + runs[1] + l] = t",
            "for s in range(4, 4 + runs[3], 4):",
            "    op, count, d, at = runs[s], runs[s + 1], runs[s + 2], runs[s + 3]",
            *_indented(branches),
            "for k in range(runs[2]):",
            "    a0 = x[k]",
            f"    {each_lane}",
            f"        out[k * {lanes} + l] = r[a0 + l]",
        ]
    )
