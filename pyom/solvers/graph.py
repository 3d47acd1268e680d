"""Every elliptic problem of the model is the Laplacian of a graph, whose nodes are points of the grid."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from pyom.jit.compile import Array, Indices
from pyom.jit.ranges import HALO
from pyom.numerics.mesh import following
from pyom.parallel.decomposition import Decomposition, Split

NONE = -1  # the number of no point, and the unknown of a point whose value is 0


class Points:
    """Numbers for the points of the grid, which do not depend on the ranks.

    They count through a table with one more row and column than the grid, for the southern and western walls.
    `number` and `own` cover one level of this rank's arrays, with the halo.
    """

    def __init__(self, decomposition: Decomposition) -> None:
        y, x = decomposition.y, decomposition.x
        self.decomposition, self.comm = decomposition, decomposition.comm
        self.table = np.arange((y.cells + 1) * (x.cells + 1)).reshape(y.cells + 1, x.cells + 1)
        padded = np.pad(self.table, (HALO - 1, HALO), constant_values=NONE)
        self.number = padded[y.indices()[:, None] + HALO, x.indices() + HALO]
        self.own = _own(y)[:, None] & _own(x)
        self._ranks = decomposition.owner(np.arange(-1, y.cells)[:, None], np.arange(-1, x.cells)).ravel()

    def local(self, table: Indices) -> Indices:
        """This rank's part of a table of labels, and NONE beyond the walls."""
        return np.where(self.number == NONE, NONE, table.ravel()[self.number])

    def stacked(self, nz: int) -> Indices:
        """The numbers of this rank's points on nz levels."""
        return np.where(self.number == NONE, NONE, self.number + self.table.size * np.arange(nz)[:, None, None])

    def owner(self, numbers: Indices) -> Indices:
        """The rank that each of these points belongs to."""
        return self._ranks[numbers % self.table.size]

    def wrapped(self) -> Indices:
        """A copy of the table in which a cyclic direction has the last row or column in place of the wall."""
        table = self.table.copy()
        if self.decomposition.y.cyclic:
            table[0] = table[-1]
        if self.decomposition.x.cyclic:
            table[:, 0] = table[:, -1]
        return table

    def groups(self, *links: tuple[Indices, Indices]) -> Indices:
        """Label each point of the table with the lowest number to which these pairs of numbers connect it."""
        one, other = (np.concatenate(ends) for ends in zip(*links, strict=True))
        _, group = connected_components(
            coo_array((np.ones(len(one)), (one, other)), shape=(self.table.size,) * 2), False
        )
        return np.unique(group, return_index=True)[1][group].reshape(self.table.shape)


def _own(split: Split) -> Any:
    return np.pad(np.ones(split.length - 2 * HALO, bool), HALO) | (split.indices() == -1)


class Entries(NamedTuple):
    """Entries of a sparse matrix whose rows and columns are numbers of points. Duplicate entries add up."""

    rows: Indices
    columns: Indices
    values: Array

    def at(self, selection: Any) -> "Entries":
        return Entries(self.rows[selection], self.columns[selection], self.values[selection])

    def transposed(self) -> "Entries":
        return Entries(self.columns, self.rows, self.values)


def joined(parts: Sequence[Entries]) -> Entries:
    return Entries(*map(np.concatenate, zip(*parts, strict=True)))


class Graph(NamedTuple):
    """One rank's share of  mass·x + Σ weight·(x − x at the neighbour) = b,  in arrays with a halo.

    `unknown` names, for each point, the point whose value it has. Points that share an unknown have their equations
    added up. `weights` holds an array for each axis, for the edge from each point to the next.
    The matrix must be definite: each connected part needs some mass, or an edge to a point whose unknown is NONE.
    """

    points: Points
    unknown: Indices
    weights: Sequence[Array]
    mass: Array | float = 0.0

    @property
    def levels(self) -> int:
        return self.unknown.size // self.points.own.size

    @property
    def size(self) -> int:
        """The number of points on all ranks."""
        return self.levels * self.points.decomposition.y.cells * self.points.decomposition.x.cells

    @property
    def numbers(self) -> Indices:
        return self.points.stacked(self.levels).reshape(self.unknown.shape)

    @property
    def sources(self) -> Indices:
        """The flat indices of the points at which this rank gives the right-hand side. None lies inland."""
        counts = np.greater(self.mass, 0)
        for axis, weight in enumerate(self.weights):
            counts = counts | (weight + np.roll(weight, 1, axis) > 0)
        return np.flatnonzero(self.points.own & (self.unknown != NONE) & counts)

    def entries(self) -> Entries:
        """The matrix entries that this rank's points contribute."""
        sources = self.sources
        own = self.unknown.ravel()[sources]
        parts = [Entries(own, own, np.broadcast_to(self.mass, self.unknown.shape).ravel()[sources])]
        for axis, weight in enumerate(self.weights):
            neighbour = following(self.unknown, axis)
            edge = self.points.own & (weight > 0) & (neighbour != self.unknown)
            a, b, w = self.unknown[edge], neighbour[edge], weight[edge]
            parts += [Entries(a, a, w), Entries(b, b, w), Entries(a, b, -w), Entries(b, a, -w)]
        return joined([part.at((part.rows != NONE) & (part.columns != NONE)) for part in parts])


class Outcome(NamedTuple):
    """The outcome of a solve. The `error` is an estimate, and NaN if the solution is not finite."""

    iterations: int
    error: float
    converged: bool
