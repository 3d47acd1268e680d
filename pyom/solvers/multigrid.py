"""A V-cycle of algebraic multigrid: a symmetric, positive definite approximation to the inverse of a matrix."""

import numpy as np

from pyom.jit.compile import Array, Indices, kernel
from pyom.numerics.arrays import pick
from pyom.solvers.aggregation import coarsened
from pyom.solvers.direct import GatheredSolver
from pyom.solvers.graph import Entries, Points
from pyom.solvers.sparse import Matrix, Rows, product, row_product, summed

_COARSEST = 10_000  # a matrix with so few terms is solved directly in less time than another level's messages take
_STALLED = 0.8  # coarsening ends when a level keeps this share of the unknowns


class Level:
    """One multigrid level with the matrix `a`, which must be `summed`, and all coarser levels."""

    def __init__(self, points: Points, a: Entries, unknowns: Indices) -> None:
        self.matrix = Matrix(points, a, unknowns, unknowns)
        self._inverse_diagonal = _inverse_diagonal(points, a, unknowns)
        coarse, up = coarsened(points, a, unknowns)
        down = summed(points, up.transposed())
        self.interpolation = Matrix(points, up, unknowns, coarse)
        self.restriction = Matrix(points, down, coarse, unknowns)
        self.coarser = _level(points, summed(points, product(points, down, product(points, a, up))), coarse, unknowns)
        self._residual, self._coarse_x, self._coarse_b = np.zeros(len(unknowns)), *np.zeros((2, len(coarse)))

    def cycle(self, x: Array, b: Array) -> None:
        """Approximate the solution of A·x = b by one V-cycle."""
        x.fill(0)
        _relax(x, b, self.matrix.inner, self._inverse_diagonal)
        self._residual[:] = b
        self.matrix.add_product(self._residual, -1.0, x)
        self.restriction.multiply(self._coarse_b, self._residual)
        self.coarser.cycle(self._coarse_x, self._coarse_b)
        self.interpolation.add_product(x, 1.0, self._coarse_x)
        self._residual[:] = b
        self.matrix.add_outer_product(self._residual, -1.0, x)
        _relax(x, self._residual, self.matrix.inner, self._inverse_diagonal)


class Coarsest:
    """The last level, which every rank solves whole."""

    def __init__(self, points: Points, a: Entries, unknowns: Indices) -> None:
        self.system = GatheredSolver(points.comm, a, unknowns, unknowns)
        self._places = self.system.factors.places(unknowns).astype(np.uint32)

    def cycle(self, x: Array, b: Array) -> None:
        self.system.solve(b)
        pick(x, self.system.solution, self._places)


def _level(points: Points, a: Entries, unknowns: Indices, finer: Indices) -> Level | Coarsest:
    sizes = np.array([len(a.values), len(unknowns), len(finer)])
    points.comm.add_up(sizes)
    is_last = sizes[0] <= _COARSEST or sizes[1] > _STALLED * sizes[2]
    return Coarsest(points, a, unknowns) if is_last else Level(points, a, unknowns)


def _inverse_diagonal(points: Points, a: Entries, unknowns: Indices) -> Array:
    """The factors 1/diagonal of the smoother, reduced where other ranks hold so much of a row that it could diverge.

    See Baker, Falgout, Kolev and Yang (2011).
    """
    diagonal, outer = a.values[a.rows == a.columns], a.at(points.owner(a.columns) != points.comm.rank)
    elsewhere = np.bincount(np.searchsorted(unknowns, outer.rows), abs(outer.values), len(unknowns))
    return 1 / np.maximum(diagonal, 2 / 3 * (diagonal + elsewhere))


@kernel
def _relax(x: Array, b: Array, a: Rows, inverse_diagonal: Array) -> None:
    """Symmetric Gauss–Seidel smoothing: a sweep through this rank's unknowns, and one back."""
    for row in range(len(x)):
        x[row] += (b[row] - row_product(a, row, x)) * inverse_diagonal[row]
    for row in range(len(x) - 1, -1, -1):
        x[row] += (b[row] - row_product(a, row, x)) * inverse_diagonal[row]
