"""Elementary functions, good to round-off and free of calls and branches, so that loops with them vectorise.

Each works in the precision of its argument.
"""

import math
from typing import NamedTuple

import numpy as np

from pyom.jit.compile import stencil
from pyom.jit.intrinsics import bits_of, fma, fmax, fmin, from_bits, polynomial
from pyom.jit.precision import by_precision, like
from pyom.numerics.operators import where

_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # multiples of the first are exact
_LOG2_E = 1 / math.log(2)
_CBRT_SERIES = (1 / 3, 2 / 9, 14 / 81, 35 / 243)


class _Format(NamedTuple):
    """The constants that depend on the precision."""

    mantissa: int  # its number of bits
    half_width: int  # half of all bits
    rounder: float  # adding it rounds to an integer, which then stands in the lowest bits
    largest_exponent: float
    cbrt_bits: int
    pade_even: tuple[float, ...]  # the Padé approximant of 2^r is (even + odd)/(even − odd)
    pade_odd: tuple[float, ...]
    atanh_series: tuple[float, ...]
    asin_series: tuple[float, ...]


def _format(real: type, largest_exponent: float, cbrt_bits: int, pade: tuple[float, ...], terms: int) -> _Format:
    limits, pade = np.finfo(real), tuple(c * math.log(2) ** n for n, c in enumerate(pade))
    atanh = tuple(1 / (2 * n + 1) for n in range(terms))
    asin = tuple(math.comb(2 * n, n) / (4**n * (2 * n + 1)) for n in range(3 * terms // 2))
    rounder = real(1.5 * 2**limits.nmant)
    return _Format(
        limits.nmant, limits.bits // 2, rounder, largest_exponent, cbrt_bits, pade[::2], pade[1::2], atanh, asin
    )


_DOUBLE = _format(np.float64, 690.0, 0x553EF0FF289DD796, (1, 1 / 2, 5 / 44, 1 / 66, 1 / 792, 1 / 15840, 1 / 665280), 10)
_SINGLE = _format(np.float32, 80.0, 0x54A21D2A, (1, 1 / 2, 1 / 10, 1 / 120), 5)


@stencil
def _power_of_two(x: float) -> tuple[float, float]:
    """Numerator and denominator of 2^x, within the normal range. The nearest whole power goes into the exponent."""
    f = by_precision(x, _DOUBLE, _SINGLE)
    rounded = x + f.rounder
    r = x - (rounded - f.rounder)
    even, odd_over_r = polynomial(r * r, f.pade_even), polynomial(r * r, f.pade_odd)
    return from_bits(bits_of(fma(r, odd_over_r, even)) + (bits_of(rounded) << f.mantissa), x), fma(-r, odd_over_r, even)


@stencil
def exp(x: float) -> float:
    """The exponential, with x clipped to ±690, or to ±80 in single precision. The error is that of rounding x."""
    largest = by_precision(x, _DOUBLE, _SINGLE).largest_exponent
    numerator, denominator = _power_of_two(_LOG2_E * fmax(-largest, fmin(largest, x)))
    return numerator / denominator


@stencil
def smooth_step(x: float) -> float:
    """The smooth step (1 + tanh x)/2, which is exactly 0 below x = −19.1."""
    numerator, denominator = _power_of_two(-2 * _LOG2_E * fmin(20.0, x))
    step = denominator / (denominator + numerator)
    return where(not x < -19.1, step, 0.0)  # which also discards what an exponent out of range has made


@stencil
def inverse_cbrt(x: float) -> float:
    """The inverse cube root of a positive, normal x: a first guess within 4 %, refined twice."""
    f = by_precision(x, _DOUBLE, _SINGLE)
    root = from_bits(f.cbrt_bits - (bits_of(x) >> f.half_width) * ((1 << f.half_width) // 3), x)
    return _nearer_inverse_cbrt(x, _nearer_inverse_cbrt(x, root))


@stencil
def _nearer_inverse_cbrt(x: float, root: float) -> float:
    miss = fma(-x * root, root * root, 1.0)
    return fma(root * miss, polynomial(miss, _CBRT_SERIES), root)


@stencil
def log(x: float) -> float:
    """The natural logarithm of a positive, normal x."""
    f = by_precision(x, _DOUBLE, _SINGLE)
    exponent = (bits_of(x) - bits_of(like(math.sqrt(0.5), x))) >> f.mantissa
    mantissa = from_bits(bits_of(x) - (exponent << f.mantissa), x)  # between √½ and √2
    n = from_bits(exponent + bits_of(f.rounder), x) - f.rounder
    s = (mantissa - 1) / (mantissa + 1)
    return fma(n, _LN2_HIGH, fma(n, _LN2_LOW, 2 * s * polynomial(s * s, f.atanh_series)))


@stencil
def acosh(x: float) -> float:
    """The inverse hyperbolic cosine, for x ≥ 1."""
    return log(x + math.sqrt((x - 1) * (x + 1)))


@stencil
def small_asin(x: float) -> float:
    """The arcsine, for |x| ≤ 1/3."""
    return x * polynomial(x * x, by_precision(x, _DOUBLE, _SINGLE).asin_series)


@stencil
def signed_like(sign: float, value: float) -> float:
    """Negate the value if `sign` is negative."""
    return from_bits(bits_of(value) ^ (bits_of(like(sign, value)) & bits_of(like(-0.0, value))), value)
