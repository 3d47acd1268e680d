"""Courant numbers and the detection of numerical blow-up in the three-dimensional model."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pyom.core.blowup import RUNAWAY_VALUE, BlowUp, describe_point, locate_runaway
from pyom.core.fields import STATE
from pyom.jit.compile import Array, kernel
from pyom.jit.ranges import HALO, interior
from pyom.numerics.mesh import Mesh
from pyom.numerics.operators import dzt_at, on_t
from pyom.primitive.water_range import WaterRange

if TYPE_CHECKING:
    from pyom.core.ocean import Ocean

_RUNAWAY_COURANT = 10.0  # ten times the stability limit of any advection scheme of the model


class Courant(NamedTuple):
    """The largest Courant number of one velocity component, and its location."""

    number: float
    place: str


def courant(ocean: "Ocean", name: str) -> Courant:
    """Return the largest finite Courant number of u, v or w with `dt_tracer`. All ranks call this together."""
    factor, g = _courant_factor(ocean, name), ocean.meshes.t
    number, *cell = _largest_courant(ocean.fields[name], factor, name == "w", g)
    largest = Courant(number, describe_point(ocean, name, tuple(cell)))
    return max(ocean.comm.allgather(largest))


def _courant_factor(ocean: "Ocean", name: str) -> Array:
    """Return a plane of dt_tracer over the cell width, or 0 along a direction that has one cell and so no advection.

    For w the plane lacks the division by the thickness.
    """
    s, g = ocean.settings, ocean.meshes.t
    cells, width = {"u": (s.nx, np.outer(g.cost, g.dxt)), "v": (s.ny, g.dyt[:, None]), "w": (s.nz, 1.0)}[name]
    return np.full(g.floor.shape, (cells > 1) * s.dt_tracer) / width


def _courant_limit(ocean: "Ocean") -> float:
    return _RUNAWAY_COURANT * max(1, ocean.settings.dt_tracer / ocean.settings.dt_mom)


def refuse_blown_up(ocean: "Ocean", earlier_courant: float = 0.0, failure: str = "") -> None:
    """Raise `BlowUp` on all ranks if the state has blown up anywhere, or if the current step met a `failure`."""
    fields = ocean.fields
    names = sorted(dict.fromkeys([*fields.for_restart(), "w"]), key=lambda name: not fields.declared[name].public)
    place = locate_runaway(ocean, names)
    fastest = max(courant(ocean, "u"), courant(ocean, "v"))
    if failure or place or fastest.number > _courant_limit(ocean):
        step, cause = (ocean.clock.itt + 1, f"{failure}, and ") if failure else (ocean.clock.itt, "")
        earlier_courant = max(ocean.comm.allgather(earlier_courant))
        earlier = f" A step earlier it was {earlier_courant:.3g} in the top level." if earlier_courant else ""
        raise BlowUp(
            f"The model blew up in step {step}: {cause}{place or fastest.place}. The largest finite Courant number "
            f"is {fastest.number:.3g}.{earlier} Try a shorter time step or more friction, and check the size of the "
            "forcing."
        )


class BlowUpCheck:
    """A quick test for blow-up after each step, which reads only the top level.

    Continuity and vertical mixing carry a NaN from any depth to the top level. The test also stops a run whose Courant
    number is far too large, while the values are still finite and show where the instability began.
    Its one reduction also tells whether any water has left its physical range.
    """

    def __init__(self, ocean: "Ocean") -> None:
        self._ocean, self._courant, self._limit = ocean, 0.0, _courant_limit(ocean)
        self._water = WaterRange(ocean)
        declared = ocean.fields.declared.items()
        names = [
            name for name, f in declared if (f.role is STATE or name == "w") and len(f.point) == 3 and f.distributed
        ]
        tops = [ocean.fields[name][-1] for name in names]
        self._tops = [tuple(top for top in tops if top.dtype == dtype) for dtype in {top.dtype for top in tops}]
        self._flow = [(ocean.fields[name][-1], _courant_factor(ocean, name)) for name in "uv"]

    def __call__(self) -> None:
        number = max(_largest_product(top, factor) for top, factor in self._flow)
        runaways = (number > self._limit) + sum(map(_count_runaways, self._tops))
        count = np.array([runaways, self._water.breaches()])
        self._ocean.comm.add_up(count)
        if count[0]:
            refuse_blown_up(self._ocean, self._courant)
        if count[1]:
            self._water.warn()
        self._courant = number


@kernel
def _count_runaways(planes: tuple[Array, ...]) -> int:
    count = 0
    for a in planes:
        for j in interior(a.shape[0]):
            for i in interior(a.shape[1]):
                count += not abs(a[j, i]) < RUNAWAY_VALUE
    return count


@kernel
def _largest_product(a: Array, b: Array) -> float:
    largest = 0.0
    for j in interior(a.shape[0]):
        for i in interior(a.shape[1]):
            largest = max(largest, abs(a[j, i] * b[j, i]))
    return largest


@kernel
def _largest_courant(speed: Array, factor: Array, is_vertical: bool, g: Mesh) -> tuple[float, int, int, int]:
    """Return the largest Courant number of the finite speeds, and the index of its point without the halo."""
    largest, place = 0.0, (0, 0, 0)
    for k in range(g.nz):
        for j in interior(g.ny):
            for i in interior(g.nx):
                scale = on_t(factor[j, i] / dzt_at(g, k, j, i), g, k, j, i) if is_vertical else factor[j, i]
                number = abs(speed[k, j, i]) * scale
                if number > largest and abs(speed[k, j, i]) < math.inf:
                    largest, place = number, (k, j - HALO, i - HALO)
    return largest, place[0], place[1], place[2]
