"""Sixteen numbers at a time, for kernels: `store(y, i, load(x, i) * 2j + 1)` is a handful of vector instructions.

Lanes are real or complex, in single precision. They take +, − and × with each other and with plain numbers. LLVM
maps them onto whatever vector unit the processor has. No index is checked.

    array's dtype        an index counts    `load` gives
    float32, complex64   numbers            the 16 from there on
    ROW                  rows               that row: 16 real parts, then 16 imaginary ones, which is fastest
"""

import itertools
import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import DTypeLike, NDArray

from gdss_radar.numerics import lane_types as lt
from gdss_radar.numerics.lane_types import COMPLEX, REAL
from hardware.arrays import ComplexArray

LANES = lt.LANES

ROW = np.dtype([("real", np.float32, LANES), ("imag", np.float32, LANES)])
RowArray = NDArray[np.void]
Lanes = Any
_CACHE_LINE_BYTES = 64
_PERFECT_SHUFFLES = (0, 8, 1, 9, 4, 12, 5, 13), (2, 10, 3, 11, 6, 14, 7, 15)


def aligned_zeros(shape: int | tuple[int, ...], dtype: DTypeLike = ROW) -> NDArray[Any]:
    size_bytes = math.prod(shape if isinstance(shape, tuple) else (shape,)) * np.dtype(dtype).itemsize
    raw = np.zeros(size_bytes + _CACHE_LINE_BYTES, np.uint8)
    first = -raw.ctypes.data % _CACHE_LINE_BYTES
    return raw[first : first + size_bytes].view(dtype).reshape(shape)


def to_rows(samples: ComplexArray) -> RowArray:
    """Shape (..., n) to (..., ⌈n/16⌉), filled up with zeros."""
    padded = np.pad(samples, [(0, 0)] * (samples.ndim - 1) + [(0, -samples.shape[-1] % LANES)])
    rows = aligned_zeros((*samples.shape[:-1], padded.shape[-1] // LANES))
    rows["real"], rows["imag"] = (part.reshape(*rows.shape, LANES) for part in (padded.real, padded.imag))
    return rows


def from_rows(rows: RowArray) -> ComplexArray:
    return (rows["real"] + 1j * rows["imag"]).reshape(*rows.shape[:-1], rows.shape[-1] * LANES)


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """`index` is a whole number, or a tuple of them."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointers = lt.pointers(context, builder, array, values[0], index, values[1])
        parts = [builder.load(pointer, align=4) for pointer in pointers]
        if array.dtype == types.complex64:
            parts = [lt.shuffle(builder, parts[0], parts[1], range(part, 2 * LANES, 2)) for part in (0, 1)]
        return lt.join(builder, parts)

    return (REAL if array.dtype == types.float32 else COMPLEX)(array, index), build


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """A plain number fills all lanes."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        parts = [*lt.split(context, builder, value, values[2]), lt.ZERO][:2]
        if array.dtype == types.complex64:
            parts = lt.interleave(builder, *parts)
        for pointer, part in zip(
            lt.pointers(context, builder, array, values[0], index, values[1]), parts, strict=False
        ):
            builder.store(part, pointer, align=4)

    return types.none(array, index, value), build


@intrinsic
def store_in_turn(typing: Any, array: Any, index: Any, even: Any, odd: Any) -> Any:
    """Writes 32 real numbers, from `even` and `odd` in turn."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        (first,) = lt.pointers(context, builder, array, values[0], index, values[1])
        for offset, part in enumerate(lt.interleave(builder, values[2], values[3])):
            builder.store(part, builder.gep(first, [ir.IntType(32)(offset)]), align=4)

    return types.none(array, index, REAL, REAL), build


@intrinsic
def sample(typing: Any, rows: Any, index: Any) -> Any:
    """Number `index` of those in `rows` (n,)."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        count = context.cast(builder, values[1], index, types.uintp)
        row, lane = builder.udiv(count, count.type(LANES)), builder.urem(count, count.type(LANES))
        pointers = lt.pointers(context, builder, rows, values[0], types.intp, row)
        scalars = [builder.gep(builder.bitcast(pointer, ir.FloatType().as_pointer()), [lane]) for pointer in pointers]
        return lt.join(builder, [builder.load(scalar) for scalar in scalars])

    return types.complex64(rows, index), build


@intrinsic
def transpose(typing: Any, rows: Any, source: Any, target: Any, stride: Any) -> Any:
    """Lane l of row `source` + r goes to lane r of row `target` + l·`stride`, for 16 rows."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def place(first: Any, step: Any, row: int, part: int, lane: int, count: int) -> Any:
            index = builder.add(first, builder.mul(step, step.type(row)))
            pointer = lt.pointers(context, builder, rows, values[0], types.intp, index)[part]
            scalar = builder.gep(builder.bitcast(pointer, ir.FloatType().as_pointer()), [ir.IntType(32)(lane)])
            return builder.bitcast(scalar, ir.VectorType(ir.FloatType(), count).as_pointer())

        # In squares of four, two at a time: shuffles within 128 bits are the ones that every processor does fast.
        for part, row, lane in itertools.product((0, 1), range(0, LANES, 8), range(0, LANES, 4)):
            fours = [
                builder.load(place(values[1], values[1].type(1), row + r, part, lane, 4), align=4) for r in range(8)
            ]
            tile = [lt.shuffle(builder, fours[r], fours[r + 4], range(8)) for r in range(4)]
            for _ in range(2):  # Each perfect shuffle moves one bit from row to lane.
                tile = [lt.shuffle(builder, tile[r], tile[r + 2], order) for r in (0, 1) for order in _PERFECT_SHUFFLES]
            for offset, vector in enumerate(tile):
                builder.store(vector, place(values[2], values[3], lane + offset, part, row, 8), align=4)

    return types.none(rows, types.intp, types.intp, types.intp), build


size = lt.function(lt.size, REAL)
"""The larger of |I| and |Q|."""
real = lt.function(lambda builder, z: z[:1], REAL)
imaginary = lt.function(lambda builder, z: z[1:], REAL)
spread = lt.function(lambda builder, x: x)
"""A plain number in every lane."""
conj = lt.function(lambda builder, z: [z[0], builder.fneg(z[1])])
times_i = lt.function(lambda builder, z: [builder.fneg(z[1]), z[0]])
complex_lanes = lt.function(lambda builder, real, imag: real + imag, COMPLEX)
power = lt.function(lambda builder, z: lt.add(builder, *([builder.fmul(x, x, flags=lt.FAST)] for x in z)), REAL)
"""|z|²."""
multiply_add = lt.function(lt.multiply_add)
"""a·b + sums in fused steps alone, where operators would finish a complex product first. Only complex sums take one."""
add_power = lt.function(lt.add_power, REAL)
"""|z|² + sums, in fused steps."""
larger = lt.function(lambda builder, a, b: [lt.maximum(builder, a[0], b[0])], REAL)
total = lt.reduction(lambda builder, a, b: builder.fadd(a, b))
"""The sum over the lanes."""
highest = lt.reduction(lt.maximum)
