"""Global sums with the same bits on any number of ranks.

Each term is cut into integer digits at fixed binary places. Integers add up exactly, and so in any order.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pyom.jit.compile import Array, Indices, kernel, stencil
from pyom.jit.intrinsics import bits_of
from pyom.jit.ranges import interior
from pyom.parallel.communicator import Communicator

_DIGIT_BITS = 32  # leaves room for 2³¹ terms
_DIGITS = 66  # these span all finite floats; one more counts the others
_PLACES = _DIGIT_BITS * np.arange(_DIGITS) - 1075


def exact_sums(comm: Communicator, terms: Array, groups: Indices, count: int) -> Array:
    """Sum each plane of a (..., y, x) array over the cells of each group 0 … count−1, in one reduction.

    Group −1 is left out. The result has the shape (..., count).
    """
    digits = np.zeros((*terms.shape[:-2], count, _DIGITS + 1), np.int64)
    for plane in np.ndindex(terms.shape[:-2]):
        _add_plane(digits[plane], np.asarray(terms[plane], float), groups)
    return _totals(comm, digits)


def exact_list_sums(comm: Communicator, lists: Sequence[Any]) -> Array:
    """Sum all elements of each array over the ranks, in one reduction. The arrays may have any shape, or be empty."""
    digits = np.zeros((len(lists), _DIGITS + 1), np.int64)
    for group, terms in enumerate(lists):
        _add_list(digits, group, np.array(terms, float).ravel())
    return _totals(comm, digits)


def _totals(comm: Communicator, digits: Indices) -> Array:
    comm.add_up(digits)
    return np.ldexp(np.where(digits[..., -1:] > 0, np.nan, digits[..., :-1]), _PLACES).sum(axis=-1)


@stencil
def _add_term(digits: Indices, group: int, term: float) -> None:
    bits = bits_of(term)
    exponent, sign = (bits >> 52) & 0x7FF, -1 if bits < 0 else 1
    mantissa = (bits & (2**52 - 1)) | (2**52 if exponent else 0)
    digit, shift = divmod(max(exponent, 1), _DIGIT_BITS)
    higher = mantissa >> (_DIGIT_BITS - shift)
    digits[group, digit] += sign * ((mantissa << shift) & (2**_DIGIT_BITS - 1))
    digits[group, digit + 1] += sign * (higher & (2**_DIGIT_BITS - 1))
    digits[group, digit + 2] += sign * (higher >> _DIGIT_BITS)
    digits[group, _DIGITS] += exponent == 0x7FF


@kernel
def _add_plane(digits: Indices, terms: Array, groups: Indices) -> None:
    for j in interior(terms.shape[0]):
        for i in interior(terms.shape[1]):
            if groups[j, i] >= 0:
                _add_term(digits, groups[j, i], terms[j, i])


@kernel
def _add_list(digits: Indices, group: int, terms: Array) -> None:
    for term in terms:
        _add_term(digits, group, term)
