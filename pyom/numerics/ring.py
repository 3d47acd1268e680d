"""A plane of which only the last four rows exist, so that a sweep over a large grid stays in the cache."""

import operator
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from pyom.numerics.compile import Array

Ring = Array  # in a kernel it is indexed like the whole plane, as a[j, i]

_OPTIONS = {"forceinline": True, "_nrt": False}


class _Ring(NamedTuple):
    rows: Array


def make_ring(nx: int) -> Any:
    return _Ring(np.zeros((4, nx)))


@overload(operator.getitem, jit_options=_OPTIONS, strict=False)
def _get(ring: Any, index: Any) -> Any:
    def get(ring: Any, index: Any) -> Any:
        return ring.rows[index[0] & 3, index[1]]

    return get if _is_point_of_ring(ring, index) else None


@overload(operator.setitem, jit_options=_OPTIONS, strict=False)
def _set(ring: Any, index: Any, value: Any) -> Any:
    def put(ring: Any, index: Any, value: Any) -> None:
        ring.rows[index[0] & 3, index[1]] = value

    return put if _is_point_of_ring(ring, index) else None


def _is_point_of_ring(ring: Any, index: Any) -> bool:
    return getattr(ring, "instance_class", None) is _Ring and getattr(index, "count", 0) == 2
