"""Loops that skip the rock. They visit the wet cells, their neighbours and the cell beneath each, in spans along x.

    for k in range(g.nz):                       for j in interior(g.ny):
        for j, row in wet_rows(g, k):               for k, row in wet_levels(g, j):
            for i in row:                               for i in row:

Which other dry cells they visit depends on the blocks of the ranks. A field must therefore keep its value in a dry
cell, which is usually 0. A work array holds arbitrary values where it was skipped, so whatever a dry cell computes from
its neighbours in one must be masked.
"""

from collections.abc import Iterator
from typing import NamedTuple

from pyom.jit.compile import Array, stencil
from pyom.jit.ranges import interior, whole
from pyom.jit.spans import Cells, spans
from pyom.numerics.mesh import Mesh
from pyom.numerics.operators import Sides

Spans = Iterator[tuple[int, range]]

RING = 16  # the rows that a work array of a kernel holds, so that it stays in the cache; a new row replaces the oldest
BAND = RING - 2  # the rows that such a kernel works on together, which leaves room for a neighbour on either side


class Band(NamedTuple):
    """The rows from `first` to before `stop` on level k."""

    k: int
    first: int
    stop: int


@stencil
def slot(j: int, i: int) -> tuple[int, int]:
    """The index of a cell in a work array of `RING` rows."""
    return j & (RING - 1), i


@stencil
def ring_sides(east: Array, north: Array, j: int, i: int) -> Sides:
    """The values on the four sides of a cell, from such work arrays for the east and the north faces."""
    return east[slot(j, i)], east[slot(j, i - 1)], north[slot(j, i)], north[slot(j - 1, i)]


@stencil
def wet_band(g: Mesh, band: Band, cells: Cells = interior) -> Spans:
    """The spans of a band, each with its j. `cells` chooses how far they reach into the halo."""
    rows = cells(g.ny)
    first = min(max(band.first, rows.start), rows.stop)
    stop = max(min(band.stop, rows.stop), first)
    return spans(g.spans[g.first_span[band.k, first] : g.first_span[band.k, stop]], cells, cells, g.nx)


@stencil
def wet_rows(g: Mesh, k: int, cells: Cells = interior) -> Spans:
    """The spans of level k, each with its j."""
    return wet_band(g, Band(k, 0, g.ny), cells)


@stencil
def wet_levels(g: Mesh, j: int, cells: Cells = interior) -> Spans:
    """The spans of row j from the bottom up, each with its k."""
    return spans(g.spans[g.first_span[g.nz, j] : g.first_span[g.nz, j + 1]], whole, cells, g.nx)


@stencil
def wet_levels_downward(g: Mesh, j: int, cells: Cells = interior) -> Spans:
    """The spans of row j from the surface down, each with its k."""
    return spans(g.spans[g.first_span[g.nz, j] : g.first_span[g.nz, j + 1]][::-1], whole, cells, g.nx)
