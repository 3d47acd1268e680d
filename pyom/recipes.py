"""Building blocks for realistic set-ups. Call those that take the model from a hook, on all ranks together."""

import os
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyom.constants import rho_0, rho_air
from pyom.core.sides import SIDE_NAMED
from pyom.errors import Error
from pyom.io.time_means import stored_mean
from pyom.jit.compile import Array
from pyom.models.attachments import attach
from pyom.models.base import Model
from pyom.models.primitive import Setup
from pyom.primitive.basins import label_basins
from pyom.primitive.domain import open_sides, side_neighbours
from pyom.primitive.surface.freezing import FREEZING_SLOPE
from pyom.primitive.surface.sunlight import absorption_profile
from pyom.solvers.graph import Points
from pyom.time.durations import Duration, seconds

__all__ = [
    "attach_atmosphere",
    "fill_pits",
    "freezing_point",
    "hosing",
    "keep_largest_sea",
    "level_open_walls",
    "mean_restoring",
    "sponge_rate",
    "stretched_levels",
    "sunlight_profile",
    "surface_restoring",
    "wind_stirring",
    "wind_stress",
]


def stretched_levels(nz: int, depth: float, top: float) -> Array:
    """Return a `dzt`, deepest level first, that grows linearly from the thickness `top` and sums to `depth`."""
    if not (nz > 1 and 0 < nz * top <= depth):
        raise Error(f"{nz} levels of at least {top:g} m cannot fill {depth:g} m. Give two or more, and a thinner top.")
    steps = np.arange(nz)[::-1]
    if nz % 2 == 0 and nz > 2 and (depth - nz * top) / steps.sum() > top / 2:
        # Each face lies half-way between two centres, so the top centre would otherwise fall outside its cell.
        steps[0] = steps[1]
    return top + steps * (depth - nz * top) / steps.sum()


def keep_largest_sea(model: Setup) -> None:
    """Keep the basin with the largest area, and turn into land all water not connected to it through cell faces."""
    kbot = model._ocean.gather_kbot()
    basin = label_basins(Points(model._ocean.decomposition), kbot > 0)[1:, 1:].clip(min=0)  # 0 on land
    largest = np.bincount(basin.ravel(), (model.grid.area_t * (kbot > 0)).ravel()).argmax()
    model.state.kbot = model.grid.local(kbot * (basin == largest))


def fill_pits(model: Setup) -> None:
    """Raise the bottom of each column to that of its deepest neighbour, since no flow can reach the cells below."""
    kbot, land = model._ocean.gather_kbot(), model.settings.nz + 1
    bottom = np.where(kbot > 0, kbot, land)
    deepest_neighbour = np.min(side_neighbours(model.settings, bottom, land), axis=0)
    model.state.kbot = model.grid.local(np.maximum(bottom, deepest_neighbour) % land)


def level_open_walls(model: Setup) -> None:
    """Give the two outer rows at each open boundary the depth of the third, so that waves leave over a flat bottom."""
    planes = [model.state.kbot, *(model.state.thickness if model._ocean.levels_follow_floor else ())]
    for plane in planes:
        whole = model._ocean.decomposition.allgather(np.ascontiguousarray(plane))
        for side in open_sides(model.settings):
            side.seen_from(whole)[:2] = side.seen_from(whole)[2]
        plane[...] = model.grid.local(whole)


def sponge_rate(model: Setup, walls: str | Iterable[str], cells: int, time: Duration) -> Array:
    """Return the relaxation rate of a sponge layer along the sides `walls`, as a 2-D field.

    The rate is 1/(m·time) in the m-th cell from a side, and 0 beyond `cells`. Multiplied by the difference from a
    target, it gives a source such as `temp_source`.
    """
    walls = [walls] if isinstance(walls, str) else list(walls)
    if not (walls and SIDE_NAMED.keys() >= set(walls) and cells >= 1):
        raise Error(
            f"A sponge needs at least one cell along some of {', '.join(SIDE_NAMED)}, not {cells} along {walls}."
        )
    index = 1 + np.indices(model.grid.area_t.shape)
    sides = [SIDE_NAMED[wall] for wall in walls]
    distances = [index[side.axis] if side.inward > 0 else np.flip(index[side.axis], side.axis) for side in sides]
    m = model.grid.local(np.min(distances, axis=0))
    return (m <= cells) / (m * _time_scale(model, time))


def surface_restoring(model: Setup, tracer: str, target: ArrayLike, time: Duration) -> Array:
    """Return the surface flux that restores a tracer's top level to `target` on the time scale `time`.

    The result suits a forcing field such as `forc_salt_surface`.
    """
    has_full_cells = getattr(model._ocean.settings, "vertical_grid", "full") == "full"
    top = model.grid.dzt[-1] if has_full_cells else model.state.thickness[-1]
    return top / _time_scale(model, time) * (target - getattr(model.state, tracer)[-1])


def _time_scale(model: Setup, time: Duration) -> float:
    length, step = seconds(time, model.settings.calendar, "A restoring time"), model.settings.dt_tracer
    if length < step:
        raise Error(f"Restoring within {length:g} s would overshoot in a step of {step:g} s. Give a longer time.")
    return length


def attach_atmosphere(model: Setup, files: Any, *, repeat: bool | None = None) -> None:
    """Force the model with ERA5 or JRA55-do. Call this in `set_parameter`.

    `files` is a path, a pattern such as "era5/*.nc", an xarray dataset, or a list of these. The call switches the bulk
    formulae on, and sets their heights. The inputs are then set before each `set_forcing`, which may change them.
    `repeat=True` cycles through whole years.
    """
    from pyom.models.atmosphere import Atmosphere  # xarray takes a second to import

    attach(model, Atmosphere(model, files, repeat))


def freezing_point(salt: ArrayLike) -> Array:
    """Return the temperature in °C at which the model's sea water of this salinity freezes."""
    return FREEZING_SLOPE * np.asarray(salt)


def hosing(model: Setup, sverdrups: float, region: ArrayLike) -> Array:
    """Return the flux in kg/(m² s) that spreads fresh water evenly over the sea in a region, to be added to `runoff`.

    The region is this rank's mask of T points, as made from `grid.x` and `grid.y`. A sverdrup is 10⁹ kg/s.
    """
    ocean = model._ocean
    is_hosed = (model.state.maskT[-1] > 0) & np.asarray(region, bool)
    area = model.grid.area_t[ocean.decomposition.allgather(is_hosed)].sum()
    if not area:
        raise Error("The region of the hosing holds no sea. Check its limits against grid.xt and grid.yt.")
    if sverdrups and ocean.settings.salt_piston_velocity:
        ocean.warn(
            "The salinity restoring works against the hosing. Set salt_piston_velocity to 0, and salt_flux_adjustment "
            "to the mean_restoring of a control run. In world_ocean, the setting control_run does both."
        )
    return is_hosed * (1e9 * sverdrups / area)


def mean_restoring(model: Setup, control: str | os.PathLike[str], until: Duration, over: Duration = "10y") -> Array:
    """Return the mean `salt_restoring` of a control run, as a `salt_flux_adjustment` to take the restoring's place.

    `control` is an output folder with `Averages` of that field, which must cover the period `over` up to `until`. As
    in `run`, that may be a date, and whole months and years follow the calendar.
    """
    calendar = model._ocean.calendar
    end = calendar.time_until(until)
    return stored_mean(model._ocean, control, "salt_restoring", calendar.time_before(end, over), end)


def sunlight_profile(model: Setup) -> Array:
    """Return the `temp_source` of penetrating shortwave radiation, per W/m² that the surface flux already includes.

    The source moves heat from the top level to the depths at which two exponential bands are absorbed (Paulson and
    Simpson 1977), and adds no heat. The bottom cell absorbs the remainder.
    """
    return absorption_profile(model._ocean)


def wind_stirring(model: Setup) -> Array:
    """Return `forc_tke_surface` for the current wind stress: the cube of the friction velocity."""
    state = model.state
    taux, tauy = model.grid._average_to_t(state.surface_taux * state.maskU[-1], state.surface_tauy * state.maskV[-1])
    stress = np.sqrt(taux**2 + tauy**2)
    return stress * np.sqrt(stress)  # unlike a power, a root has the same bits wherever in an array it is taken


def wind_stress(model: Model, u: ArrayLike, v: ArrayLike, *, geostrophic: bool = False) -> tuple[Array, Array]:
    """Return `surface_taux` and `surface_tauy` for a wind in m/s, by a quadratic drag law.

    The wind is that at 10 m, with the drag coefficient of Large and Pond (1981), unless it is `geostrophic`.
    """
    u, v = np.asarray(u), np.asarray(v)
    speed = np.sqrt(u**2 + v**2)
    drag = 3e-3 if geostrophic else np.where(speed < 11, 1.2e-3, (0.49 + 0.065 * speed) * 1e-3)
    factor = rho_air / getattr(model.settings, "rho_0", rho_0) * drag * speed
    return factor * u, factor * v
