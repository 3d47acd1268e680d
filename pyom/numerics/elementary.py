"""Elementary functions, good to round-off and free of calls and branches, so that loops with them vectorise."""

import math

from pyom.numerics.compile import stencil
from pyom.numerics.intrinsics import bits_of, fma, fmax, fmin, from_bits, polynomial

_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # multiples of the first are exact
_LOG2_E = 1 / math.log(2)
_ROUNDER = 1.5 * 2**52  # adding it rounds to an integer, which then stands in the lowest bits
_ROUNDER_BITS = 0x4338000000000000
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD

# The [6/6] Padé approximant of exp(r) is (even + odd)/(even − odd).
_PADE_EVEN = (1.0, 5 / 44, 1 / 792, 1 / 665280)
_PADE_ODD = (1 / 2, 1 / 66, 1 / 15840)
_ATANH_SERIES = tuple(1 / (2 * n + 1) for n in range(10))
_ASIN_SERIES = tuple(math.comb(2 * n, n) / (4**n * (2 * n + 1)) for n in range(15))


@stencil
def _exp_as_fraction(x: float) -> tuple[float, float]:
    x = fmax(-700.0, fmin(700.0, x))
    rounded = fma(x, _LOG2_E, _ROUNDER)
    n = rounded - _ROUNDER
    r = fma(n, -_LN2_LOW, fma(n, -_LN2_HIGH, x))
    even, odd = polynomial(r * r, _PADE_EVEN), r * polynomial(r * r, _PADE_ODD)
    return (even + odd) * from_bits((bits_of(rounded) + 1023) << 52), even - odd


@stencil
def exp(x: float) -> float:
    """eˣ, with x held within ±700."""
    numerator, denominator = _exp_as_fraction(x)
    return numerator / denominator


@stencil
def smooth_step(x: float) -> float:
    """(1 + tanh x)/2. Like that formula, it is exactly 0 below x = −19.1."""
    numerator, denominator = _exp_as_fraction(-2 * x)
    step = denominator / (denominator + numerator)
    return 0.0 if x < -19.1 else step


@stencil
def log(x: float) -> float:
    """The natural logarithm of a positive, normal x."""
    exponent = (bits_of(x) - _SQRT_HALF_BITS) >> 52
    mantissa = from_bits(bits_of(x) - (exponent << 52))  # between √½ and √2
    n = from_bits(exponent + _ROUNDER_BITS) - _ROUNDER
    s = (mantissa - 1) / (mantissa + 1)
    return fma(n, _LN2_HIGH, fma(n, _LN2_LOW, 2 * s * polynomial(s * s, _ATANH_SERIES)))


@stencil
def acosh(x: float) -> float:
    """For x ≥ 1."""
    return log(x + math.sqrt((x - 1) * (x + 1)))


@stencil
def small_asin(x: float) -> float:
    """The arcsine, for |x| ≤ 1/3."""
    return x * polynomial(x * x, _ASIN_SERIES)
