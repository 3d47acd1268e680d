"""The model points to which input data are interpolated."""

from copy import copy
from typing import Any, NamedTuple

import numpy as np

from pyom.constants import degtom
from pyom.core.ocean import Ocean
from pyom.core.sides import SIDE_NAMED, Side
from pyom.errors import Error
from pyom.jit.compile import Array


class TargetAxis(NamedTuple):
    """The points along x or y, with their cell faces, the ones that have water, and this rank's range."""

    points: Array
    lower: Array
    upper: Array
    has_water: Any
    own: slice

    def own_part(self) -> "TargetAxis":
        return TargetAxis._make([*(values[self.own] for values in self[:4]), self.own])


class Row(NamedTuple):
    """All "t", "u" or "v" points along a side: its boundary cells or boundary faces, or a row further `inward`."""

    side: Side
    point: str = "t"
    inward: int = 0


class Target:
    """This rank's "t", "u" or "v" points, or a whole `Row` along one side. All ranks construct it together."""

    may_lie_on_land = False  # whether a source without any value here is filled from elsewhere, and not refused
    gaps_are_zero = False  # as for the velocity on the coasts and the floor of another model

    def __init__(self, ocean: Ocean, at: str | Row, centre: Any = None, across_sills: bool = False) -> None:
        self.fills_across_sills = across_sills
        self.at = at.side.name if isinstance(at, Row) else str(at).lower()
        self._row = at if isinstance(at, Row) else Row(SIDE_NAMED[self.at]) if self.at in SIDE_NAMED else None
        self._point = self._row.point if self._row else self.at
        if self._point not in ("t", "u", "v"):
            raise Error(f"Data can be read at t, u, v, {', '.join(SIDE_NAMED)}, but not at {self.at!r}.")
        if not hasattr(ocean, "geometry"):
            raise Error("Data are read onto the grid, which is not complete yet. Read them in a hook after set_grid.")
        self._ocean, self.on_sphere = ocean, ocean.geometry.on_sphere
        self.has_land_mask = ocean.watch.topography_is_final
        kbot = ocean.gather_kbot() if self.has_land_mask else np.ones(ocean.grid.area_t.shape, int)
        self.is_wet, self.areas = kbot > 0, ocean.grid.area_t  # of all columns
        self.axes = {
            "x": self._axis("x", self._point == "u", kbot.any(axis=0)),
            "y": self._axis("y", self._point == "v", kbot.any(axis=1)),
        }
        if centre is not None:
            self._project_to_sphere(centre)
        self.output_index: Any = ...  # for a side, this index drops the normal direction
        if self._row:
            self._restrict_to_row(*self._row)
        self.depths, self.shallowest, self.deepest = np.zeros(0), 0.0, 0.0
        if self.has_land_mask or not ocean.levels_follow_floor:
            self._place_levels(kbot)

    def _place_levels(self, kbot: Any) -> None:
        """Find the `depths`, which broadcast against a (z, y, x) field, and their range over all wet points."""
        ocean = self._ocean
        if ocean.levels_follow_floor:
            self.depths = -self._heights()
        else:
            self.depths = -ocean.grid.zt[:, None, None] if "zt" in ocean.fields.sizes else np.zeros((1, 1, 1))
        own = kbot[self.axes["y"].own, self.axes["x"].own]
        floors = np.take_along_axis(np.broadcast_to(self.depths, (len(self.depths), *own.shape)), own[None] - 1, 0)[0]
        ends = ocean.comm.allgather((self.depths[-1].min(), floors.max(where=own > 0, initial=0)))
        self.shallowest = min(top for top, _ in ends)
        self.deepest = max(self.shallowest, *(floor for _, floor in ends))

    def _heights(self) -> Array:
        """Return the heights of the points on levels that follow the sea floor."""
        grid, decomposition = self._ocean.grid, self._ocean.decomposition
        heights = np.broadcast_to(grid.z, (len(grid.zt), decomposition.y.count, decomposition.x.count))
        if (point := self._point) != "t":  # a point on a closed wall has one neighbour
            heights = grid.average(heights, "t", point) / grid.average(np.ones(heights.shape[1:]), "t", point)
        if not self._row:
            return heights
        side = self._row.side
        across, along = getattr(decomposition, side.normal).own, getattr(decomposition, side.along).own
        row = self.axes[side.normal].own.start - across.start
        is_on_side = 0 <= row < heights.shape[side.axis]
        pieces = self._ocean.comm.allgather({along.start: heights.take(row, side.axis)} if is_on_side else {})
        joined = np.zeros(
            (len(heights), getattr(decomposition, side.along).cells)
        )  # as on land, where blocks may have no rank
        for start, line in (item for piece in pieces for item in piece.items()):
            joined[:, start : start + line.shape[1]] = line
        return np.expand_dims(joined, side.axis)

    def whole(self) -> "Target":
        """Return the target with the points of all ranks."""
        target = copy(self)
        target.axes = {name: axis._replace(own=slice(None)) for name, axis in self.axes.items()}
        return target

    def _project_to_sphere(self, centre: Any) -> None:
        """Convert metres to degrees by the equirectangular projection, true to scale at the domain's centre."""
        if self.on_sphere or np.shape(centre) != (2,) or not abs(centre[1]) < 90:
            raise Error(f"centre = {centre} must be a longitude and a latitude, and is only for a grid in metres.")
        grid, self.on_sphere = self._ocean.grid, True
        for name, middle, scale in zip("xy", centre, (degtom * np.cos(np.radians(centre[1])), degtom), strict=True):
            faces, widths, axis = getattr(grid, f"{name}u"), getattr(grid, f"d{name}t"), self.axes[name]
            midpoint = faces[-1] - widths.sum() / 2
            points, lower, upper = (middle + (metres - midpoint) / scale for metres in axis[:3])
            self.axes[name] = axis._replace(points=points, lower=lower, upper=upper)

    def _restrict_to_row(self, side: Side, point: str, inward: int) -> None:
        """Restrict the target to a row. In the north and east, a cell's inner face has the index of the next cell."""
        cells, is_face = self.is_wet.shape[side.axis], point == {"x": "u", "y": "v"}[side.normal]
        row = inward if side.inward > 0 else cells - 1 - inward - is_face
        has_water = self.is_wet.take(row, side.axis) & self.axes[side.along].has_water
        is_boundary = np.arange(cells) == row
        self.axes[side.normal] = self.axes[side.normal]._replace(has_water=is_boundary, own=slice(row, row + 1))
        self.axes[side.along] = self.axes[side.along]._replace(has_water=has_water, own=slice(None))
        self.output_index = np.s_[..., 0] if side.normal == "x" else np.s_[..., 0, :]

    def _axis(self, direction: str, on_faces: bool, has_water: Any) -> TargetAxis:
        grid, split = self._ocean.grid, getattr(self._ocean.decomposition, direction)
        centres, faces = getattr(grid, f"{direction}t"), getattr(grid, f"{direction}u")
        metres = degtom if self.on_sphere else 1.0
        if not on_faces:
            return TargetAxis(centres, faces - getattr(grid, f"d{direction}t") / metres, faces, has_water, split.own)
        has_water = has_water & np.append(has_water[1:], has_water[0] and split.cyclic)
        return TargetAxis(faces, centres, centres + getattr(grid, f"d{direction}u") / metres, has_water, split.own)
