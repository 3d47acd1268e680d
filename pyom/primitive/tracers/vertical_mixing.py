"""Implicit vertical diffusion of tracers, which also applies the surface fluxes and the increments of the step."""

from pyom.core.component import Component
from pyom.core.fields import Field, W
from pyom.core.settings import Setting
from pyom.jit.compile import Array, kernel
from pyom.jit.prefetch import prefetch_columns
from pyom.jit.ranges import interior
from pyom.numerics.mesh import Mesh
from pyom.numerics.operators import above, inv_dzt_at, inv_dzw_at, on_t, on_top
from pyom.numerics.tridiagonal import Columns, carry, clear, eliminate_diffusion, make_columns, solution
from pyom.numerics.wet import wet_levels, wet_levels_downward
from pyom.primitive.tracers.tracers import Tracers

_CLOSURES = ("enable_tke", "enable_k_epsilon")
_USERS_OF_VISCOSITY = ("enable_implicit_vert_friction", "enable_explicit_vert_friction", "enable_eke")


def _coefficient(meaning: str, standard_name: str) -> Field:
    """Declare a mixing coefficient. A restart holds it under the k-ε closure, which reads its previous value."""
    return Field(W, "m2 s-1", meaning, restart="enable_k_epsilon", standard_name=standard_name, reduced=True)


class VerticalMixing(Component):
    """The vertical viscosity and diffusivity, and the implicit (backward Euler) vertical diffusion of tracers."""

    kappaM_0 = Setting(
        0.0,
        "m2 s-1",
        "constant vertical viscosity, used without a turbulence closure",
        least=0,
        needs=_USERS_OF_VISCOSITY,
        yields_to=_CLOSURES,
    )
    kappaH_0 = Setting(
        0.0, "m2 s-1", "constant vertical diffusivity, used without a turbulence closure", least=0, yields_to=_CLOSURES
    )
    kappaH_0_convect_adjust = Setting(
        1.0,
        "m2 s-1",
        "vertical diffusivity of statically unstable water, in a hydrostatic model without a closure",
        least=0,
        needs="enable_hydrostatic",
        yields_to=_CLOSURES,
    )

    kappaM = _coefficient("vertical viscosity", "ocean_vertical_momentum_diffusivity")
    kappaH = _coefficient("vertical diffusivity", "ocean_vertical_tracer_diffusivity")

    def start(self) -> None:
        self._columns = make_columns(self.mesh.t)
        self._fed = {name for part in self.ocean.components for name in part.feeds}

    def set_constant_coefficients(self) -> None:
        """Set constant coefficients with convective adjustment, unless a turbulence closure provides them.

        A component that feeds only `kappaM` is no turbulence closure, and may add to the constant viscosity.
        """
        if not self._fed.issuperset(("kappaM", "kappaH")):
            self.kappaM.fill(self.kappaM_0)
        if "kappaH" not in self._fed:
            unstable = self.kappaH_0_convect_adjust if self.settings.enable_hydrostatic else self.kappaH_0
            adjust_convectively(self.kappaH, self.fields.Nsqr, self.kappaH_0, unstable, self.mesh.t)

    def diffuse_vertically_and_step(self) -> None:
        """Take the tracers to time level n+1."""
        tracers, recorded = self.part(Tracers), self.wanted("dtemp_vmix", "dsalt_vmix")
        with tracers.record_tendencies("vmix"):
            _diffuse_and_step(
                tracers.values, tracers.increments, tracers.surface_fluxes, self.kappaH,
                self.settings.dt_tracer, recorded, self._columns, self.mesh.t,
            )  # fmt: skip
        self.halos.later(tracers.values)


@kernel
def adjust_convectively(kappaH: Array, Nsqr: Array, stable: float, unstable: float, g: Mesh) -> None:
    """Convective adjustment by enhanced diffusion: set the diffusivity to `unstable` wherever N² is negative."""
    for k in range(g.nz):
        for j in interior(g.ny):
            for i in interior(g.nx):
                kappaH[k, j, i] = unstable if Nsqr[k, j, i] < 0 else stable


@kernel
def _diffuse_and_step(
    tracers: Array, increments: Array, surface_fluxes: Array, kappa: Array,
    dt: float, recorded: bool, columns: Columns, g: Mesh,
) -> None:  # fmt: skip
    """Add the explicit increments, the surface fluxes and implicit vertical diffusion to the tracers.

    The unknown is the increment and not the new value, so that a uniform tracer stays exactly uniform. If `recorded`,
    the total increments are written back.
    """
    clear(columns)
    for j in interior(g.ny):
        for k, row in wet_levels(g, j):
            prefetch_columns(row, k, j, kappa)
            for i in row:
                columns.K[k, i] = on_top(dt * kappa[k, j, i], g, k, j, i)
                eliminate_diffusion(columns, g, k, j, i, columns.K[k - 1, i], columns.K[k, i], 0.0)
        for n in range(len(tracers)):
            q, increment = tracers[n], increments[n]
            for k, row in wet_levels(g, j):
                prefetch_columns(row, k, j, q, increment)
                surface_weight = dt if k == g.nz - 1 else 0.0
                for i in row:
                    columns.flux[k, i] = columns.K[k, i] * inv_dzw_at(g, k, j, i) * (q[above(g, k), j, i] - q[k, j, i])
                    net = columns.flux[k, i] - columns.flux[k - 1, i] + surface_weight * surface_fluxes[n, j, i]
                    carry(columns, k, i, increment[k, j, i] + net * inv_dzt_at(g, k, j, i))
            for k, row in wet_levels_downward(g, j):
                for i in row:
                    change = on_t(solution(columns, k, i), g, k, j, i)
                    q[k, j, i] += change
                    if recorded:
                        increment[k, j, i] = change
