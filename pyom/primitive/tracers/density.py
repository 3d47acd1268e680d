"""Density, the buoyancy frequency and dynamic enthalpy (Young 2010)."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from pyom.constants import grav, rho_0
from pyom.core.blowup import locate
from pyom.core.component import Component
from pyom.core.fields import OPTIONAL, T2, Field, T, W
from pyom.core.ocean import Ocean
from pyom.core.settings import Setting
from pyom.errors import Error
from pyom.jit.compile import Array, kernel, routine
from pyom.jit.intrinsics import fmax
from pyom.jit.precision import like
from pyom.jit.prefetch import prefetch
from pyom.jit.ranges import interior
from pyom.numerics.arrays import clear_plane
from pyom.numerics.mesh import Mesh
from pyom.numerics.operators import depth_at, dzt_at, dzw_at, inv_dzw_at, on_t
from pyom.numerics.wet import wet_rows
from pyom.parallel.decomposition import OWN
from pyom.primitive.tracers.teos10 import Teos10
from pyom.primitive.tracers.vallis import VALLIS_TYPES, Vallis
from pyom.primitive.vertical_grid.cells import follows_terrain

EquationOfState = Vallis | Teos10
Profile = float | Callable[[Array], Any]  # a number, or a function of the height

INT_DRHO = ("int_drhodT", "int_drhodS")  # the fields that belong to the active tracers, in their order


def equation_of_state(kind: int) -> EquationOfState:
    """Return the equation of state for a value of `eq_of_state_type`."""
    return VALLIS_TYPES.get(kind) or Teos10()


def refuse_negative_salinity(ocean: Ocean, changed: set[str]) -> None:
    """Raise an error on all ranks if the user has written a negative salinity."""
    for name in sorted(changed & {"salt", "inflow_salt", "salt_exterior"}):
        place = locate(ocean, name, ocean.fields.own(name) < 0)
        ocean.comm.refuse_together(place and f"{place}. Salinity cannot be negative.")


def fill_level_stratification(ocean: Ocean, temp: Profile, salt: Profile) -> None:
    """Fill temperature and salinity with profiles that do not vary horizontally."""
    if not ocean.watch.topography_is_final:
        raise Error("set_ambient needs the height of each cell. Call it in set_initial_conditions.")
    if not all(callable(profile) or np.ndim(profile) == 0 for profile in (temp, salt)):
        raise Error("set_ambient takes numbers or functions of the height. An array could vary horizontally.")
    state, z = ocean.state, ocean.grid.z
    state.temp, state.salt = (profile(z) if callable(profile) else profile for profile in (temp, salt))


class Density(Component):
    """Density and stratification. The equation of state takes the depth of a cell in place of the pressure."""

    eq_of_state_type = Setting(
        1,
        "",
        "equation of state: 1 linear, 2 with cabbeling, 3 with cabbeling and thermobaricity, "
        "4 with cabbeling but no salinity, 5 TEOS-10",
        choices=(1, 2, 3, 4, 5),
    )

    rho = Field(T, "kg m-3", "in-situ density anomaly relative to rho_0")
    Nsqr = Field(
        W,
        "s-2",
        "squared buoyancy frequency",
        standard_name="square_of_brunt_vaisala_frequency_in_sea_water",
        reduced=True,
    )
    Hd = Field(T, "m2 s-2", "dynamic enthalpy", OPTIONAL)
    int_drhodT = Field(
        T, "kg m-2 K-1", "d(rho)/dT integrated down from the surface", when="enable_conserve_energy", reduced=True
    )
    int_drhodS = Field(
        T, "1e3 kg m-2", "d(rho)/dS integrated down from the surface", when="enable_conserve_energy", reduced=True
    )
    forc_rho_surface = Field(T2, "kg m-2 s-1", "surface flux of density into the ocean")

    @property
    def equation(self) -> EquationOfState:
        return equation_of_state(self.eq_of_state_type)

    def set_ambient(self, temp: Profile, salt: Profile) -> None:
        fill_level_stratification(self.ocean, temp, salt)
        if self.settings.vertical_grid != "full":
            with self.workspace(2) as (rho, Nsqr):
                rho.fill(0)  # the kernel skips the rock
                _stratification(rho, Nsqr, self.fields.temp, self.fields.salt, self.equation, self.mesh.t)
                self.ocean.state.rho_ambient = rho[OWN]
        if self.settings.enable_anomaly_diffusion and "temp_reference" in self.fields.declared:
            state = self.ocean.state
            state.temp_reference, state.salt_reference = state.temp, state.salt

    def adopt(self, changed: set[str]) -> None:
        refuse_negative_salinity(self.ocean, changed)

    def derive(self, changed: set[str]) -> None:
        if changed & {"temp", "salt", "rho", "Nsqr", "Hd", "int_drhodT", "int_drhodS"}:
            self._update()
            self.halos.flush()

    def apply_equation_of_state(self) -> None:
        """Compute density, N² and the surface density flux from the new temperature and salinity."""
        self._update()
        f, eos, g = self.fields, self.equation, self.mesh.t
        _surface_flux(self.forc_rho_surface, f.forc_temp_surface, f.forc_salt_surface, f.temp, f.salt, eos, g)

    def _update(self) -> None:
        temp, salt, eos, g = self.fields.temp, self.fields.salt, self.equation, self.mesh.t
        _stratification(self.rho, self.Nsqr, temp, salt, eos, g)
        if follows_terrain(self.settings):
            self.halos.later(self.rho)
        if self.settings.enable_conserve_energy:
            _integrate_derivatives(self.int_drhodT, self.int_drhodS, temp, salt, eos, self.reduced_mesh.t)
            self.halos.later(self.int_drhodT, self.int_drhodS, rings=1)
        if self.wanted("Hd"):
            enthalpy(self.Hd, temp, salt, eos, g)


@kernel
def _stratification(rho: Array, Nsqr: Array, temp: Array, salt: Array, eos: EquationOfState, g: Mesh) -> None:
    """Compute density, and N² from the densities of two adjacent parcels at the depth of the lower one.

    Equal parcels give exactly N² = 0, and so trigger no convection.
    """
    for k in range(g.nz):
        for j, row in wet_rows(g, k):
            prefetch(row, k, j, rho, Nsqr, temp, salt)
            for i in row:
                factor = -grav / rho_0 * inv_dzw_at(g, k - 1, j, i)
                S, T = salt[k, j, i], temp[k, j, i]
                rho_displaced, rho_below = eos.rho(S, T, depth_at(g, k - 1, j, i)), rho[k - 1, j, i]
                rho[k, j, i] = on_t(eos.rho(S, T, depth_at(g, k, j, i)), g, k, j, i)
                Nsqr[k - 1, j, i] = on_t(factor * (rho_displaced - rho_below), g, k - 1, j, i)
    for j in interior(g.ny):
        for i in interior(g.nx):
            Nsqr[g.nz - 1, j, i] = Nsqr[g.nz - 2, j, i]


@routine
def first_mode_speed(speed: Array, Nsqr: Array, use_dzw: bool, g: Mesh) -> None:
    """WKB speed of the first baroclinic mode, ∫N dz/π over the stably stratified part of each column.

    The integral weights N with the thickness of the W cell if `use_dzw`, and otherwise with that of the T cell.
    """
    clear_plane(speed)
    for k in range(g.nz):
        for j, row in wet_rows(g, k):
            prefetch(row, k, j, Nsqr)
            for i in row:
                weight = (dzw_at(g, k, j, i) if use_dzw else dzt_at(g, k, j, i)) / math.pi
                speed[j, i] += math.sqrt(fmax(0.0, Nsqr[k, j, i])) * weight


@kernel
def _integrate_derivatives(d_dT: Array, d_dS: Array, temp: Array, salt: Array, eos: EquationOfState, g: Mesh) -> None:
    """Integrate ∂rho/∂T and ∂rho/∂S from the surface to each level, at the temperature and salinity of the cell."""
    for k in range(g.nz):
        for j, row in wet_rows(g, k):
            prefetch(row, k, j, d_dT, d_dS, temp, salt)
            for i in row:
                S, T = like(salt[k, j, i], d_dS), like(temp[k, j, i], d_dT)
                integrals = eos.integrated_derivatives(S, T, depth_at(g, k, j, i))
                d_dT[k, j, i], d_dS[k, j, i] = on_t(integrals[0], g, k, j, i), on_t(integrals[1], g, k, j, i)


@kernel
def enthalpy(Hd: Array, temp: Array, salt: Array, eos: EquationOfState, g: Mesh) -> None:
    """Compute dynamic enthalpy, in the halo too so that it can be advected."""
    for k in range(g.nz):
        for j in range(g.ny):
            for i in range(g.nx):
                Hd[k, j, i] = on_t(eos.enthalpy(salt[k, j, i], temp[k, j, i], depth_at(g, k, j, i)), g, k, j, i)


@kernel
def _surface_flux(
    flux: Array, temp_flux: Array, salt_flux: Array, temp: Array, salt: Array, eos: EquationOfState, g: Mesh
) -> None:
    """Compute the surface density flux from the surface fluxes of temperature and salinity."""
    top = g.nz - 1
    for j in interior(g.ny):
        for i in interior(g.nx):
            d_dT, d_dS = eos.rho_derivatives(salt[top, j, i], temp[top, j, i], depth_at(g, top, j, i))
            flux[j, i] = on_t(d_dT * temp_flux[j, i] + d_dS * salt_flux[j, i], g, top, j, i)
