"""The thicknesses and heights of the cells, for full cells, partial cells and terrain-following levels."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from pyom.core.axes import changes_abruptly
from pyom.core.blowup import locate
from pyom.core.component import Component
from pyom.core.fields import FIXED, INPUT, Coordinate, Field, T, W
from pyom.core.grid import withdraw
from pyom.core.memory import refuse_oversize
from pyom.core.ocean import Ocean
from pyom.core.settings import Setting, Settings
from pyom.errors import Error
from pyom.jit.compile import Array
from pyom.numerics.mesh import following, is_wet, wet_thickness
from pyom.parallel.decomposition import OWN
from pyom.primitive.vertical_grid.sea_floor import above_floor, count_levels, local_values, partial_thickness
from pyom.primitive.vertical_grid.steepness import largest_face_ratio, report_slope_factor

_TERRAIN_ARRAYS = 32  # 3-D arrays that the meshes, the pressure force and their work space hold beside the fields


def follows_terrain(settings: Settings) -> bool:
    """vertical_grid = "terrain"."""
    return settings.vertical_grid == "terrain"


def has_partial_cells(settings: Settings) -> bool:
    """vertical_grid = "partial"."""
    return settings.vertical_grid == "partial"


def has_uneven_cells(settings: Settings) -> bool:
    """vertical_grid = "partial" or "terrain"."""
    return settings.vertical_grid != "full"


class VerticalGrid(Component):
    """The vertical grid: full z cells, partial bottom cells, or terrain-following levels."""

    vertical_grid = Setting(
        "full",
        "",
        "kind of cells: full z cells, z cells whose deepest is cut to the depth, or terrain-following levels",
        choices=("full", "partial", "terrain"),
    )
    partial_cell_min = Setting(
        0.2,
        "1",
        "least thickness of a partial cell, as a share of the dzt of its level",
        above=0,
        most=1,
        until="set_grid",
        needs=has_partial_cells,
    )

    thickness = Field(T, "m", "cell thickness", FIXED, standard_name="cell_thickness", when=has_uneven_cells)
    height = Field(T, "m", "height of the T points, negative below the surface", FIXED, when=has_uneven_cells)
    height_w = Field(W, "m", "height of the upper cell faces, negative below the surface", FIXED, when=has_uneven_cells)
    rho_ambient = Field(
        T,
        "kg m-3",
        "density anomaly of a level stratification, which exerts no pressure force on terrain-following levels",
        INPUT,
        when=has_uneven_cells,
        restart=True,
    )

    thinnest_cell: float  # in the whole domain, in metres
    face_ratio = 1.0  # the largest ratio of a face's thickness to that of its cell

    _shares: Array  # of the depth, which each terrain-following level takes by default
    _cut: tuple[Any, Array] | None = None  # the kbot that `set_depth` gave, and the thicknesses of the partial cells
    _surveyed: tuple[Any, Any] = 0, 0.0  # in a survey, the kbot that `set_depth` gave, and the depth of its cells

    def check(self) -> None:
        s = self.settings
        grid = f'vertical_grid = "{self.vertical_grid}"'
        if has_uneven_cells(s) and not s.enable_hydrostatic:
            raise Error(f"{grid} needs enable_hydrostatic: the non-hydrostatic pressure is solved only on full cells.")
        if has_uneven_cells(s) and s.enable_idemix3:
            raise Error(f"enable_idemix3 conserves energy only on full cells. Switch it off, or do without {grid}.")
        if follows_terrain(s) and s.slope_angle:
            raise Error(f"slope_angle tilts gravity over a flat floor. With {grid}, give the slope to set_depth.")

    def allocate(self) -> None:
        if follows_terrain(self.settings):
            refuse_oversize(self.ocean, more=8 * _TERRAIN_ARRAYS * math.prod(self.fields.shape(T)))

    @contextmanager
    def spacings_for_geometry(self) -> Iterator[None]:
        """Let the geometry be made. On terrain it counts the levels, and `grid.dzt` holds only their shares."""
        grid = self.ocean.grid
        if not follows_terrain(self.settings):
            yield
            self._report_abrupt_levels()
            return
        shares = grid.dzt.copy() if grid.dzt.any() else np.ones_like(grid.dzt)
        if (is_bad := ~(np.isfinite(shares) & (shares > 0))).any():
            k = is_bad.argmax()
            raise Error(
                f"dzt[{k}] is {shares[k]:g}. On terrain, give every level a positive share, or leave all unset."
            )
        self._shares, shares.flags.writeable = shares[:, None, None] / shares.sum(), False
        grid.dzt[:] = 1.0
        yield
        vars(grid)["dzt"] = shares
        withdraw(grid, "z z_w zt zw dzw", "on terrain-following levels until set_topography has laid them")

    def _report_abrupt_levels(self) -> None:
        if changes_abruptly(self.ocean.grid.dzt):
            if self.settings.enable_idemix3:
                raise Error(
                    "enable_idemix3 needs smooth levels to conserve energy, but dzt changes abruptly. Choose a smooth "
                    "dzw, and set dzt[n] = (dzw[n] + dzw[n-1])/2."
                )
            self.ocean.say("Since dzt changes abruptly, each T point lies in the middle of its cell.")

    def set_depth(self, depth: Any, thickness: Any) -> None:
        """Set `kbot`, and any thicknesses, from this rank's depths in metres. All ranks call this together."""
        ocean, shape = self.ocean, self.fields.own_shape(T)
        if ocean.watch.topography_is_final:
            raise Error("set_depth sets kbot and the cells, so it can be called only in set_topography.")
        if thickness is not None and not follows_terrain(self.settings):
            raise self._misplaced_thickness()
        depth = local_values(ocean, depth, shape[1:], "set_depth", "depths")
        if ocean.is_survey and thickness is None:
            return self._survey_depth(depth)
        if thickness is not None:
            ocean.state.thickness = thickness = local_values(ocean, thickness, shape, "set_depth", "thicknesses")
            wet = above_floor(thickness, depth)
        elif follows_terrain(self.settings):
            ocean.state.thickness, wet = depth * self._shares, np.broadcast_to(depth > 0, shape)
        elif has_partial_cells(self.settings):
            thickness = partial_thickness(ocean.grid, depth, self.partial_cell_min)
            wet = thickness > 0
        else:
            wet = -ocean.grid.z < depth
        self._require_water(wet)
        ocean.state.kbot = kbot = np.where(wet[-1], shape[0] + 1 - wet.sum(axis=0), 0)
        self._cut = (kbot, thickness) if has_partial_cells(self.settings) else None

    def _require_water(self, wet: Any) -> None:
        if not any(self.comm.allgather(wet.any())):
            raise Error("set_depth leaves no water. It takes metres, positive down: check the unit and the sign.")

    def _survey_depth(self, depth: Array) -> None:
        """Do as `set_depth`, but keep only the depth of each column in place of its cells."""
        s = self.settings
        if follows_terrain(s):
            count, total = s.nz * (depth > 0), np.array(depth)
        else:
            count, total = count_levels(self.ocean.grid, depth, self.partial_cell_min if has_partial_cells(s) else None)
        self._require_water(count)
        self.ocean.state.kbot = kbot = np.where(count, s.nz + 1 - count, 0)
        self._surveyed = kbot, total

    def surveyed_depths(self) -> tuple[Array, Array, Array]:
        """Return the depths at the T, U and V points of a survey, in which the cells are never shaped."""
        g, (given_kbot, given) = self.mesh.t, self._surveyed
        kbot = self.fields.own("kbot").astype(int)
        depth = np.zeros((g.ny, g.nx))
        if not follows_terrain(self.settings):
            depth[OWN] = np.where(kbot == given_kbot, given, np.append(0, np.cumsum(g.dzt[: g.nz][::-1])[::-1])[kbot])
        elif "thickness" in self.ocean.watch.touched:
            depth[OWN] = sum(np.where(g.floor[OWN] <= k, h, 0.0) for k, h in enumerate(self.thickness[OWN]))
        else:
            depth[OWN] = np.where(kbot > 0, given * np.append(0, np.cumsum(self._shares[::-1])[::-1])[kbot], 0.0)
        self.halos.exchange(depth)
        east, north = following(depth, -1), following(depth, -2)
        if not follows_terrain(self.settings):
            self.thinnest_cell = g.dzt.min() * (self.partial_cell_min if has_partial_cells(self.settings) else 1)
            return depth, np.minimum(depth, east), np.minimum(depth, north)
        depths = depth, (depth + east) / 2 * (depth * east > 0), (depth + north) / 2 * (depth * north > 0)
        self.thinnest_cell = self._shares.min() * depth.min(where=depth > 0, initial=np.inf)
        self.face_ratio = largest_face_ratio(depths)
        return depths

    def _misplaced_thickness(self) -> Error:
        return Error(
            f'A thickness can be given only with vertical_grid = "terrain", not "{self.vertical_grid}". '
            "Change that setting, or give set_depth only the depth."
        )

    def shape_cells(self) -> None:
        """Give the meshes, which have full cells so far, the thicknesses that `set_topography` has asked for."""
        self.thinnest_cell = self.mesh.t.dzt.min()
        if follows_terrain(self.settings):
            self._follow_terrain()
        elif has_partial_cells(self.settings):
            self._cut_cells()
        if has_uneven_cells(self.settings):
            own = self.thickness[OWN]
            self.thinnest_cell = min(self.comm.allgather(own.min(where=own > 0, initial=np.inf)))

    def _cut_cells(self) -> None:
        """Cut the deepest cell of each column whose `kbot` is still the one that `set_depth` gave."""
        g, grid = self.mesh.t, self.ocean.grid
        if any(self.comm.allgather(self.thickness.any())):
            raise self._misplaced_thickness()
        shares = np.ones((g.nz, g.ny, g.nx))
        if self._cut:
            (kbot, thickness), self._cut = self._cut, None
            is_cut = (kbot == self.fields.own("kbot")) & (thickness > 0)
            shares[OWN] = np.where(is_cut, thickness / grid.dzt[:, None, None], 1.0)
        self.halos.exchange(shares)
        faces = self._on_faces(shares, np.minimum)
        meshes = g, self.mesh.u, self.mesh.v
        self.mesh.cut_cells(
            [a.min(0, where=is_wet(m), initial=1.0) for a, m in zip((shares, *faces), meshes, strict=True)]
        )
        self.thickness[...], self.height[...], self.height_w[...] = wet_thickness(self.mesh.t), grid.z, grid.z_w

    def _follow_terrain(self) -> None:
        h, wet = self.thickness, is_wet(self.mesh.t)
        number_levels(self.ocean)  # its heights are views of the fields that are filled below
        place = locate(self.ocean, "thickness", (wet & ~(np.isfinite(h) & (h > 0)))[OWN])
        self.comm.refuse_together(
            place
            and f"{place}, but must be positive in a wet cell. In set_topography, call set_depth or fill "
            "state.thickness, and give land a kbot of 0."
        )
        self.halos.exchange(h)
        h[~wet] = 0
        east, north = self._on_faces(h, lambda a, b: (a + b) / 2)
        self.mesh.follow_terrain([h, east * is_wet(self.mesh.u), north * is_wet(self.mesh.v)])
        self.height_w[:-1] = -np.cumsum(h[:0:-1], axis=0)[::-1]
        self.height[...] = self.height_w - h / 2
        withdraw(self.ocean.grid, "dzt dzw", "on terrain-following levels. Use state.thickness, grid.z and grid.z_w")
        thicknesses = map(wet_thickness, (self.mesh.t, self.mesh.u, self.mesh.v))
        self.face_ratio = max(self.comm.allgather(largest_face_ratio(thicknesses)))
        report_slope_factor(self.ocean)

    def _on_faces(self, cells: Array, join: Any) -> tuple[Array, Array]:
        """Join the values of neighbouring cells on the east and north faces.

        Biharmonic friction reads the halo's outermost faces, which only their owner can compute.
        """
        east, north = (join(cells, following(cells, axis)) for axis in (-1, -2))
        exchanged = np.array([east, north])
        self.halos.exchange(exchanged)
        east[:, :, -1], north[:, -1] = exchanged[0, :, :, -1], exchanged[1, :, -1]
        return east, north


def number_levels(ocean: Ocean) -> None:
    """Give the grid the height of each terrain-following cell as `z` and `z_w`, and the level numbers as `zt`, `zw`."""
    fields, levels = ocean.fields, np.arange(1.0, ocean.settings.nz + 1)
    arrays = {"z": fields.own("height")[...], "z_w": fields.own("height_w")[...], "zt": levels, "zw": levels + 0.5}
    for values in arrays.values():
        values.flags.writeable = False
    vars(ocean.grid).update(arrays)
    fields.coordinates["zt"] = Coordinate(arrays["zt"], "1", "level, counted upward from the bottom")
    fields.coordinates["zw"] = Coordinate(arrays["zw"], "1", "level of the upper cell faces")
