"""Eight complex numbers at a time, for the FFT of pulse mode's maps, which the compiler cannot vectorise by itself.

*Lanes* take + and − with each other, and × with a plain number on the right. A *row* of an array of shape (n, 16)
holds eight real parts and then eight imaginary ones, in single precision. Each function is written in NumPy, and is
then taught to numba as vector instructions. With `NUMBA_BOUNDSCHECK=1`, a row outside its array ends the process.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from hardware.arrays import RealArray

LANES = 8
Lanes = Any


def load(rows: RealArray, row: int) -> Lanes:
    return rows[row, :LANES] + 1j * rows[row, LANES:]


def store(rows: RealArray, row: int, value: Lanes) -> None:
    rows[row, :LANES], rows[row, LANES:] = value.real, value.imag


def times_i(value: Lanes) -> Lanes:
    return 1j * value


def multiply_add(value: Lanes, factor: complex, addend: Lanes) -> Lanes:
    return value * factor + addend


def tally_power(value: Lanes, tally: Lanes) -> Lanes:
    """A `tally`'s real part is the highest power so far, and its imaginary part their sum."""
    return tally.real.clip(min=abs(value) ** 2) + 1j * (tally.imag + abs(value) ** 2)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


_TYPE = _LanesType("Lanes")
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_FUSED = ("contract", "nsz")
_Parts = list[Any]
"""The real and the imaginary vector."""


@register_model(_LanesType)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, ir.LiteralStructType([_VECTOR] * 2))


def _teach(function: Callable[..., Any], *forms: tuple[tuple[Any, ...], Callable[..., _Parts | None]]) -> None:
    """Each form is the types that the arguments are cast to, and what builds the result from their `_operand`s."""

    def typer(*given: Any) -> Any:
        for kinds, _ in forms:
            if all(map(_fits, given, kinds)):
                kinds = tuple(own if kind is types.Array else kind for own, kind in zip(given, kinds, strict=True))
                return (types.none if function is store else _TYPE)(*kinds)
        return None

    # numba reads the number of arguments from the typer's signature.
    typers = [lambda a: typer(a), lambda a, b: typer(a, b), lambda a, b, c: typer(a, b, c)]
    type_callable(function)(lambda context: typers[len(forms[0][0]) - 1])
    for kinds, operation in forms:

        def build(context: Any, builder: Any, signature: Any, values: Any, operation: Any = operation) -> Any:
            operands = [_operand(context, builder, *pair) for pair in zip(signature.args, values, strict=True)]
            if (parts := operation(builder, *operands)) is None:
                return None
            pair = ir.LiteralStructType([_VECTOR] * 2)(ir.Undefined)
            return builder.insert_value(builder.insert_value(pair, parts[0], 0), parts[1], 1)

        lower_builtin(function, *kinds)(build)


def _fits(given: Any, kind: Any) -> bool:
    if kind is types.Array:
        return bool(given == types.float32[:, ::1])
    return isinstance(given, type(kind))


def _operand(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """The parts of lanes, or of a number in every lane. An array's fields, and an index itself."""
    if isinstance(kind, types.Array):
        return cgutils.create_struct_proxy(kind)(context, builder, value=value)
    if kind == types.intp:
        return value
    parts = [value] if kind == types.float32 else [builder.extract_value(value, part) for part in (0, 1)]
    if kind == _TYPE:
        return parts
    firsts = [builder.insert_element(_VECTOR(None), part, ir.IntType(32)(0)) for part in parts]
    return [builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None)) for first in firsts]


def _pointers(builder: Any, rows: Any, row: Any) -> _Parts:
    if numba.config.BOUNDSCHECK:
        with builder.if_then(builder.icmp_unsigned(">=", row, builder.extract_value(rows.shape, 0))):
            builder.call(builder.module.declare_intrinsic("llvm.trap", fnty=ir.FunctionType(ir.VoidType(), [])), [])
    vectors = builder.bitcast(rows.data, _VECTOR.as_pointer())
    return [builder.gep(vectors, [builder.add(builder.add(row, row), row.type(part))]) for part in (0, 1)]


def _store(builder: Any, rows: Any, row: Any, value: _Parts) -> None:
    for pointer, part in zip(_pointers(builder, rows, row), value, strict=True):
        builder.store(part, pointer, align=4)


def _partwise(instruction: str) -> Callable[..., _Parts]:
    """A real number's one part goes with both."""
    return lambda builder, a, b: [getattr(builder, instruction)(a[n], b[n % len(b)], flags=_FUSED) for n in (0, 1)]


_add, _subtract, _scale = _partwise("fadd"), _partwise("fsub"), _partwise("fmul")


def _times_i(builder: Any, z: _Parts) -> _Parts:
    return [builder.fneg(z[1]), z[0]]


def _multiply_add(builder: Any, z: _Parts, w: _Parts, addend: _Parts) -> _Parts:
    return _add(builder, _add(builder, addend, _scale(builder, z, w[:1])), _scale(builder, _times_i(builder, z), w[1:]))


def _tally_power(builder: Any, z: _Parts, tally: _Parts) -> _Parts:
    power = builder.fadd(*_scale(builder, z, z), flags=_FUSED)
    return [builder.select(builder.fcmp_ordered(">", power, tally[0]), power, tally[0]), builder.fadd(tally[1], power)]


_teach(
    load, ((types.Array, types.intp), lambda builder, *at: [builder.load(p, align=4) for p in _pointers(builder, *at)])
)
_teach(store, ((types.Array, types.intp, _TYPE), _store))
_teach(times_i, ((_TYPE,), _times_i))
_teach(multiply_add, ((_TYPE, types.complex64, _TYPE), _multiply_add))
_teach(tally_power, ((_TYPE, _TYPE), _tally_power))
_teach(operator.add, ((_TYPE, _TYPE), _add))
_teach(operator.sub, ((_TYPE, _TYPE), _subtract))
_teach(
    operator.mul,
    ((_TYPE, types.float32), _scale),
    ((_TYPE, types.complex64), lambda builder, z, w: _multiply_add(builder, z, w, [_VECTOR(None)] * 2)),
)
