"""Advection in flux form, of tracers on the T mesh and of energies on the W mesh."""

from pyom.jit.compile import Array, kernel, stencil
from pyom.jit.prefetch import prefetch
from pyom.jit.ranges import faces
from pyom.numerics.elementary import signed_like
from pyom.numerics.mesh import Mesh, aligned_rows
from pyom.numerics.operators import above, inv_dzt_at, net_outflow, on_t, on_u, on_v
from pyom.numerics.volumes import east_weight, inv_weight, north_weight
from pyom.numerics.wet import BAND, RING, Band, ring_sides, slot, wet_band
from pyom.primitive.tracers.schemes import Scheme


class Advection:
    """Flux-form advection with one scheme on one mesh.

    `weights` multiply the new tendency and the previous one, and include the time step `dt`.
    """

    def __init__(
        self, scheme: Scheme, flow: tuple[Array, ...], dt: float, weights: tuple[float, float], g: Mesh
    ) -> None:
        self.scheme, self._flow, self._dt, self._weights, self._mesh = scheme, flow, dt, weights, g
        self._fluxes = aligned_rows(RING, g), aligned_rows(RING, g), aligned_rows(g.ny, g)

    def __call__(self, increment: Array, tendency: Array, q: Array) -> None:
        """Replace the previous tendency of q by the new one, and set `increment` to their weighted sum."""
        (u, v, w), (new_weight, old_weight), (east, north, bottom) = self._flow, self._weights, self._fluxes
        _advect(
            increment, tendency, q, u, v, w, self.scheme,
            self._dt, new_weight, old_weight, east, north, bottom, self._mesh,
        )  # fmt: skip


@stencil
def face_flux(
    scheme: Scheme, flow: float, C: float, q: float, q_next: float, diffs: tuple[float, float, float]
) -> float:
    """Advective flux through the face between q and q_next, at Courant number C.

    `diffs` are the differences of the tracer across the previous face, this face and the next face.
    """
    positive = flow > 0
    local, upwind = signed_like(flow, diffs[1]), signed_like(flow, diffs[0] if positive else diffs[2])
    return flow * scheme.face_value(q if positive else q_next, local, upwind, C)


@stencil
def diff_x(q: Array, g: Mesh, k: int, j: int, i: int) -> float:
    """Difference of q across the east face of a cell, or 0 if the face is closed."""
    return on_u(q[k, j, i + 1] - q[k, j, i], g, k, j, i)


@stencil
def diff_y(q: Array, g: Mesh, k: int, j: int, i: int) -> float:
    """Difference of q across the north face of a cell, or 0 if the face is closed."""
    return on_v(q[k, j + 1, i] - q[k, j, i], g, k, j, i)


@stencil
def diff_z(q: Array, g: Mesh, k: int, j: int, i: int) -> float:
    """Difference of q across the top face of a cell, or 0 if the face is closed."""
    return on_t(q[above(g, k), j, i] - q[k, j, i], g, k, j, i)


@stencil
def flux_east(q: Array, u: Array, scheme: Scheme, dt: float, g: Mesh, k: int, j: int, i: int) -> float:
    diffs = diff_x(q, g, k, j, i - 1), q[k, j, i + 1] - q[k, j, i], diff_x(q, g, k, j, i + 1)
    C = abs(u[k, j, i]) * (dt * g.inv_cost[j]) * g.inv_dxt[i]
    return face_flux(scheme, u[k, j, i], C, q[k, j, i], q[k, j, i + 1], diffs)


@stencil
def flux_north(q: Array, v: Array, scheme: Scheme, dt: float, g: Mesh, k: int, j: int, i: int) -> float:
    diffs = diff_y(q, g, k, j - 1, i), q[k, j + 1, i] - q[k, j, i], diff_y(q, g, k, j + 1, i)
    flow = g.cosu[j] * v[k, j, i]
    return face_flux(scheme, flow, abs(flow) * (dt * g.inv_cost[j] * g.inv_dyt[j]), q[k, j, i], q[k, j + 1, i], diffs)


@stencil
def _flux_up(q: Array, w: Array, scheme: Scheme, dt: float, g: Mesh, k: int, j: int, i: int) -> float:
    """Advective flux through the top face of a cell. The flux through the surface is 0, even for a free surface."""
    up = above(g, k)
    diffs = diff_z(q, g, k - 1, j, i), q[up, j, i] - q[k, j, i], q[above(g, up), j, i] - q[up, j, i]
    flow = w[k, j, i] * (1.0 if up > k else 0.0)
    return face_flux(scheme, flow, abs(flow) * (dt * inv_dzt_at(g, k, j, i)), q[k, j, i], q[up, j, i], diffs)


@kernel
def _advect(
    increment: Array, tendency: Array, q: Array, u: Array, v: Array, w: Array, scheme: Scheme,
    dt: float, new_weight: float, old_weight: float, east: Array, north: Array, bottom: Array, g: Mesh,
) -> None:  # fmt: skip
    """Compute the advective tendency −∇·(u q). Each flux is found once, and kept for the next cell."""
    for k in range(g.nz):
        for first in range(0, g.ny, BAND):
            band = Band(k, first, first + BAND)
            for j, row in wet_band(g, band, faces):
                prefetch(row, k, j, u, v, tendency)
                prefetch(row, k + 2, j, q)
                for i in row:
                    east[slot(j, i)] = flux_east(q, u, scheme, dt, g, k, j, i) * east_weight(g, k, j, i)
                    north[slot(j, i)] = flux_north(q, v, scheme, dt, g, k, j, i) * north_weight(g, k, j, i)
            for j, row in wet_band(g, band):
                prefetch(row, k, j, w, increment)
                for i in row:
                    top = _flux_up(q, w, scheme, dt, g, k, j, i)
                    net_upward = top - on_t(bottom[j, i], g, k - 1, j, i)
                    lateral = net_outflow(*ring_sides(east, north, j, i), g, j, i) * inv_weight(g, k, j, i)
                    new = on_t(-(lateral + net_upward * inv_dzt_at(g, k, j, i)), g, k, j, i)
                    increment[k, j, i] = new_weight * new + old_weight * tendency[k, j, i]
                    tendency[k, j, i], bottom[j, i] = new, top
