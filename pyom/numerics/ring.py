"""A plane of which only the last four rows exist, so that a sweep over a large grid stays in the cache."""

import operator
from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from pyom.numerics.compile import Array
from pyom.numerics.mesh import HALO

Ring = Array  # in a kernel it is indexed like the whole plane, as a[j, i]

_LINE = 8  # floats in a line of the cache
_TYPE = types.UniTuple(types.float64[:, ::1], 1)  # a class of its own would make each call slower
_OPTIONS = {"forceinline": True, "_nrt": False}


def make_ring(nx: int) -> Any:
    """The first own cell of each row begins a line of the cache."""
    width = -(-nx // _LINE) * _LINE
    memory = np.zeros(4 * width + _LINE)
    first = -(memory.ctypes.data // memory.itemsize + HALO) % _LINE
    return (memory[first : first + 4 * width].reshape(4, width),)


@overload(operator.getitem, jit_options=_OPTIONS, strict=False)
def _get(ring: Any, index: Any) -> Any:
    def get(ring: Any, index: Any) -> Any:
        return ring[0][index[0] & 3, index[1]]

    return get if ring == _TYPE and isinstance(index, types.BaseTuple) else None


@overload(operator.setitem, jit_options=_OPTIONS, strict=False)
def _set(ring: Any, index: Any, value: Any) -> Any:
    def put(ring: Any, index: Any, value: Any) -> None:
        ring[0][index[0] & 3, index[1]] = value

    return put if ring == _TYPE and isinstance(index, types.BaseTuple) else None
