"""Lanes of complex64 vectors whose length need not be a multiple of sixteen. Nothing beyond their end is touched."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from gdss_radar.numerics import lane_types as lt
from gdss_radar.numerics.compiled import lean_kernel
from gdss_radar.numerics.lanes import LANES, multiply_add, spread, total
from hardware.arrays import ComplexArray

_NO_FACTORS = np.zeros(0, np.complex64)
_WORD = ir.IntType(32)


def _load_some(typing: Any, numbers: Any, first: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = load_first(builder, *_rest(context, builder, numbers, *values))
        return lt.join(builder, [lt.shuffle(builder, pairs, pairs, range(part, 2 * LANES, 2)) for part in (0, 1)])

    return lt.COMPLEX(numbers, types.intp), build


def _store_some(typing: Any, numbers: Any, first: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        halves = lt.interleave(builder, *lt.split(context, builder, value, values[2]))
        pairs = lt.shuffle(builder, halves[0], halves[1], range(2 * LANES))
        _store_first(builder, *_rest(context, builder, numbers, *values[:2]), pairs)

    return types.none(numbers, types.intp, lt.COMPLEX), build


load_some = intrinsic(_load_some)
"""Like `load`, from `numbers` (n,), with zeros beyond their end."""
store_some = intrinsic(_store_some)


@lean_kernel
def remove_mean(numbers: ComplexArray) -> None:
    sums = spread(0j)
    for first in range(0, len(numbers), LANES):
        sums += load_some(numbers, first)
    mean = total(sums * (1 / len(numbers)))
    for first in range(0, len(numbers), LANES):
        store_some(numbers, first, load_some(numbers, first) - mean)


def dots(weights: ComplexArray, vectors: ComplexArray, factors: ComplexArray = _NO_FACTORS) -> ComplexArray:
    """Shape (m, n): Σ weights · vectors · factors, for shapes (m, length), (n, length) and (length,)."""
    out = np.empty((len(weights), len(vectors)), np.complex64)
    _dots(weights, np.ascontiguousarray(vectors), factors, out)
    return out


@lean_kernel
def _dots(weights: ComplexArray, vectors: ComplexArray, factors: ComplexArray, out: ComplexArray) -> None:
    for column in range(len(vectors)):
        for row in range(len(weights)):
            sums = spread(0j)
            for first in range(0, vectors.shape[1], LANES):
                x = load_some(vectors[column], first)
                x = x * load_some(factors, first) if len(factors) else x
                sums = multiply_add(x, load_some(weights[row], first), sums)
            out[row, column] = total(sums)


def _rest(context: Any, builder: Any, kind: Any, numbers: Any, first: Any) -> tuple[Any, Any]:
    """A pointer to the 32 parts of sixteen complex numbers, and how many parts lie before the array's end."""
    if kind.dtype != types.complex64:
        raise TypeError("only complex64 can be taken in part")
    pointer = lt.pointers(context, builder, kind, numbers, types.intp, first)[0]
    count = builder.sub(context.make_array(kind)(context, builder, numbers).nitems, first)
    return builder.bitcast(pointer, ir.VectorType(ir.FloatType(), 2 * LANES).as_pointer()), builder.add(count, count)


def load_first(builder: Any, pointer: Any, count: Any) -> Any:
    """The first `count` items of the vector at `pointer`, and then zeros. Nothing beyond them is read."""
    kind = pointer.type.pointee
    result = cgutils.alloca_once(builder, kind)
    with builder.if_else(builder.icmp_signed(">=", count, count.type(kind.count)), likely=True) as (whole, part):
        with whole:
            builder.store(builder.load(pointer, align=1), result)
        with part:
            arguments = [pointer, _WORD(1), _mask(builder, kind, count), kind(None)]
            builder.store(lt.call(builder, f"masked.load.{lt.vector_name(kind)}.p0", kind, arguments), result)
    return builder.load(result)


def _store_first(builder: Any, pointer: Any, count: Any, vector: Any) -> None:
    kind = vector.type
    with builder.if_else(builder.icmp_signed(">=", count, count.type(kind.count)), likely=True) as (whole, part):
        with whole:
            builder.store(vector, pointer, align=1)
        with part:
            arguments = [vector, pointer, _WORD(1), _mask(builder, kind, count)]
            lt.call(builder, f"masked.store.{lt.vector_name(kind)}.p0", ir.VoidType(), arguments)


def _mask(builder: Any, kind: Any, count: Any) -> Any:
    places = ir.VectorType(_WORD, kind.count)(list(range(kind.count)))
    end = builder.insert_element(places, builder.trunc(count, _WORD), _WORD(0))
    return builder.icmp_signed("<", places, lt.shuffle(builder, end, end, [0] * kind.count))
