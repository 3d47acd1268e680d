"""The vertical isoneutral and skew fluxes. The part with `K_33` is stiff, and so is stepped backward in time."""

from pyom.closures.isoneutral.lateral import Energy, Mixing
from pyom.constants import grav, rho_0
from pyom.numerics.compile import Array, kernel, routine, stencil
from pyom.numerics.mesh import Mesh, interior
from pyom.numerics.operators import ddz_at_w
from pyom.numerics.tridiagonal import Columns, carry, eliminate_diffusion, substitute
from pyom.tracers.tracers import ACTIVE


@stencil
def _isoneutral_flux(q: Array, tilt: Array, m: Mixing, g: Mesh, k: int, j: int, i: int) -> float:
    return m.K_iso[k, j, i] * tilt[k, j, i] + m.K_33[k, j, i] * ddz_at_w(q, g, k, j, i)


@stencil
def _skew_flux(tilt: Array, m: Mixing, k: int, j: int, i: int) -> float:
    return m.skew * m.K_gm[k, j, i] * tilt[k, j, i]


@routine
def _solve(
    change: Array, skew_change: Array, tilt: Array, q: Array, m: Mixing, passive: bool,
    dt: float, columns: Columns, g: Mesh, j: int,
) -> None:  # fmt: skip
    """The skew flux goes through the backward step for a passive tracer, and is added after it for temp and salt."""
    for k in range(g.nz):
        for i in interior(g.nx):
            isoneutral = _isoneutral_flux(q, tilt, m, g, k, j, i) - _isoneutral_flux(q, tilt, m, g, k - 1, j, i)
            net_skew = _skew_flux(tilt, m, k, j, i) - _skew_flux(tilt, m, k - 1, j, i)
            skew = skew_change[k, j, i] + dt * g.inv_dzt[k] * net_skew
            carry(columns, k, i, change[k, j, i] + dt * g.inv_dzt[k] * isoneutral + (skew if passive else 0.0))
            change[k, j, i] = 0.0 if passive else skew
    substitute(columns, g)
    for k in range(g.nz):
        for i in interior(g.nx):
            change[k, j, i] += columns.x[k, i]


@routine
def _add_work(energy: Energy, B: Array, tilt: Array, q: Array, solved: Array, m: Mixing, g: Mesh, j: int) -> None:
    for k in range(g.nz - 1):
        for i in interior(g.nx):
            per_flux = grav / rho_0 * ddz_at_w(B, g, k, j, i)
            backward = m.K_33[k, j, i] * (solved[k + 1, i] - solved[k, i]) * g.inv_dzw[k]
            energy.P_diss_iso[k, j, i] += per_flux * (_isoneutral_flux(q, tilt, m, g, k, j, i) + backward)
            energy.P_diss_skew[k, j, i] += per_flux * _skew_flux(tilt, m, k, j, i)


@kernel
def sweep_columns(
    changes: Array, skew_changes: Array, tilts: Array, tracers: Array, m: Mixing, energy: Energy,
    dt: float, columns: Columns, g: Mesh,
) -> None:  # fmt: skip
    """`K_33` and the tilts are 0 on closed faces. The surface is one, and stands in for the face below level 0."""
    for j in interior(g.ny):
        for k in range(g.nz):
            for i in interior(g.nx):
                eliminate_diffusion(columns, g, k, i, dt * m.K_33[k - 1, j, i], dt * m.K_33[k, j, i], 0.0)
        for n in range(len(tracers)):
            _solve(changes[n], skew_changes[n], tilts[n], tracers[n], m, n >= ACTIVE, dt, columns, g, j)
            if energy.tallied and n < ACTIVE:
                _add_work(energy, energy.slopes[n], tilts[n], tracers[n], columns.x, m, g, j)
