"""The direct solver: every rank factors the whole matrix once, and gathers the whole right-hand side for each solve.

All sums are taken after the gather, in an order that the grid fixes, so the bits do not depend on the ranks.
"""

import math

import numpy as np
from scipy.sparse import csc_array, tril
from scipy.sparse.linalg import splu

from pyom.jit.compile import Array, Indices, kernel
from pyom.numerics.arrays import pick
from pyom.parallel.communicator import Communicator
from pyom.solvers.graph import NONE, Entries, Graph, Outcome, joined


class Factors:
    """A symmetric, positive definite matrix as L·D·Lᵀ. Every rank holds all of it."""

    def __init__(self, comm: Communicator, entries: Entries) -> None:
        self._unknowns, matrix = _assembled(joined(comm.allgather(entries)))
        self.size = len(self._unknowns)
        order, lower, pivots = _factored(matrix)
        self._order = np.append(order, self.size)
        self._factors = lower.indptr.astype(np.uint64), lower.indices.astype(np.uint32), lower.data, 1 / pivots

    def places(self, unknowns: Indices) -> Indices:
        """The positions of unknowns in a vector. NONE has the position after the last."""
        return self._order[np.where(unknowns == NONE, self.size, np.searchsorted(self._unknowns, unknowns))]

    def solve(self, x: Array) -> bool:
        """Replace a right-hand side by its solution, and tell whether that is finite."""
        return _substitute(x, *self._factors)


def _assembled(entries: Entries) -> tuple[Indices, csc_array]:
    """Assemble the unknowns and their matrix. Duplicate entries are added in the order of their values."""
    unknowns = np.unique(entries.rows)
    rows, columns = np.searchsorted(unknowns, entries.rows), np.searchsorted(unknowns, entries.columns)
    elements, element = np.unique(rows * len(unknowns) + columns, return_inverse=True)
    order = np.argsort(entries.values)
    sums = np.bincount(element[order], entries.values[order])
    return unknowns, csc_array((sums, np.divmod(elements, len(unknowns))), shape=(len(unknowns),) * 2, dtype=float)


def _factored(matrix: csc_array) -> tuple[Indices, csc_array, Array]:
    """Factor a matrix into the order of elimination, L without its diagonal, and D."""
    if not matrix.nnz:
        return np.zeros(0, int), matrix, np.zeros(0)
    lu = splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
    return lu.perm_c, tril(lu.L, -1, format="csc"), lu.U.diagonal()


@kernel
def _substitute(x: Array, starts: Indices, rows: Indices, lower: Array, inverse_pivots: Array) -> bool:
    size, finite = len(inverse_pivots), True
    for column in range(size):
        known = x[column]
        for n in range(starts[column], starts[column + 1]):
            x[rows[n]] -= lower[n] * known
    for column in range(size - 1, -1, -1):
        value = x[column] * inverse_pivots[column]
        for n in range(starts[column], starts[column + 1]):
            value -= lower[n] * x[rows[n]]
        x[column] = value
        finite &= math.isfinite(value)
    return finite


class GatheredSolver:
    """A direct solver for a right-hand side of which each rank has some terms.

    `unknowns` tells whose equation each of this rank's terms belongs to, and `order` when its turn comes in the sum.
    """

    def __init__(self, comm: Communicator, entries: Entries, unknowns: Indices, order: Indices) -> None:
        self._comm, self.factors = comm, Factors(comm, entries)
        all_unknowns, all_orders = zip(*comm.allgather((unknowns, order)), strict=True)
        self._sizes = [len(part) for part in all_unknowns]
        self._order = np.argsort(np.concatenate(all_orders)).astype(np.uint32)
        self._places = self.factors.places(np.concatenate(all_unknowns)[self._order]).astype(np.uint32)
        self._terms = np.zeros(len(self._order))
        self.solution = np.zeros(self.factors.size + 1)

    def solve(self, terms: Array) -> bool:
        """Fill `solution`, and tell whether it is finite."""
        self._comm.concatenate(terms, self._terms, self._sizes)
        _add_up(self.solution, self._places, self._terms, self._order)
        return self.factors.solve(self.solution)


@kernel
def _add_up(sums: Array, places: Indices, terms: Array, order: Indices) -> None:
    for n in range(len(sums)):
        sums[n] = 0.0
    for n in range(len(order)):
        sums[places[n]] += terms[order[n]]


class DirectSolver:
    """The direct solver for the Laplacian of a graph."""

    def __init__(self, graph: Graph) -> None:
        sources, unknown = graph.sources, graph.unknown.ravel()
        self.system = GatheredSolver(
            graph.points.comm, graph.entries(), unknown[sources], graph.numbers.ravel()[sources]
        )
        self._sources, self._places = sources.astype(np.uint32), self.system.factors.places(unknown).astype(np.uint32)
        self._terms = np.zeros(len(sources))

    def solve(self, x: Array, b: Array, epsilon: float, max_iterations: int) -> Outcome:
        """Fill x and its halo. The solution is exact, whatever the limits."""
        pick(self._terms, b.reshape(-1), self._sources)
        finite = self.system.solve(self._terms)
        pick(x.reshape(-1), self.system.solution, self._places)
        return Outcome(1, 0.0 if finite else math.nan, finite)
