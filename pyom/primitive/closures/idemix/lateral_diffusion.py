"""Lateral diffusion of internal wave energy, ∇·(tau_h v0 ∇(v0 E)), on any mesh (Olbers and Eden 2013)."""

from typing import NamedTuple

from pyom.core.component import Component
from pyom.jit.compile import Array, formulas
from pyom.numerics.arrays import add_scaled
from pyom.numerics.mesh import Mesh
from pyom.numerics.operators import mean_east, mean_north, on_u, on_v
from pyom.primitive.closures.energy_transport import add_lateral_diffusion
from pyom.primitive.closures.idemix.staggering import repeat_on_outer_faces


def diffuse_in_sub_steps(component: Component, E: Array, v0: Array, g: Mesh, axis: int | None = None) -> None:
    """Diffuse the wave energy E laterally over one time step, in place and in explicit sub-steps.

    An energy on the faces of the cells has their `axis`, which is 0 for U points and 1 for V points.
    """
    s = component.settings
    with component.workspace(1) as (increment,):
        for _ in range(s.idemix_hor_diffusion_iter):
            component.halos.exchange(E)
            increment.fill(0)
            add_lateral_diffusion(increment, s.tau_h * s.dt_tracer / s.idemix_hor_diffusion_iter, E, WaveFlux(v0), g)
            add_scaled(E, 1.0, increment, g)
            if axis is not None:
                repeat_on_outer_faces(component.ocean.decomposition, axis, E)


@formulas
class WaveFlux(NamedTuple):
    """The lateral flux v0 ∇(v0 E), where the `coefficient` v0 is the group velocity. It lacks the factor tau_h."""

    coefficient: Array

    def flux_east(self, E: Array, g: Mesh, k: int, j: int, i: int) -> float:
        v0 = self.coefficient
        difference = v0[k, j, i + 1] * E[k, j, i + 1] - v0[k, j, i] * E[k, j, i]
        return on_u(mean_east(v0, k, j, i) * difference * (g.inv_dxu[i] * g.inv_cost[j]), g, k, j, i)

    def flux_north(self, E: Array, g: Mesh, k: int, j: int, i: int) -> float:
        v0 = self.coefficient
        difference = v0[k, j + 1, i] * E[k, j + 1, i] - v0[k, j, i] * E[k, j, i]
        return on_v(mean_north(v0, k, j, i) * difference * (g.cosu[j] * g.inv_dyu[j]), g, k, j, i)
