"""The coordinates along each axis of an input variable, sorted and converted to the model's units."""

import re
from dataclasses import dataclass

import numpy as np

from pyom.io.reading import units
from pyom.io.reading.dimensions import Dimension
from pyom.io.reading.sources import Source, text
from pyom.io.reading.values import unpacked
from pyom.jit.compile import Array, Indices

FULL_CIRCLE = 360.0
MAX_DEPTH = 12e3  # m; no sea is deeper

_DUPLICATE_TOLERANCE = 1e-2  # longitudes closer than this fraction of the spacing are duplicates
_UNIFORM_TOLERANCE = 1e-3  # deviations from a uniform axis below this fraction of the spacing are rounding errors
_DECIBAR = units.parse("dbar")
_FOLLOWS_FLOOR = re.compile(r"ocean_(s|sigma|double_sigma)_|sigma|\bs.coordinate|\bs_(rho|w)\b|\bsigl[ae]|terrain|eta:")


@dataclass
class Positions:
    """Ascending coordinate `values`, with the index of each in the file. A `cyclic` axis circles the Earth."""

    values: Array
    stored: Indices
    cyclic: bool = False

    def __len__(self) -> int:
        return len(self.values)

    def index(self, positions: Array) -> Array:
        """Convert positions to fractional indices, which keep increasing through every turn of a cyclic axis."""
        turns = np.floor((positions - self.values[0]) / FULL_CIRCLE) * self.cyclic
        within_turn = np.interp(positions - FULL_CIRCLE * turns, self.extended(), np.arange(-1, len(self) + 1))
        return within_turn + turns * len(self)

    def position(self, indices: Array) -> Array:
        """Convert fractional indices to positions."""
        turns = np.floor(indices / len(self)) * self.cyclic
        within_turn = np.interp(indices - turns * len(self), np.arange(-1, len(self) + 1), self.extended())
        return within_turn + turns * FULL_CIRCLE

    def extended(self) -> Array:
        """Return the values with one extra point at each end."""
        if self.cyclic:
            return np.concatenate([self.values[-1:] - FULL_CIRCLE, self.values, self.values[:1] + FULL_CIRCLE])
        if len(self) == 1:
            return self.values + np.array([-1.0, 0.0, 1.0])
        return np.pad(self.values, 1, "reflect", reflect_type="odd")


def horizontal(source: Source, dimension: Dimension, direction: str, on_sphere: bool) -> Positions:
    """Return the x or y positions of a source, in degrees on the sphere and in metres on a plane."""
    values, unit = _read(source, dimension)
    name = dimension.name.lower()
    in_degrees = unit.startswith(("deg", "°")) or (not unit and ("lon" in name or "lat" in name))
    if not on_sphere:
        metres = None if in_degrees else units.size_of(unit or "m", units.LENGTH)
        if not metres:
            raise source.error(f"its {dimension.name} is not in m or km. For degrees, the model needs coord_degree.")
        return _made_uniform(_sorted(source, dimension, values * metres))
    assert dimension.coordinate is not None
    label, cure = text(dimension.coordinate, "standard_name"), "Add its 2-D longitudes and latitudes as variables."
    if name in ("rlon", "rlat") or label.startswith("grid_"):
        raise source.error(f"it lies on a rotated grid. {cure}")
    is_mapped = text(source.variable, "grid_mapping") or source.variable.encoding.get("grid_mapping")
    if not in_degrees and (label.startswith("projection") or is_mapped or units.size_of(unit, units.LENGTH)):
        raise source.error(f"it lies on a projected grid, and the model on the sphere. {cure}")
    if not in_degrees or (direction == "y" and abs(values).max() > 90.001):
        wanted = "degrees_east" if direction == "x" else "degrees_north, from -90 to 90"
        raise source.error(f"the model lies on the sphere, so its {dimension.name} must have the units {wanted}.")
    may_wrap = direction == "x" and len(values) > 1
    return _made_uniform(_longitudes(values) if may_wrap else _sorted(source, dimension, values))


def depths(source: Source, dimension: Dimension) -> Positions:
    """Return the depths of a source's levels in metres, from the surface down."""
    axis = dimension.coordinate
    labels = [""] if axis is None else [text(axis, key) for key in ("standard_name", "long_name", "formula_terms")]
    if _FOLLOWS_FLOOR.search(" ".join([dimension.name.lower(), *labels])):
        raise source.error(
            f"its {dimension.name} holds sigma levels, which follow the sea floor or the density. Interpolate it to "
            "fixed depths first. For ROMS, it is enough to add the heights z_rho."
        )
    values, unit = _read(source, dimension)
    if _DECIBAR and _DECIBAR.equals(units.parse(unit)):
        values, unit = abs(values) * (0.9922 - 2.21e-6 * abs(values)), "m"  # Saunders (1981), at 36° of latitude
    is_depth = not dimension.name.lower().startswith(("lev", "pres", "plev")) and not dimension.name.endswith("level")
    metres = units.size_of(unit or ("m" if is_depth else ""), units.LENGTH)
    if not metres or abs(values).max() * metres > MAX_DEPTH:
        raise source.error(
            f"its {dimension.name} is not a depth in {unit or 'known units'}. Give it in m, cm, km or dbar. For levels "
            "of the air, choose one with xarray's isel."
        )
    assert axis is not None
    positive = text(axis, "positive")
    is_height = positive == "up" or (not positive and {labels[0], dimension.name.lower()} & {"height", "altitude"})
    if values.max() > 0 and (values.min() < 0 or is_height):
        raise source.error(
            f"its {dimension.name} has levels above the sea surface, in the air. Check their signs and `positive`, or "
            "choose one with xarray's isel."
        )
    return _sorted(source, dimension, abs(values) * metres)


def _read(source: Source, dimension: Dimension) -> tuple[Array, str]:
    coordinate = dimension.coordinate
    if coordinate is None or coordinate.dtype.kind not in "fiu" or np.isnan(values := unpacked(coordinate)).any():
        raise source.error(f"its dimension {dimension.dim} needs a coordinate with a number for every entry.")
    return values.ravel(), text(coordinate, "units")


def _sorted(source: Source, dimension: Dimension, values: Array) -> Positions:
    ascending, stored = np.unique(values, return_index=True)
    if len(ascending) < len(values):
        raise source.error(f"its {dimension.name} has the same value twice.")
    return Positions(ascending, stored)


def _longitudes(values: Array) -> Positions:
    """Sort longitudes and drop duplicate columns. A regional axis starts after its widest gap."""
    tolerance = _DUPLICATE_TOLERANCE * np.median(abs(np.diff(values)))
    first_turn = np.flatnonzero(values < values.min() + FULL_CIRCLE - tolerance)
    east, stored = np.unique((values[first_turn] + tolerance) % FULL_CIRCLE - tolerance, return_index=True)
    gaps = np.diff(east, append=east[0] + FULL_CIRCLE)
    if len(gaps) > 2 and gaps.max() < 1.5 * np.sort(gaps)[-2]:
        return Positions(east, first_turn[stored], cyclic=True)
    first = gaps.argmax() + 1
    return Positions(np.append(east[first:] - FULL_CIRCLE, east[:first]), np.roll(first_turn[stored], -first))


def _made_uniform(axis: Positions) -> Positions:
    """Make an axis exactly uniform if it is uniform apart from rounding."""
    step = FULL_CIRCLE / len(axis) if axis.cyclic else np.ptp(axis.values) / max(1, len(axis) - 1)
    steps = step * np.arange(len(axis))
    origins = axis.values - steps
    is_uniform = np.ptp(origins) < _UNIFORM_TOLERANCE * step
    return Positions(origins.mean() + steps, axis.stored, axis.cyclic) if is_uniform else axis
