"""Vertical friction, explicit or implicit, with a free-slip or no-slip sea floor."""

from collections.abc import Iterator

from pyom.core.component import Limit
from pyom.core.settings import Switch
from pyom.errors import Error
from pyom.jit.compile import Array, kernel, stencil
from pyom.jit.precision import like
from pyom.jit.prefetch import prefetch_columns
from pyom.jit.ranges import faces
from pyom.numerics.mesh import Mesh, wet_thickness
from pyom.numerics.operators import (
    above,
    inv_dzt_at,
    inv_dzw_at,
    is_deepest,
    mean_along,
    on_t,
    on_top,
    store_optional,
    where,
)
from pyom.numerics.tridiagonal import Columns, carry, clear, eliminate_diffusion, make_columns, solution
from pyom.numerics.wet import wet_levels, wet_levels_downward
from pyom.parallel.decomposition import OWN
from pyom.primitive.dynamics.dissipation import Friction
from pyom.primitive.dynamics.ekman import warn_of_unresolved_layer
from pyom.primitive.dynamics.momentum import Momentum
from pyom.primitive.time_stepping import FLOW_MOVES
from pyom.primitive.vertical_grid.cells import VerticalGrid

_IMPLICIT_STRESSES = ("enable_noslip_bottom", "enable_implicit_wind")


class ShearFriction(Friction):
    """Base class of vertical friction, ∂z(κ ∂z u), with a viscosity κ that is given at W points."""

    _no_slip_factor: float | None = None  # the bottom stress in units of κ u/dzt, or None for free slip

    def start(self) -> None:
        self._columns = make_columns(self.reduced_mesh.t)

    def apply(self, viscosity: Array, term: str | None, implicit: bool, after_friction: bool = False) -> None:
        """Add vertical friction to `du_mix` and `dv_mix`, and its dissipation to the energy term `term`, if any.

        The friction acts on the velocity at level n or, with `after_friction`, on u + dt_mom·du_mix.
        """
        dt = self.settings.dt_mom
        implicit_dt, lead = dt * implicit, dt if after_friction else None
        no_slip = self._no_slip_factor
        with self.reduced_workspace(2) as losses:
            for u, du_mix, g, axis in self.velocities():
                loss = losses[axis] if term else self.fields.sink
                _add_friction(du_mix, loss, u, viscosity, axis, implicit_dt, lead, no_slip, self._columns, g)
            if term:
                self.add_shear_dissipation(term, losses)


class VerticalFriction(ShearFriction):
    """Vertical friction with the viscosity `kappaM`."""

    switch = ("enable_implicit_vert_friction", "enable_explicit_vert_friction", *_IMPLICIT_STRESSES)
    feeds = ("K_diss_v",)

    enable_implicit_vert_friction = Switch("implicit vertical friction with the viscosity kappaM", needs=FLOW_MOVES)
    enable_explicit_vert_friction = Switch("explicit vertical friction with the viscosity kappaM", needs=FLOW_MOVES)
    enable_noslip_bottom = Switch(
        "no-slip condition at the sea floor, which needs implicit vertical friction", needs=FLOW_MOVES
    )
    enable_implicit_wind = Switch(
        "apply the wind stress within implicit vertical friction, which keeps thin top levels from running too fast",
        needs=FLOW_MOVES,
    )

    def check(self) -> None:
        if self.enable_implicit_vert_friction and self.enable_explicit_vert_friction:
            raise Error("Set enable_implicit_vert_friction or enable_explicit_vert_friction, not both.")
        for name in _IMPLICIT_STRESSES:
            if getattr(self, name) and not self.enable_implicit_vert_friction:
                raise Error(f"{name} needs enable_implicit_vert_friction, which applies that stress.")

    def start(self) -> None:
        super().start()
        if self.enable_noslip_bottom:
            self._no_slip_factor = 2.0  # the velocity falls to 0 over half a cell
            thickness = wet_thickness(self.mesh.t)[OWN]
            warn_of_unresolved_layer(self.ocean, thickness, self.part(Momentum).rotation[OWN], "enable_noslip_bottom")

    def stability_limits(self) -> Iterator[Limit]:
        if self.enable_explicit_vert_friction and self.settings.nz > 1:
            rate = 4 * self.settings.kappaM_0 / self.part(VerticalGrid).thinnest_cell ** 2
            yield Limit.of_rate("Explicit vertical friction", "dt_mom", rate, "kappaM_0")

    def add_vertical_friction(self) -> None:
        term = "K_diss_v" if self.wanted("K_diss_v") else None
        if self.enable_implicit_wind:
            self.part(Momentum).add_wind(self.fields.du_mix, self.fields.dv_mix)
        self.apply(self.fields.kappaM, term, self.enable_implicit_vert_friction, self.enable_implicit_wind)


@stencil
def _bottom_drag(kappa: Array, axis: int, no_slip: float, g: Mesh, k: int, j: int, i: int) -> float:
    """No-slip bottom stress per unit velocity. It is zero in all but the deepest wet cell."""
    drag = no_slip * mean_along(kappa, axis, k, j, i) * inv_dzt_at(g, k, j, i)
    return where(is_deepest(g, k, j, i), drag, 0.0)


@stencil
def _velocity(u: Array, du_mix: Array, lead: float | None, k: int, j: int, i: int) -> float:
    """The velocity u + lead·du_mix on which the friction acts."""
    velocity = u[k, j, i]
    if lead is not None:
        velocity += lead * du_mix[k, j, i]
    return velocity


@stencil
def _shear(u: Array, du_mix: Array, lead: float | None, g: Mesh, k: int, j: int, i: int) -> float:
    """Vertical shear of u + lead·du_mix on the top face of a cell."""
    diff_z = u[above(g, k), j, i] - u[k, j, i]
    if lead is not None:
        diff_z += lead * (du_mix[above(g, k), j, i] - du_mix[k, j, i])
    return diff_z * inv_dzw_at(g, k, j, i)


@kernel
def _add_friction(
    du_mix: Array, loss: Array, u: Array, kappa: Array, axis: int,
    implicit_dt: float, lead: float | None, no_slip: float | None, columns: Columns, g: Mesh,
) -> None:  # fmt: skip
    """Add x = ∂z(κ ∂z(u + lead·du_mix + implicit_dt·x)) to `du_mix`. Set `loss` to the stress times ∂z u."""
    clear(columns)
    for j in faces(g.ny):
        for k, row in wet_levels(g, j, faces):
            prefetch_columns(row, k, j, u, du_mix, loss)
            prefetch_columns(row, k, j + axis, kappa)
            for i in row:
                inv_dzt = inv_dzt_at(g, k, j, i)
                columns.K[k, i] = on_top(mean_along(kappa, axis, k, j, i), g, k, j, i)
                columns.flux[k, i] = columns.K[k, i] * _shear(u, du_mix, lead, g, k, j, i)
                down, up = implicit_dt * columns.K[k - 1, i], implicit_dt * columns.K[k, i]
                decay, net = like(0.0, inv_dzt), columns.flux[k, i] - columns.flux[k - 1, i]
                if no_slip is not None:
                    drag = _bottom_drag(kappa, axis, no_slip, g, k, j, i)
                    decay, net = implicit_dt * drag * inv_dzt, net - drag * _velocity(u, du_mix, lead, k, j, i)
                eliminate_diffusion(columns, g, k, j, i, down, up, decay)
                carry(columns, k, i, net * inv_dzt)
        for k, row in wet_levels_downward(g, j, faces):
            for i in row:
                x, inv_dzw = solution(columns, k, i), inv_dzw_at(g, k, j, i)
                added_shear = (columns.x[k + 1, i] - x) * (implicit_dt * inv_dzw)
                stress = columns.flux[k, i] + columns.K[k, i] * added_shear
                work = stress * _shear(u, du_mix, None, g, k, j, i)
                if no_slip is not None:  # the top W cell is half as thick
                    drag = _bottom_drag(kappa, axis, no_slip, g, k, j, i)
                    stress = drag * (_velocity(u, du_mix, lead, k, j, i) + implicit_dt * x)
                    work += stress * u[k, j, i] * inv_dzw * (2.0 if k == g.nz - 1 else 1.0)
                store_optional(loss, k, j, i, work)
                du_mix[k, j, i] += on_t(x, g, k, j, i)
