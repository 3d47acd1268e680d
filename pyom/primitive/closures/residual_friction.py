"""The Gent–McWilliams closure as vertical friction on the residual-mean flow (Greatbatch and Lamb 1990)."""

from pyom.core.fields import Field, W
from pyom.core.settings import Switch
from pyom.jit.compile import Array, kernel
from pyom.jit.intrinsics import fmax, fmin
from pyom.jit.ranges import interior
from pyom.numerics.mesh import Mesh
from pyom.numerics.operators import on_t
from pyom.primitive.dynamics.vertical_friction import ShearFriction
from pyom.primitive.time_stepping import FLOW_MOVES


class ResidualFriction(ShearFriction):
    """Transformed Eulerian mean (TEM) friction, which acts on the flow that implicit vertical friction leaves."""

    switch = "enable_TEM_friction"
    feeds = ("K_diss_gm",)

    enable_TEM_friction = Switch(
        "treat u and v as the residual-mean flow, with Gent-McWilliams eddy stress as vertical friction",
        needs=FLOW_MOVES,
    )

    kappa_gm = Field(W, "m2 s-1", "vertical viscosity of the residual-mean friction", reduced=True)

    def set_residual_viscosity(self) -> None:
        _viscosity(self.kappa_gm, self.fields.K_gm, self.fields.Nsqr, self.fields.coriolis_t, self.mesh.t)
        self.halos.later(self.kappa_gm)

    def add_residual_friction(self) -> None:
        term = "K_diss_gm" if self.tallies("K_diss_gm") else None
        self.apply(self.kappa_gm, term, implicit=True, after_friction=self.settings.enable_implicit_vert_friction)


@kernel
def _viscosity(kappa_gm: Array, K_gm: Array, Nsqr: Array, f: Array, g: Mesh) -> None:
    """Compute kappa_gm = K_gm f²/N², with f²/N² limited to 0.01."""
    for k in range(g.nz):
        for j in interior(g.ny):
            for i in interior(g.nx):
                f2_over_N2 = fmin(0.01, f[j, i] ** 2 / fmax(1e-9, Nsqr[k, j, i]))
                kappa_gm[k, j, i] = on_t(K_gm[k, j, i] * f2_over_N2, g, k, j, i)
