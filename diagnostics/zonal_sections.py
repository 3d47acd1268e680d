"""Zonal sections through the V points, and the sums along them.

Each section is brought whole to one rank, so that it can be sorted by density and is summed in a fixed order.
"""

from typing import Any, NamedTuple

import numpy as np

from pyom.jit.compile import Array, Indices, kernel, stencil
from pyom.jit.ranges import HALO, interior
from pyom.numerics.mesh import Mesh
from pyom.numerics.operators import depth_w_at, mean_north, mean_up, on_v
from pyom.numerics.volumes import level_dzt, north_weight
from pyom.parallel.decomposition import Decomposition, Split
from pyom.primitive.tracers.density import EquationOfState


class Faces(NamedTuple):
    """Properties of the northern cell faces, as (row, z, x) arrays."""

    area: Array
    flow: Array  # resolved volume transport in m³/s
    bolus: Array  # Gent–McWilliams volume transport in m³/s
    sigma: Array
    temp: Array
    salt: Array
    top: Array  # depth of the upper edge
    bottom: Array  # depth of the lower edge


def gather_rows(decomposition: Decomposition, own: Any) -> Any:
    """Assemble whole zonal rows from (..., y, z, x) blocks, and divide them in order among all ranks.

    Cells that no rank holds are 0.
    """
    comm, y, x = decomposition.comm, decomposition.y, decomposition.x
    if own.shape[-3] == y.cells and own.shape[-1] == x.cells and comm.size == 1:
        return own
    shares = [Split(y.cells, comm.size, rank, cyclic=False).own for rank in range(comm.size)]

    def part(share: slice) -> Any:
        first, last = max(share.start, y.own.start), min(share.stop, y.own.stop)
        block = own[..., first - y.own.start : last - y.own.start, :, :]
        return (slice(first - share.start, last - share.start), x.own, block) if first < last else None

    mine = shares[comm.rank]
    rows = np.zeros((*own.shape[:-3], mine.stop - mine.start, own.shape[-2], x.cells), own.dtype)
    for place, columns, block in filter(None, comm.alltoall([part(share) for share in shares])):
        rows[..., place, :, columns] = block
    return rows


@kernel
def density(eos: EquationOfState, salt: float, temp: float, pressure: float) -> float:
    return eos.rho(salt, temp, pressure)


@stencil
def _gm_streamfunction(B1_gm: Array, g: Mesh, k: int, j: int, i: int) -> float:
    """Gent–McWilliams streamfunction on a V face's top edge. It is 0 at surface and bottom: no net transport."""
    return on_v(mean_up(B1_gm, g, k, j, i), g, k if k < g.nz - 1 else -1, j, i)


@kernel
def compute_faces(
    out: Faces, v: Array, B1_gm: Array | None, temp: Array, salt: Array, eos: EquationOfState, p_ref: float, g: Mesh
) -> None:
    """Compute the area, transports, potential density and tracers of each northern cell face."""
    for j in interior(g.ny):
        for k in range(g.nz):
            for i in interior(g.nx):
                face, width = (j - HALO, k, i - HALO), g.cosu[j] * g.dxt[i]
                thickness = level_dzt(g, k) * north_weight(g, k, j, i)
                out.area[face] = on_v(width * thickness, g, k, j, i)
                out.top[face] = 0.5 * (depth_w_at(g, k, j, i) + depth_w_at(g, k, j + 1, i))
                out.bottom[face] = out.top[face] + on_v(thickness, g, k, j, i)
                out.flow[face] = out.area[face] * v[k, j, i]
                if B1_gm is not None:
                    top, bottom = _gm_streamfunction(B1_gm, g, k, j, i), _gm_streamfunction(B1_gm, g, k - 1, j, i)
                    out.bolus[face] = width * (top - bottom)
                south = eos.rho(salt[k, j, i], temp[k, j, i], p_ref)
                north = eos.rho(salt[k, j + 1, i], temp[k, j + 1, i], p_ref)
                out.sigma[face] = on_v(0.5 * (south + north), g, k, j, i)
                out.temp[face], out.salt[face] = mean_north(temp, k, j, i), mean_north(salt, k, j, i)


@kernel
def sum_upward(total: Array, a: Array, factor: Array | None) -> None:
    """Set total[row, k] to Σ a·factor over the levels up to and including k."""
    rows, nz, nx = a.shape
    for row in range(rows):
        running = 0.0
        for k in range(nz):
            for i in range(nx):
                running += a[row, k, i] if factor is None else a[row, k, i] * factor[row, k, i]
            total[row, k] = running


@kernel
def sum_below(total: Array, a: Array, top: Array, bottom: Array, depths: Array) -> None:
    """Set total[row, n] to the sum of a below depths[n], with each value shared evenly between its two edges."""
    rows, nz, nx = a.shape
    for row in range(rows):
        for n in range(len(depths)):
            running = 0.0
            for k in range(nz):
                for i in range(nx):
                    upper, lower = top[row, k, i], bottom[row, k, i]
                    if lower > max(upper, depths[n]):
                        running += a[row, k, i] * min(1.0, (lower - depths[n]) / (lower - upper))
            total[row, n] = running


# The next two kernels take each row as a flat list of faces, with their `order` from dense to light.


@kernel
def sum_denser(total: Array, flow: Array, sigma: Array, order: Indices, classes: Array) -> None:
    """Set total[row, c] to the transport through the faces denser than classes[c]. The classes ascend."""
    rows, count = order.shape
    for row in range(rows):
        running, n = 0.0, 0
        for c in range(len(classes) - 1, -1, -1):
            while n < count and sigma[row, order[row, n]] > classes[c]:
                running += flow[row, order[row, n]]
                n += 1
            total[row, c] = running


@kernel
def sum_densest(total: Array, flow: Array, sigma: Array, order: Indices, area: Array, wanted: Array) -> None:
    """Set total[row, k] to the transport through the densest wanted[row, k] m². Equal densities count together."""
    rows, count = order.shape
    for row in range(rows):
        filled = carried = filled_before = carried_before = 0.0
        n = 0
        for k in range(wanted.shape[1]):
            while n < count and filled < wanted[row, k]:
                filled_before, carried_before, layer = filled, carried, sigma[row, order[row, n]]
                while n < count and not sigma[row, order[row, n]] < layer:
                    filled, carried = filled + area[row, order[row, n]], carried + flow[row, order[row, n]]
                    n += 1
            surplus = (filled - wanted[row, k]) / (filled - filled_before) if filled > wanted[row, k] else 0.0
            total[row, k] = carried - surplus * (carried - carried_before)
