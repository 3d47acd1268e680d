"""Loops over a table of spans along x, with which a kernel skips the rock."""

from collections.abc import Callable, Iterator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.imputils import RefType, iternext_impl
from numba.extending import lower_builtin, models, register_model

from pyom.jit.interpreted import twin
from pyom.jit.ranges import SPAN

Cells = Callable[[int], range]  # `interior`, `faces`, `widened` or `whole`


class _Reader(types.SimpleIteratorType):
    """The type of a loop over a table. It holds the least index and start, so that the compiler sees constants."""

    def __init__(self, table: Any, least: tuple[int, int]) -> None:
        self.table, self.least = table, least
        super().__init__(f"span_reader({table}, {least})", types.Tuple((types.intp, SPAN)))


class _Spans(types.SimpleIterableType):
    def __init__(self, table: Any, least: tuple[int, int]) -> None:
        super().__init__(f"spans({table}, {least})", _Reader(table, least))


@register_model(_Spans)
class _SpansModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, [("table", kind.iterator_type.table), ("stop", types.intp)])


@register_model(_Reader)
class _ReaderModel(models.StructModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        members = [("table", kind.table), ("stop", types.intp), ("next", types.EphemeralPointer(types.intp))]
        super().__init__(manager, kind, members)


def _spans(table: Any, across: Cells, along: Cells, nx: int) -> Iterator[tuple[int, range]]:
    cells = along(nx)
    return ((index, range(max(start, cells.start), min(stop, cells.stop))) for index, start, stop in table.tolist())


@twin(_spans)
def spans(_typing: Any, table: Any, across: Any, along: Any, nx: Any) -> Any:
    """Iterate over the lines (index, start, stop) of a table as an index and a range, cut to the cells `along` x.

    No index may lie before the first of the cells `across`.
    """
    bounds = along.typing_key(0)

    def generate(_context: Any, builder: Any, _sig: Any, args: Any) -> Any:
        return cgutils.make_anonymous_struct(builder, [args[0], builder.add(args[3], args[3].type(bounds.stop))])

    return _Spans(table, (across.typing_key(0).start, bounds.start))(table, across, along, types.intp), generate


@lower_builtin("getiter", _Spans)
def _start_reading(_context: Any, builder: Any, _sig: Any, args: Any) -> Any:
    table, stop = cgutils.unpack_tuple(builder, args[0], 2)
    return cgutils.make_anonymous_struct(builder, [table, stop, cgutils.alloca_once_value(builder, stop.type(0))])


@lower_builtin("iternext", _Reader)
@iternext_impl(RefType.UNTRACKED)
def _read(context: Any, builder: Any, sig: Any, args: Any, result: Any) -> None:
    (kind,), (values, last, counter) = sig.args, cgutils.unpack_tuple(builder, args[0], 3)
    table, line, integer = context.make_array(kind.table)(context, builder, values), builder.load(counter), last.type

    def entry(column: int, comparison: str, bound: Any) -> Any:
        place = cgutils.get_item_pointer(context, builder, kind.table, table, [line, integer(column)])
        value = builder.zext(builder.load(place), integer)
        return builder.select(builder.icmp_signed(comparison, value, bound), value, bound)

    goes_on = builder.icmp_signed("<", line, builder.extract_value(table.shape, 0))
    result.set_valid(goes_on)
    with builder.if_then(goes_on):
        builder.store(builder.add(line, integer(1)), counter)
        index, start = (entry(column, ">", integer(least)) for column, least in enumerate(kind.least))
        row = cgutils.make_anonymous_struct(builder, [start, entry(2, "<", last)])
        result.yield_(context.make_tuple(builder, kind.yield_type, [index, row]))
