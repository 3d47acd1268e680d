"""Warnings of inputs that are off by a known factor or sign. All ranks call these functions together."""

from collections.abc import Iterator
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

import numpy as np

from pyom.constants import radius
from pyom.core.fields import INPUT, STATE
from pyom.core.ocean import Ocean


class _Flux(NamedTuple):
    """The fields of a kinematic flux, the largest credible magnitudes at a point and on average, and a cure."""

    patterns: str
    peak: float
    mean: float
    cure: str


_FLUXES = (
    _Flux("surface_tau[xy]", 0.02, 5e-3, "Divide a stress in N/m² by rho_0"),
    _Flux("forc_temp_surface", 0.05, 5e-3, "Divide a heat flux in W/m² by rho_0·cp_0"),
    _Flux("forc_salt_surface", 5e-3, 3e-4, "Multiply the salinity by a freshwater flux in m/s, not in kg/(m² s) or mm"),
    _Flux("forc_tke_surface", 0.05, 1e-3, "Divide an energy flux in W/m² by rho_0"),
    _Flux("forc_iw_bottom* forc_iw_surface* forc_M2 forc_niw", 0.01, 1e-4, "Divide an energy flux in W/m² by rho_0"),
)


class _Unit(NamedTuple):
    """The fields of a quantity, the range in which all its values lie if it has a wrong unit, and a cure."""

    patterns: str
    least: float
    most: float
    cure: str


_UNITS = (
    _Unit("temp inflow_temp temp_exterior temp_wall_*", 240.0, 330.0, "That looks like kelvin: subtract 273.15"),
    _Unit("salt inflow_salt salt_exterior salt_wall_*", 0.025, 0.045, "That looks like kg/kg: multiply by 1000"),
)
_HIGHEST_LAND = 3000.0  # m; no coast has land of this mean height


def implausible_inputs(ocean: Ocean) -> Iterator[str]:
    """Yield a warning for each likely error of unit or order in the grid, the initial state and the first forcing."""
    yield from _implausible_fluxes(ocean)
    yield from _wrong_units(ocean)
    if ocean.kind == "Setup":
        yield from _wrong_coordinates(ocean)
        yield from _reversed_levels(ocean)


class _Statistics(NamedTuple):
    size: int
    least: float
    most: float
    mean: float


def _statistics(ocean: Ocean, values: Any) -> _Statistics:
    """Summarise the values of all ranks."""
    own = values.size, values.min(initial=np.inf), values.max(initial=-np.inf), values.sum()
    counts, least, most, sums = zip(*ocean.comm.allgather(own), strict=True)
    return _Statistics(sum(counts), min(least), max(most), sum(sums) / max(1, sum(counts)))


def _given(ocean: Ocean, patterns: str) -> Iterator[tuple[str, str, Any]]:
    """Yield the name, unit and wet values of each input or initial field that matches one of the patterns."""
    for name, declared in ocean.fields.declared.items():
        if declared.role in (INPUT, STATE) and any(fnmatchcase(name, pattern) for pattern in patterns.split()):
            values = ocean.fields.own(name)
            yield name, declared.unit, values[np.broadcast_to(ocean.fields.wet(name), values.shape)]


def _implausible_fluxes(ocean: Ocean) -> Iterator[str]:
    for flux in _FLUXES:
        for name, unit, values in _given(ocean, flux.patterns):
            size = _statistics(ocean, abs(values))
            if size.most >= flux.peak or size.mean >= flux.mean:
                yield f"{name} reaches {size.most:.3g} {unit}, far more than in any ocean. {flux.cure}."


def _wrong_units(ocean: Ocean) -> Iterator[str]:
    for wrong in _UNITS:
        for name, unit, values in _given(ocean, wrong.patterns):
            found = _statistics(ocean, values[values != 0])
            if wrong.least < found.least <= found.most < wrong.most:
                yield f"{name} is in {unit}, but lies between {found.least:g} and {found.most:g}. {wrong.cure}."


def _wrong_coordinates(ocean: Ocean) -> Iterator[str]:
    s, grid = ocean.settings, ocean.grid
    if s.coord_degree:
        span = np.degrees(grid.dxt.sum() / radius)
        if span > 360.01:
            yield f"dxt adds up to {span:g}° of longitude. With coord_degree, give it in degrees, not in metres."
        fastest = _statistics(ocean, abs(ocean.fields.own("coriolis_t"))).most
        if fastest > 0.01:
            yield f"coriolis_t reaches {fastest:.3g} s-1. It should be 2·omega·sin(latitude), with omega in rad/s."
    elif s.enable_hydrostatic and s.dt_mom >= 60 and min(s.nx, s.ny) > 3 and max(*grid.dxt, *grid.dyt) <= 10:
        yield f"The cells are only {grid.dxt.max():g} m wide. If dxt and dyt are in degrees, set coord_degree."


def _reversed_levels(ocean: Ocean) -> Iterator[str]:
    if ocean.levels_follow_floor:
        return
    dzt = ocean.grid.dzt
    if dzt[-1] > 2 * dzt[0] and dzt[-1] > 0.9 * dzt.max() and not _resolves_bottom(ocean):
        yield (
            f"The top level is {dzt[-1]:g} m thick and the deepest {dzt[0]:g} m. dzt begins with the deepest level: "
            "if it is upside down, reverse it with [::-1]."
        )


def _resolves_bottom(ocean: Ocean) -> bool:
    """Whether thin deep levels have a purpose: a no-slip or tilted floor, or a drag law that mostly acts in them."""
    s, kbot = ocean.settings, ocean.gather_kbot()
    has_drag = s.enable_bottom_friction or s.enable_quadratic_bottom_friction or s.enable_k_epsilon
    is_resolved = np.median(ocean.grid.dzt[kbot[kbot > 0] - 1]) <= min(20.0, ocean.grid.dzt[-1] / 2)
    return bool(s.enable_noslip_bottom or s.slope_angle > 0 or (has_drag and is_resolved))


def warn_of_heights(ocean: Ocean, depth: Any) -> None:
    """Warn if the argument of `set_depth` makes more sense with the other sign."""
    depth = np.ma.filled(np.ma.asarray(depth, float), np.nan)
    sea, land = _statistics(ocean, depth[depth > 0]), _statistics(ocean, -depth[depth < 0])
    has_levels = ocean.kind == "Setup" and not ocean.levels_follow_floor
    grid_depth = ocean.grid.dzt.sum() if has_levels else 0.0
    land_fits_grid = sea.most < 0.8 * grid_depth and 0.5 * grid_depth < land.most < 3 * grid_depth
    if land.mean > 2 * sea.mean and (land_fits_grid or land.mean > _HIGHEST_LAND):
        ocean.warn(
            f"set_depth was given a sea at most {sea.most:g} m deep beside land up to {land.most:g} m high. It takes "
            "depths, positive down: if these are heights, change their sign."
        )
