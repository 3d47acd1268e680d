"""Tracers, density and vertical mixing in the axisymmetric model."""

from collections.abc import Iterator

import numpy as np

from pyom.axisymmetric.advection import mix_vertically
from pyom.axisymmetric.domain import J, RadialDomain
from pyom.axisymmetric.momentum import RadialMomentum
from pyom.constants import grav, rho_0
from pyom.core.component import Component, Limit
from pyom.core.fields import STATE, Field, T
from pyom.core.settings import Setting, Settings
from pyom.jit.compile import Array, kernel
from pyom.jit.ranges import widened
from pyom.numerics.mesh import Mesh, on_terrain
from pyom.numerics.operators import above
from pyom.numerics.spacings import Spacings
from pyom.numerics.tridiagonal import make_columns
from pyom.primitive.closures.k_epsilon import KEpsilonColumns
from pyom.primitive.tracers.density import (
    Density,
    EquationOfState,
    Profile,
    equation_of_state,
    fill_level_stratification,
    refuse_negative_salinity,
)
from pyom.primitive.tracers.tracers import Tracers, check_tracer_name, tracer_unit
from pyom.primitive.tracers.vertical_mixing import VerticalMixing, adjust_convectively


class RadialTracers(Component):
    """Temperature, salinity and passive tracers, with superbee advection and implicit vertical mixing."""

    tracers = Tracers.tracers
    kappaM_0 = Setting(0.0, "m2 s-1", "constant vertical viscosity", least=0, yields_to=("enable_k_epsilon",))
    kappaH_0 = Setting(0.0, "m2 s-1", "constant vertical diffusivity", least=0, yields_to=("enable_k_epsilon",))
    kappaH_0_convect_adjust = Setting(
        1e-5, "m2 s-1", "minimum vertical diffusivity where the stratification is unstable", least=0
    )

    temp, salt = Tracers.temp, Tracers.salt
    kappaM, kappaH = VerticalMixing.kappaM, VerticalMixing.kappaH

    @classmethod
    def declared_fields(cls, settings: Settings) -> dict[str, Field]:
        declared = super().declared_fields(settings)
        for name in settings.tracers:
            check_tracer_name(name, taken=name in declared)
            declared[str(name)] = Field(
                T, tracer_unit(name), getattr(name, "meaning", "") or f"passive tracer {name}", STATE
            )
        return declared

    def allocate(self) -> None:
        self._names = ("temp", "salt", *self.tracers)
        self._values = self.fields.allocate_stack(len(self._names))
        for name, values in zip(self._names, self._values, strict=True):
            self.fields.bind(name, values)

    def start(self) -> None:
        self._columns = make_columns(self.mesh.t)
        self._advected = [(self.fields[name], self.fields[f"inflow_{name}"]) for name in self._names]

    def set_coefficients(self) -> None:
        if not self.settings.enable_k_epsilon:
            unstable = max(self.kappaH_0, self.kappaH_0_convect_adjust)
            self.kappaM.fill(self.kappaM_0)
            adjust_convectively(self.kappaH, self.fields.Nsqr, self.kappaH_0, unstable, self.mesh.t)

    def step_tracers(self) -> None:
        for q, inflow_value in self._advected:
            self.part(RadialMomentum).advect(q, inflow_value)
        spacings = self.part(RadialDomain).cells
        mix_vertically(self._values, self.kappaH, False, self.settings.dt, spacings, self._columns, self.mesh.t)
        self.halos.later(self._values)


class RadialDensity(Component):
    """Density and hydrostatic pressure. The ambient profile is subtracted to reduce the pressure gradient error."""

    eq_of_state_type = Density.eq_of_state_type

    rho, Nsqr = Density.rho, Density.Nsqr
    buoyancy_loss = Field(T, "m s-2", "reduced gravity relative to the ambient water at the same height")
    p_hydro = Field(T, "m2 s-2", "hydrostatic pressure anomaly relative to the ambient water, divided by rho_0")

    def allocate(self) -> None:
        self._ambient = np.zeros_like(self.rho)

    def set_ambient(self, temp: Profile, salt: Profile) -> None:
        fill_level_stratification(self.ocean, temp, salt)
        self.halos.exchange(self.fields.temp, self.fields.salt)
        self.update_density()
        self._ambient[...] = self.rho

    def stability_limits(self) -> Iterator[Limit]:
        N, thickness = np.sqrt(np.maximum(0, self.fields.own("Nsqr"))), self.fields.own("thickness")
        fastest = max(self.comm.allgather(np.sum(N * thickness, axis=0).max())) / np.pi
        yield Limit.of_rate("The first internal mode", "dt", fastest / self.settings.dx, "nx")

    def adopt(self, changed: set[str]) -> None:
        refuse_negative_salinity(self.ocean, changed)

    def derive(self, changed: set[str]) -> None:
        self.update_density()

    def update_density(self) -> None:
        f, z, g = self.fields, self.part(RadialDomain).cells, self.mesh.t
        _stratification(self.rho, self.Nsqr, f.temp, f.salt, f.height, equation_of_state(self.eq_of_state_type), z, g)
        _pressure(self.p_hydro, self.buoyancy_loss, self.rho, self._ambient, z, g)


class RadialTurbulence(KEpsilonColumns):
    """Vertical mixing by the k-ε closure."""

    def start(self) -> None:
        self.prepare(self.settings.dt, on_terrain(self.mesh.t, self.fields.thickness), v_rows=1)

    def set_coefficients(self) -> None:
        self.step_k_epsilon()


@kernel
def _stratification(
    rho: Array, Nsqr: Array, temp: Array, salt: Array, height: Array, eos: EquationOfState, z: Spacings, g: Mesh
) -> None:
    """Compute density and N², which compares two parcels at the depth of the lower one."""
    for k in range(g.nz):
        up = above(g, k)
        for i in widened(g.nx):
            rho[k, J, i] = eos.rho(salt[k, J, i], temp[k, J, i], -height[k, J, i])
            lowered = eos.rho(salt[up, J, i], temp[up, J, i], -height[k, J, i])
            Nsqr[k, J, i] = grav / rho_0 * (rho[k, J, i] - lowered) * z.inv_dzw[k, i]


@kernel
def _pressure(p: Array, b: Array, rho: Array, ambient: Array, z: Spacings, g: Mesh) -> None:
    """Compute the reduced gravity b relative to the ambient water, and integrate it down to the pressure p."""
    for k in range(g.nz - 1, -1, -1):
        up = above(g, k)
        for i in widened(g.nx):
            b[k, J, i] = grav / rho_0 * (rho[k, J, i] - ambient[k, J, i])
            p_top = p[up, J, i] + 0.5 * b[up, J, i] * z.dzt[up, i] if up > k else 0.0
            p[k, J, i] = p_top + 0.5 * b[k, J, i] * z.dzt[k, i]
