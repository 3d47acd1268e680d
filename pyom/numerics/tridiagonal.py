"""The Thomas algorithm for all the columns of one row of cells at once, so that it vectorises along x.

Going upward, call `eliminate` or `eliminate_diffusion` for each equation and `carry` for its right side. Then
`substitute` leaves the solution in `x`. Further right sides need only the last two. A kernel that skips the rock
calls `clear` first, and masks the solution, because a dry cell may find old values below it.
"""

from typing import NamedTuple

from pyom.jit.compile import Array, routine, stencil
from pyom.jit.precision import like
from pyom.jit.ranges import whole, widened
from pyom.numerics.mesh import Mesh, aligned_rows
from pyom.numerics.operators import inv_dzt_at, inv_dzw_at


class Columns(NamedTuple):
    """Work space of nz + 1 rows. The extra row is zero, and serves as level nz and as level −1.

    `K` and `flux` are for the caller, to carry values on the top face of one cell over to the next cell.
    """

    K: Array
    flux: Array
    lower: Array
    pivot: Array
    upper: Array
    x: Array


def make_columns(g: Mesh) -> Columns:
    """Allocate the work space in the precision of the mesh."""
    return Columns(*(aligned_rows(g.nz + 1, g) for _ in Columns._fields))


@routine
def clear(columns: Columns) -> None:
    """Forget the values of the last call, which after a blow-up are not finite."""
    for carried in (columns.K, columns.flux, columns.upper, columns.x):
        for k in range(carried.shape[0]):
            for i in whole(carried.shape[1]):
                carried[k, i] = 0.0


@stencil
def eliminate(columns: Columns, k: int, i: int, lower: float, diagonal: float, upper: float) -> None:
    """Eliminate one equation, whose left side is lower·x[k−1] + diagonal·x[k] + upper·x[k+1]."""
    pivot = 1 / (diagonal - lower * columns.upper[k - 1, i])
    columns.lower[k, i] = lower * pivot
    columns.pivot[k, i] = pivot
    columns.upper[k, i] = upper * pivot


@stencil
def eliminate_diffusion(
    columns: Columns, g: Mesh, k: int, j: int, i: int, down: float, up: float, decay: float
) -> None:
    """Eliminate (1 + decay)·x − ∂z(K ∂z x), where K, times the time step, is `down` and `up` on the two faces."""
    inv_dzt = inv_dzt_at(g, k, j, i)
    lower, upper = down * (inv_dzw_at(g, k - 1, j, i) * inv_dzt), up * (inv_dzw_at(g, k, j, i) * inv_dzt)
    eliminate(columns, k, i, -lower, 1 + like(decay, lower) + lower + upper, -upper)


@stencil
def carry(columns: Columns, k: int, i: int, right_side: float) -> None:
    """Carry the right side of one equation through the forward elimination."""
    columns.x[k, i] = right_side * columns.pivot[k, i] - columns.lower[k, i] * columns.x[k - 1, i]


@stencil
def solution(columns: Columns, k: int, i: int) -> float:
    """Take one step of `substitute` and return its result, for a kernel that goes downward itself."""
    columns.x[k, i] -= columns.upper[k, i] * columns.x[k + 1, i]
    return columns.x[k, i]


@routine
def substitute(columns: Columns, g: Mesh) -> None:
    """Substitute backwards, which leaves the solution in `columns.x`."""
    for k in range(g.nz - 2, -1, -1):
        for i in widened(g.nx):
            solution(columns, k, i)
