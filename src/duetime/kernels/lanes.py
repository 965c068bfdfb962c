"""Integer vectors of 64 bytes for kernels, whose loops are too short for LLVM to vectorise well by itself.

LLVM splits them into whatever the processor has. They support `+`, `-`, `*` and `&`.
Lanes are signed, except for the functions on bytes at the end. An array of `float32` gives eight lanes of
those, with more functions in `float_lanes`. Like numba's own indexing, loads and stores
are checked only with `NUMBA_BOUNDSCHECK=1`.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import do_boundscheck, get_or_insert_function
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

VECTOR_BITS, FLOAT_LANES = 512, 8


class Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.is_float = dtype == types.float32
        self.vector = (
            ir.VectorType(ir.FloatType(), FLOAT_LANES)
            if self.is_float
            else ir.VectorType(ir.IntType(dtype.bitwidth), VECTOR_BITS // dtype.bitwidth)
        )
        super().__init__(f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, kind.vector)


def address_of(context: Any, builder: Any, kind: Any, array: Any, index: Any, vector: Any = None) -> Any:
    vector, view = (
        Lanes(kind.dtype).vector if vector is None else vector,
        context.make_array(kind)(context, builder, array),
    )
    if context.enable_boundscheck:
        for lane in (0, vector.count - 1):
            do_boundscheck(context, builder, builder.add(index, index.type(lane)), view.nitems)
    return builder.bitcast(builder.gep(view.data, [index]), vector.as_pointer())


@intrinsic
def load(_context: Any, array: Any, index: Any) -> Any:
    """The vector that starts at a flat index of a contiguous array."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.load(address_of(context, builder, array, *arguments), align=1)

    return Lanes(array.dtype)(array, types.intp), generate


@intrinsic
def store(_context: Any, array: Any, index: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], address_of(context, builder, array, *arguments[:2]), align=1)

    return types.void(array, types.intp, lanes), generate


@intrinsic
def spread(_context: Any, array: Any, value: Any) -> Any:
    """One value in every lane, of the array's type."""
    kind = Lanes(array.dtype)

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(kind.vector(ir.Undefined), arguments[1], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), kind.vector.count)(None))

    return kind(array, array.dtype), generate


@intrinsic
def at_most(_context: Any, left: Any, right: Any) -> Any:
    """A mask with one bit for each lane in which `left <= right`."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(builder.icmp_signed("<=", *arguments), ir.IntType(left.vector.count))
        return builder.zext(bits, ir.IntType(64))

    return types.int64(left, right), generate


@intrinsic
def if_equal(_context: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """Choose, lane by lane."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.select(builder.icmp_signed("==", *arguments[:2]), *arguments[2:])

    return then(left, right, then, otherwise), generate


def _define(function: Any, generate: Callable[..., Any], on_floats: Any = None) -> None:
    @type_callable(function)
    def _type(_context: Any) -> Any:
        return lambda left, right: left if isinstance(left, Lanes) and left == right else None

    lower_builtin(function, Lanes, Lanes)(
        lambda _context, builder, signature, pair: (on_floats if signature.args[0].is_float else generate)(
            builder, *pair
        )
    )


def lower(left: Any, right: Any) -> Any:
    """The minimum, lane by lane."""
    raise TypeError("only for kernels")


def higher(left: Any, right: Any) -> Any:
    """The maximum, lane by lane."""
    raise TypeError("only for kernels")


def _choice(comparison: str) -> tuple[Any, Any]:
    return (
        lambda builder, a, b: builder.select(builder.icmp_signed(comparison, a, b), a, b),
        lambda builder, a, b: builder.select(builder.fcmp_ordered(comparison, a, b), a, b),
    )


_define(operator.add, ir.IRBuilder.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.mul, ir.IRBuilder.fmul)
_define(operator.and_, ir.IRBuilder.and_)
_define(lower, *_choice("<"))
_define(higher, *_choice(">"))


def _call(builder: Any, name: str, returns: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(returns, [argument.type for argument in arguments])
    return builder.call(get_or_insert_function(builder.module, kind, f"llvm.{name}.v64i8"), arguments)


def _on_bytes(name: str) -> Any:
    def function(_context: Any, left: Any, right: Any) -> Any:
        return left(left, right), lambda _, builder, __, pair: _call(builder, name, left.vector, *pair)

    return intrinsic(function)


capped_sum, lower_bytes, higher_bytes = map(_on_bytes, ("uadd.sat", "umin", "umax"))


@intrinsic
def highest_byte(_context: Any, lanes: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.zext(_call(builder, "vector.reduce.umax", ir.IntType(8), *arguments), ir.IntType(64))

    return types.int64(lanes), generate


@intrinsic
def full_bytes(_context: Any, mask: Any) -> Any:
    """255 in each lane whose bit is set, and 0 in the others."""
    kind = Lanes(types.uint8)

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.sext(builder.bitcast(arguments[0], ir.VectorType(ir.IntType(1), 64)), kind.vector)

    return kind(types.int64), generate
