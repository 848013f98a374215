"""The logarithm and the exponential of `Lanes`. The C library's are not vectorised."""

import math
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from ..compiling import inlined
from .lanes import LANES, VECTOR, Lanes, if_greater, lanes_type


@intrinsic
def _split_float(typingctx: Any, value: Any) -> Any:
    integers = ir.VectorType(ir.IntType(64), LANES)

    def each(bits: int) -> Any:
        return ir.Constant(integers, [bits] * LANES)

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        bits = builder.bitcast(args[0], integers)
        # With the exponent of 2^52 above it, a small integer reads as the float 2^52 + integer.
        exponent = builder.or_(builder.lshr(bits, each(52)), each(0x433 << 52))
        offset = ir.Constant(VECTOR, [2.0**52 + 1023] * LANES)
        mantissa = builder.or_(builder.and_(bits, each(2**52 - 1)), each(0x3FF << 52))
        power = builder.fsub(builder.bitcast(exponent, VECTOR), offset)
        return context.make_tuple(
            builder, sig.return_type, [builder.bitcast(mantissa, VECTOR), power]
        )

    return types.UniTuple(lanes_type, 2)(lanes_type), lower


@intrinsic
def _power_of_two(typingctx: Any, shifted: Any) -> Any:
    """2^n, from the float whose lowest bits are the integer n."""
    integers = ir.VectorType(ir.IntType(64), LANES)

    def lower(context: Any, builder: Any, sig: Any, args: Any) -> Any:
        biased = builder.add(
            builder.bitcast(args[0], integers), ir.Constant(integers, [1023] * LANES)
        )
        return builder.bitcast(builder.shl(biased, ir.Constant(integers, [52] * LANES)), VECTOR)

    return lanes_type(lanes_type), lower


_ATANH_SERIES = tuple(2 / n for n in range(21, 0, -2))


@inlined
def log(x: Lanes) -> Lanes:
    """The logarithm of positive normal numbers, to rounding."""
    mantissa, power = _split_float(x)  # type: ignore[call-arg]
    power += if_greater(mantissa, math.sqrt(2), 1.0, 0.0)
    mantissa *= if_greater(mantissa, math.sqrt(2), 0.5, 1.0)
    z = (mantissa - 1.0) / (mantissa + 1.0)
    series = 0.0
    for coefficient in _ATANH_SERIES:
        series = series * (z * z) + coefficient
    return z * series + power * math.log(2) + 0.0 * x  # the last term keeps NaN


_EXP_SERIES = tuple(1 / math.factorial(n) for n in range(13, -1, -1))


#: Adding it rounds to an integer, which then stands in the lowest bits.
_ROUNDER = 1.5 * 2.0**52


#: log 2 in two parts, so that its multiples are exact.
_LOG_2 = 0.693147180369123816490, 1.90821492927058770002e-10


@inlined
def exp(x: Lanes) -> Lanes:
    """The exponential of numbers up to 700, to rounding. Below -700 it is that of -700."""
    x = if_greater(-700.0, x, -700.0, x)
    shifted = x * (1 / math.log(2)) + _ROUNDER
    power = shifted - _ROUNDER
    rest, series = x - power * _LOG_2[0] - power * _LOG_2[1], 0.0
    for coefficient in _EXP_SERIES:
        series = series * rest + coefficient
    return series * _power_of_two(shifted)  # type: ignore[call-arg]
