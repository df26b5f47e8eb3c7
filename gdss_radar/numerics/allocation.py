"""`np.empty` and `np.zeros` for kernels, aligned for the vector units.

numba compiles its own anew for every kind of shape and element, which would add many seconds to the first start.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array
from numba.np.numpy_support import as_dtype

_CACHE_LINE_BYTES = 64


def _allocator(zeroed: bool) -> Any:
    def allocate(typing: Any, shape: Any, dtype: Any) -> Any:
        kinds = list(shape) if isinstance(shape, types.BaseTuple) else [shape]
        result = types.Array(dtype.dtype, len(kinds), "C")

        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            given = cgutils.unpack_tuple(builder, values[0]) if isinstance(shape, types.BaseTuple) else values[:1]
            lengths = [context.cast(builder, *pair, types.intp) for pair in zip(given, kinds, strict=True)]
            strides = [context.get_constant(types.intp, as_dtype(result.dtype).itemsize)]
            for length in reversed(lengths):
                strides.insert(0, builder.mul(strides[0], length))
            memory = context.nrt.meminfo_alloc_aligned(builder, strides[0], _CACHE_LINE_BYTES)
            data, array = context.nrt.meminfo_data(builder, memory), context.make_array(result)(context, builder)
            if zeroed:
                cgutils.memset(builder, data, strides[0], 0)
            populate_array(array, builder.bitcast(data, array.data.type), lengths, strides[1:], strides[-1], memory)
            return array._getvalue()

        return result(shape, dtype), build

    return intrinsic(allocate)


empty, zeros = _allocator(False), _allocator(True)
