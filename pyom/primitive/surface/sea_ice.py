"""Zero-layer thermodynamic sea ice with leads (Semtner 1976; Hibler 1979).

The ice stores no heat and weighs nothing. Rain and snow fall through it.
"""

import math
from typing import NamedTuple

import numpy as np

from pyom.constants import cp_0, rho_0
from pyom.core.component import Component
from pyom.core.fields import DERIVED, STATE, T2, Field
from pyom.core.settings import Setting, Switch
from pyom.jit.compile import Array, kernel, stencil
from pyom.jit.intrinsics import fmax, fmin
from pyom.jit.ranges import interior
from pyom.numerics.mesh import Mesh
from pyom.numerics.operators import inv_dzt_at, on_t
from pyom.primitive.surface.air import KELVIN, OVER_ICE, STEFAN_BOLTZMANN, Air, Atmosphere, black_body, saturation
from pyom.primitive.surface.bulk import FUSION, ICE_TRANSFER
from pyom.primitive.surface.freezing import FREEZING_SLOPE, basal_heat_flux
from pyom.primitive.surface.input_checks import Range, refuse_out_of_range
from pyom.primitive.tracers.enthalpy_budget import EnthalpyBudget
from pyom.primitive.tracers.tracers import Tracers

ICE = "enable_sea_ice"
ICE_DENSITY = 910.0  # kg/m³
ICE_LATENT_HEAT = ICE_DENSITY * FUSION  # J/m³

_SUBLIMATION = 2.835e6  # latent heat, J/kg
_EMISSIVITY = 0.97
_THINNEST = 0.05  # m; thinner ice conducts no better
_NEWTON_STEPS = 5
_RANGES = {"ice_volume": Range(0.0, math.inf, "Give the ice's volume per area of the cell, in metres.")}


class Ice(NamedTuple):
    """The state of the ice and its constants, packed for a kernel."""

    concentration: Array
    volume: Array
    temperature: Array
    albedo: float
    albedo_melting: float
    conductivity: float
    heat_velocity: float
    new_thickness: float
    salt_per_volume: float  # the salinity times depth that a metre of new ice leaves in the sea


class Sky(NamedTuple):
    """The inputs that the surface of the ice feels, beside the state of the air."""

    shortwave: Array
    longwave: Array
    pressure: Array


class SeaIce(Component):
    """Sea ice that grows and melts, with the brine that it leaves in the sea and the frazil that it collects."""

    switch = ICE

    enable_sea_ice = Switch("let sea ice grow, melt and drift")
    ice_albedo = Setting(0.8, "1", "albedo of frozen sea ice", least=0, most=1, needs=ICE)
    ice_albedo_melting = Setting(0.62, "1", "albedo of sea ice whose surface melts", least=0, most=1, needs=ICE)
    ice_conductivity = Setting(1.2, "W m-1 K-1", "heat conductivity of sea ice with its snow", least=0, needs=ICE)
    ice_salt_contrast = Setting(30.0, "g kg-1", "salinity of the sea less that of its ice", least=0, needs=ICE)
    ice_new_thickness = Setting(0.3, "m", "thickness of the ice that frazil forms in open water", above=0, needs=ICE)

    ice_concentration = Field(
        T2, "1", "fraction of the cell that ice covers", STATE, standard_name="sea_ice_area_fraction"
    )
    ice_volume = Field(T2, "m", "volume of sea ice per area of the cell", STATE)
    ice_thickness = Field(T2, "m", "thickness of the ice where it lies", DERIVED, standard_name="sea_ice_thickness")
    ice_temperature = Field(
        T2, "degC", "surface temperature of the ice; 0 without ice", standard_name="sea_ice_surface_temperature"
    )

    def allocate(self) -> None:
        self.brine = np.zeros_like(self.ice_volume)  # the surface flux of salinity due to growth and melting
        self.fields.derive("ice_thickness", self._derive_thickness, by_column=True)

    def start(self) -> None:
        self._ice = Ice(
            self.ice_concentration, self.ice_volume, self.ice_temperature, self.ice_albedo, self.ice_albedo_melting,
            self.ice_conductivity, self.settings.ice_heat_velocity, self.ice_new_thickness,
            self.ice_salt_contrast * ICE_DENSITY / rho_0,
        )  # fmt: skip

    def _derive_thickness(self) -> None:
        self.ice_thickness.fill(0)
        np.divide(self.ice_volume, self.ice_concentration, out=self.ice_thickness, where=self.ice_concentration > 0)

    def adopt(self, changed: set[str]) -> None:
        refuse_out_of_range(self.ocean, changed, _RANGES)

    def grow_and_melt(self) -> None:
        """Change the ice by its heat budget, and add its share to the fluxes through open water."""
        f, g, air = self.fields, self.mesh.t, self.part(Atmosphere).air
        sky = Sky(f.shortwave_down, f.longwave_down, f.sea_level_pressure)
        _balance_surface(self._ice, air, sky, f.air_temperature, f.salt[-1], g)
        _grow(
            self._ice, f.heat_net, f.evaporation, f.forc_temp_surface, self.brine, air, sky, f.temp, f.salt,
            self.settings.dt_tracer, g,
        )  # fmt: skip

    def collect_frazil(self) -> None:
        with self.part(EnthalpyBudget).counted_as_source(self.part(Tracers).values):
            _collect_frazil(self._ice, self.fields.salt, self.fields.heat_frazil, self.settings.dt_tracer, self.mesh.t)
        self.halos.later(self.ice_concentration, self.ice_volume)


@stencil
def _surface_fluxes(temp: float, albedo: float, air: Air, sky: Sky, j: int, i: int) -> tuple[float, float, float]:
    """The heat flux into ice of this surface temperature, its derivative by the temperature, and the sublimation."""
    ventilation = ICE_TRANSFER * air.density[j, i] * air.speed[j, i]
    q, q_slope = saturation(temp, sky.pressure[j, i], OVER_ICE)
    sublimation = ventilation * (q - air.humidity[j, i])
    radiation = (1 - albedo) * sky.shortwave[j, i] + _EMISSIVITY * (sky.longwave[j, i] - black_body(temp))
    sensible = ventilation * air.heat_capacity[j, i] * (air.theta[j, i] - temp)
    radiative_slope = 4 * _EMISSIVITY * STEFAN_BOLTZMANN * (temp + KELVIN) ** 3
    slope = -radiative_slope - ventilation * (air.heat_capacity[j, i] + _SUBLIMATION * q_slope)
    return radiation + sensible - _SUBLIMATION * sublimation, slope, sublimation


@kernel
def _balance_surface(ice: Ice, air: Air, sky: Sky, air_temperature: Array, sss: Array, g: Mesh) -> None:
    """Find the surface temperature, at most 0 °C, at which conduction balances the flux from the air."""
    for j in interior(g.ny):
        for i in interior(g.nx):
            ice.temperature[j, i] = fmin(0.0, air_temperature[j, i])
        for _ in range(_NEWTON_STEPS):
            for i in interior(g.nx):
                temp, cover = ice.temperature[j, i], ice.concentration[j, i]
                conductance = ice.conductivity / fmax(_THINNEST, ice.volume[j, i] / cover)
                flux, slope, _ = _surface_fluxes(temp, ice.albedo, air, sky, j, i)
                imbalance = flux + conductance * (FREEZING_SLOPE * sss[j, i] - temp)
                ice.temperature[j, i] = fmin(0.0, temp + imbalance / (conductance - slope)) if cover > 0 else 0.0


@kernel
def _grow(
    ice: Ice, heat_net: Array, evaporation: Array, temp_flux: Array, brine: Array, air: Air, sky: Sky,
    temp: Array, salt: Array, dt: float, g: Mesh,
) -> None:  # fmt: skip
    """Melt or thicken the ice. Melting shrinks its area too, and heat that is left when it has gone enters the sea."""
    for j in interior(g.ny):
        for i in interior(g.nx):
            cover, volume, surface = ice.concentration[j, i], ice.volume[j, i], ice.temperature[j, i]
            has_ice = (cover > 0) & (volume > 0)
            albedo = ice.albedo if surface < 0 else ice.albedo_melting
            flux, _, sublimation = _surface_fluxes(surface, albedo, air, sky, j, i)
            from_air = cover * flux if has_ice else 0.0
            from_sea = cover * basal_heat_flux(temp, salt, ice.heat_velocity, dt, g, j, i) if has_ice else 0.0
            growth = fmax(-volume, -(from_air + from_sea) * (dt / ICE_LATENT_HEAT))

            heat_net[j, i] += from_air
            evaporation[j, i] += cover * sublimation if has_ice else 0.0
            temp_flux[j, i] += (from_air + growth * (ICE_LATENT_HEAT / dt)) * (1 / (rho_0 * cp_0))
            brine[j, i] = growth * (ice.salt_per_volume / dt)
            ice.concentration[j, i] = cover * math.sqrt(1 + growth / volume) if growth < 0 else cover
            ice.volume[j, i] = volume + growth


@kernel
def _collect_frazil(ice: Ice, salt: Array, heat_frazil: Array, dt: float, g: Mesh) -> None:
    """Add a column's frazil to its ice, where it closes leads, and its brine to the top level."""
    top = g.nz - 1
    for j in interior(g.ny):
        for i in interior(g.nx):
            frazil = heat_frazil[j, i] * (dt / ICE_LATENT_HEAT)
            ice.volume[j, i] += frazil
            ice.concentration[j, i] = fmin(1.0, ice.concentration[j, i] + frazil / ice.new_thickness)
            salt[top, j, i] += on_t(ice.salt_per_volume * frazil * inv_dzt_at(g, top, j, i), g, top, j, i)
