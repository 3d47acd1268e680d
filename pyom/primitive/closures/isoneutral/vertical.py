"""The vertical Redi and Gent–McWilliams fluxes. The diagonal part, with `K_33`, is stiff and therefore implicit."""

from pyom.constants import grav, rho_0
from pyom.jit.compile import Array, kernel, routine
from pyom.jit.prefetch import prefetch_columns
from pyom.jit.ranges import interior
from pyom.numerics.mesh import Mesh
from pyom.numerics.operators import above, inv_dzt_at, inv_dzw_at, on_t
from pyom.numerics.tridiagonal import Columns, carry, clear, eliminate_diffusion, solution
from pyom.numerics.wet import wet_levels, wet_levels_downward
from pyom.primitive.closures.isoneutral.lateral import EnergyTerms
from pyom.primitive.closures.isoneutral.tensor import Diffusivities
from pyom.primitive.closures.isoneutral.terrain import SlopingLevels
from pyom.primitive.tracers.tracers import ACTIVE


@routine
def _solve(
    increment: Array, skew_flux: Array, skew_increment: Array, cross_term: Array, q: Array,
    m: Diffusivities, sloping: SlopingLevels | None, n: int, dt: float, columns: Columns, g: Mesh, j: int,
) -> None:  # fmt: skip
    """Add the vertical fluxes of tracer n in row j to its increment, and solve the implicit equation.

    The skew increment enters the implicit solve for a passive tracer, and is added after it for temp and salt.
    """
    flux, in_solve = columns.flux, 1.0 if n >= ACTIVE else 0.0
    for k, row in wet_levels(g, j):
        prefetch_columns(row, k, j, increment, skew_increment, cross_term, q)
        if sloping is not None:
            prefetch_columns(row, k, j, sloping.steep_fluxes[n], sloping.skew_cross_terms[n])
        for i in row:
            gradient = (q[above(g, k), j, i] - q[k, j, i]) * inv_dzw_at(g, k, j, i)
            redi_flux, true_cross_term = m.K_iso[k, j, i] * cross_term[k, j, i], cross_term[k, j, i]
            if sloping is not None:
                redi_flux += sloping.steep_fluxes[n, k, j, i]
                true_cross_term += sloping.skew_cross_terms[n, k, j, i]
            flux[k, i] = redi_flux + m.K_33[k, j, i] * gradient
            skew_flux[k, i] = m.skew * m.K_gm[k, j, i] * true_cross_term
            skew = skew_increment[k, j, i] + dt * inv_dzt_at(g, k, j, i) * (skew_flux[k, i] - skew_flux[k - 1, i])
            redi = dt * inv_dzt_at(g, k, j, i) * (flux[k, i] - flux[k - 1, i])
            carry(columns, k, i, increment[k, j, i] + redi + in_solve * skew)
            increment[k, j, i] = (1 - in_solve) * skew
    for k, row in wet_levels_downward(g, j):
        for i in row:
            increment[k, j, i] = on_t(increment[k, j, i] + solution(columns, k, i), g, k, j, i)


@routine
def _add_work(
    energy: EnergyTerms, int_drho: Array, skew_flux: Array, K_33: Array, columns: Columns, g: Mesh, j: int
) -> None:
    """Add the dynamic enthalpy that the vertical fluxes of one active tracer produce in row j."""
    for k, row in wet_levels(g, j):
        prefetch_columns(row, k, j, int_drho, energy.P_diss_iso, energy.P_diss_skew)
        for i in row:
            per_flux = grav / rho_0 * inv_dzw_at(g, k, j, i) * (int_drho[above(g, k), j, i] - int_drho[k, j, i])
            implicit_flux = K_33[k, j, i] * (columns.x[k + 1, i] - columns.x[k, i]) * inv_dzw_at(g, k, j, i)
            energy.P_diss_iso[k, j, i] += per_flux * (columns.flux[k, i] + implicit_flux)
            energy.P_diss_skew[k, j, i] += per_flux * skew_flux[k, i]


@kernel
def add_vertical_fluxes(
    increments: Array, skew_increments: Array, cross_terms: Array, tracers: Array, m: Diffusivities,
    sloping: SlopingLevels | None, energy: EnergyTerms, dt: float, columns: Columns, skew_flux: Array, g: Mesh,
) -> None:  # fmt: skip
    """Add the vertical Redi flux and the whole skew increment to the increment of each tracer.

    `K_33` and the cross terms are 0 on closed faces. The columns are solved in double precision, which conserves
    the tracers.
    """
    clear(columns)
    for j in interior(g.ny):
        for k, row in wet_levels(g, j):
            prefetch_columns(row, k, j, m.K_33, m.K_iso, m.K_gm)
            for i in row:
                columns.K[k, i] = dt * m.K_33[k, j, i]
                eliminate_diffusion(columns, g, k, j, i, columns.K[k - 1, i], columns.K[k, i], 0.0)
        for n in range(len(tracers)):
            _solve(
                increments[n], skew_flux, skew_increments[n], cross_terms[n], tracers[n],
                m, sloping, n, dt, columns, g, j,
            )  # fmt: skip
            if energy.tallied and n < ACTIVE:
                _add_work(energy, energy.int_drho[n], skew_flux, m.K_33, columns, g, j)
