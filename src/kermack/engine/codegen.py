"""From expressions to programs: generated Numba source with generated names.

A block of lanes is stored row by row, `y[row * lanes + lane]`, so that LLVM turns each loop over
lanes into vector instructions. A small model becomes straight-line code. A large one, or one with
a matrix or a table, becomes loops over index arrays, whose source does not grow with the model.
"""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from kermack.engine.cache import compile_generated
from kermack.engine.native import PROGRAM
from kermack.engine.tape import TEMPLATES, Tape, indented
from kermack.model.expression import TIME, Expr, walk
from kermack.support.arrays import Floats

MAX_STRAIGHT_NODES = 250
HEADER = (
    "import math\nimport numpy as np\n"
    "from kermack.engine.native import address, combine, floats, integers\n"
    "from kermack.engine.native import packed, pick, stretch\n\n"
)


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
            code = TEMPLATES[each.op].format(*args)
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
            tape = Tape(nodes, roots, states, inputs, lanes)
            self.source = _function(tape.lines)
            self._data = lambda: tape.data(aligned(np.zeros, tape.size))
        else:
            leaves = {s: f"y[{row * lanes} + l]" for row, s in enumerate(states)} | {TIME: "t"}
            leaves |= {s: f"p[{row * lanes} + l]" for row, s in enumerate(inputs)}
            lines, results = straight_lines(roots, leaves)
            lines += [f"out[{row * lanes} + l] = {value}" for row, value in enumerate(results)]
            self.source = _function([f"for l in range({lanes}):", *indented(lines)])
        self.compiled = compile_generated(self.source, PROGRAM)

    def frame(self, inputs: Floats) -> Frame:
        """Bind the program to an array of input rows."""
        return Frame(self.compiled.address, inputs, *self._data())


def _function(lines: Sequence[str]) -> str:
    return "\n".join([f"{HEADER}def generated(t, y, p, out, frame):", *indented(lines), ""])
