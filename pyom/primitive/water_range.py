"""The warning that water has become colder than it can be, or has left the range of its equation of state."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pyom.core.blowup import locate
from pyom.jit.compile import Array, kernel
from pyom.jit.prefetch import prefetch
from pyom.numerics.mesh import Mesh
from pyom.numerics.wet import wet_rows

if TYPE_CHECKING:
    from pyom.core.ocean import Ocean

_LINEAR, _WITHOUT_SALT = 1, 4  # values of eq_of_state_type
_MONOTONE = ("enable_superbee_advection", "enable_dst3_advection")


class _Range(NamedTuple):
    field: str
    least: float
    most: float
    breach: str


_LIQUID = _Range("temp", -3.0, math.inf, "well below the freezing point of sea water")
_TEMPERATURE = _Range("temp", -math.inf, 40.0, "above the range of the equation of state, which ends at 40 °C")
_SALINITY = _Range("salt", -0.01, 42.0, "outside the range of the equation of state, which is 0 to 42 g/kg")


class WaterRange:
    """The ranges of temperature and salinity that a run is held to. The first breach of each is reported.

    A linear equation of state has no range. Its `temp` may also stand for an anomaly or a buoyancy, and is taken to do
    so if it starts within half a degree of 0 everywhere, or anywhere below freezing.
    """

    def __init__(self, ocean: "Ocean") -> None:
        self._ocean, kind = ocean, ocean.settings.eq_of_state_type
        if kind != _LINEAR:
            self._ranges = [_LIQUID, _TEMPERATURE] if kind == _WITHOUT_SALT else [_LIQUID, _TEMPERATURE, _SALINITY]
        else:
            counts = np.array([np.count_nonzero(abs(ocean.fields.own("temp")) > 0.5), self._count(_LIQUID)])
            ocean.comm.add_up(counts)
            self._ranges = [_LIQUID] if counts[0] and not counts[1] else []

    def breaches(self) -> int:
        """Count this rank's wet cells that lie outside a range, in one pass over each field."""
        narrowest: dict[str, _Range] = {}
        for bounds in self._ranges:
            other = narrowest.get(bounds.field, bounds)
            narrowest[bounds.field] = _Range(
                bounds.field, max(bounds.least, other.least), min(bounds.most, other.most), ""
            )
        return sum(map(self._count, narrowest.values()))

    def _count(self, bounds: _Range) -> int:
        return _count_outside(self._ocean.fields[bounds.field], bounds.least, bounds.most, self._ocean.meshes.t)

    def warn(self) -> None:
        """Name the worst cell of each range that is broken, and stop watching it. All ranks call this together."""
        ocean = self._ocean
        for bounds in tuple(self._ranges):
            values = ocean.fields.own(bounds.field)
            excess = np.fmax(0, np.fmax(bounds.least - values, values - bounds.most)) * ocean.fields.wet(bounds.field)
            worst, place = max(
                ocean.comm.allgather((excess.max(), locate(ocean, bounds.field, excess == excess.max())))
            )
            if worst > 0:
                ocean.warn(f"After step {ocean.clock.itt}, {place}. That is {bounds.breach}. {self._cure()}")
                self._ranges.remove(bounds)

    def _cure(self) -> str:
        inputs = "the initial state and the surface fluxes."
        if any(getattr(self._ocean.settings, scheme) for scheme in _MONOTONE):
            return f"Check the time step, {inputs}"
        return f"This advection scheme overshoots at sharp fronts: set enable_superbee_advection. Also check {inputs}"


@kernel
def _count_outside(a: Array, least: float, most: float, g: Mesh) -> int:
    count = 0
    for k in range(g.nz):
        for j, row in wet_rows(g, k):
            prefetch(row, k, j, a)
            for i in row:
                count += ((a[k, j, i] < least) | (a[k, j, i] > most)) & (np.int32(k) >= g.floor[j, i])
    return count
