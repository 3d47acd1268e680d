"""The true vertical velocity, which on terrain-following levels includes the flow along their slope."""

from pyom.core.component import Component
from pyom.core.fields import DERIVED, Field, T
from pyom.jit.compile import Array, kernel
from pyom.jit.ranges import interior
from pyom.numerics.mesh import Mesh
from pyom.numerics.operators import mean_east, mean_north, on_t
from pyom.numerics.volumes import cell_mean, level_slopes
from pyom.primitive.vertical_grid.cells import follows_terrain, has_uneven_cells


class UpwardFlow(Component):
    """The vertical velocity at T points, which is computed when it is read."""

    switch = has_uneven_cells

    w_upward = Field(
        T, "m s-1", "true upward velocity at the T points", DERIVED, standard_name="upward_sea_water_velocity"
    )

    def allocate(self) -> None:
        self.fields.derive("w_upward", self._compute)

    def _compute(self) -> None:
        f, g = self.fields, self.mesh.t
        _mean_of_faces(self.w_upward, f.w, g)
        if follows_terrain(self.settings):
            add_rise_along_levels(self.w_upward, 1.0, f.u, f.v, None, g)


@kernel
def _mean_of_faces(out: Array, w: Array, g: Mesh) -> None:
    for k in range(g.nz):
        for j in interior(g.ny):
            for i in interior(g.nx):
                out[k, j, i] = on_t(0.5 * (w[k, j, i] + (w[k - 1, j, i] if k else 0.0)), g, k, j, i)


@kernel
def add_rise_along_levels(out: Array, factor: float, u: Array, v: Array, carried: Array | None, g: Mesh) -> None:
    """Add factor times the upward velocity of the flow along sloping levels, or its upward flux of a T field."""
    for k in range(g.nz):
        for j in interior(g.ny):
            for i in interior(g.nx):
                slopes = level_slopes(g, k, j, i)
                east, west = u[k, j, i] * slopes[0], u[k, j, i - 1] * slopes[1]
                north, south = v[k, j, i] * slopes[2], v[k, j - 1, i] * slopes[3]
                if carried is not None:
                    east, west = east * mean_east(carried, k, j, i), west * mean_east(carried, k, j, i - 1)
                    north, south = north * mean_north(carried, k, j, i), south * mean_north(carried, k, j - 1, i)
                out[k, j, i] += factor * cell_mean((east, west, north, south), g, k, j, i)
