"""Arithmetic on rows of eight floats, each as one vector instruction. Only kernels can call these functions.

Numba leaves a loop this short scalar, and may not reorder a sum of floats. Tables are C-ordered float32 (n, 8).
"""

from typing import Any

from .compiled import intrinsic

LANES = 8


class _Rows:
    """Builds the instructions that act on rows."""

    def __init__(self, context: Any, builder: Any) -> None:
        from llvmlite import ir

        self._context, self._builder = context, builder
        self._row, self._order = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)
        self._first_lane = ir.IntType(32)(0)
        self.zero = self._row([0.0] * LANES)

    def address(self, kind: Any, table: Any, row: Any) -> Any:
        data = self._context.make_array(kind)(self._context, self._builder, table).data
        return self._builder.gep(self._builder.bitcast(data, self._row.as_pointer()), [row])

    def load(self, kind: Any, table: Any, row: Any) -> Any:
        return self._builder.load(self.address(kind, table, row), align=4)

    def splat(self, value: Any) -> Any:
        first = self._builder.insert_element(self.zero, value, self._first_lane)
        return self._builder.shuffle_vector(first, first, self._order([0] * LANES))

    def total(self, row: Any) -> Any:
        for apart in (4, 2, 1):
            swapped = self._builder.shuffle_vector(row, row, self._order([lane ^ apart for lane in range(LANES)]))
            row = self._builder.fadd(row, swapped)
        return self._builder.extract_element(row, self._first_lane)


@intrinsic
def add_scaled(typing: Any, total: Any, i: Any, table: Any, j: Any, factor: Any) -> Any:
    """total[i] += factor * table[j]"""
    from numba import types

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        rows = _Rows(context, builder)
        scaled = builder.fmul(rows.load(table, *values[2:4]), rows.splat(values[4]))
        builder.store(builder.fadd(rows.load(total, *values[:2]), scaled), rows.address(total, *values[:2]), align=4)

    return types.void(total, types.intp, table, types.intp, types.float32), generate


@intrinsic
def squared_distance(typing: Any, target: Any, table: Any, centre: Any, offsets: Any, choice: Any) -> Any:
    """((target - table[centre + offsets[choice]]) ** 2).sum(), where `offsets` is C-ordered int64 (n, len(target))"""
    from numba import types
    from numba.core import cgutils

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rows, steps = _Rows(context, builder), context.make_array(offsets)(context, builder, values[3])
        count = builder.extract_value(steps.shape, 1)
        first, sums = builder.mul(values[4], count), cgutils.alloca_once_value(builder, rows.zero)
        with cgutils.for_range(builder, count) as loop:
            row = builder.add(values[2], builder.load(builder.gep(steps.data, [builder.add(first, loop.index)])))
            difference = builder.fsub(rows.load(target, values[0], loop.index), rows.load(table, values[1], row))
            builder.store(builder.fadd(builder.load(sums), builder.fmul(difference, difference)), sums)
        return rows.total(builder.load(sums))

    return types.float32(target, table, types.intp, offsets, types.intp), generate
