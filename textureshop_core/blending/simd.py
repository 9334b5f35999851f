"""Arithmetic on rows of eight floats, each as one vector instruction.

Numba leaves a loop this short scalar, and may not reorder a sum of floats. Tables are C-ordered float32 (n, 8).
The compiler's modules are imported only when a kernel is compiled.
"""

from typing import Any

from ..imaging.compiled import intrinsic

LANES = 8


def _row_type() -> Any:
    from llvmlite import ir

    return ir.VectorType(ir.FloatType(), LANES)


def _address(context: Any, builder: Any, kind: Any, table: Any, row: Any) -> Any:
    data = context.make_array(kind)(context, builder, table).data
    return builder.gep(builder.bitcast(data, _row_type().as_pointer()), [row])


def _shuffled(builder: Any, row: Any, order: list[int]) -> Any:
    from llvmlite import ir

    return builder.shuffle_vector(row, row, ir.Constant(ir.VectorType(ir.IntType(32), LANES), order))


@intrinsic
def add_scaled(typing: Any, total: Any, i: Any, table: Any, j: Any, factor: Any) -> Any:
    """total[i] += factor * table[j]"""
    from llvmlite import ir
    from numba import types

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        into, source = _address(context, builder, total, *values[:2]), _address(context, builder, table, *values[2:4])
        first = builder.insert_element(_row_type()(None), values[4], ir.IntType(32)(0))
        scaled = builder.fmul(builder.load(source, align=4), _shuffled(builder, first, [0] * LANES))
        builder.store(builder.fadd(builder.load(into, align=4), scaled), into, align=4)

    return types.void(total, types.intp, table, types.intp, types.float32), generate


@intrinsic
def squared_distance(typing: Any, first: Any, i: Any, second: Any, j: Any) -> Any:
    """((first[i] - second[j]) ** 2).sum()"""
    from llvmlite import ir
    from numba import types

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        difference = builder.fsub(
            builder.load(_address(context, builder, first, *values[:2]), align=4),
            builder.load(_address(context, builder, second, *values[2:]), align=4),
        )
        sums = builder.fmul(difference, difference)
        for apart in (4, 2, 1):
            sums = builder.fadd(sums, _shuffled(builder, sums, [lane ^ apart for lane in range(LANES)]))
        return builder.extract_element(sums, ir.IntType(32)(0))

    return types.float32(first, types.intp, second, types.intp), generate
