"""The IDEMIX equation for the total energy of internal waves (Olbers and Eden 2013).

∂E/∂t = ∂z(tau_v c0 ∂z(c0 E)) + ∇·(tau_h v0 ∇(v0 E)) − ∇·(u E) − alpha_c E² + source
"""

from pyom.core.component import Component
from pyom.core.fields import STATE, Field, W
from pyom.core.settings import Settings
from pyom.jit.compile import Array, kernel, stencil
from pyom.jit.intrinsics import fmax
from pyom.jit.prefetch import prefetch_columns
from pyom.jit.ranges import interior
from pyom.numerics.arrays import add_scaled
from pyom.numerics.mesh import Mesh
from pyom.numerics.operators import above, inv_dzt_at, inv_dzw_at, mean_up, on_t, on_top
from pyom.numerics.tridiagonal import Columns, carry, clear, eliminate, make_columns, solution
from pyom.numerics.wet import wet_levels, wet_levels_downward
from pyom.primitive.closures.energy_transport import (
    EnergyAdvection,
    add_lateral_diffusion,
    advection_switches,
    is_advected,
)
from pyom.primitive.closures.idemix.lateral_diffusion import WaveFlux, diffuse_in_sub_steps
from pyom.primitive.closures.idemix.waves import InternalWaves, add_boundary_fluxes


def has_single_energy(s: Settings) -> bool:
    """enable_idemix, with enable_idemix3 off."""
    return s.enable_idemix and not s.enable_idemix3


class WaveEnergy(Component):
    """Prognostic internal wave energy `E_iw`, integrated over all directions."""

    switch = has_single_energy

    enable_idemix_superbee_advection, enable_idemix_dst3_advection, enable_idemix_AB_time_stepping = advection_switches(
        "idemix", "internal wave energy", has_single_energy
    )

    dE_iw = Field(
        W, "m2 s-3", "advective tendency of internal wave energy", STATE, when=is_advected("idemix"), reduced=True
    )

    def start(self) -> None:
        self._advection = EnergyAdvection(self, "idemix", "E_iw")
        self._columns = make_columns(self.reduced_mesh.w)

    def step_wave_energy(self) -> None:
        s, f, g = self.settings, self.fields, self.reduced_mesh.w
        with self.reduced_workspace(1) as (transport,):
            self._advection.set_increment(transport)
            if s.enable_idemix_hor_diffusion_iter:
                # The sub-steps act on the result of the single diffusion step, but not on that of advection.
                with self.reduced_workspace(1) as (diffusion,):
                    diffusion.fill(0)
                    self._add_single_step_diffusion(diffusion)
                    self._step_columns(diffusion)
                diffuse_in_sub_steps(self, f.E_iw, f.v0, g)
                add_scaled(f.E_iw, 1.0, transport, g)
            else:
                self._add_single_step_diffusion(transport)
                self._step_columns(transport)
        self.halos.later(f.E_iw)

    def _add_single_step_diffusion(self, increment: Array) -> None:
        s, f = self.settings, self.fields
        if s.enable_idemix_hor_diffusion:
            add_lateral_diffusion(increment, s.tau_h * s.dt_tracer, f.E_iw, WaveFlux(f.v0), self.reduced_mesh.w)

    def _step_columns(self, transport: Array) -> None:
        """Apply the sources, implicit vertical propagation and dissipation, and last an increment by transport."""
        s, f, g = self.settings, self.fields, self.reduced_mesh.w
        with self.reduced_workspace(1) as (source,):
            self.part(InternalWaves).set_interior_source(source)
            add_boundary_fluxes(source, f.forc_iw_bottom, 1.0, f.forc_iw_surface, 1.0, g)
            _propagate(f.E_iw, f.iw_diss, source, f.c0, f.alpha_c, transport, s.tau_v, s.dt_tracer, self._columns, g)


@stencil
def _diff_z(E: Array, c0: Array, g: Mesh, k: int, j: int, i: int) -> float:
    """Difference of c0·E between the level above and this level."""
    return c0[above(g, k), j, i] * E[above(g, k), j, i] - c0[k, j, i] * E[k, j, i]


@kernel
def _propagate(
    E: Array, dissipation: Array, source: Array, c0: Array, alpha_c: Array, transport: Array,
    tau_v: float, dt: float, columns: Columns, g: Mesh,
) -> None:  # fmt: skip
    """Step vertical propagation and dissipation by backward Euler, in place, and add `transport`.

    The system is solved for the increment of E, which keeps the round-off small.
    """
    clear(columns)
    for j in interior(g.ny):
        for k, row in wet_levels(g, j):
            prefetch_columns(row, k, j, E, dissipation, source, c0, alpha_c, transport)
            for i in row:
                columns.K[k, i] = on_top(dt * tau_v * inv_dzw_at(g, k, j, i) * mean_up(c0, g, k, j, i), g, k, j, i)
                down = columns.K[k - 1, i] * inv_dzt_at(g, k, j, i)
                up = columns.K[k, i] * inv_dzt_at(g, k, j, i)
                decay = dt * alpha_c[k, j, i] * fmax(0.0, E[k, j, i])
                diagonal = 1 + decay + (down + up) * c0[k, j, i]
                eliminate(columns, k, i, -down * c0[k - 1, j, i], diagonal, -up * c0[above(g, k), j, i])
                net = up * _diff_z(E, c0, g, k, j, i) - down * _diff_z(E, c0, g, k - 1, j, i)
                carry(columns, k, i, on_t(net + dt * source[k, j, i] - decay * E[k, j, i], g, k, j, i))
        for k, row in wet_levels_downward(g, j):
            for i in row:
                energy = E[k, j, i] + solution(columns, k, i)
                dissipation[k, j, i] = alpha_c[k, j, i] * fmax(0.0, E[k, j, i]) * energy
                E[k, j, i] = on_t(energy + transport[k, j, i], g, k, j, i)
