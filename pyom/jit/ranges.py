"""The halo width, and loop ranges for kernels whose index the compiler can prove not to be negative.

With Numba's own `range` the proof mostly fails. Every access then allows for `a[-1]`, and the loop does not vectorise.
"""

from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import lower_builtin, make_attribute_wrapper, models, register_model, type_callable

HALO = 2  # cells around a rank's block; no stencil reaches further


def span(start: int, stop: int) -> range:
    """Return range(start, stop). The start must be a constant."""
    return range(start, stop)


class _Counter(types.SimpleIteratorType):
    pass


class _Span(types.SimpleIterableType):
    pass


_COUNTER = _Counter("span_counter", types.intp)
SPAN = _Span("span", _COUNTER)


@register_model(_Span)
class _SpanModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [("start", types.intp), ("stop", types.intp)])


make_attribute_wrapper(_Span, "start", "start")
make_attribute_wrapper(_Span, "stop", "stop")


@register_model(_Counter)
class _CounterModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [("index", types.EphemeralPointer(types.intp)), ("stop", types.intp)])


@type_callable(span)
def _type_span(_context: Any) -> Any:
    return lambda start, stop: SPAN(types.intp, types.intp)


@lower_builtin(span, types.intp, types.intp)
def _make_span(_context: Any, builder: Any, _sig: Any, args: Any) -> Any:
    return cgutils.make_anonymous_struct(builder, args)


def as_span(function: Callable[[int], range]) -> Callable[[int], range]:
    """Compile a function that returns range(a, n − b). As a stencil it would reveal its start too late."""
    bounds = function(0)

    @lower_builtin(function, types.intp)
    def make(_context: Any, builder: Any, _sig: Any, args: Any) -> Any:
        (n,) = args
        return cgutils.make_anonymous_struct(builder, [n.type(bounds.start), builder.add(n, n.type(bounds.stop))])

    type_callable(function)(lambda _context: lambda n: SPAN(types.intp))
    return function


@lower_builtin("getiter", SPAN)
def _start_counting(_context: Any, builder: Any, _sig: Any, args: Any) -> Any:
    start, stop = cgutils.unpack_tuple(builder, args[0], 2)
    return cgutils.make_anonymous_struct(builder, [cgutils.alloca_once_value(builder, start), stop])


@lower_builtin("iternext", _COUNTER)
@iternext_impl(RefType.UNTRACKED)
def _count(_context: Any, builder: Any, _sig: Any, args: Any, result: Any) -> None:
    counter, stop = cgutils.unpack_tuple(builder, args[0], 2)
    index = builder.load(counter)
    goes_on = builder.icmp_signed("<", index, stop)
    with builder.if_then(goes_on):
        builder.store(builder.add(index, index.type(1), flags=["nsw"]), counter)  # the promise: it never overflows
    result.set_valid(goes_on)
    result.yield_(index)


@as_span
def whole(n: int) -> range:
    """All indices along an axis of length n, with the halo."""
    return range(n)


@as_span
def interior(n: int) -> range:
    """The indices of this rank's own cells along an axis of length n."""
    return range(HALO, n - HALO)


@as_span
def faces(n: int) -> range:
    """The indices of the faces of this rank's cells, including the western or southern face of the first."""
    return range(HALO - 1, n - HALO)


@as_span
def widened(n: int) -> range:
    """The indices of this rank's own cells and of one halo cell at each end."""
    return range(HALO - 1, n - HALO + 1)
