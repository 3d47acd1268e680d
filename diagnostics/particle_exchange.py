"""Location of particles in the grid, and their exchange between ranks."""

from typing import Any

import numpy as np

from pyom.core.ocean import Ocean
from pyom.diagnostics.particle_advection import Axis, Space
from pyom.diagnostics.particle_heights import ParticleHeights
from pyom.errors import Error
from pyom.jit.compile import Array, Indices
from pyom.jit.ranges import HALO
from pyom.parallel.decomposition import Split
from pyom.primitive.domain import Domain
from pyom.primitive.vertical_grid.cells import has_uneven_cells

_SURFACE = 1e-300  # so that z = 0 is in the top cell
_FAR = 1e30


class _GlobalAxis:
    """The global cell faces along one horizontal direction."""

    def __init__(self, ocean: Ocean, name: str, split: Split) -> None:
        self._split = split
        faces = np.array(ocean.geometry.along(f"{name}u"))
        self.faces = ocean.geometry.rulers["xy".index(name)].edges
        if split.cyclic and split.cells == 1:  # nothing varies across a slice, so no speed is too high
            faces[0], faces[-2] = -_FAR, _FAR
        self.local = Axis(faces, np.array(ocean.geometry.along(f"{name}t")))

    def cells(self, positions: Array) -> Indices:
        return np.searchsorted(self.faces, positions, side="right") - 1

    def is_in_boundary_cell(self, positions: Array) -> Any:
        first, last = self._split.open_ends
        return (first & (positions < self.faces[1])) | (last & (positions >= self.faces[-2]))

    def wrap(self, positions: Array) -> None:
        """Wrap positions across a cyclic boundary. Clipping keeps round-off from moving them into the wrong cell."""
        first, last = self.faces[0], self.faces[-1]
        for beyond, cell in (positions >= last, 0), (positions < first, self._split.cells - 1):
            if beyond.any():
                wrapped = first + (positions[beyond] - first) % (last - first)
                positions[beyond] = wrapped.clip(self.faces[cell], np.nextafter(self.faces[cell + 1], -np.inf))


class ParticleExchange:
    """Holds the `points` in this rank's cells and their global `numbers`. All ranks must call it together."""

    def __init__(self, ocean: Ocean) -> None:
        self._ocean, self._decomposition, grid = ocean, ocean.decomposition, ocean.grid
        self._x = _GlobalAxis(ocean, "x", self._decomposition.x)
        self._y = _GlobalAxis(ocean, "y", self._decomposition.y)
        self.space = Space(self._x.local, self._y.local, _vertical_axis(ocean), ocean.settings.coord_degree)
        self._floor = -grid.max(ocean.fields.own("ht")) if ocean.levels_follow_floor else self.space.z.faces[-1]
        self._heights = ParticleHeights(ocean, self.space) if has_uneven_cells(ocean.settings) else None
        self.numbers, self.points = np.zeros(0, np.int64), np.zeros((0, 3))

    def points_at(self, positions: Array) -> Array:
        """Return the points of all particles that start at these positions, and refuse any that is not in the water."""
        x, y, z = positions.T
        (west, east), (south, north) = self._x.faces[[0, -1]], self._y.faces[[0, -1]]
        is_inside = (west <= x) & (x < east) & (south <= y) & (y < north) & (self._floor <= z) & (z <= 0)
        domain = f"{west:g} ≤ x < {east:g}, {south:g} ≤ y < {north:g} and {self._floor:g} ≤ z ≤ 0"
        _refuse_first(positions, ~is_inside, f"outside the domain, which is {domain}")
        kbot = self._ocean.part(Domain).global_kbot[self._global_cells(positions)[1:]]
        _refuse_first(positions, kbot == 0, "on land")
        points = positions.copy()
        if self._heights:
            mine = np.flatnonzero(self._owners(positions) == self._decomposition.comm.rank)
            found = self._heights.coordinates(positions[mine], self._local_cells(positions[mine]))
            for numbers, coordinates in self._decomposition.comm.allgather((mine, found)):
                points[numbers, 2] = coordinates
        is_dry = np.isnan(points[:, 2]) | (self._global_cells(points)[0] < kbot - 1)
        _refuse_first(positions, is_dry, "below the sea floor")
        _refuse_first(positions, self._is_in_boundary_cell(points), "in a cell of an open boundary")
        return points

    def positions(self) -> Array:
        """Return the x, y and height of this rank's particles."""
        positions = self.points.copy()
        if self._heights:
            positions[:, 2] = self._heights.heights(self.points, self.cells())
        return positions

    def release(self, points: Array) -> None:
        """Keep those of all particles that this rank owns. A NaN marks a particle that has left the domain."""
        self.numbers = np.flatnonzero(~np.isnan(points[:, 0]) & (self._owners(points) == self._decomposition.comm.rank))
        self.points = points[self.numbers]

    def cells(self) -> Indices:
        """Return the (k, j, i) of each particle in this rank's arrays."""
        return self._local_cells(self.points)

    def _local_cells(self, points: Array) -> Indices:
        k, j, i = self._global_cells(points)
        first_row, first_column = self._decomposition.origin(2)
        return np.stack([k, j - first_row + HALO, i - first_column + HALO], axis=1)

    def migrate(self) -> None:
        """Wrap particles at cyclic boundaries, drop them at open ones, and send the rest to their new owners."""
        self._x.wrap(self.points[:, 0])
        self._y.wrap(self.points[:, 1])
        comm = self._decomposition.comm
        owners = np.where(self._is_in_boundary_cell(self.points), -1, self._owners(self.points))
        parcels: list[Any] = [None] * comm.size
        for rank in {comm.rank, *owners[owners != comm.rank].tolist()} - {-1}:
            parcels[rank] = self.numbers[owners == rank], self.points[owners == rank]
        self.numbers, self.points = map(np.concatenate, zip(*filter(None, comm.alltoall(parcels)), strict=True))

    def _global_cells(self, points: Array) -> tuple[Indices, Indices, Indices]:
        levels = np.searchsorted(self.space.z.faces[:-1], points[:, 2], side="right")
        return levels, self._y.cells(points[:, 1]), self._x.cells(points[:, 0])

    def _owners(self, points: Array) -> Indices:
        return self._decomposition.owner(self._y.cells(points[:, 1]), self._x.cells(points[:, 0]))

    def _is_in_boundary_cell(self, points: Array) -> Any:
        return self._x.is_in_boundary_cell(points[:, 0]) | self._y.is_in_boundary_cell(points[:, 1])


def _vertical_axis(ocean: Ocean) -> Axis:
    """Return the vertical coordinate of particles: that of full cells, or on terrain that of cells of thickness 1."""
    grid, levels = ocean.grid, np.arange(1.0 - ocean.settings.nz, 1.0)
    zt, zw, deepest = (levels - 0.5, levels, 1.0) if ocean.levels_follow_floor else (grid.zt, grid.zw, grid.dzt[0])
    floor = zw[0] - deepest
    beyond = -zt[-1], 2 * floor - zt[0]  # the dry levels nz and −1, which reads the last entries
    return Axis(np.array([*zw[:-1], _SURFACE, floor]), np.array([*zt, *beyond]))


def _refuse_first(positions: Array, is_bad: Any, where: str) -> None:
    if is_bad.any():
        x, y, z = positions[is_bad.argmax()]
        raise Error(
            f"Particle {is_bad.argmax()} at (x, y, z) = ({x:g}, {y:g}, {z:g}) is {where} ({is_bad.sum()} in all). "
            "Start every particle in the water."
        )
