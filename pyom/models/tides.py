"""Tides at the Flather boundaries, as a sum of constituents whose constants come from a table or from an atlas."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray

from pyom.constants import grav
from pyom.core.settings import built_in_view
from pyom.core.sides import SIDE_NAMED, Side
from pyom.errors import Error
from pyom.io.reading import inputs
from pyom.io.reading.targets import Row, Target
from pyom.io.reading.tidal_atlases import Constants, read_atlas
from pyom.jit.compile import Array
from pyom.models.attachments import Attachment, ensure_open_sides
from pyom.models.base import Model
from pyom.time.durations import Duration, seconds
from pyom.time.tides import Constituents, standard_name

# For each constituent along a side, A·exp(−iG) of the sea level, and of the eastward or northward velocity if known.
_Waves = dict[str, tuple[Any, Any]]


class Tides(Attachment):
    """The tidal forcing. It sets `tide_wall_SIDE` to ū − √(g/H) η, and so leaves `eta_wall_SIDE` to the mean level."""

    call = "add_tides"

    def __init__(self, model: Model, source: Any, constituents: Iterable[str] | None, ramp: Duration) -> None:
        self._model, self._source, self._settings = model, source, built_in_view(model.settings)
        names = [constituents] if isinstance(constituents, str) else constituents
        self._wanted = None if names is None else [standard_name(name) for name in names]
        self._ramp = seconds(ramp, what="The ramp of the tides")
        self._is_table = isinstance(source, Mapping) and not isinstance(source, xarray.Dataset)
        self._named_sides = [SIDE_NAMED[key] for key in source if key in SIDE_NAMED] if self._is_table else []
        if self._named_sides and len(self._named_sides) < len(source):
            raise Error(f"The keys of a table of tides must all be constituents or all be sides, not {list(source)}.")
        self._settings.enable_free_surface = True
        for side in self._named_sides:
            setattr(self._settings, f"enable_obc_{side}", True)

    def choose_settings(self) -> None:
        for side in ensure_open_sides(self._settings):
            if not getattr(self._settings, f"enable_prescribe_psi_obc_{side}") or side in self._named_sides:
                setattr(self._settings, f"enable_flather_obc_{side}", True)

    def set_initial_conditions(self) -> None:
        ocean, s = self._model._ocean, self._settings
        if s.dt_mom != s.dt_tracer:
            ocean.warn("The tides travel at the wrong speed, because dt_mom differs from dt_tracer. Make them equal.")
        sides = [side for side in self._named_sides or SIDE_NAMED.values() if getattr(s, f"enable_flather_obc_{side}")]
        depths = {side: depth for side in sides if (depth := self._face_depths(side)).any()}
        waves = (
            {side: self._from_table(side, d) for side, d in depths.items()} if self._is_table else self._read(depths)
        )
        found = list(dict.fromkeys(name for of_side in waves.values() for name in of_side))
        if not found or (self._wanted and set(self._wanted) - set(found)):
            missing = sorted(set(self._wanted or ()) - set(found))
            raise Error(
                f"The tides give no sea level of {', '.join(missing) or 'any constituent'} at a Flather boundary that "
                "has water. Check the source, the constituents and the open sides."
            )
        self._constituents = Constituents(found, ocean.calendar)
        self._outflows = {
            side: [_outflow(side, depth, *waves[side].get(name, (0.0, None))) for name in found]
            for side, depth in depths.items()
        }

    def set_forcing(self) -> None:
        """Set the tide for the end of the step, at which the Flather condition holds."""
        ocean = self._model._ocean
        time = self._model.time + ocean.dt
        share = math.sin(math.pi / 2 * time / self._ramp) ** 2 if time < self._ramp else 1.0
        phasors = share * self._constituents.phasors(time)
        for side, outflows in self._outflows.items():
            setattr(ocean.state, f"tide_wall_{side}", sum((a * b).real for a, b in zip(outflows, phasors, strict=True)))

    def _face_depths(self, side: Side) -> Array:
        """Return the depth at all boundary faces of a side."""
        ocean = self._model._ocean
        depth = ocean.decomposition.allgather(ocean.fields.own("hu" if side.normal == "x" else "hv"))
        return side.seen_from(depth)[0 if side.inward > 0 else 1]

    def _from_table(self, side: Side, depth: Array) -> _Waves:
        table = self._source[side.name] if self._named_sides else self._source
        if not isinstance(table, Mapping):
            raise Error(f"The tides of the {side}ern side must be a table such as {{'M2': (1.0, 320.0)}}.")
        positions = getattr(self._model.grid, f"{side.along}t")
        first, last = positions[depth > 0][[0, -1]]
        places = (positions - first) / (last - first or 1.0)
        return {
            standard_name(name): _interpolated_entry(name, entry, places)
            for name, entry in table.items()
            if self._wanted is None or standard_name(name) in self._wanted
        }

    def _read(self, depths: dict[Side, Array]) -> dict[Side, _Waves]:
        ocean = self._model._ocean
        if not ocean.geometry.on_sphere:
            raise Error("Tides from an atlas need coord_degree. On a plane, give their constants as a table.")
        values: dict[str, dict[tuple[str, Side], Any]] = {}
        for name, quantity, constants in read_atlas(self._source, self._wanted, (ocean.grid.yt[0], ocean.grid.yt[-1])):
            for side in (side for side in depths if quantity in ("eta", _normal(side))):
                if (quantity, side) in values.setdefault(name, {}):
                    raise Error(f"The files of the tides hold {quantity} of {name} twice. Leave one of them out.")
                values[name][quantity, side] = self._along(side, quantity, constants, depths[side])
        for name, given in values.items():
            if any(("eta", side) not in given for side in depths):
                raise Error(f"The files of the tides have currents of {name}, but no sea level. Add its file.")
            if any((_normal(side), side) not in given for side in depths):
                ocean.warn(f"The tides lack currents of {name}, so its whole sea level is taken for an incoming wave.")
        return {
            side: {name: (given["eta", side], given.get((_normal(side), side))) for name, given in values.items()}
            for side in depths
        }

    def _along(self, side: Side, quantity: str, constants: Constants, depth: Array) -> Any:
        """Interpolate the sea level to the first interior cells, or the current to the boundary faces."""
        row = Row(side, "t", inward=1) if quantity == "eta" else Row(side, quantity)
        ocean = self._model._ocean
        real, imaginary = (inputs.read(ocean, part, None, Target(ocean, row), None) for part in constants[:2])
        return (real + 1j * imaginary) * (_reciprocal(depth) if constants.is_transport else 1.0)


def _normal(side: Side) -> str:
    return "u" if side.normal == "x" else "v"


def _reciprocal(depth: Array) -> Array:
    return np.divide(1.0, depth, out=np.zeros_like(depth), where=depth > 0)


def _outflow(side: Side, depth: Array, eta: Any, current: Any) -> Any:
    """Return the complex amplitude of ū − √(g/H) η. Without a current, η is that of a wave which travels inward."""
    of_sea_level = -np.sqrt(grav * _reciprocal(depth)) * eta
    return of_sea_level + (of_sea_level if current is None else -side.inward * current * (depth > 0))


def _interpolated_entry(name: str, entry: Any, places: Array) -> tuple[Any, Any]:
    """Interpolate the amplitudes and phases of a table's entry to places from 0 to 1 along a side."""
    try:
        rows = [np.atleast_1d(np.asarray(row, float)) for row in entry]
    except (TypeError, ValueError):
        rows = []
    if len(rows) not in (2, 4) or not all(row.ndim == 1 and row.size and np.isfinite(row).all() for row in rows):
        raise Error(
            f"The tide {name} cannot be {entry!r}. Give its amplitude in m and its phase in degrees, and optionally "
            "those of the current, each as a number or a list of numbers along the side."
        )
    rows[1::2] = [np.unwrap(np.radians(phase)) for phase in rows[1::2]]
    along = [np.interp(places, np.linspace(0, 1, row.size), row) for row in rows]
    waves = [amplitude * np.exp(-1j * phase) for amplitude, phase in zip(along[::2], along[1::2], strict=True)]
    return waves[0], waves[1] if waves[1:] else None
