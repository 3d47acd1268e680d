"""Friction in the non-hydrostatic vertical momentum equation."""

from pyom.core.component import Component
from pyom.core.fields import Field, W
from pyom.jit.compile import Array, kernel, stencil
from pyom.jit.ranges import interior
from pyom.numerics.arrays import add_product
from pyom.numerics.laplacian import Laplacian, add_gradient_product, add_laplacian, make_laplacian
from pyom.numerics.mesh import Mesh
from pyom.numerics.operators import above, ddz_at_w, inv_dzt_at, mean_up, on_top
from pyom.numerics.tridiagonal import Columns, carry, eliminate_diffusion, make_columns, substitute
from pyom.primitive.dynamics.lateral_friction import BiharmonicFriction, HarmonicFriction, LateralFriction
from pyom.primitive.dynamics.momentum import is_non_hydrostatic


class NonHydrostaticFriction(Component):
    """Vertical, harmonic and biharmonic friction on w, with the same switches and viscosities as for u and v.

    The walls and the sea floor exert no stress on w.
    """

    switch = is_non_hydrostatic

    dw_mix = Field(W, "m s-2", "tendency of w due to friction")

    def start(self) -> None:
        s = self.settings
        self._columns = make_columns(self.mesh.w)
        self._harmonic = self._operator(HarmonicFriction) if s.enable_hor_friction else None
        self._biharmonic = self._operator(BiharmonicFriction) if s.enable_biharmonic_friction else None

    def _operator(self, kind: type[LateralFriction]) -> Laplacian:
        return make_laplacian(self.mesh.w, *self.part(kind).viscosity(self.mesh.w, "w"))

    def add_friction_on_w(self) -> None:
        s = self.settings
        self.dw_mix.fill(0)
        if s.enable_implicit_vert_friction or s.enable_explicit_vert_friction:
            self._set_vertical(s.dt_mom * s.enable_implicit_vert_friction)
        if self._harmonic:
            self._add_harmonic(self._harmonic)
        if self._biharmonic:
            self._add_biharmonic(self._biharmonic)

    def _set_vertical(self, implicit_dt: float) -> None:
        """Set `dw_mix` to the vertical friction. This overwrites `dw_mix`, so it precedes lateral friction."""
        w, kappa = self.fields.w, self.fields.kappaM
        _vertical_friction(self.dw_mix, w, kappa, implicit_dt, self._columns, self.mesh.w)
        if self.wanted("K_diss_v"):
            _add_vertical_dissipation(self.fields.K_diss_v, self.dw_mix, w, kappa, implicit_dt, self.mesh.w)

    def _add_harmonic(self, operator: Laplacian) -> None:
        w, g = self.fields.w, self.mesh.w
        add_laplacian(self.dw_mix, 1.0, w, operator, g)
        if self.tallies("K_diss_h"):
            add_gradient_product(self.fields.K_diss_h, 1.0, w, w, operator, g)

    def _add_biharmonic(self, operator: Laplacian) -> None:
        g = self.mesh.w
        with self.workspace(1) as (laplacian,):
            laplacian.fill(0)
            add_laplacian(laplacian, 1.0, self.fields.w, operator, g)
            add_laplacian(self.dw_mix, -1.0, laplacian, operator, g)
            if self.tallies("K_diss_h"):
                add_product(self.fields.K_diss_h, 1.0, laplacian, laplacian, g)


@stencil
def _viscosity(kappa: Array, g: Mesh, k: int, j: int, i: int) -> float:
    """Vertical viscosity on the top face of a W cell, which is the T point above."""
    return on_top(mean_up(kappa, g, k, j, i), g, k, j, i)


@kernel
def _vertical_friction(dw: Array, w: Array, kappa: Array, implicit_dt: float, columns: Columns, g: Mesh) -> None:
    """Solve for the tendency x = ∂z(κ ∂z(w + implicit_dt·x)). Friction does not change w at the surface."""
    for j in interior(g.ny):
        for k in range(g.nz):
            for i in interior(g.nx):
                down, up = on_top(_viscosity(kappa, g, k - 1, j, i), g, k, j, i), _viscosity(kappa, g, k, j, i)
                net = up * ddz_at_w(w, g, k, j, i) - down * ddz_at_w(w, g, k - 1, j, i)
                eliminate_diffusion(columns, g, k, j, i, implicit_dt * down, implicit_dt * up, 0.0)
                carry(columns, k, i, net * inv_dzt_at(g, k, j, i))
        substitute(columns, g)
        for k in range(g.nz):
            for i in interior(g.nx):
                dw[k, j, i] = columns.x[k, i]


@stencil
def _work(dw: Array, w: Array, kappa: Array, implicit_dt: float, g: Mesh, k: int, j: int, i: int) -> float:
    """Work of the viscous stress at the T point above: the stress times the difference of w across it."""
    shear = ddz_at_w(w, g, k, j, i) + implicit_dt * ddz_at_w(dw, g, k, j, i)
    return _viscosity(kappa, g, k, j, i) * shear * (w[above(g, k), j, i] - w[k, j, i])


@kernel
def _add_vertical_dissipation(loss: Array, dw: Array, w: Array, kappa: Array, implicit_dt: float, g: Mesh) -> None:
    for k in range(g.nz):
        for j in interior(g.ny):
            for i in interior(g.nx):
                work = _work(dw, w, kappa, implicit_dt, g, k, j, i) + _work(dw, w, kappa, implicit_dt, g, k - 1, j, i)
                loss[k, j, i] += 0.5 * work * inv_dzt_at(g, k, j, i)
