"""The table of the spans along x that lie in or beside water, over which the loops of wet.py run."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pyom.jit.compile import Indices
from pyom.jit.ranges import HALO

RUN = 8  # the cells along x that a loop visits or skips together


def find_spans(floor: Indices, nz: int) -> tuple[Indices, Indices]:
    """Return the `spans` and `first_span` of a mesh, which cover the runs of cells within one cell of water.

    A span is a line (j, start, stop), and those of row (k, j) begin at line `first_span[k, j]`. All follow once more as
    (k, start, stop), ordered by rows, and those of row j begin at line `first_span[nz, j]`.
    """
    ny, nx = floor.shape
    deepest = sliding_window_view(np.pad(floor, 1, "edge"), (3, 3)).min(axis=(2, 3))
    edges = np.array([0, *range(HALO + RUN, nx - HALO, RUN), nx])
    deepest = np.minimum.reduceat(np.where(deepest < nz, deepest - 1, nz), edges[:-1], axis=1)
    is_visited = np.pad(np.arange(nz)[:, None, None] >= deepest, ((0, 0), (0, 0), (1, 1)))
    k, j, edge = np.nonzero(np.diff(is_visited, axis=2))
    k, j, start, stop = k[::2], j[::2], edges[edge[::2]], edges[edge[1::2]]
    by_row = np.argsort(j, kind="stable")
    spans = np.concatenate([np.column_stack([j, start, stop]), np.column_stack([k, start, stop])[by_row]])
    order = np.concatenate([k * ny + j, nz * ny + j[by_row]])
    return spans.astype(np.int32), np.searchsorted(order, ny * np.arange(nz + 1)[:, None] + np.arange(ny + 1))
