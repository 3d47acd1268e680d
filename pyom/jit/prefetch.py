"""Hints that load the next spans of some fields into the cache while a kernel computes. They change no result.

A processor does not foresee the jumps from level to level in a column, and follows masked vectors along a row badly.
A field that is None is ignored, and so is a place beyond the end of a field.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from pyom.jit.interpreted import twin

_CACHE_LINE = 512  # bits
_LARGE_SECTION = 15_000  # cells in x and z, of which the second-level cache no longer holds two sets of fields
_FLAGS = [ir.IntType(32)(n) for n in (0, 2, 1)]  # for reading, into the second-level cache, as data
_HINT = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *(flag.type for flag in _FLAGS)])


def _prefetch(row: Any, fields: Any, choose_place: Callable[..., Any]) -> Any:
    """Return the signature and the code of a prefetch from the level and the row that `choose_place` gives."""

    def generate(context: Any, builder: Any, _sig: Any, args: Any) -> Any:
        given = zip(fields, cgutils.unpack_tuple(builder, args[3]), strict=True)
        arrays = [(kind, context.make_array(kind)(context, builder, a)) for kind, a in given if kind != types.none]
        k, j = choose_place(builder, args[1], args[2], cgutils.unpack_tuple(builder, arrays[0][1].shape))
        hint = cgutils.get_or_insert_function(builder.module, _HINT, "llvm.prefetch.p0")
        step = k.type(_CACHE_LINE // max(kind.dtype.bitwidth for kind, _ in arrays))
        with cgutils.for_range_slice(builder, *cgutils.unpack_tuple(builder, args[0], 2), step) as (i, _):
            for kind, array in arrays:
                place = cgutils.get_item_pointer(context, builder, kind, array, [k, j, i])
                builder.call(hint, [builder.bitcast(place, cgutils.voidptr_t), *_FLAGS])
        return context.get_dummy_value()

    return types.none(row, types.intp, types.intp, types.StarArgTuple.from_types(fields)), generate


@twin(lambda row, k, j, *fields: None)
def prefetch(_typing: Any, row: Any, k: Any, j: Any, *fields: Any) -> Any:
    """Prefetch four rows north of a span, in a kernel that works through the levels."""
    return _prefetch(row, fields, lambda builder, k, j, _shape: (k, builder.add(j, j.type(4))))


@twin(lambda row, k, j, *fields: None)
def prefetch_columns(_typing: Any, row: Any, k: Any, j: Any, *fields: Any) -> Any:
    """Prefetch in a kernel that works up through columns: from the next row, or three levels up in a large section."""

    def choose_place(builder: Any, k: Any, j: Any, shape: list[Any]) -> Any:
        is_large = builder.icmp_signed(">", builder.mul(shape[0], shape[2]), k.type(_LARGE_SECTION))
        return builder.select(is_large, builder.add(k, k.type(3)), k), builder.select(
            is_large, j, builder.add(j, j.type(1))
        )

    return _prefetch(row, fields, choose_place)
