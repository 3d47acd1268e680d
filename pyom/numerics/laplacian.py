"""The lateral Laplacian, which diffuses tracers, energies and each velocity component."""

from typing import NamedTuple

import numpy as np

from pyom.jit.compile import Array, Indices, kernel, stencil
from pyom.jit.prefetch import prefetch
from pyom.jit.ranges import widened
from pyom.numerics.mesh import Mesh, following
from pyom.numerics.operators import Sides, net_outflow, on_t, on_u, on_v, side_differences
from pyom.numerics.volumes import east_weight, inv_weight, north_weight, weight
from pyom.numerics.wet import wet_rows


class Laplacian(NamedTuple):
    """The operator ∇·(K ∇) on one mesh.

    `conductance` is K over the distance between the points, on the east and on the north faces. `walls` is None
    where nothing passes between a wet and a dry point. For no-slip walls it holds two levels for each of those faces:
    the conductance counts twice from the first one up, and once from the second one up. `scale`, if
    there is one, multiplies the conductance of each face at each level.
    """

    conductance: Array
    walls: Indices | None
    scale: Array | None = None


def make_laplacian(g: Mesh, K_east: Array | float, K_north: Array | float, walls: Indices | None = None) -> Laplacian:
    east = K_east * g.inv_cost[:, None] * g.inv_dxu
    north = K_north * (g.cosu * g.inv_dyu)[:, None] * np.ones(g.nx)
    return Laplacian(np.array([east, north], g.tables.dtype), walls)


def by_latitude(g: Mesh, K: float, power: float) -> tuple[Array, Array]:
    """Scale a coefficient to K·cos(latitude)^power, on the east and the north faces."""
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
def _east(conductance: Array, walls: Indices | None, g: Mesh, k: int, j: int, i: int) -> float:
    """Conductance of the east face, times its weight. A no-slip wall is as thick as the wet cell beside it."""
    value, joined = conductance[0, j, i], east_weight(g, k, j, i)
    if walls is None:
        return on_u(value * joined, g, k, j, i)
    at_wall = weight(g, k, j, i) if k >= g.floor[j, i] else weight(g, k, j, i + 1)
    return value * _wall_factor(walls, 0, k, j, i) * (joined if k >= g.floor_u[j, i] else at_wall)


@stencil
def _north(conductance: Array, walls: Indices | None, g: Mesh, k: int, j: int, i: int) -> float:
    """Conductance of the north face, times its weight."""
    value, joined = conductance[1, j, i], north_weight(g, k, j, i)
    if walls is None:
        return on_v(value * joined, g, k, j, i)
    at_wall = weight(g, k, j, i) if k >= g.floor[j, i] else weight(g, k, j + 1, i)
    return value * _wall_factor(walls, 1, k, j, i) * (joined if k >= g.floor_v[j, i] else at_wall)


@stencil
def _wall_factor(walls: Indices, side: int, k: int, j: int, i: int) -> float:
    return (2.0 if k >= walls[side, 0, j, i] else 0.0) - (1.0 if k >= walls[side, 1, j, i] else 0.0)


@stencil
def _scaled(diff: Sides, scale: Array | None, k: int, j: int, i: int) -> Sides:
    if scale is None:
        return diff
    east, west, north, south = scale[0, k, j, i], scale[0, k, j, i - 1], scale[1, k, j, i], scale[1, k, j - 1, i]
    return diff[0] * east, diff[1] * west, diff[2] * north, diff[3] * south


@stencil
def face_fluxes(diff: Sides, op: Laplacian, g: Mesh, k: int, j: int, i: int) -> Sides:
    diff = _scaled(diff, op.scale, k, j, i)
    return (
        diff[0] * _east(op.conductance, op.walls, g, k, j, i),
        diff[1] * _east(op.conductance, op.walls, g, k, j, i - 1),
        diff[2] * _north(op.conductance, op.walls, g, k, j, i),
        diff[3] * _north(op.conductance, op.walls, g, k, j - 1, i),
    )


@stencil
def _work(fluxes: Sides, diff: Sides, walls: Indices | None, g: Mesh, k: int, j: int, i: int) -> float:
    """Work of the fluxes in a cell, which takes half of that on each face, and all of that on a no-slip wall."""
    east, west, north, south = fluxes[0] * diff[0], fluxes[1] * diff[1], fluxes[2] * diff[2], fluxes[3] * diff[3]
    if walls is not None:
        east, west = 2 * east - on_u(east, g, k, j, i), 2 * west - on_u(west, g, k, j, i - 1)
        north, south = 2 * north - on_v(north, g, k, j, i), 2 * south - on_v(south, g, k, j - 1, i)
    return on_t(0.5 * net_outflow(east, -west, north, -south, g, j, i) * inv_weight(g, k, j, i), g, k, j, i)


@kernel
def add_laplacian(out: Array, factor: float, a: Array, op: Laplacian, g: Mesh, loss: Array | None = None) -> None:
    """Add factor·∇·(K ∇a) to out, one cell into the halo, and set `loss` to the dissipation K |∇a|²."""
    for k in range(g.nz):
        for j, row in wet_rows(g, k, widened):
            prefetch(row, k, j, out, a, loss)
            for i in row:
                diff = side_differences(a, k, j, i)
                fluxes = face_fluxes(diff, op, g, k, j, i)
                out[k, j, i] += on_t(factor * net_outflow(*fluxes, g, j, i) * inv_weight(g, k, j, i), g, k, j, i)
                if loss is not None:
                    loss[k, j, i] = _work(fluxes, diff, op.walls, g, k, j, i)


@kernel
def add_gradient_product(out: Array, factor: float, a: Array, b: Array, op: Laplacian, g: Mesh) -> None:
    """Add factor·K ∇a·∇b to out, one cell into the halo. Its integral is that of −factor·b ∇·(K ∇a)."""
    for k in range(g.nz):
        for j, row in wet_rows(g, k, widened):
            for i in row:
                fluxes = face_fluxes(side_differences(a, k, j, i), op, g, k, j, i)
                out[k, j, i] += factor * _work(fluxes, side_differences(b, k, j, i), op.walls, g, k, j, i)
