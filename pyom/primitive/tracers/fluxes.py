"""The depth-integrated fluxes of the tracers through the sides of each column, which diagnostics of transport sum."""

import numpy as np

from pyom.core.component import Component
from pyom.core.fields import OPTIONAL, Field
from pyom.jit.compile import Array, kernel, stencil
from pyom.numerics.laplacian import Laplacian, face_fluxes
from pyom.numerics.mesh import Mesh
from pyom.numerics.operators import on_u, on_v, side_differences
from pyom.numerics.volumes import east_weight, level_dzt, north_weight
from pyom.numerics.wet import wet_rows
from pyom.primitive.tracers.advection import flux_east, flux_north
from pyom.primitive.tracers.schemes import Scheme
from pyom.primitive.tracers.tracers import Tracers

FACE_FLUXES = "_face_fluxes"  # the hidden field that a diagnostic requests
ADVECTION, MIXING, SKEW = PROCESSES = range(3)  # mixing is lateral and Redi diffusion; skew is Gent–McWilliams
_UNWANTED = np.zeros((0,) * 5)


class TracerFluxes(Component):
    """The fluxes of a step through the east and north face of each column, in m³/s times the unit of each tracer.

    The advective flux is that of level n, without the weights of the time step.
    """

    _face_fluxes = Field(
        ("flux_process", "flux_tracer", "flux_face", "yt", "xt"), "m3 s-1", "tracer fluxes", OPTIONAL, public=False
    )

    def allocate(self) -> None:
        self.fields.sizes.update(flux_process=len(PROCESSES), flux_tracer=len(self.part(Tracers).names), flux_face=2)

    def totals(self) -> Array:
        """Return the (process, tracer, face, y, x) fluxes for a kernel to add to, or an empty array if unwanted."""
        return self._face_fluxes if self.wanted(FACE_FLUXES) else _UNWANTED

    def record_laplacian(self, tracer: int, factor: float, a: Array, op: Laplacian) -> None:
        """Record the mixing fluxes whose convergence is factor·∇·(K ∇a)."""
        if self.wanted(FACE_FLUXES):
            _add_laplacian_fluxes(self._face_fluxes[MIXING, tracer], factor, a, op, self.mesh.t)

    def record_mixing(self, tracer: int, fluxes: Array) -> None:
        """Record a stack of mixing fluxes in x and y, which point up the gradient and in y include `cosu`."""
        if self.wanted(FACE_FLUXES):
            _add_upgradient_fluxes(self._face_fluxes[MIXING, tracer], fluxes[0], fluxes[1], self.mesh.t)

    def record_advection(self) -> None:
        if self.wanted(FACE_FLUXES):
            self._face_fluxes.fill(0)
            tracers, f = self.part(Tracers), self.fields
            for total, q in zip(self._face_fluxes[ADVECTION], tracers.values, strict=True):
                _add_advection(total, q, f.u, f.v, tracers.advection.scheme, self.settings.dt_tracer, self.mesh.t)


@stencil
def add_face_fluxes(total: Array, east: float, north: float, g: Mesh, k: int, j: int, i: int) -> None:
    """Add a cell's fluxes, given times the weights of their faces and in y times `cosu`, to their integrals."""
    total[0, j, i] += on_u(level_dzt(g, k) * g.dyt[j] * east, g, k, j, i)
    total[1, j, i] += on_v(level_dzt(g, k) * g.dxt[i] * north, g, k, j, i)


@kernel
def _add_upgradient_fluxes(total: Array, east: Array, north: Array, g: Mesh) -> None:
    for k in range(g.nz):
        for j, row in wet_rows(g, k):
            for i in row:
                weighted = east[k, j, i] * east_weight(g, k, j, i), north[k, j, i] * north_weight(g, k, j, i)
                add_face_fluxes(total, -weighted[0], -weighted[1], g, k, j, i)


@kernel
def _add_laplacian_fluxes(total: Array, factor: float, a: Array, op: Laplacian, g: Mesh) -> None:
    for k in range(g.nz):
        for j, row in wet_rows(g, k):
            for i in row:
                east, _, north, _ = face_fluxes(side_differences(a, k, j, i), op, g, k, j, i)
                add_face_fluxes(total, -factor * east, -factor * north, g, k, j, i)


@kernel
def _add_advection(total: Array, q: Array, u: Array, v: Array, scheme: Scheme, dt: float, g: Mesh) -> None:
    for k in range(g.nz):
        for j, row in wet_rows(g, k):
            for i in row:
                east = flux_east(q, u, scheme, dt, g, k, j, i) * east_weight(g, k, j, i)
                north = flux_north(q, v, scheme, dt, g, k, j, i) * north_weight(g, k, j, i)
                add_face_fluxes(total, east, north, g, k, j, i)
