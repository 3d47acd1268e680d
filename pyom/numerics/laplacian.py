"""Lateral diffusion with coefficients that are fixed in time: of tracers, energies and each component of the flow."""

from typing import NamedTuple

import numpy as np

from pyom.numerics.compile import Array, Indices, kernel, stencil
from pyom.numerics.mesh import Mesh, following, widened
from pyom.numerics.operators import net_outflow, on_t, on_u, on_v


class Laplacian(NamedTuple):
    """∇·(K ∇) on one mesh.

    `conductance` is K over the distance between the points, on the east and on the north faces. `walls` is None
    where nothing passes between a wet and a dry point. For no-slip walls it holds two levels for each of those faces:
    the conductance counts twice from the first one up, and once from the second one up.
    """

    conductance: Array
    walls: Indices | None


def make_laplacian(g: Mesh, K_east: Array | float, K_north: Array | float, walls: Indices | None = None) -> Laplacian:
    east = K_east * g.inv_cost[:, None] * g.inv_dxu
    north = K_north * (g.cosu * g.inv_dyu)[:, None] * np.ones(g.nx)
    return Laplacian(np.array([east, north]), walls)


def by_latitude(g: Mesh, K: float, power: float) -> tuple[Array, Array]:
    """K·cos(latitude)^power, on the east and the north faces."""
    return K * g.cost[:, None] ** power, K * g.cosu[:, None] ** power


def no_slip_walls(floor: Indices, axis: int) -> Indices:
    """The `walls` for the velocity along `axis` (1 for u, 0 for v), from the floor of the T cells."""
    between = following(floor, axis)
    wet, buried = np.maximum(floor, between), np.minimum(floor, between)
    either_wet = np.minimum(wet, following(wet, 1 - axis))
    neither_buried = np.maximum(either_wet, np.maximum(buried, following(buried, 1 - axis)))
    normal, tangential = [between, between], [either_wet, neither_buried]
    return np.array([normal, tangential] if axis == 1 else [tangential, normal], np.int32)


@stencil
def _openness(walls: Indices | None, free_slip: float, side: int, k: int, j: int, i: int) -> float:
    if walls is None:
        return free_slip
    return (2.0 if k >= walls[side, 0, j, i] else 0.0) - (1.0 if k >= walls[side, 1, j, i] else 0.0)


@stencil
def _flux_east(a: Array, op: Laplacian, g: Mesh, k: int, j: int, i: int) -> float:
    openness = _openness(op.walls, on_u(1.0, g, k, j, i), 0, k, j, i)
    return openness * op.conductance[0, j, i] * (a[k, j, i + 1] - a[k, j, i])


@stencil
def _flux_north(a: Array, op: Laplacian, g: Mesh, k: int, j: int, i: int) -> float:
    openness = _openness(op.walls, on_v(1.0, g, k, j, i), 1, k, j, i)
    return openness * op.conductance[1, j, i] * (a[k, j + 1, i] - a[k, j, i])


@kernel
def add_laplacian(out: Array, factor: float, a: Array, op: Laplacian, g: Mesh) -> None:
    """out += factor·∇·(K ∇a), one cell into the halo."""
    for k in range(g.nz):
        for j in widened(g.ny):
            for i in widened(g.nx):
                east, west = _flux_east(a, op, g, k, j, i), _flux_east(a, op, g, k, j, i - 1)
                north, south = _flux_north(a, op, g, k, j, i), _flux_north(a, op, g, k, j - 1, i)
                out[k, j, i] += on_t(factor * net_outflow(east, west, north, south, g, j, i), g, k, j, i)


@stencil
def _work_east(a: Array, b: Array, op: Laplacian, g: Mesh, k: int, j: int, i: int) -> float:
    share = 1 - on_u(0.5, g, k, j, i)  # beside a no-slip wall the wet point takes it all
    return share * _flux_east(a, op, g, k, j, i) * (b[k, j, i + 1] - b[k, j, i])


@stencil
def _work_north(a: Array, b: Array, op: Laplacian, g: Mesh, k: int, j: int, i: int) -> float:
    share = 1 - on_v(0.5, g, k, j, i)
    return share * _flux_north(a, op, g, k, j, i) * (b[k, j + 1, i] - b[k, j, i])


@kernel
def add_gradient_product(out: Array, factor: float, a: Array, b: Array, op: Laplacian, g: Mesh) -> None:
    """out += factor·K ∇a·∇b, one cell into the halo. Its integral is that of −factor·b ∇·(K ∇a)."""
    for k in range(g.nz):
        for j in widened(g.ny):
            for i in widened(g.nx):
                east, west = _work_east(a, b, op, g, k, j, i), _work_east(a, b, op, g, k, j, i - 1)
                north, south = _work_north(a, b, op, g, k, j, i), _work_north(a, b, op, g, k, j - 1, i)
                out[k, j, i] += on_t(factor * net_outflow(east, -west, north, -south, g, j, i), g, k, j, i)
