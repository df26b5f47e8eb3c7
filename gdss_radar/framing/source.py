"""Raw samples as kernels read them: sixteen at a time, straight from 16 bits or single precision."""

from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from gdss_radar.numerics import lane_types
from gdss_radar.numerics.compiled import inlined
from gdss_radar.numerics.lanes import LANES, Lanes, conj, times_i
from gdss_radar.numerics.ragged import load_first
from hardware.arrays import Pairs


class Source(NamedTuple):
    """Consecutive PRIs."""

    values: Pairs
    """Flat and read-only, int16 or float32, so that a kernel is compiled twice at most."""
    period: int
    channels: int
    swap_iq: bool


@inlined
def read(source: Source, pri: int, channel: int, first: int, width: int) -> Lanes:
    """Sixteen samples of a PRI from `first` on, with zeros from sample `width` on."""
    index = 2 * ((pri * source.period + first) * source.channels + channel)
    x = _gather(source.values, index, source.channels, width - first)
    return times_i(conj(x)) if source.swap_iq else x


@inlined
def expect(source: Source, pri: int, channel: int, block: int) -> None:
    """Starts to fetch that block of sixteen samples. Each channel fetches its share of the lines that they all fill."""
    _prefetch(source.values, 2 * ((pri * source.period + block * LANES) * source.channels + channel * LANES))


@intrinsic
def _prefetch(typing: Any, values: Any, index: Any) -> Any:
    """Any index is harmless."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        item = builder.gep(context.make_array(values)(context, builder, arguments[0]).data, [arguments[1]])
        reading, every_level, data = map(ir.IntType(32), (0, 3, 1))
        address = builder.bitcast(item, cgutils.voidptr_t)
        lane_types.call(builder, "prefetch.p0", ir.VoidType(), [address, reading, every_level, data])

    return types.none(values, types.intp), build


@intrinsic
def _gather(typing: Any, values: Any, index: Any, channels: Any, count: Any) -> Any:
    """Every `channels`-th pair of `values` from `index` on. It reads nothing beyond the first `count` of them."""
    pair = ir.FloatType() if values.dtype == types.int16 else ir.DoubleType()

    def pairs(builder: Any, first: Any, step: int, count: Any) -> Any:
        held = builder.sub(builder.mul(count, count.type(step)), count.type(step - 1))
        loaded = load_first(builder, builder.bitcast(first, ir.VectorType(pair, step * LANES).as_pointer()), held)
        return lane_types.shuffle(builder, loaded, loaded, range(0, step * LANES, step))

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, index, channels, count = arguments
        first = builder.gep(context.make_array(values)(context, builder, array).data, [index])
        result = cgutils.alloca_once(builder, ir.VectorType(pair, LANES))
        with builder.if_else(builder.icmp_signed("==", channels, channels.type(1)), likely=True) as branches:
            for step, branch in enumerate(branches, 1):
                with branch:
                    builder.store(pairs(builder, first, step, count), result)
        packed = builder.load(result)
        if values.dtype == types.float32:
            floats = builder.bitcast(packed, ir.VectorType(ir.FloatType(), 2 * LANES))
            parts = [lane_types.shuffle(builder, floats, floats, range(part, 2 * LANES, 2)) for part in (0, 1)]
        else:
            packed = builder.bitcast(packed, ir.VectorType(ir.IntType(32), LANES))
            half = packed.type([16] * LANES)
            halves = builder.shl(packed, half), packed
            parts = [builder.sitofp(builder.ashr(part, half), lane_types.ZERO.type) for part in halves]
        return lane_types.join(builder, parts)

    return lane_types.COMPLEX(values, types.intp, types.intp, types.intp), build
