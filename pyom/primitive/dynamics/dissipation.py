"""The dissipation of kinetic energy by friction, which feeds the closures (Eden, Czeschel and Olbers 2014)."""

from typing import NamedTuple

from pyom.core.component import Component
from pyom.core.fields import ENERGY_TERM, Field, W
from pyom.jit.compile import Array, kernel, stencil
from pyom.jit.prefetch import prefetch
from pyom.numerics.mesh import Mesh
from pyom.numerics.operators import above, on_t
from pyom.numerics.volumes import at_w_level, cell_mean
from pyom.numerics.wet import wet_rows


class Dissipation(Component):
    """The rates at which each kind of friction dissipates kinetic energy."""

    K_diss_v = Field(
        W,
        "m2 s-3",
        "dissipation of kinetic energy by vertical friction",
        ENERGY_TERM,
        restart="enable_tke",
        reduced=True,
    )
    K_diss_h = Field(W, "m2 s-3", "dissipation of kinetic energy by lateral friction", ENERGY_TERM, reduced=True)
    K_diss_bot = Field(
        W,
        "m2 s-3",
        "dissipation of kinetic energy by bottom drag, Rayleigh friction and momentum sources",
        ENERGY_TERM,
        reduced=True,
    )
    K_diss_gm = Field(W, "m2 s-3", "dissipation of kinetic energy by residual-mean friction", ENERGY_TERM, reduced=True)

    def reset_dissipation(self) -> None:
        for term in ("K_diss_v", "K_diss_h", "K_diss_bot", "K_diss_gm"):
            if self.wanted(term):
                self.fields[term].fill(0)


class Velocity(NamedTuple):
    """One horizontal velocity component, with its frictional tendency and its mesh."""

    values: Array
    friction: Array  # du_mix or dv_mix
    mesh: Mesh
    axis: int  # 0 for u and 1 for v


class Friction(Component):
    """Base class of the processes that add to `du_mix` and `dv_mix`. They treat u and v alike, each on its own mesh."""

    def velocities(self) -> tuple[Velocity, Velocity]:
        f, mesh = self.fields, self.reduced_mesh
        return Velocity(f.u, f.du_mix, mesh.u, 0), Velocity(f.v, f.dv_mix, mesh.v, 1)

    def add_dissipation(self, term: str, losses: Array) -> None:
        """Interpolate the dissipation at U and V points, `losses[0]` and `losses[1]`, and add it to an energy term."""
        mesh = self.reduced_mesh
        _add_cell_dissipation(self.fields[term], losses[0], losses[1], mesh.u, mesh.v, mesh.w)

    def add_shear_dissipation(self, term: str, losses: Array) -> None:
        """Interpolate the dissipation on the top faces of the U and V cells, and add it to an energy term."""
        _add_shear_dissipation(self.fields[term], losses[0], losses[1], self.reduced_mesh.w)


@stencil
def _on_top_face(loss: Array, g: Mesh, k: int, j: int, i: int) -> float:
    return at_w_level(loss[k, j, i], loss[above(g, k), j, i], g, k, j, i)


@kernel
def _add_cell_dissipation(term: Array, loss_u: Array, loss_v: Array, g_u: Mesh, g_v: Mesh, g: Mesh) -> None:
    for k in range(g.nz):
        for j, row in wet_rows(g, k):
            prefetch(row, k, j, term)
            prefetch(row, k + 1, j, loss_u, loss_v)
            for i in row:
                east, west = _on_top_face(loss_u, g_u, k, j, i), _on_top_face(loss_u, g_u, k, j, i - 1)
                north, south = _on_top_face(loss_v, g_v, k, j, i), _on_top_face(loss_v, g_v, k, j - 1, i)
                term[k, j, i] += on_t(cell_mean((east, west, north, south), g, k, j, i), g, k, j, i)


@kernel
def _add_shear_dissipation(term: Array, loss_u: Array, loss_v: Array, g: Mesh) -> None:
    for k in range(g.nz):
        for j, row in wet_rows(g, k):
            prefetch(row, k, j, term, loss_u, loss_v)
            for i in row:
                east, west, north, south = loss_u[k, j, i], loss_u[k, j, i - 1], loss_v[k, j, i], loss_v[k, j - 1, i]
                term[k, j, i] += on_t(cell_mean((east, west, north, south), g, k, j, i), g, k, j, i)
