"""Detection of gaps that a file does not declare: sentinel values such as −999, and zeros on land."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pyom.io.reading import quantities, units
from pyom.io.reading.positions import MAX_DEPTH
from pyom.io.reading.sources import Source, text
from pyom.jit.compile import Array

REACH = 2  # a value is judged by the cells within this many rows and columns of it

_NINES = [float(f"{'9' * n}.{'9' * m}") for n in range(2, 8) for m in range(8 - n)]  # as far as float32 holds
_LARGE = [digits * 10.0**n for digits in (9.99, 9.999) for n in range(6, 19)]
_ROUND = [1e10, *(-digits * 10.0**n for digits in (1, 9, 9.9) for n in range(9, 19))]
_OTHERS = [7777, 8888, 77777, 88888, 32766, 32767, 32768, 65535, 2**31 - 1, 2**31]
_SIGNED = [sign * size for size in (*_NINES, *_LARGE, *_OTHERS) for sign in (-1, 1)]
# A positive 99 is left out, since it may be a percentage.
_CODES = np.unique(np.array([*_ROUND, *(code for code in _SIGNED if not 0 < code < 100)], "f4"))
_UNMISTAKABLE = 1e6  # no field is meant to be flat at a code of this size
_REFUSED = np.array([-999, -999.9, -9999, -9999.9, -99999, -32767, -32768, 9999, 99999, 32767], "f4")
_HIGHEST_RELIEF = 9000.0  # m; the few places that lie further from sea level are never flat
_SMALLEST_JUMP = {"temperature": 1.0, "salinity": 5.0}  # from a zero on land to the water beside it


def without_sentinels(values: Array, source: Source, is_topography: bool) -> Array:
    """Return a window without its rim of `REACH` cells, and with NaN for the sentinels in it.

    A sentinel stands far apart from the values around it. A usual code that cannot be meant as a value counts as
    missing, and the commonest small codes are refused. Any other number is left as it is, with a warning.
    """
    inner = values[REACH:-REACH, REACH:-REACH]
    if not (is_large := abs(inner) >= 99).any():
        return inner
    single = inner.astype(np.float32)
    is_code = is_large & (_CODES[np.searchsorted(_CODES[:-1], single)] == single)
    metres = units.size_of(text(source.variable, "units"), units.LENGTH)
    is_relief = bool(metres) or is_topography or quantities.is_unitless_relief(source)
    is_patchy = quantities.is_classes(source) or quantities.runoff_measure(source)
    least = np.inf if is_patchy else MAX_DEPTH / (metres or 1) if is_relief else 900
    cells = np.nonzero(is_code | _has_a_jump(values, least))
    value, is_code, around = inner[cells], is_code[cells], _surroundings(values, cells)
    size, (gap, spread, _, equals) = abs(value), around
    is_apart = is_code & (gap > 0.01 * size) & ((gap > 5 * spread) | (equals >= 9))
    if is_relief:
        is_sentinel = (is_apart | is_code & (gap > spread) & (gap > size / 4)) & (
            size * (metres or 1) > _HIGHEST_RELIEF
        )
    else:
        is_sentinel = is_apart & (size > _UNMISTAKABLE)
    is_odd_code = (
        is_apart & ~is_sentinel & (np.maximum(size / 2, spread) < gap) & (gap < np.inf) & (size > 900 * is_relief)
    )
    is_doubtful = is_odd_code | ~is_code & _is_outlier(value, around, is_relief)
    cure = "Declare it as its `missing_value`, or mask it with xarray's `where`."
    if not is_relief and (is_refused := is_apart & np.isin(np.float32(value), _REFUSED)).any():
        raise source.error(f"it holds {value[is_refused][0]:g}, which is a common code for a missing value. {cure}")
    if is_doubtful.any():
        source.warn("outlier", f"{value[is_doubtful][0]:g} is used as data, but may mark a missing value. {cure}")
    if is_sentinel.any():
        source.warn(
            "sentinel", f"{value[is_sentinel][0]:g} stands apart from the rest, and is taken to be missing. {cure}"
        )
        inner[cells[0][is_sentinel], cells[1][is_sentinel]] = np.nan
    return inner


def _is_outlier(value: Array, around: Array, is_relief: bool) -> Any:
    """Judge numbers that are no usual codes. Real fields have spikes and steps, but rarely repeat an extreme value."""
    gap, spread, largest, equals = around
    ratio = 3 if is_relief else np.select([value < -MAX_DEPTH, value < 0], [5, 20], 200)
    is_plateau = (equals > 1) & ((gap > ratio * largest) | (gap > 50 * spread) & (spread > 0))
    return np.where(largest > 0, is_plateau | (gap > 1e4 * largest), (largest == 0) & (abs(value) >= 1e8))


def _shifted(values: Array, north: int, east: int) -> Array:
    rows, columns = values.shape
    return values[REACH + north : rows - REACH + north, REACH + east : columns - REACH + east]


def _neighbours(values: Array, distance: int) -> list[Array]:
    return [_shifted(values, distance * j, distance * i) for j, i in ((0, 1), (0, -1), (1, 0), (-1, 0))]


def _has_a_jump(values: Array, least: float) -> Any:
    """Mark the values above a least size that differ from a neighbour by most of their size or of its."""
    inner = _shifted(values, 0, 0)
    jumps = (3 * abs(inner - near) > 2 * np.maximum(abs(inner), abs(near)) for near in _neighbours(values, 1))
    return (abs(inner) > least) & np.any(list(jumps), axis=0)


def _surroundings(values: Array, cells: tuple[Any, ...]) -> Array:
    """Compare some cells with the different values around each.

    Return the distance to the nearest of those, their range, their largest magnitude, and the number of equal values.
    """
    blocks = sliding_window_view(values, (2 * REACH + 1,) * 2)
    found = np.empty((4, len(cells[0])))
    for start in range(0, len(cells[0]), 1 << 14):
        some = slice(start, start + (1 << 14))
        around = blocks[cells[0][some], cells[1][some]].reshape(-1, (2 * REACH + 1) ** 2)
        centre = around[:, around.shape[1] // 2, None]
        differs = (around != centre) & ~np.isnan(around)
        highest, lowest = (np.max(sign * around, axis=1, where=differs, initial=-np.inf) for sign in (1, -1))
        gap = np.min(abs(around - centre), axis=1, where=differs, initial=np.inf)
        found[:, some] = gap, np.maximum(highest + lowest, 0), np.maximum(highest, lowest), (around == centre).sum(1)
    return found


def has_land_as_zero(levels: Iterable[Array], is_used: Any, quantity: str) -> bool:
    """Return whether exact zeros lie behind a jump, beside the water or under it.

    `levels` are windows with a rim of `REACH` cells, from the top down. Only the cells that are used give evidence.
    """

    def is_jump(near: Array, far: Array) -> Any:
        """A smooth field would change as much between the next two cells. Salinity is never smooth down to 0."""
        is_abrupt = (abs(near) > 3 * abs(near - far)) | ((quantity == "salinity") & (near > 25))
        return (abs(near) > _SMALLEST_JUMP[quantity]) & is_abrupt

    above: list[Array] = []
    for values in levels:
        inner, beside = _shifted(values, 0, 0), _neighbours(values, 1)
        lines = [*zip(beside, _neighbours(values, 2), strict=True)]
        lines += [(above[-1], above[0] if len(above) > 1 else inner * np.nan)] if above else []
        is_patch = np.any(np.equal(beside, 0), axis=0) | ~np.any(np.abs(beside) < 5, axis=0)
        if ((inner == 0) & is_used & is_patch & np.any([is_jump(*line) for line in lines], axis=0)).any():
            return True
        above = [*above[-1:], inner]
    return False


def dry_in_restart(source: Source, selection: dict[Hashable, Any]) -> Any:
    """Return which points of a (y, x) block of a pyom restart are dry by its topography. Other sources have none."""
    variables = source.dataset.variables
    name = next((name for name in ("kbot", "depth") if name in variables and name != source.name), None)
    if "pyom_restart" not in source.dataset.attrs or not name or variables[name].dims != ("yt", "xt"):
        return False
    if (dims := source.variable.dims[-2:]) not in (("yt", "xt"), ("yt", "xu"), ("yu", "xt")):
        return False
    topography, level = variables[name], selection.get("zt", selection.get("zw", np.inf))
    own = [np.arange(size)[selection[dim]] for dim, size in zip(dims, topography.shape, strict=True)]
    ahead = [(at + (dim in ("xu", "yu"))) % size for at, dim, size in zip(own, dims, topography.shape, strict=True)]
    floors = np.array([source.load(topography[rows, columns]).values for rows, columns in (own, ahead)])
    return ~((floors > 0) & (floors <= (level + 1 if name == "kbot" else np.inf))).all(axis=0)
