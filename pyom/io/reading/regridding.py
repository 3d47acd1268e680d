"""Regridding of one variable of one file to the model grid, one record and one level at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from pyom.io.reading import quantities, sentinels
from pyom.io.reading.angles import Change, regridded_angle
from pyom.io.reading.dimensions import find_2d_positions, find_dimensions
from pyom.io.reading.filling import Filler
from pyom.io.reading.levels import FixedLevels, FollowingLevels, find_heights
from pyom.io.reading.maps import Map, grid_digest, make_map
from pyom.io.reading.nodes import unit_vectors
from pyom.io.reading.sources import Source
from pyom.io.reading.targets import Target
from pyom.io.reading.windows import Patch, Selection, Window
from pyom.jit.compile import Array


class Regridder:
    """Interpolation of a source to the target points. The files of a series pass the same `shared` store of maps."""

    def __init__(self, source: Source, target: Target, shared: dict[Any, Any]) -> None:
        self.source, self._target = source, target
        positions_2d = find_2d_positions(source) if target.on_sphere else []
        self.dimensions = find_dimensions(source, positions_2d)
        self.is_classes, self.full_turn = quantities.is_classes(source), quantities.full_turn(source)
        self._time = self.dimensions["t"].dim if "t" in self.dimensions else None
        self.records = source.variable.sizes.get(self._time, 1)
        self._levels = self._find_levels(shared) if "z" in self.dimensions else None
        long_dims = [dim for dim, size in source.variable.sizes.items() if size > 1 and dim != self._time]
        is_map = len(long_dims) == 2 and not self._levels
        self._runoff = quantities.runoff_measure(source) if is_map and target.at == "t" else ""
        method = self._runoff or ("nearest" if self.is_classes else "linear")
        if (key := (grid_digest(source, self.dimensions, positions_2d), method)) not in shared:
            points = target.whole() if self._runoff else target
            horizontal = make_map(source, self.dimensions, positions_2d, points, method)
            shared[key] = horizontal, self._runoff and _Drainage(target)
        self._map: Map = shared[key][0]
        self._drainage: _Drainage = shared[key][1]
        self.window = Window(source, self._map.extents, is_topography=not target.has_land_mask)

    def _find_levels(self, shared: dict[Any, Any]) -> FixedLevels | FollowingLevels:
        source, target, dimension = self.source, self._target, self.dimensions["z"]
        if not target.depths.size:
            raise source.error("this model's levels follow the sea floor, so read 3-D fields after set_topography.")
        if not (name := find_heights(source, dimension)):
            return FixedLevels(source, dimension, target)
        heights = self if name == source.name else Regridder(replace(source, name=name), target, shared)
        return FollowingLevels(source, dimension, heights._as_depths, target)

    def _as_depths(self, record: int) -> Array:
        """Return the depths of the levels at the target points, if this source holds their heights or thicknesses."""
        assert self._levels is not None
        values = np.array(list(self._on_levels(record, np.asarray, range(self._levels.needed))))
        return values.cumsum(axis=0) - values / 2 if self.source.name == "thickness" else -values

    def has_values(self) -> bool:
        """Return whether this rank's part of the first record's top level has any value that is not missing."""
        return not np.isnan(self.window.patch(self._selection(0, 0), 0).values).all()

    def has_land_as_zero(self) -> bool:
        """Return whether this rank's part of the first record shows that a temperature or salinity is 0 on land."""
        if not (quantity := quantities.water_property(self.source)):
            return False
        count = self._levels.needed if self._levels else 1
        if not any((self.window.with_rim(self._selection(0, k)) == 0).any() for k in {0, count - 1}):
            return False
        levels = (self.window.with_rim(self._selection(0, k)) for k in range(count))
        return sentinels.has_land_as_zero(levels, self._map.footprint(), quantity)

    def record(self, record: int) -> Array:
        """Return one record on the target points."""
        if self._runoff:
            rates = np.nan_to_num(self.window.patch(self._selection(record, 0), 0).values)
            field = self._drainage.delivered(self._map.apply(rates), per_area=self._runoff == "area")
        elif self.full_turn:
            field = regridded_angle(partial(self._regridded, record), self.full_turn)
        else:
            field = self._regridded(record, np.nan_to_num if self._target.gaps_are_zero else np.asarray)
        return np.ascontiguousarray(field[self._target.output_index])

    def _regridded(self, record: int, change: Change) -> Array:
        """Regrid a function of one record's values, level by level, and then interpolate in depth."""
        on_levels = partial(self._on_levels, record, change)
        return self._levels.interpolated(on_levels, record, self.is_classes) if self._levels else next(on_levels([0]))

    def _on_levels(self, record: int, change: Change, levels: Sequence[int]) -> Iterator[Array]:
        """Regrid these levels horizontally. Gaps are kept until the land mask is known, as they may mark land."""

        def read(k: int, margin: int) -> Patch:
            patch = self.window.patch(self._selection(record, k), margin)
            return patch._replace(values=change(patch.values))

        filler = Filler(read, self.is_classes, self._target.fills_across_sills)
        for k in levels:
            values = read(k, 0).values
            mean, valid_fraction = self._mean_of_valid(values)
            if not self._target.has_land_mask:
                yield np.where(valid_fraction > 0.5, mean, np.nan)
                continue
            with_basins, gap_free = filler.filled(k) if np.isnan(values).any() else (values, values)
            if np.isnan(gap_free).any():
                raise self.source.error(f"all its values are missing in record {record}.")
            if (is_empty := self._map.is_mean & (valid_fraction == 0)).any():
                mean, valid_fraction = np.where(is_empty, self._mean_of_valid(with_basins), (mean, valid_fraction))
            yield np.where(self._map.is_mean & (valid_fraction > 0), mean, self._map.apply(gap_free))

    def _mean_of_valid(self, values: Array) -> tuple[Array, Array]:
        """Regrid the values that are not missing. Also return the share of the weights that they have."""
        valid_fraction = self._map.apply(1.0 * ~np.isnan(values))
        mean = self._map.apply(np.nan_to_num(values)) / np.where(valid_fraction > 0, valid_fraction, 1.0)
        return mean, valid_fraction

    def _selection(self, record: int, k: int) -> Selection:
        selection: Selection = {dim: record if dim == self._time else 0 for dim in self.source.variable.dims}
        return selection if self._levels is None else selection | {self.dimensions["z"].dim: self._levels.stored[k]}


class _Drainage:
    """The routing of runoff, which keeps its total: what falls on the model's land goes to the nearest wet cell.

    It covers the whole domain, and is the same on every rank.
    """

    def __init__(self, target: Target) -> None:
        self._target, is_wet = target, target.is_wet.ravel()
        x, y = (a.ravel() for a in np.meshgrid(target.axes["x"].points, target.axes["y"].points))
        places: Any = unit_vectors(x, y) if target.on_sphere else np.transpose([x, y])
        self._outlets = np.arange(is_wet.size)
        if is_wet.any():
            self._outlets[~is_wet] = np.flatnonzero(is_wet)[KDTree(places[is_wet]).query(places[~is_wet])[1]]

    def delivered(self, totals: Array, per_area: bool) -> Array:
        """Move the totals of all cells into wet ones, and return this rank's part."""
        target = self._target
        moved: Any = np.bincount(self._outlets, totals.ravel(), totals.size).reshape(totals.shape)
        return (moved / target.areas if per_area else moved)[target.axes["y"].own, target.axes["x"].own]
