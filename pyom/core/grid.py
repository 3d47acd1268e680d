"""The grid, as a set-up sees it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyom.constants import degtom, radius
from pyom.core.axes import Axis, make_axis
from pyom.core.places import Ruler, nearest_cell
from pyom.errors import Error, UnknownName, nearest
from pyom.jit.compile import Array, Indices
from pyom.jit.ranges import HALO
from pyom.numerics.mesh import Meshes, make_mesh
from pyom.parallel.communicator import Communicator
from pyom.parallel.decomposition import OWN, Decomposition
from pyom.parallel.halos import Halos
from pyom.parallel.sums import exact_list_sums

_SPACINGS = ("dxt", "dyt", "dzt")
_DERIVED = "xt xu yt yu zt zw dxu dyu dzw cost cosu tantr area_t area_u area_v x y z x_u y_v z_w".split()
_STAGGERING = {"t": (0, 0, 0), "u": (0, 0, 1), "v": (0, 1, 0), "w": (1, 0, 0), "z": (0, 1, 1)}
_LEAST_COSINE = 1e-12  # keeps 1/cos finite on a pole, where it multiplies only zeros


class Grid:
    """An Arakawa C grid. `set_grid` fills `dxt`, `dyt` and `dzt`; the rest follows from them, and is read-only.

    The global arrays are the same on every rank: the positions `xt, xu, yt, yu, zt, zw`, the spacings `dxt, dxu, dyt,
    dyu, dzt, dzw` in metres, the metric factors `cost, cosu, tantr`, and the 2-D `area_t, area_u, area_v`.
    The local positions broadcast against this rank's fields: `x, y, z` at T points, and `x_u, y_v, z_w` at the faces.
    """

    dxt: Array
    dyt: Array
    dzt: Array
    _decomposition: Decomposition
    _halos: Halos
    _geometry: "Geometry"
    _withdrawn: Mapping[str, str] = {}  # the arrays that terrain-following levels lack, each with its message

    def __init__(self, nz: int, decomposition: Decomposition, halos: Halos) -> None:
        vars(self).update(_decomposition=decomposition, _halos=halos)
        vars(self).update(dxt=np.zeros(decomposition.x.cells), dyt=np.zeros(decomposition.y.cells), dzt=np.zeros(nz))

    def __getattr__(self, name: str) -> Any:
        if name in self._withdrawn:
            raise UnknownName(self._withdrawn[name])
        if name in (*_SPACINGS, *_DERIVED) and "xt" in vars(self):
            raise UnknownName(f"This kind of model has no grid.{name}.")
        if name in _DERIVED:
            raise UnknownName(f"grid.{name} follows from dxt, dyt and dzt, so it exists only after set_grid.")
        raise UnknownName(f"The grid has no {name}.{nearest(name, [*_SPACINGS, *_DERIVED])}")

    def __setattr__(self, name: str, value: ArrayLike) -> None:
        if name in ("x_origin", "y_origin"):
            raise Error(f"{name} is a setting. Write self.settings.{name}.")
        if name not in _SPACINGS or "xt" in vars(self):
            raise Error(f"grid.{name} cannot be set. Only dxt, dyt and dzt can, in set_grid.{nearest(name, _SPACINGS)}")
        spacing = getattr(self, name)
        if np.shape(value) not in ((), spacing.shape):
            raise Error(f"grid.{name} needs one value or {len(spacing)}, but was given the shape {np.shape(value)}.")
        spacing[:] = value

    def local(self, a: ArrayLike) -> Any:
        """Return this rank's part of a global (..., ny, nx) array."""
        shape = self._decomposition.y.cells, self._decomposition.x.cells
        if np.shape(a)[-2:] != shape:
            raise Error(f"grid.local needs an array whose shape ends in (ny, nx) = {shape}, not {np.shape(a)}.")
        return self._decomposition.local(np.asanyarray(a))

    def average(self, a: ArrayLike, source: str, target: str) -> Array:
        """Average a local array between the points "t", "u", "v", "w" and "z". All ranks must call this together.

        Values count as 0 behind a closed wall and under the grid. The top W point takes the top cell's value.
        """
        if not {source.lower(), target.lower()} <= _STAGGERING.keys():
            raise Error(f"grid.average moves between {', '.join(_STAGGERING)}, not from {source!r} to {target!r}.")
        up, north, east = np.subtract(_STAGGERING[target.lower()], _STAGGERING[source.lower()])
        moved = self._with_halo(np.asarray(a), levels=bool(up))
        for axis, shift in ((-1, east), (-2, north)):
            if shift:
                moved = (moved + np.roll(moved, -shift, axis)) / 2
        if up:
            moved = (moved + np.concatenate([moved[1:], moved[-1:]] if up > 0 else [0 * moved[:1], moved[:-1]])) / 2
        return moved[OWN]

    def _average_to_t(self, at_u: Array, at_v: Array) -> tuple[Array, Array]:
        """Average a pair of 2-D arrays from the U and V points as `average` does, with one halo exchange for both."""
        u, v = self._with_halo(np.array([at_u, at_v]), levels=False)
        west, south = u[HALO:-HALO, HALO - 1 : -HALO - 1], v[HALO - 1 : -HALO - 1, HALO:-HALO]
        return (at_u + west) / 2, (at_v + south) / 2

    def sum(self, a: ArrayLike, where: ArrayLike = True) -> float:
        """Sum a local array over all ranks, with the same bits for any layout. All ranks must call this together."""
        values, comm = self._selected(a, where, "sum")
        return float(exact_list_sums(comm, [values])[0])

    def min(self, a: ArrayLike, where: ArrayLike = True) -> float:
        """Return the least value of a local array on any rank. Fields are 0 on land, so give a mask as `where`."""
        values, comm = self._selected(a, where, "min")
        return float(np.min(comm.allgather(values.min(initial=np.inf)))) + 0.0

    def max(self, a: ArrayLike, where: ArrayLike = True) -> float:
        """Return the greatest value of a local array on any rank. Fields are 0 on land, so give a mask as `where`."""
        values, comm = self._selected(a, where, "max")
        return float(np.max(comm.allgather(values.max(initial=-np.inf)))) + 0.0

    def nearest_wet(self, x: float, y: float) -> Any:
        """Return a local (y, x) mask that is True, on one rank, in the wet column that is nearest to a position."""
        if "_geometry" not in vars(self) or self._geometry.has_water is None:
            raise Error("grid.nearest_wet needs the coasts, so it works only after set_topography.")
        mask = np.zeros_like(self._geometry.has_water)
        mask[nearest_cell(self._geometry, self._geometry.has_water, (x, y), "The position for nearest_wet")] = True
        return self.local(mask).copy()

    def _selected(self, a: ArrayLike, where: ArrayLike, method: str) -> tuple[Array, Communicator]:
        """Return the values that take part in a reduction, and the ranks that hold the others."""
        cut = self._decomposition
        try:
            values, chosen = (as_local(cut, array) for array in (a, where))
            chosen = (chosen != 0) & ~np.ma.getmaskarray(values)
            if chosen.shape[-2:] == (cut.y.count, cut.x.count):
                chosen = cut.without_inland(chosen)
            selected = np.broadcast_to(np.asarray(values, float), chosen.shape)[chosen]
        except (TypeError, ValueError) as error:
            raise Error(f"grid.{method} needs numbers for this rank's cells, and a mask that fits: {error}") from None
        return selected, cut.team if chosen.ndim == 2 else cut.comm

    def _with_halo(self, a: Array, levels: bool) -> Array:
        leading = self.dzt.shape if levels else a.shape[:-2]
        padded = np.zeros((*leading, self._decomposition.y.length, self._decomposition.x.length))
        try:
            padded[OWN] = a
        except ValueError:
            raise Error(f"grid.average needs this rank's cells, {padded[OWN].shape}, not {a.shape}.") from None
        self._halos.exchange(padded)
        return padded


def as_local(decomposition: Decomposition, a: ArrayLike) -> Any:
    """Cut a global array to this rank's cells, and broadcast a row or a column over them. Other arrays stay."""
    array, y, x = np.asanyarray(a), decomposition.y, decomposition.x
    if array.shape[-2:] == (y.cells, x.cells):
        return array[..., y.own, x.own]
    if array.shape[-2:] in ((1, 1), (1, x.count), (y.count, 1)):
        return array * np.ones((y.count, x.count), array.dtype)
    return array


class Geometry:
    """The positions and metric factors that follow from the spacings, for the user's grid and the kernels' meshes."""

    def __init__(
        self, grid: Grid, decomposition: Decomposition, x_origin: float, y_origin: float, on_sphere: bool
    ) -> None:
        self._decomposition, self.on_sphere = decomposition, on_sphere
        self.has_water: Any = None  # the global mask of the wet columns, once the topography is final
        x = make_axis("dxt", grid.dxt, x_origin, decomposition.x.cyclic)
        y = make_axis("dyt", grid.dyt, y_origin, decomposition.y.cyclic)
        self.centres = x.centres[HALO:-HALO], y.centres[HALO:-HALO]
        self.rulers = (
            Ruler("x", x.faces[HALO - 1 : -HALO], decomposition.x.cyclic, on_sphere),
            Ruler("y", y.faces[HALO - 1 : -HALO], decomposition.y.cyclic, False),
        )
        metres = degtom if on_sphere else 1.0
        self._x = {"xt": x.centres, "xu": x.faces, "dxt": x.widths * metres, "dxu": x.gaps * metres}
        self._y = {"yt": y.centres, "yu": y.faces, "dyt": y.widths * metres, "dyu": y.gaps * metres}
        self._y |= _sphere(y) if on_sphere else _plane(y)
        self._z = _levels(grid.dzt) if grid.dzt.size else {}
        self._complete(grid)

    def _complete(self, grid: Grid) -> None:
        a = {name: values[HALO:-HALO] for name, values in (self._x | self._y).items()} | self._z
        rows, columns = self._decomposition.y.own, self._decomposition.x.own
        a |= {"x": a["xt"][None, columns], "y": a["yt"][rows, None]}
        a |= {"x_u": a["xu"][None, columns], "y_v": a["yu"][rows, None]}
        if self._z:
            a |= {"z": a["zt"][:, None, None], "z_w": a["zw"][:, None, None]}
        a["area_t"] = np.outer(a["cost"] * a["dyt"], a["dxt"])
        a["area_u"] = np.outer(a["cost"] * a["dyt"], a["dxu"])
        a["area_v"] = np.outer(a["cosu"] * a["dyu"], a["dxt"])
        for values in a.values():
            values.flags.writeable = False
        vars(grid).update(a, _geometry=self)

    def along(self, name: str) -> Array:
        """Return a position, spacing or metric factor in x or y for this rank's cells and their halo."""
        split = self._decomposition.x if name in self._x else self._decomposition.y
        return (self._x | self._y)[name][split.own.start : split.own.stop + 2 * HALO]

    def meshes(self, floor: Indices) -> Meshes:
        tables = {name: self.along(name) for name in ("dxt", "dxu", "dyt", "dyu", "cost", "cosu", "tantr")}
        z = self._z
        return Meshes(make_mesh(floor, **tables, dzt=z["dzt"], dzw=z["dzw"], depth=-z["zt"], depth_w=-z["zw"]))


def withdraw(grid: Grid, names: str, reason: str) -> None:
    """Remove these arrays from a grid. Whoever asks for one of them is told the reason."""
    for name in names.split():
        vars(grid).pop(name, None)
        vars(grid)["_withdrawn"] = {**grid._withdrawn, name: f"There is no grid.{name} {reason}."}


def _levels(dzt: Array) -> dict[str, Array]:
    z = Axis(*(values[HALO:-HALO] for values in make_axis("dzt", dzt, 0.0, cyclic=False)))
    return {"zt": z.centres - z.faces[-1], "zw": z.faces - z.faces[-1], "dzt": z.widths, "dzw": z.gaps}


def _plane(y: Axis) -> dict[str, Array]:
    return {"cost": np.ones_like(y.faces), "cosu": np.ones_like(y.faces), "tantr": np.zeros_like(y.faces)}


def _sphere(y: Axis) -> dict[str, Array]:
    south, north = y.faces[HALO - 1], y.faces[-HALO - 1]
    if max(-south, north) > 90 + 1e-9:
        raise Error(
            f"The grid reaches from latitude {south:g} to {north:g}, beyond a pole. With coord_degree, dyt is in "
            "degrees, and y_origin is the northern face of the first row."
        )
    cost, cosu = (np.maximum(_LEAST_COSINE, np.cos(np.radians(latitude))) for latitude in (y.centres, y.faces))
    return {"cost": cost, "cosu": cosu, "tantr": np.tan(np.radians(y.centres)) / radius}
