"""The pressure force on terrain-following levels, as a density Jacobian (Shchepetkin and McWilliams 2003).

The force is the difference of pressure along a level, plus the weight of the water between the heights of the two
points. Both come from integrals ∫ρ dz between neighbouring T points, in which ρ is the excess over `rho_ambient`.
"""

from pyom.constants import grav, rho_0
from pyom.core.component import Component
from pyom.core.fields import OPTIONAL, Field, U, V
from pyom.core.settings import Switch
from pyom.jit.compile import Array, kernel, stencil
from pyom.jit.prefetch import prefetch
from pyom.jit.ranges import span, widened
from pyom.numerics.arrays import add_scaled
from pyom.numerics.mesh import Mesh
from pyom.numerics.operators import above, ddx_at_u, ddy_at_v, on_t, on_u, on_v
from pyom.numerics.wet import wet_rows
from pyom.primitive.dynamics.momentum import Momentum
from pyom.primitive.tracers.advection import diff_x, diff_y, diff_z
from pyom.primitive.vertical_grid.cells import follows_terrain

Point = tuple[int, int, int]
Slopes = tuple[Array, Array] | None  # of density and of height for the cubic scheme, each a stack for x, y and z


class TerrainPressure(Component):
    """The hydrostatic pressure on terrain-following levels, and the part of its force that is due to their slope."""

    switch = follows_terrain

    enable_cubic_pressure = Switch(
        "compute the pressure force on terrain-following levels from cubic fits; otherwise it is of second order",
        True,
        needs=follows_terrain,
    )

    du_levels = Field(
        U, "m s-2", "pressure force on u minus the energy-conserving force of second order, on terrain", OPTIONAL
    )
    dv_levels = Field(
        V, "m s-2", "pressure force on v minus the energy-conserving force of second order, on terrain", OPTIONAL
    )

    def start(self) -> None:
        self._force = self.fields.allocate_stack(2)
        if self.enable_cubic_pressure:
            self._height_slopes = self.fields.allocate_stack(3)
            _harmonic_slopes(self._height_slopes, self.fields.height, self.mesh.t)

    def integrate_density(self) -> None:
        """Compute `p_hydro`, and the force due to the slope of the levels, from the density at level n."""
        f, g = self.fields, self.mesh.t
        with self.workspace(1) as (excess,), self.workspace(3) as density_slopes:
            _subtract(excess, f.rho, f.rho_ambient, g)
            slopes = None
            if self.enable_cubic_pressure:
                _harmonic_slopes(density_slopes, excess, g)
                slopes = density_slopes, self._height_slopes
            _integrate(f.p_hydro, self._force, excess, f.height, slopes, g)
        self.halos.later(f.p_hydro)
        if self.wanted("du_levels", "dv_levels"):
            self._diagnose_truncation_error()

    def _diagnose_truncation_error(self) -> None:
        """Compare the force with that of second order for the whole density, whose work is the buoyancy flux."""
        f, g = self.fields, self.mesh.t
        with self.workspace(2) as (p, p_difference), self.workspace(2) as force:
            p.fill(0)  # `_integrate` leaves it as it is in the rock
            _integrate(p, force, f.rho, f.height, None, g)
            _subtract(p_difference, f.p_hydro, p, g)
            self.halos.exchange(p_difference)
            _force_difference(self.du_levels, self.dv_levels, p_difference, self._force, force, g)

    def add_slope_force(self) -> None:
        for du, force, g in zip(self.part(Momentum).tendency, self._force, (self.mesh.u, self.mesh.v), strict=True):
            add_scaled(du, 1.0, force, g)


@kernel
def _subtract(out: Array, a: Array, b: Array, g: Mesh) -> None:
    for k in range(g.nz):
        for j in range(g.ny):
            for i in span(0, g.nx):
                out[k, j, i] = a[k, j, i] - b[k, j, i]


@stencil
def _harmonic_mean(a: float, b: float) -> float:
    """Harmonic mean of two differences, or 0 at an extremum, so that the cubic through them does not overshoot."""
    return 2 * a * b / (a + b) if a * b > 0 else 0.0


@kernel
def _harmonic_slopes(slopes: Array, a: Array, g: Mesh) -> None:
    """Set the change of `a` per cell in x, y and z. The deepest and the top cell take a one-sided difference in z."""
    for k in range(g.nz):
        for j, row in wet_rows(g, k, widened):
            for i in row:
                slopes[0, k, j, i] = _harmonic_mean(diff_x(a, g, k, j, i - 1), diff_x(a, g, k, j, i))
                slopes[1, k, j, i] = _harmonic_mean(diff_y(a, g, k, j - 1, i), diff_y(a, g, k, j, i))
                lower, upper = diff_z(a, g, k - 1, j, i), diff_z(a, g, k, j, i)
                is_end = (k == g.floor[j, i]) | (k == g.nz - 1)
                slopes[2, k, j, i] = lower + upper if is_end else _harmonic_mean(lower, upper)


@stencil
def _integral(rho: Array, z: Array, slopes: Slopes, axis: int, start: Point, end: Point) -> float:
    """(grav/rho_0)·∫ρ dz from one T point to the next, by the trapezoidal rule or along cubics with these slopes."""
    d_rho, d_z = rho[end] - rho[start], z[end] - z[start]
    total = 0.5 * (rho[start] + rho[end]) * d_z
    if slopes is not None:
        first, second = (axis, start[0], start[1], start[2]), (axis, end[0], end[1], end[2])
        rho_1, rho_2, z_1, z_2 = slopes[0][first], slopes[0][second], slopes[1][first], slopes[1][second]
        total -= 0.1 * (rho_2 - rho_1) * (d_z - (z_1 + z_2) * (1 / 12))
        total += 0.1 * (z_2 - z_1) * (d_rho - (rho_1 + rho_2) * (1 / 12))
    return grav / rho_0 * total


@kernel
def _integrate(p: Array, force: Array, rho: Array, z: Array, slopes: Slopes, g: Mesh) -> None:
    """Integrate the hydrostatic balance downward for p, and set the force on u and v that the slope of a level adds."""
    for k in range(g.nz - 1, -1, -1):
        up = above(g, k)
        for j, row in wet_rows(g, k):
            prefetch(row, k, j, p, force[0], force[1], rho, z)
            for i in row:
                here = k, j, i
                inside = p[up, j, i] + _integral(rho, z, slopes, 2, here, (up, j, i))
                p[here] = on_t(inside if up > k else -grav / rho_0 * rho[here] * z[here], g, k, j, i)
            for i in row:
                east = _integral(rho, z, slopes, 0, (k, j, i), (k, j, i + 1)) * (g.inv_dxu[i] * g.inv_cost[j])
                north = _integral(rho, z, slopes, 1, (k, j, i), (k, j + 1, i)) * g.inv_dyu[j]
                force[0, k, j, i], force[1, k, j, i] = on_u(-east, g, k, j, i), on_v(-north, g, k, j, i)


@kernel
def _force_difference(du: Array, dv: Array, p_difference: Array, force: Array, other: Array, g: Mesh) -> None:
    for k in range(g.nz):
        for j, row in wet_rows(g, k):
            for i in row:
                du[k, j, i] = force[0, k, j, i] - other[0, k, j, i] - ddx_at_u(p_difference, g, k, j, i)
                dv[k, j, i] = force[1, k, j, i] - other[1, k, j, i] - ddy_at_v(p_difference, g, k, j, i)
