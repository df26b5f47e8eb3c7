"""Raw samples as kernels read them: sixteen at a time, straight from 16 bits or single precision."""

from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from gdss_radar.numerics import lane_types
from gdss_radar.numerics.compiled import inlined
from gdss_radar.numerics.lanes import LANES, Lanes, conj, times_i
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


@intrinsic
def _gather(typing: Any, values: Any, index: Any, channels: Any, count: Any) -> Any:
    """Every `channels`-th pair of `values` from `index` on. It reads nothing beyond the first `count` of them."""
    pair = ir.IntType(2 * values.dtype.bitwidth)

    def pairs(builder: Any, first: Any, step: int, count: Any) -> Any:
        kind = ir.VectorType(pair, step * LANES)
        result = cgutils.alloca_once(builder, kind)
        held = builder.sub(builder.mul(count, count.type(step)), count.type(step - 1))
        with builder.if_else(builder.icmp_signed(">=", held, count.type(step * LANES)), likely=True) as (whole, last):
            with whole:
                builder.store(builder.load(builder.bitcast(first, kind.as_pointer()), align=2), result)
            with last:
                spare = cgutils.alloca_once_value(builder, kind(None))
                cgutils.raw_memcpy(builder, spare, first, held, pair.width // 8)
                builder.store(builder.load(spare), result)
        loaded = builder.load(result)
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
            half = packed.type([16] * LANES)
            halves = builder.shl(packed, half), packed
            parts = [builder.sitofp(builder.ashr(part, half), lane_types.ZERO.type) for part in halves]
        return lane_types.join(builder, parts)

    return lane_types.COMPLEX(values, types.intp, types.intp, types.intp), build
