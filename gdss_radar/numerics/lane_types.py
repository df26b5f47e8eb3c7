"""Teaches numba the types of `lanes` and their arithmetic. A value's *parts* are one LLVM vector, or two if complex."""

import itertools
import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16
FAST = ("contract", "nsz")
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
ZERO = _VECTOR([0.0] * LANES)

Parts = list[Any]


class LanesType(types.Type):  # type: ignore[misc]
    pass


REAL, COMPLEX = LanesType("RealLanes"), LanesType("ComplexLanes")


@register_model(LanesType)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, ir.LiteralStructType([_VECTOR] * 2) if kind == COMPLEX else _VECTOR)


def split(context: Any, builder: Any, kind: Any, value: Any) -> Parts:
    """The parts of lanes, or of a plain number that is copied to every lane."""
    if isinstance(kind, LanesType):
        return [builder.extract_value(value, part) for part in (0, 1)] if kind == COMPLEX else [value]
    if isinstance(kind, types.Complex):
        scalars = cgutils.unpack_tuple(builder, context.cast(builder, value, kind, types.complex64), 2)
    else:
        scalars = [context.cast(builder, value, kind, types.float32)]
    firsts = [builder.insert_element(ZERO, scalar, ir.IntType(32)(0)) for scalar in scalars]
    return [shuffle(builder, first, ZERO, [0] * LANES) for first in firsts]


def join(builder: Any, parts: Parts) -> Any:
    return parts[0] if len(parts) == 1 else cgutils.make_anonymous_struct(builder, parts)


def pointers(context: Any, builder: Any, kind: Any, array: Any, index_kind: Any, index: Any) -> Parts:
    """To the vector at `index` of a C-ordered array, and unless that is real, to the next one."""
    if kind.layout != "C":
        raise TypeError("lanes need a contiguous array")
    pairs = [(index, index_kind)]
    if isinstance(index_kind, types.BaseTuple):
        pairs = list(zip(cgutils.unpack_tuple(builder, index), index_kind, strict=True))
    indices = [context.cast(builder, value, own_kind, types.intp) for value, own_kind in pairs]
    item = cgutils.get_item_pointer(context, builder, kind, context.make_array(kind)(context, builder, array), indices)
    first = builder.bitcast(item, _VECTOR.as_pointer())
    return [first] if kind.dtype == types.float32 else [first, builder.gep(first, [ir.IntType(32)(1)])]


def shuffle(builder: Any, low: Any, high: Any, lanes: Iterable[int]) -> Any:
    order = list(lanes)
    return builder.shuffle_vector(low, high, ir.VectorType(ir.IntType(32), len(order))(order))


def vector_name(kind: Any) -> str:
    return f"v{kind.count}{kind.element.intrinsic_name}"


def call(builder: Any, name: str, result: Any, arguments: list[Any]) -> Any:
    """One of LLVM's own functions."""
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}"), arguments)


def interleave(builder: Any, even: Any, odd: Any) -> Parts:
    order = [lane + source for lane in range(LANES) for source in (0, LANES)]
    return [shuffle(builder, even, odd, order[:LANES]), shuffle(builder, even, odd, order[LANES:])]


def maximum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def add(builder: Any, a: Parts, b: Parts) -> Parts:
    return [builder.fadd(x, y, flags=FAST) for x, y in zip(a, b, strict=False)] + a[len(b) :] + b[len(a) :]


def _subtract(builder: Any, a: Parts, b: Parts) -> Parts:
    return add(builder, a, [builder.fneg(part) for part in b])


def _multiply(builder: Any, a: Parts, b: Parts) -> Parts:
    products = [builder.fmul(x, y, flags=FAST) for x in a for y in b]
    if len(products) < 4:
        return products
    return add(builder, products[:2], [builder.fneg(products[3]), products[2]])


def multiply_add(builder: Any, a: Parts, b: Parts, sums: Parts) -> Parts:
    sums = list(sums)
    for (i, x), (j, y) in itertools.product(enumerate(a), enumerate(b)):
        product = builder.fmul(builder.fneg(x) if i and j else x, y, flags=FAST)
        sums[i ^ j] = builder.fadd(sums[i ^ j], product, flags=FAST)
    return sums


def add_power(builder: Any, z: Parts, sums: Parts) -> Parts:
    return multiply_add(builder, z[1:], z[1:], multiply_add(builder, z[:1], z[:1], sums))


def size(builder: Any, z: Parts) -> Parts:
    return [maximum(builder, *(call(builder, f"fabs.{vector_name(_VECTOR)}", _VECTOR, [part]) for part in z))]


def _result(*kinds: Any) -> LanesType:
    return COMPLEX if any(kind == COMPLEX or isinstance(kind, types.Complex) for kind in kinds) else REAL


def _lowering(operation: Callable[..., Parts]) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = (split(context, builder, *pair) for pair in zip(signature.args, values, strict=True))
        return join(builder, operation(builder, *operands))

    return build


def function(operation: Callable[..., Parts], result: LanesType | None = None) -> Any:
    """A function for kernels, from an `operation` on the parts of one to three operands."""

    def unary(typing: Any, a: Any) -> Any:
        return (result or _result(a))(a), _lowering(operation)

    def binary(typing: Any, a: Any, b: Any) -> Any:
        return (result or _result(a, b))(a, b), _lowering(operation)

    def ternary(typing: Any, a: Any, b: Any, c: Any) -> Any:
        return (result or _result(a, b, c))(a, b, c), _lowering(operation)

    return intrinsic((unary, binary, ternary)[operation.__code__.co_argcount - 2])


def reduction(combine: Callable[[Any, Any, Any], Any]) -> Any:
    """A function for kernels that combines all lanes into a plain number, by halves."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = split(context, builder, signature.args[0], values[0])
        for half in (LANES >> step for step in range(1, LANES.bit_length())):
            parts = [combine(builder, x, shuffle(builder, x, x, [lane ^ half for lane in range(LANES)])) for x in parts]
        return join(builder, [builder.extract_element(part, ir.IntType(32)(0)) for part in parts])

    def reduced(typing: Any, a: Any) -> Any:
        return (types.complex64 if a == COMPLEX else types.float32)(a), build

    return intrinsic(reduced)


def _operator_typer(context: Any) -> Any:
    def typer(a, b):  # type: ignore[no-untyped-def]
        numbers = all(isinstance(kind, LanesType | types.Number) for kind in (a, b))
        return _result(a, b) if numbers and LanesType in (type(a), type(b)) else None

    return typer


for _symbols, _operation in {
    (operator.add, operator.iadd): add,
    (operator.sub, operator.isub): _subtract,
    (operator.mul, operator.imul): _multiply,
}.items():
    for _symbol in _symbols:
        type_callable(_symbol)(_operator_typer)
        for _kinds in (LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType):
            lower_builtin(_symbol, *_kinds)(_lowering(_operation))
