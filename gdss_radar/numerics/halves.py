"""Rows of `lanes` in halves, for steps that hold several values at once.

Four whole rows fill all the registers of a processor without AVX-512, which then spends its time moving them out and
in. A half is lanes whose last eight are never read, so LLVM leaves their arithmetic out.
"""

from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import codegen
from numba.extending import intrinsic

from gdss_radar.numerics import lane_types as lt

_FEATURES = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
PARTS = 1 if "+avx512f" in _FEATURES else 2
"""Into how many parts a row is taken here."""
_VECTOR = ir.VectorType(ir.FloatType(), lt.LANES // PARTS)


def _pointers(context: Any, builder: Any, signature: Any, values: Any) -> lt.Parts:
    whole = lt.pointers(context, builder, signature.args[0], values[0], signature.args[1], values[1])
    return [builder.gep(builder.bitcast(pointer, _VECTOR.as_pointer()), [values[2]]) for pointer in whole]


@intrinsic
def load_part(typing: Any, rows: Any, row: Any, part: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        loaded = [builder.load(pointer, align=4) for pointer in _pointers(context, builder, signature, values)]
        return lt.join(builder, [lt.shuffle(builder, x, _VECTOR(ir.Undefined), range(lt.LANES)) for x in loaded])

    return lt.COMPLEX(rows, row, types.intp), build


@intrinsic
def store_part(typing: Any, rows: Any, row: Any, part: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        parts = lt.split(context, builder, value, values[3])
        for pointer, x in zip(_pointers(context, builder, signature, values), parts, strict=True):
            builder.store(lt.shuffle(builder, x, x, range(_VECTOR.count)), pointer, align=4)

    return types.none(rows, row, types.intp, lt.COMPLEX), build
