"""Functions on lanes of `float32`, which are good to about six digits."""

import math
import struct
from typing import Any

from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic

from duetime.kernels.lanes import FLOAT_LANES, Lanes, address_of

_FLOATS = Lanes(types.float32)
_INTS, _SHORTS = (ir.VectorType(ir.IntType(bits), FLOAT_LANES) for bits in (32, 16))
_MANTISSA = 23  # bits
_ROUNDING = 1.5 * 2**_MANTISSA  # added to a small number, it leaves that rounded in the low bits
_ROOT_OF_A_HALF = struct.unpack("i", struct.pack("f", math.sqrt(0.5)))[0]
LEAST_POWER = -100.0


def _polynomial(builder: Any, coefficients: list[float], x: Any) -> Any:
    value = _FLOATS.vector(coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        value = builder.fadd(builder.fmul(value, x), _FLOATS.vector(coefficient))
    return value


@intrinsic
def exp2(_context: Any, lanes: Any) -> Any:
    """For powers up to 127. Below LEAST_POWER it is 0, since the smallest floats are slow."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        (x,), floats = arguments, _FLOATS.vector
        is_tiny = builder.fcmp_ordered("<", x, floats(LEAST_POWER))
        x = builder.select(is_tiny, floats(0.0), x)
        rounded = builder.fadd(x, floats(_ROUNDING))
        rest = builder.fsub(x, builder.fsub(rounded, floats(_ROUNDING)))
        value = _polynomial(builder, [math.log(2) ** k / math.factorial(k) for k in range(6)], rest)
        power = builder.shl(builder.bitcast(rounded, _INTS), _INTS(_MANTISSA))
        value = builder.bitcast(builder.add(builder.bitcast(value, _INTS), power), floats)
        return builder.select(is_tiny, floats(0.0), value)

    return lanes(lanes), generate


@intrinsic
def log2(_context: Any, lanes: Any) -> Any:
    """For positive lanes."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        bits, floats = builder.bitcast(arguments[0], _INTS), _FLOATS.vector
        power = builder.ashr(builder.sub(bits, _INTS(_ROOT_OF_A_HALF)), _INTS(_MANTISSA))
        near_one = builder.bitcast(builder.sub(bits, builder.shl(power, _INTS(_MANTISSA))), floats)
        x = builder.fdiv(builder.fsub(near_one, floats(1.0)), builder.fadd(near_one, floats(1.0)))
        series = _polynomial(builder, [2 / k / math.log(2) for k in (1, 3, 5)], builder.fmul(x, x))
        return builder.fadd(builder.sitofp(power, floats), builder.fmul(series, x))

    return lanes(lanes), generate


def _reduction(name: str, *first: Any) -> Any:
    def function(_context: Any, lanes: Any) -> Any:
        def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            values = [*first, *arguments]
            kind = ir.FunctionType(ir.FloatType(), [value.type for value in values])
            called = get_or_insert_function(builder.module, kind, f"llvm.vector.reduce.{name}.v8f32")
            return builder.call(called, values, fastmath=("reassoc", "nnan", "nsz"))

        return types.float32(lanes), generate

    return intrinsic(function)


total, least = _reduction("fadd", ir.FloatType()(0.0)), _reduction("fmin")


@intrinsic
def if_within(_context: Any, ranges: Any, index: Any, number: Any, lanes: Any) -> Any:
    """Keep the lanes whose range has the number, and make the others 0.

    From `index` on, `ranges` has each lane's first number, and then each one's count. They are `uint16`, and
    a range may go on from the last number to 0.
    """

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        array, at, wanted, values = arguments
        first, count = (
            builder.load(
                address_of(context, builder, ranges, array, builder.add(at, at.type(k)), _SHORTS), align=1
            )
            for k in (0, FLOAT_LANES)
        )
        one = builder.insert_element(_SHORTS(ir.Undefined), wanted, ir.IntType(32)(0))
        offset = builder.sub(builder.shuffle_vector(one, one, _INTS(None)), first)
        return builder.select(builder.icmp_unsigned("<", offset, count), values, _FLOATS.vector(0.0))

    return lanes(ranges, types.intp, types.uint16, lanes), generate
