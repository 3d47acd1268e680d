"""Finding values that are not finite, and saying where they are."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from pyom.fields import STATE
from pyom.numerics.compile import Array, kernel
from pyom.numerics.mesh import interior

if TYPE_CHECKING:
    from pyom.ocean import Ocean


def locate(ocean: "Ocean", name: str, where: Any) -> str | None:
    """The value, global index and position of the first of this rank's points of a field `where` something holds."""
    if not where.any():
        return None
    declared, index = ocean.fields.declared[name], np.unravel_index(where.argmax(), where.shape)
    value = ocean.fields.own(name)[index]
    if declared.spread:
        index = (*index[:-2], index[-2] + ocean.decomposition.y.own.start, index[-1] + ocean.decomposition.x.own.start)
    axes = [(axis, n) for axis, n in zip(declared.point, index, strict=True) if axis[0] in "xyz"]
    position = ", ".join(f"{axis[0]} = {getattr(ocean.grid, axis)[n]:g}" for axis, n in axes)
    return f"{name} is {value:g} at index {tuple(map(int, index))} ({position})"


def refuse_non_finite(ocean: "Ocean", names: Iterable[str], explanation: str) -> None:
    """Raise an error on all ranks if one of these fields is not finite at a wet point."""
    fields = ocean.fields
    suspects = [name for name in names if not np.isfinite(fields.own(name)).all()]
    places = (locate(ocean, name, ~np.isfinite(fields.own(name)) & fields.wet(name)) for name in suspects)
    place = next(filter(None, places), None)
    ocean.comm.refuse_together(place and f"{place}. {explanation}")


class BlowUpCheck:
    """Looks at the top level after each step. Continuity and vertical mixing bring a NaN from any depth up to it."""

    def __init__(self, ocean: "Ocean") -> None:
        self._ocean = ocean
        declared = ocean.fields.declared.items()
        self._names = [name for name, f in declared if (f.role is STATE or name == "w") and len(f.point) == 3]
        self._tops = [ocean.fields[name][-1] for name in self._names]

    def __call__(self) -> None:
        count = np.array([sum(_count_non_finite(top) for top in self._tops)])
        self._ocean.comm.add_up(count)
        if count[0]:
            refuse_non_finite(
                self._ocean,
                self._names,
                f"The model blew up in step {self._ocean.clock.itt}. Try a shorter time step or more friction, and "
                "check the size of the forcing.",
            )


@kernel
def _count_non_finite(a: Array) -> int:
    count = 0
    for j in interior(a.shape[0]):
        for i in interior(a.shape[1]):
            count += not math.isfinite(a[j, i])
    return count
