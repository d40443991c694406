"""The few machine-level operations that kernels are written with.

Kernels pass addresses as plain integers and index raw pointers. That compiles several times faster
than Numba's arrays and first-class functions, and needs no reference counts.

A *program* is compiled code `f(t, y, inputs, out, frame)` that works on a block of lanes. Its
*frame* is an array of integers: the code's address, the inputs' address, then data of its own.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from kermack.engine.job import LANES, RECORD

intrinsic: Callable[[Any], Any] = extending.intrinsic
register_jitable: Callable[[Any], Any] = extending.register_jitable
POINTER = types.CPointer(types.float64)
PROGRAM = types.void(types.float64, POINTER, POINTER, POINTER, types.CPointer(types.int64))
_INT, _FLOAT = ir.IntType(64), ir.DoubleType()


def _load(builder: Any, address: Any, kind: Any, offset: Any = None) -> Any:
    address = address if offset is None else builder.add(address, offset)
    return builder.load(builder.inttoptr(address, kind.as_pointer()), align=8)


def _as_pointer(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.inttoptr(args[0], context.get_value_type(signature.return_type))


@intrinsic
def floats(_: Any, address: Any) -> Any:
    """The numbers at an address."""
    return POINTER(types.int64), _as_pointer


@intrinsic
def integers(_: Any, address: Any) -> Any:
    """The integers at an address."""
    return types.CPointer(types.int64)(types.int64), _as_pointer


@intrinsic
def job_at(_: Any, address: Any) -> Any:
    """The job at an address."""
    return RECORD(types.int64), _as_pointer


@intrinsic
def address(_: Any, pointer: Any) -> Any:
    """The address of a pointer."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.ptrtoint(args[0], _INT)

    return types.int64(pointer), emit


@intrinsic
def pick(_: Any, condition: Any, yes: Any, no: Any) -> Any:
    """One of two numbers, without a branch."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(*args)

    return types.float64(types.boolean, types.float64, types.float64), emit


@intrinsic
def run(_: Any, frame: Any, t: Any, y: Any, out: Any) -> Any:
    """Run the program of a frame on the state at address `y`, writing at address `out`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        frame, t, y, out = args
        pointer = _FLOAT.as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [_FLOAT, *[pointer] * 4])
        code = builder.inttoptr(_load(builder, frame, _INT), kind.as_pointer())
        addresses = (y, _load(builder, frame, _INT, _INT(8)), out, frame)
        builder.call(code, [t, *(builder.inttoptr(each, pointer) for each in addresses)])
        return context.get_dummy_value()

    return types.void(types.int64, types.float64, types.int64, types.int64), emit


@intrinsic
def invoke(_: Any, code: Any, job: Any, action: Any, row: Any) -> Any:
    """Call the callback at address `code` with a record and two integers."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [arg.type for arg in args[1:]])
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), args[1:])
        return context.get_dummy_value()

    return types.void(types.int64, job, types.int64, types.int64), emit


@intrinsic
def stream(_: Any, target: Any, source: Any) -> Any:
    """Copy a row of lanes between addresses that are multiples of 64, bypassing the cache."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.VectorType(_FLOAT, LANES)
        target = builder.inttoptr(args[0], vector.as_pointer())
        store = builder.store(_load(builder, args[1], vector), target, align=64)
        store.set_metadata("nontemporal", builder.module.add_metadata([ir.IntType(32)(1)]))
        return context.get_dummy_value()

    return types.void(types.int64, types.int64), emit


@register_jitable
def interpolated(rows: Any, index: Any, width: Any, degree: Any, share: Any) -> Any:
    """One state after a share of a step, from the step's rows."""
    value = 0.0
    for k in range(degree, 0, -1):
        value = (value + rows[k * width + index]) * pick(k % 2 == 1, share, 1.0 - share)
    return value + rows[index]


def _combine_pass(builder: Any, lanes: int, offset: Any, *operands: Any) -> None:
    out, base, scale, weights, rows, count = operands
    vector = ir.VectorType(_FLOAT, 8)
    sums = [cgutils.alloca_once(builder, vector) for _ in range(lanes // 8)]

    def spread(value: Any) -> Any:
        first = builder.insert_element(vector(None), value, _INT(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), 8)(None))

    def add_product(onto: Any, weight: Any, term: Any) -> Any:
        product = builder.fmul(weight, term, flags=["contract"])
        return builder.fadd(onto, product, flags=["contract"])

    def parts(row: Any) -> list[Any]:
        start = builder.inttoptr(builder.add(row, offset), vector.as_pointer())
        return [builder.gep(start, [_INT(index)]) for index in range(len(sums))]

    for total in sums:
        builder.store(vector(None), total)
    with cgutils.for_range(builder, count) as loop:
        place = builder.mul(loop.index, _INT(8))
        weight = spread(_load(builder, weights, _FLOAT, place))
        for total, term in zip(sums, parts(_load(builder, rows, _INT, place)), strict=True):
            builder.store(
                add_product(builder.load(total), weight, builder.load(term, align=8)), total
            )
    factor = spread(scale)
    for total, given, target in zip(sums, parts(base), parts(out), strict=True):
        result = add_product(builder.load(given, align=8), factor, builder.load(total))
        builder.store(result, target, align=8)


@intrinsic
def combine(
    _: Any, out: Any, base: Any, scale: Any, weights: Any, rows: Any, count: Any, width: Any
) -> Any:
    """`out = base + scale * sum(weights[k] * rows[k] for k < count)`, over `width` numbers.

    All but `scale`, `count` and `width` are addresses, and `rows` lists addresses. `width` is a
    multiple of 8. The sum stays in vector registers, which a loop in Python's terms cannot ask for.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        *operands, width = args
        # Each pass takes as many numbers as the registers hold, so a small model needs only one.
        is_wide = "+avx512f" in context.codegen().magic_tuple()[2]
        widths = (160, 128, 96, 64, 32, 16) if is_wide else (32, 16)
        done = cgutils.alloca_once(builder, _INT)
        builder.store(_INT(0), done)
        again, end = builder.append_basic_block(), builder.append_basic_block()
        builder.branch(again)
        builder.position_at_end(again)
        first = builder.load(done)
        left, offset = builder.sub(width, first), builder.mul(first, _INT(8))
        # A lone run of a small model is the narrowest case and the most frequent, so it is first.
        for test, lanes in [("==", 8), *((">=", lanes) for lanes in widths)]:
            with builder.if_then(builder.icmp_signed(test, left, _INT(lanes))):
                _combine_pass(builder, lanes, offset, *operands)
                builder.store(builder.add(first, _INT(lanes)), done)
                builder.cbranch(builder.icmp_signed(">", left, _INT(lanes)), again, end)
        builder.branch(end)
        builder.position_at_end(end)
        return context.get_dummy_value()

    return types.void(types.int64, types.int64, types.float64, *[types.int64] * 4), emit


PACK = 8
# The operations that `packed` and `stretch` carry out. They take the position of one in this list.
PACKED = (*"+-*/", "<", "<=", ">", ">=", "==", "!=", "neg", "and", "or", "not", "if", "copy")


def _packed_value(builder: Any, op: str, a: Any, b: Any, c: Any) -> Any:
    zero, one = a.type(None), a.type([1.0] * a.type.count)
    if op in "+-*/":
        return {"+": builder.fadd, "-": builder.fsub, "*": builder.fmul, "/": builder.fdiv}[op](
            a, b
        )
    if op in ("neg", "copy"):
        return builder.fneg(a) if op == "neg" else a
    first, second = (builder.fcmp_unordered("!=", each, zero) for each in (a, b))
    if op == "if":
        return builder.select(first, b, c)
    if op in ("and", "or"):
        test = (builder.and_ if op == "and" else builder.or_)(first, second)
    elif op == "not":
        test = builder.fcmp_ordered("==", a, zero)
    else:
        test = (builder.fcmp_unordered if op == "!=" else builder.fcmp_ordered)(op, a, b)
    return builder.select(test, one, zero)


def _store_packed(builder: Any, op: Any, out: Any, operands: list[Any]) -> None:
    result = _packed_value(builder, PACKED[op.literal_value], *operands)
    builder.store(result, builder.inttoptr(out, result.type.as_pointer()), align=8)


def _packed(_: Any, op: Any, width: Any, out: Any, a: Any, b: Any, c: Any) -> Any:
    """One operation on `width` numbers at each address; `op` and `width` are constants.

    LLVM cannot vectorise a short loop over addresses that might overlap, so this says it outright.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.VectorType(_FLOAT, width.literal_value)
        _store_packed(builder, op, args[2], [_load(builder, place, vector) for place in args[3:]])
        return context.get_dummy_value()

    is_fixed = isinstance(op, types.IntegerLiteral) and isinstance(width, types.IntegerLiteral)
    return (types.void(op, width, *[types.int64] * 4), emit) if is_fixed else None


def _stretch(_: Any, op: Any, base: Any, first: Any, table: Any, at: Any, count: Any) -> Any:
    """One operation for `count` registers from `first` on, a pack at a time; `op` is a constant.

    `table[at]` has bit k set where operand k is a single number, and the first register of each
    operand follows it. Numba would spend most of a large model's compilation typing this loop.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        _, base, first, table, at, count = args
        entry, vector = builder.gep(table, [at]), ir.VectorType(_FLOAT, PACK)
        shared, *starts = (builder.load(builder.gep(entry, [_INT(k)])) for k in range(4))

        def place(register: Any, step: Any) -> Any:
            return builder.add(base, builder.mul(builder.add(register, step), _INT(8)))

        with cgutils.for_range_slice(builder, _INT(0), count, _INT(PACK)) as (step, _):
            operands = []
            for bit, start in enumerate(starts):
                is_shared = builder.trunc(builder.lshr(shared, _INT(bit)), ir.IntType(1))
                row = _load(builder, place(start, builder.select(is_shared, _INT(0), step)), vector)
                spread = builder.shuffle_vector(row, row, ir.VectorType(ir.IntType(32), PACK)(None))
                operands.append(builder.select(is_shared, spread, row))
            _store_packed(builder, op, place(first, step), operands)
        return context.get_dummy_value()

    given = (op, types.int64, types.int64, table, types.int64, types.int64)
    return (types.void(*given), emit) if isinstance(op, types.IntegerLiteral) else None


packed: Any = extending.intrinsic(prefer_literal=True)(_packed)
stretch: Any = extending.intrinsic(prefer_literal=True)(_stretch)
