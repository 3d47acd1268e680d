"""Reading of the part of one level of a source that a rank needs."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from pyom.io.reading import sentinels
from pyom.io.reading.sources import Source
from pyom.io.reading.values import check_salinity, in_model_units, unpacked
from pyom.jit.compile import Array, Indices

Selection = dict[Hashable, Any]  # selects one horizontal field by an index for every dimension but x and y


class Extent(NamedTuple):
    """The `span` of points that a rank needs along one dimension, among those with the indices `stored` in the file.

    On a `cyclic` axis the span may run past the ends. A source that is uniform in this direction has no `dim`.
    """

    dim: Hashable | None
    stored: Indices
    cyclic: bool
    span: range

    def widened(self, margin: int) -> range:
        start, stop = self.span.start - margin, self.span.stop + margin
        return range(start, stop) if self.cyclic else range(max(0, start), min(len(self.stored), stop))


class Patch(NamedTuple):
    """Values with a margin around a rank's `part`. `is_cut` marks the outermost cells where the source goes on."""

    values: Array
    part: tuple[slice, ...]
    is_cut: Any


@dataclass
class Window:
    """A rank's view of a source, with the `extents` along y and x."""

    source: Source
    extents: tuple[Extent, Extent]
    is_topography: bool
    zeros_are_land: bool = False

    def patch(self, selection: Selection, margin: int) -> Patch:
        """Read one level with a margin, in the model's units and with NaN in all its gaps."""
        values = sentinels.without_sentinels(self.with_rim(selection, margin), self.source, self.is_topography)
        if self.zeros_are_land:
            values[values == 0] = np.nan
        if not self.is_topography:
            check_salinity(values, self.source)
        part, is_cut = [], np.zeros(values.shape, bool)
        is_whole = margin >= max(len(extent.stored) for extent in self.extents)
        for extent, lines in zip(self.extents, (is_cut, is_cut.T), strict=True):
            wide = extent.widened(margin)
            part.append(slice(extent.span.start - wide.start, extent.span.stop - wide.start))
            lines[0] |= not is_whole and (extent.cyclic or wide.start > 0)
            lines[-1] |= not is_whole and (extent.cyclic or wide.stop < len(extent.stored))
        return Patch(in_model_units(values, self.source), tuple(part), is_cut)

    def with_rim(self, selection: Selection, margin: int = 0) -> Array:
        """Read the unpacked values with a margin and a further rim for `sentinels`, which is NaN beyond the source."""
        runs, orders, padding = [], [], []
        for extent in self.extents:
            inner, outer = extent.widened(margin), extent.widened(margin + sentinels.REACH)
            wanted, order = np.unique(extent.stored[np.array(outer) % len(extent.stored)], return_inverse=True)
            runs.append([slice(r[0], r[-1] + 1) for r in np.split(wanted, np.flatnonzero(np.diff(wanted) > 1) + 1)])
            orders.append(order)
            padding.append((sentinels.REACH - inner.start + outer.start, sentinels.REACH - outer.stop + inner.stop))
        values = np.block([[self._block(selection, rows, columns) for columns in runs[1]] for rows in runs[0]])
        return np.pad(values[np.ix_(*orders)], padding, constant_values=np.nan)

    def _block(self, selection: Selection, rows: slice, columns: slice) -> Array:
        source, (y, x) = self.source, (extent.dim for extent in self.extents)
        selection = selection | {dim: part for dim, part in ((y, rows), (x, columns)) if dim is not None}
        block = source.load(source.variable.isel(selection)).transpose(y, x, missing_dims="ignore")
        values = unpacked(block, is_stored=source.file is not None).reshape(rows.stop - rows.start, -1)
        values[sentinels.dry_in_restart(source, selection)] = np.nan
        return values
