"""Vertical interpolation from a source's levels to the model's. Either may follow the sea floor."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from pyom.io.reading import positions
from pyom.io.reading.dimensions import Dimension
from pyom.io.reading.sources import Source
from pyom.io.reading.targets import Target
from pyom.io.reading.weights import linear_weights
from pyom.jit.compile import Array

_MAX_DEPTH_RATIO = 2.0  # the deepest source level is extended down to this multiple of its depth
_SURFACE_LAYER = 100.0  # m; a top level that lies within this depth, or one spacing more, holds up to the surface
_HEIGHTS = {"zt": ("height", "thickness"), "zw": ("height_w",), "s_rho": ("z_rho",), "s_w": ("z_w",)}

OnLevels = Callable[[Sequence[int]], Iterator[Array]]  # regrids some levels horizontally, counted from the top


class FixedLevels:
    """Levels at fixed depths. `stored` has their indices in the file, top first. The first `needed` reach the floor."""

    def __init__(self, source: Source, dimension: Dimension, target: Target) -> None:
        self._axis = axis = positions.depths(source, dimension)
        self._depths = target.depths
        starts_too_deep = axis.extended()[0] > max(target.shallowest, _SURFACE_LAYER)
        if starts_too_deep or target.deepest > _MAX_DEPTH_RATIO * axis.values[-1]:
            raise source.error(
                f"it does not cover the domain. Its levels lie from {axis.values[0]:g} to {axis.values[-1]:g} m, and "
                f"the model's from {target.shallowest:g} to {target.deepest:g} m."
            )
        self.stored, self.needed = axis.stored, 1 + linear_weights(axis, np.array([target.deepest])).indices.max()

    def interpolated(self, on_levels: OnLevels, record: int, nearest: bool) -> Array:
        """Add each level to the cells that it has a weight for, so that only one is in memory at a time."""
        vertical = linear_weights(self._axis, self._depths.ravel())
        terms = (vertical.nearest() if nearest else vertical)[:2]
        indices, weights = (array.T.reshape(-1, *self._depths.shape) for array in terms)
        needed, field = np.unique(indices).tolist(), np.zeros(0)
        for k, level in zip(needed, on_levels(needed), strict=True):
            field = field if field.size else np.zeros((len(self._depths), *level.shape))
            for term, row in np.argwhere((indices == k).any(axis=(2, 3))):
                field[row] += np.where(indices[term, row] == k, weights[term, row] * level, 0.0)
        return field


class FollowingLevels:
    """Levels that follow the sea floor, and are numbered upward. `depths_of(record)` regrids their depths."""

    def __init__(self, source: Source, dimension: Dimension, depths_of: Callable[[int], Array], target: Target) -> None:
        self.needed = source.variable.sizes[dimension.dim]
        numbers = np.arange(self.needed) if dimension.coordinate is None else dimension.coordinate.values
        self.stored = np.argsort(numbers)[::-1]
        self._depths_of, self._depths = depths_of, target.depths

    def interpolated(self, on_levels: OnLevels, record: int, nearest: bool) -> Array:
        """Interpolate each column linearly. Its outermost values hold above and below."""
        values = np.array(list(on_levels(range(self.needed))))
        depths = np.maximum.accumulate(self._depths_of(record))
        field = np.empty((len(self._depths), *values.shape[1:]))
        for row, wanted in enumerate(self._depths):
            lower = (depths < wanted).sum(axis=0, keepdims=True).clip(1, self.needed - 1)
            (top, above), (bottom, below) = (
                [np.take_along_axis(a, k, 0)[0] for a in (depths, values)] for k in (lower - 1, lower)
            )
            share = ((wanted - top) / np.maximum(bottom - top, 1e-9)).clip(0, 1)
            share = share.round() if nearest else share
            field[row] = (1 - share) * above + share * below
        return field


def find_heights(source: Source, dimension: Dimension) -> str:
    """Return the name of the 3-D variable that places levels which follow the sea floor, or "" if there is none.

    That is pyom's `height` or `height_w`, the `thickness` in its restarts, or ROMS's `z_rho` or `z_w`.
    """
    dataset, names = source.dataset, _HEIGHTS.get(str(dimension.dim), ())
    if dataset.attrs.get("vertical_grid") != "terrain":  # on other grids a tracer may have one of pyom's names
        names = tuple(n for n in names if n.startswith("z_") or (n != "thickness" and n in dataset.coords))
    return next((name for name in names if name in dataset.variables and dataset.variables[name].ndim > 2), "")
