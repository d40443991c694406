"""The memory that Python and the network kernels share, and the narrow types that nodes use."""

from __future__ import annotations

from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils

from kermack.engine.job import layout
from kermack.engine.native import intrinsic

FINISHED, PAUSED, FULL = range(3)
# A node is one byte: its state, and a bit that stays set once it has been infected.
STATE, EVER = 127, 128
# A rule is the four rows of its flow, then the byte that it gives the node.
RULE_WIDTH = 5

_INTEGERS = (
    *("nodes", "starts", "neighbours", "weights", "most_degree"),
    # `kinds` counts the states and the one of those who have left. As a driver it means nobody.
    *("kinds", "rules", "firsts", "rates", "exact", "leaving", "reach", "is_open", "is_fragile"),
    *("first_states", "placed", "placed_count", "usual", "start"),
    *("states", "stamps", "risk", "log", "logged", "log_room", "stream"),
    *("levels", "size", "y", "times", "time_count", "output", "out", "row_stride"),
    *("key", "first", "run", "last", "running", "cursor", "fuel", "ticks"),
    *("pool", "links", "chunks", "used", "free", "tails", "buckets", "bucket", "heap", "waiting"),
    "choices",
)
_FLOATS = ("t", "end", "step", "pace")
JOB = layout(_INTEGERS, _FLOATS)
DRIVER = types.int64(numba.from_dtype(JOB))


def _pointer_to(kind: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.inttoptr(args[0], context.get_value_type(signature.return_type))

    return types.CPointer(kind)(types.int64), emit


@intrinsic
def octets(_: Any, address: Any) -> Any:
    """The bytes at an address."""
    return _pointer_to(types.uint8)


@intrinsic
def indices(_: Any, address: Any) -> Any:
    """The 32-bit integers at an address."""
    return _pointer_to(types.int32)


@intrinsic
def prefetch(_: Any, address: Any) -> Any:
    """Ask for the memory at an address, without waiting for it."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer, flag = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, flag, flag, flag])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [builder.inttoptr(args[0], pointer), flag(0), flag(2), flag(1)])
        return context.get_dummy_value()

    return types.void(types.int64), emit
