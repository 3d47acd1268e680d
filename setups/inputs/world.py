"""The sea floor, the hydrography and the monthly atmosphere of `world_ocean`, as arrays with coordinates.

The atmosphere and the runoff are those of CORE (Large and Yeager 2004), the wind stress is that of Trenberth, Large and
Olson (1990), temperature and salinity are from NOAA's Levitus atlas, and the relief is NOAA's ETOPO.
"""

from typing import Any

import numpy as np
import xarray

import pyom
from pyom.constants import rho_air
from pyom.jit.compile import Array
from pyom.primitive.surface.air import KELVIN
from pyom.primitive.surface.transfer import neutral_drag
from pyom.setups.global_4deg import LAYERS, climatology
from pyom.setups.inputs.cubed_sphere import CubedSphere, records
from pyom.setups.inputs.geography import etopo_depth

_WATER_DENSITY = 1000.0  # kg/m³


def sea_depth(model: pyom.Setup) -> Array:
    """Return the depth of this rank's columns: that of ETOPO, but at least 70 m, and 0 on land.

    A 4° grid takes the floor of `global_4deg`, whose straits and sills are made for it, and adds only the Arctic.
    """
    depth, is_ocean = etopo_depth(model)
    depth = np.where(is_ocean, np.maximum(70.0, depth), 0.0)
    coarse = -np.pad(climatology("bathymetry").values, [(0, 1), (0, 0)])
    if coarse.shape != model.grid.area_t.shape:
        return depth
    coarse = model.grid.local(coarse)
    return np.where((model.grid.y < 68) | (coarse > 0), coarse, depth)


class Climatology:
    """The observed fields on the whole grid of a model whose topography is set, for its `read` and `forcing`."""

    def __init__(self, model: pyom.Setup) -> None:
        self._cube, self._is_wet = CubedSphere(model.grid), model._ocean.gather_kbot() > 0
        self._axes = {"lat": model.grid.yt, "lon": model.grid.xt}

    def hydrography(self) -> dict[str, xarray.DataArray]:
        """The mean temperature and salinity at all depths."""
        fields, axes = {"temp": records("lev_T_cs_15k"), "salt": records("lev_S_cs_15k")}, self._axes
        has_data, axes = fields["salt"] > 0, {"depth": LAYERS.cumsum() - LAYERS / 2} | axes
        levels = {name: list(map(self._cube.smoothed, values, has_data)) for name, values in fields.items()}
        return {name: xarray.DataArray(np.array(values), axes, name=name) for name, values in levels.items()}

    def surface(self) -> dict[str, xarray.DataArray]:
        """The monthly temperature and salinity of the sea surface."""
        return self._monthly(temp=self._cube.maps("lev_surfT_cs_12m"), salt=self._cube.maps("lev_surfS_cs_12m"))

    def atmosphere(self) -> dict[str, xarray.DataArray]:
        """The monthly inputs of the bulk formulae, under the names and in the units of the model's fields."""
        maps = self._cube.maps
        return self._monthly(
            **self._wind(maps("core_wndSpd_cs32")),
            air_temperature=maps("core_t_Air_cs32") - KELVIN,
            specific_humidity=maps("core_q_air_cs32"),
            shortwave_down=maps("core_dwnSw_cs32"),
            longwave_down=maps("core_dwnLw_cs32"),
            precipitation=_WATER_DENSITY * maps("core_prec_1_cs32"),
            snowfall=_WATER_DENSITY * maps("core_snwP_1_cs32"),
            runoff=_WATER_DENSITY * self._cube.discharged("core_rnof_1_cs32", self._is_wet),
        )

    def _wind(self, speed: Array) -> dict[str, Array]:
        """Split the mean wind speed into a wind that exerts the observed stress, and gusts. It has no direction."""
        taux, tauy = self._stress("trenberth_taux"), self._stress("trenberth_tauy")
        drag = rho_air * np.vectorize(neutral_drag)(speed)
        speed = np.maximum(speed, np.sqrt(np.hypot(taux, tauy) / drag))
        u, v = taux / (drag * speed), tauy / (drag * speed)
        return {"wind_u": u, "wind_v": v, "wind_gustiness": np.sqrt(np.maximum(0, speed**2 - u**2 - v**2))}

    def _stress(self, name: str) -> Array:
        """Interpolate a stress to the T points. Its last row is repeated northward."""
        stress = climatology(name)
        around = xarray.concat([stress.assign_coords(lon=stress.lon + turn) for turn in (-360, 0, 360)], "lon")
        latitude = self._axes["lat"].clip(stress.lat.values[0], stress.lat.values[-1])
        return around.interp(lon=self._axes["lon"]).interp(lat=latitude).values

    def _monthly(self, **fields: Any) -> dict[str, xarray.DataArray]:
        axes = {"month": np.arange(1, 13)} | self._axes
        return {name: xarray.DataArray(values, axes, name=name) for name, values in fields.items()}
