"""Detection and location of values that are huge or not finite."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from pyom.errors import Error

if TYPE_CHECKING:
    from pyom.core.ocean import Ocean

RUNAWAY_VALUE = 1e50
_POSITIONS = ("xt", "xu", "yt", "yu", "zt", "zw")


class BlowUp(Error):
    """An error that ends a run. When it is raised on all ranks, `run` leaves a crash snapshot."""


def locate(ocean: "Ocean", name: str, where: Any) -> str | None:
    """Describe the value, global index and position of this rank's first point of a field `where` a mask holds."""
    return describe_point(ocean, name, np.unravel_index(where.argmax(), where.shape)) if where.any() else None


def describe_point(ocean: "Ocean", name: str, index: tuple[Any, ...]) -> str:
    """Describe the value, global index and position of one of this rank's points of a field."""
    declared, value = ocean.fields.declared[name], ocean.fields.own(name)[index]
    if declared.distributed:
        index = tuple(np.add(index, ocean.decomposition.origin(len(index))))
    axes = [(axis, n) for axis, n in zip(declared.point, index, strict=True) if axis in _POSITIONS]
    position = ", ".join(f"{axis[0]} = {getattr(ocean.grid, axis)[n]:g}" for axis, n in axes)
    return f"{name} is {value:g} at index {tuple(map(int, index))} ({position})"


def locate_runaway(ocean: "Ocean", names: Iterable[str]) -> str | None:
    """Describe a wet point of these fields whose value is huge or not finite. All ranks call this together."""
    fields, huge = ocean.fields, np.float64(RUNAWAY_VALUE)  # a plain float would overflow beside a single field
    places = (locate(ocean, name, ~(abs(fields.own(name)) < huge) & fields.wet(name)) for name in names)
    return next(filter(None, ocean.comm.allgather(next(filter(None, places), None))), None)


def refuse_non_finite(ocean: "Ocean", names: Iterable[str], explanation: str) -> None:
    """Raise an error on all ranks if one of these fields is not finite at a wet point."""
    fields = ocean.fields
    suspects = [name for name in names if not np.isfinite(fields.own(name)).all()]
    places = (locate(ocean, name, ~np.isfinite(fields.own(name)) & fields.wet(name)) for name in suspects)
    place = next(filter(None, places), None)
    ocean.comm.refuse_together(place and f"{place}. {explanation}")
