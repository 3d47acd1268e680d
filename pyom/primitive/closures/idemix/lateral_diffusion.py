"""Lateral diffusion of internal wave energy, ∇·(tau_h v0 ∇(v0 E)), on any mesh (Olbers and Eden 2013)."""

from pyom.core.component import Component
from pyom.jit.compile import Array, kernel, stencil
from pyom.jit.prefetch import prefetch
from pyom.numerics.arrays import add_scaled
from pyom.numerics.mesh import Mesh
from pyom.numerics.operators import mean_east, mean_north, on_u, on_v
from pyom.numerics.volumes import cell_divergence
from pyom.numerics.wet import wet_rows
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
            add_lateral_diffusion(increment, s.tau_h * s.dt_tracer / s.idemix_hor_diffusion_iter, E, v0, g)
            add_scaled(E, 1.0, increment, g)
            if axis is not None:
                repeat_on_outer_faces(component.ocean.decomposition, axis, E)


@stencil
def _flux_east(E: Array, v0: Array, g: Mesh, k: int, j: int, i: int) -> float:
    difference = v0[k, j, i + 1] * E[k, j, i + 1] - v0[k, j, i] * E[k, j, i]
    return on_u(mean_east(v0, k, j, i) * difference * (g.inv_dxu[i] * g.inv_cost[j]), g, k, j, i)


@stencil
def _flux_north(E: Array, v0: Array, g: Mesh, k: int, j: int, i: int) -> float:
    difference = v0[k, j + 1, i] * E[k, j + 1, i] - v0[k, j, i] * E[k, j, i]
    return on_v(mean_north(v0, k, j, i) * difference * (g.cosu[j] * g.inv_dyu[j]), g, k, j, i)


@kernel
def add_lateral_diffusion(increment: Array, factor: float, E: Array, v0: Array, g: Mesh) -> None:
    """Add factor·∇·(v0 ∇(v0 E)) to the increment, where `factor` is tau_h times the time step."""
    for k in range(g.nz):
        for j, row in wet_rows(g, k):
            prefetch(row, k, j, increment, E, v0)
            for i in row:
                east, west = _flux_east(E, v0, g, k, j, i), _flux_east(E, v0, g, k, j, i - 1)
                north, south = _flux_north(E, v0, g, k, j, i), _flux_north(E, v0, g, k, j - 1, i)
                increment[k, j, i] += factor * cell_divergence((east, west, north, south), g, k, j, i)
