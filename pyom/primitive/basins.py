"""The basins of the domain, which are the connected groups of wet columns, and their pressure equations.

Under a rigid lid the pressure in each basin is determined only up to a constant.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from pyom.constants import grav
from pyom.core.component import Component
from pyom.jit.compile import Array, Indices
from pyom.numerics.arrays import pick
from pyom.parallel.sums import exact_sums
from pyom.primitive.domain import Domain, open_sides
from pyom.solvers.graph import NONE, Graph, Points

if TYPE_CHECKING:
    from pyom.core.ocean import Ocean


class Basins:
    """The basins that the columns of the global mask `wet` form. In `mesh`, all other columns are land."""

    def __init__(self, ocean: "Ocean", wet: Any) -> None:
        self._ocean, self.points = ocean, Points(ocean.decomposition)
        lowest = label_basins(self.points, wet)
        self._first = self.points.local(lowest)
        first_columns = np.unique(lowest[lowest != NONE])
        self.count = len(first_columns)
        # The basin of each column, from 0 to count − 1.
        self.label = np.where(self._first == NONE, NONE, np.searchsorted(first_columns, self._first))
        self.mesh = ocean.geometry.meshes(np.where(self.label == NONE, ocean.settings.nz, ocean.meshes.t.floor))
        g = self.mesh.t
        self.area = np.outer(g.cost * g.dyt, g.dxt)

    def sums(self, terms: Array) -> Array:
        """Sum each plane of a (..., y, x) array over each basin, with the same bits on any number of ranks."""
        return exact_sums(self._ocean.comm, terms, self.label, self.count)

    def touch_open_sides(self) -> Any:
        """Return whether each basin has a wet face that leads out of it, into the cells of an open boundary."""
        whole, own = self._ocean.meshes.t, self.mesh.t
        east, north = whole.floor_u < own.floor_u, whole.floor_v < own.floor_v
        return self.sums(1.0 * (east | north | np.roll(east, 1, 1) | np.roll(north, 1, 0))) > 0

    def flather_diagonal(self) -> Array:
        """Return the term that Flather boundaries add to the diagonal of the free-surface equation."""
        fields = self._ocean.fields
        return fields.obc_flather_diagonal if "obc_flather_diagonal" in fields.declared else np.zeros_like(self.area)

    def distribute(self, out: Array, values: Array) -> None:
        """Set each column of `out` to the value of its basin, and to 0 on land."""
        pick(out.reshape(-1), np.append(values, 0.0), self.label.reshape(-1))

    def column_graph(self) -> Graph:
        """Return the 2-D elliptic operator of the surface pressure."""
        fields = self._ocean.fields
        return self._graph(np.array([[[self.mesh.t.nz - 1]]]), fields.hu, fields.hv, 0.0)

    def cell_graph(self) -> Graph:
        """Return the 3-D elliptic operator of the non-hydrostatic pressure."""
        g = self.mesh.t
        levels = np.arange(g.nz)[:, None, None]
        return self._graph(levels, g.dzt[levels], g.dzt[levels], self.area * g.inv_dzw[levels])

    def _graph(self, levels: Indices, east: Array, north: Array, upward: Array | float) -> Graph:
        """Build a pressure operator from the heights of the `east` and `north` faces and the `upward` coupling.

        A free surface adds to the diagonal in the top cells. Under a rigid lid, the pressure is fixed at 0 in one top
        cell of each basin.
        """
        g, settings = self.mesh.t, self._ocean.settings
        unknown: Indices = np.where(levels >= g.floor, self.points.stacked(len(levels)), NONE)
        mass = np.zeros(unknown.shape)
        if settings.enable_free_surface:
            mass[-1] = self.surface_mass() + self.flather_diagonal()
        else:
            unknown[-1, self.points.number == self._first] = NONE
        in_x, in_y = self.couplings(levels, east, north)
        return Graph(self.points, unknown, ((levels >= g.floor) * upward, in_y, in_x), mass)

    def couplings(self, levels: Indices | int, east: Array, north: Array) -> tuple[Array, Array]:
        """Return area over distance for the `east` and `north` faces of these heights, or 0 outside the basins."""
        g = self.mesh.t
        in_x = (levels >= g.floor_u) * east * np.outer(g.dyt * g.inv_cost, g.inv_dxu)
        return in_x, (levels >= g.floor_v) * north * np.outer(g.cosu * g.inv_dyu, g.dxt)

    def surface_mass(self) -> Array:
        """Return area/(g Δt²), the term that an implicit free surface adds to the diagonal in each column."""
        return self.area / (grav * self._ocean.settings.dt_mom**2)


class InteriorBasins(Component):
    """The owner of the basins that the barotropic mode and the tracers share."""

    _basins: Basins | None = None

    @property
    def basins(self) -> Basins:
        """The basins in which the pressure is solved for. They exclude the cells of the open boundaries.

        All ranks build them together, so a `cached_property` would deadlock ranks that are threads of one process.
        """
        if self._basins is None:
            interior = self.part(Domain).global_kbot > 0
            for side in open_sides(self.settings):
                interior[side.edge] = False
            self._basins = Basins(self.ocean, interior)
        return self._basins


def label_basins(points: Points, wet: Any) -> Indices:
    """Label each wet column with the lowest number in its basin, and land with NONE, in the table of the `points`."""
    number, is_wet = points.wrapped(), np.pad(wet, (1, 0))
    here, links = number[1:, 1:], []
    for neighbour in (number[:-1, 1:], number[1:, :-1]):
        joined = wet & is_wet.ravel()[neighbour]
        links.append((here[joined], neighbour[joined]))
    return np.where(is_wet, points.groups(*links), NONE)
