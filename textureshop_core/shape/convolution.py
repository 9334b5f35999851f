"""A convolution layer whose sums run in a fixed order, which BLAS and other runtimes vary with their thread count."""

from typing import Any, NamedTuple

import numpy as np

from ..imaging.arrays import Array
from ..imaging.compiled import intrinsic, kernel

# A block's sums stay in registers: 6 by 16 floats fill 12 of the 16 that AVX2 has.
BLOCK_PIXELS, BLOCK_CHANNELS = 6, 16


class Convolution(NamedTuple):
    """A layer's float32 weights and bias, with the output channels in blocks, the last of which is padded."""

    weights: Array  # (blocks, side, side * inputs, BLOCK_CHANNELS)
    bias: Array  # (blocks, BLOCK_CHANNELS)
    outputs: int

    @classmethod
    def of(cls, weights: Array, bias: Array) -> "Convolution":
        """Arrange (side, side, inputs, outputs) weights and an (outputs,) bias."""
        side, _, inputs, outputs = weights.shape
        padding = 0, -outputs % BLOCK_CHANNELS
        blocks = np.pad(weights, [(0, 0)] * 3 + [padding]).reshape(side, side * inputs, -1, BLOCK_CHANNELS)
        return cls(
            np.ascontiguousarray(blocks.transpose(2, 0, 1, 3), np.float32),
            np.pad(bias, padding).astype(np.float32).reshape(-1, BLOCK_CHANNELS),
            outputs,
        )

    def apply(self, x: Array, *, relu: bool, repeat: tuple[bool, bool] = (False, False)) -> Array:
        """Return the (H, W, outputs) response to (H, W, inputs). Past its edges `x` is 0, or repeats down or across."""
        height, width, inputs = x.shape
        side = self.weights.shape[1]
        margin, columns = side // 2, width + -width % BLOCK_PIXELS
        padded = np.zeros((height + 2 * margin, columns + 2 * margin, inputs), np.float32)
        padded[margin : margin + height, margin : margin + width] = x
        if margin and repeat[0]:
            padded[:margin], padded[-margin:] = padded[height:-margin], padded[margin : 2 * margin]
        if margin and repeat[1]:
            padded[:, :margin] = padded[:, width : width + margin]
            padded[:, width + margin : width + 2 * margin] = padded[:, margin : 2 * margin]
        out = np.empty((height, columns, self.bias.size), np.float32)
        _convolve(padded, self.weights, self.bias, np.float32(0 if relu else -np.inf), out)
        return out[:, :width, : self.outputs]


@kernel
def _convolve(padded: Array, weights: Array, bias: Array, floor: float, out: Array) -> None:
    sums = np.empty((BLOCK_PIXELS, BLOCK_CHANNELS), np.float32)
    for y in range(out.shape[0]):
        for block in range(len(weights)):
            for x in range(0, out.shape[1], BLOCK_PIXELS):
                _sum_block(padded, y, x, weights, block, sums)
                for pixel in range(BLOCK_PIXELS):
                    for channel in range(BLOCK_CHANNELS):
                        value = max(sums[pixel, channel] + bias[block, channel], floor)
                        out[y, x + pixel, np.uintp(block * BLOCK_CHANNELS + channel)] = value


@intrinsic
def _sum_block(typing: Any, padded: Any, y: Any, x: Any, weights: Any, block: Any, sums: Any) -> Any:
    """For each p: sums[p] = the sum over i of padded[y + i, x + p : x + p + side].ravel() @ weights[block, i]"""
    from llvmlite import ir
    from numba import types
    from numba.core import cgutils

    row_type = ir.VectorType(ir.FloatType(), BLOCK_CHANNELS)
    first_lane = ir.VectorType(ir.IntType(32), BLOCK_CHANNELS)(None)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        padded_array, weights_array, sums_array = (
            context.make_array(signature.args[index])(context, builder, values[index]) for index in (0, 3, 5)
        )
        top, left, block_index = values[1], values[2], values[4]
        _, side, run, _ = cgutils.unpack_tuple(builder, weights_array.shape)

        def address(kind: Any, array: Any, *index: Any) -> Any:
            return cgutils.get_item_pointer(context, builder, kind, array, index)

        def as_row(pointer: Any) -> Any:
            return builder.bitcast(pointer, row_type.as_pointer())

        zero, totals = side.type(0), [cgutils.alloca_once_value(builder, row_type(None)) for _ in range(BLOCK_PIXELS)]
        with cgutils.for_range(builder, side) as down, cgutils.for_range(builder, run) as along:
            where = address(weights, weights_array, block_index, down.index, along.index, zero)
            row = builder.load(as_row(where), align=4)
            for pixel, total in enumerate(totals):
                at = builder.add(top, down.index), builder.add(left, side.type(pixel)), along.index
                value = builder.insert_element(row_type(None), builder.load(address(padded, padded_array, *at)), zero)
                product = builder.fmul(builder.shuffle_vector(value, value, first_lane), row, flags=["contract"])
                builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        for pixel, total in enumerate(totals):
            builder.store(builder.load(total), as_row(address(sums, sums_array, side.type(pixel), zero)), align=4)

    return types.void(padded, types.intp, types.intp, weights, types.intp, sums), generate
