"""The fields that follow from the state."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pyom.errors import Error
from pyom.fields import DERIVED, OPTIONAL, Field
from pyom.layers import terms
from pyom.layers.coast import Coast, at_u, at_v, at_z, on_u, on_v
from pyom.layers.flow import Flow, Layer, Rows, layer_of, named
from pyom.layers.mixing import set_stresses
from pyom.layers.part import Part, T, U, V, Z
from pyom.layers.sea import Batch
from pyom.layers.stepper import Stepper
from pyom.numerics.compile import Array, kernel, stencil
from pyom.numerics.mesh import HALO, faces, interior
from pyom.parallel.decomposition import OWN


class Survey(NamedTuple):
    """Of the members of one batch."""

    h: Array
    h_u: Array  # these two are at rest in a linear model
    h_v: Array
    transport_x: Array
    transport_y: Array
    vorticity: Array
    potential_vorticity: Array
    enstrophy: Array  # each cell has a quarter of that at its corners
    deformation: Array


class Results(Part):
    """Computed when they are read, but for `psi`, which all ranks must compute together."""

    h = Field(T, "m", "thickness of the layer", DERIVED)
    transport_x = Field(U, "m2 s-1", "thickness times u", DERIVED)
    transport_y = Field(V, "m2 s-1", "thickness times v", DERIVED)
    vorticity = Field(Z, "s-1", "relative vorticity", DERIVED)
    potential_vorticity = Field(Z, "m-1 s-1", "absolute vorticity over the thickness", DERIVED)
    deformation = Field(T, "s-1", "rate of deformation", DERIVED)
    rossby_number = Field(T, "1", "rate of deformation over |f|", DERIVED)
    deformation_radius = Field(T, "m", "speed of the slowest long wave at rest, over |f|", DERIVED)
    psi = Field(Z, "m3 s-1", "streamfunction of the transport, 0 at the southern wall", OPTIONAL)

    def allocate(self) -> None:
        self._fresh: set[str] = set()
        for name, declared in self.declared_fields(self.settings).items():
            if declared.role is DERIVED:
                self.fields.derivers[name] = partial(self._refresh, name)

    def start(self) -> None:
        self._sea = self.part(Stepper).sea
        self._work = Survey(*np.zeros((len(Survey._fields), *self._sea.batches[0].flow.u.shape)))

    def derive(self, changed: set[str]) -> None:
        if changed & {*Flow._fields}:
            self.finish_step()

    def finish_step(self) -> None:
        self._fresh.clear()
        if self.wanted("psi"):
            self._integrate_transport()

    def survey(self, batch: Batch) -> Survey:
        """Good until the next call."""
        survey = Survey(*(a[: len(batch.table)] for a in self._work))
        _survey(survey, batch.flow, batch.table, self._sea.rows, self._sea.coast)
        return survey

    def _refresh(self, name: str) -> None:
        if not hasattr(self, "_sea"):
            raise Error(f"{name} follows from the state, so it exists only after set_initial_conditions.")
        if name not in self._fresh:
            for batch in self._sea.batches:
                self.stacked(name)[batch.members] = self._values(name, batch)
            self._fresh.add(name)

    def _values(self, name: str, batch: Batch) -> Array:
        if name in Survey._fields:
            return getattr(self.survey(batch), name)
        g, c = self._sea.coast, named(batch.table)[..., None, None]
        scale = self.survey(batch).deformation if name == "rossby_number" else _slowest_wave(c, g.depth)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(scale == 0, 0.0, scale / abs(c["f0"] + c["beta"] * g.y_t[:, None]))

    def _integrate_transport(self) -> None:
        cut, transport = self.ocean.decomposition, self.fields.own("transport_x")
        whole = transport if self.settings.members else cut.allgather(transport)
        psi = -self.settings.dy * np.cumsum(whole, axis=-2)
        self.psi[OWN] = (psi if self.settings.members else cut.local(psi)) * self.fields.wet("psi")


def _slowest_wave(c: Any, depth: Array) -> Array:
    """Of two layers it is the smaller root of c⁴ − (g₁H₁ + gH₂)c² + g₁g′H₁H₂."""
    rest = (c["rest"] + c["depth_share"] * depth) * (depth > 0)
    own = c["gravity"] * rest
    if c.shape[1] == 1:
        return np.sqrt(own)
    total, product = (own + c["other_gravity"] * rest).sum(1, keepdims=True), own.prod(1, keepdims=True)
    return np.sqrt((total - np.sqrt(total**2 - 4 * product)) / 2)


@kernel
def _survey(out: Survey, flow: Flow, table: Array, w: Rows, g: Coast) -> None:
    for m in range(table.shape[0]):
        for n in range(table.shape[1]):
            s = layer_of(flow, table, m, n)
            terms.set_thicknesses(w.h, s, g, 1)
            for j in range(1, g.ny - HALO):
                terms.set_thicknesses(w.h, s, g, j + 1)
                set_stresses(w, s.u, s.v, g, j)
                for i in faces(g.nx):
                    terms.set_transports(w, s, j, i)
                    w.q[j, i] = terms.potential_vorticity(w.h, s, terms.coriolis(s.c, g.y_z[j]), g, j, i)
                for i in interior(g.nx if j >= HALO else 0):
                    _survey_cell(out, (m, n, j, i), s, w, g)


@stencil
def _survey_cell(out: Survey, at: tuple[int, int, int, int], s: Layer, w: Rows, g: Coast) -> None:
    j, i = at[2:]
    out.h[at] = terms.thickness(s, 1.0, g, j, i)
    out.h_u[at], out.h_v[at] = on_u(at_u(w.h, j, i), g, j, i), on_v(at_v(w.h, j, i), g, j, i)
    out.transport_x[at], out.transport_y[at] = w.U[j, i], w.V[j, i]
    out.vorticity[at], out.potential_vorticity[at] = terms.vorticity(s, g, j, i), w.q[j, i]
    enstrophy, squared = 0.0, (w.tension[j, i] / w.h[j, i]) ** 2
    for jz, iz in ((j, i), (j, i - 1), (j - 1, i), (j - 1, i - 1)):
        h_z = at_z(w.h, g, jz, iz)
        enstrophy, squared = enstrophy + h_z * w.q[jz, iz] ** 2 / 8, squared + (w.shear[jz, iz] / h_z) ** 2 / 4
    out.enstrophy[at], out.deformation[at] = (enstrophy, math.sqrt(squared)) if g.depth[j, i] > 0 else (0.0, 0.0)
