"""The next coarser level of multigrid, by smoothed aggregation (Vaněk, Mandel and Brezina 1996).

Unknowns are joined only along their strong links. So flat cells are first joined into columns, the two sides of a thin
wall never meet, and an island stays an unknown of its own.
"""

import numpy as np

from pyom.jit.compile import Array, Indices, kernel
from pyom.solvers.graph import NONE, Entries, Points, joined
from pyom.solvers.sparse import Rows, compressed, delivered, packed, product, summed

_SHARE_OF_STRONGEST = 0.4  # a strong link has at least this much of the row's strongest one,
_SHARE_OF_DIAGONAL = 0.03  # and this much of the diagonal, which none of the many links of an island has
_DAMPING = 2 / 3  # of the Jacobi step that smooths the interpolation


def coarsened(points: Points, a: Entries, unknowns: Indices) -> tuple[Indices, Entries]:
    """Find this rank's coarse unknowns, and its rows of the interpolation from them. `a` must be `summed`."""
    row = np.searchsorted(unknowns, a.rows)
    strongest, diagonal = np.zeros(len(unknowns)), a.values[a.rows == a.columns]
    np.maximum.at(strongest, row, -a.values)
    least = np.maximum(_SHARE_OF_STRONGEST * strongest, _SHARE_OF_DIAGONAL * diagonal)
    inner, outer = _strong_links(points, a, unknowns, least)
    root, kept = _roots(inner, unknowns), strongest > 0  # for an unknown without links, relaxation is exact
    constant = Entries(unknowns[kept], root[kept], np.ones(kept.sum()))
    smoother = _jacobi_step(joined([inner, outer]), unknowns, np.bincount(row, a.values, len(unknowns)).astype(float))
    return np.unique(constant.columns), summed(points, product(points, smoother, constant))


def _strong_links(points: Points, a: Entries, unknowns: Indices, least: Array) -> tuple[Entries, Entries]:
    """Find the strong links within this rank and to others. The latter must be strong at both ends.

    That rule spares the rank which holds an island from exchanging messages with all ranks along its coast.
    """

    def strong(links: Entries) -> Entries:
        return links.at(-links.values >= least[np.searchsorted(unknowns, links.rows)])

    links = strong(a)
    is_inner = points.owner(links.columns) == points.comm.rank
    return links.at(is_inner), strong(delivered(points, links.at(~is_inner).transposed()))


def _jacobi_step(strong: Entries, unknowns: Indices, row_sums: Array) -> Entries:
    """The damped Jacobi smoother 1 − ω·A/diagonal, where A has only the strong links but the same row sums."""
    row = np.searchsorted(unknowns, strong.rows)
    links = np.bincount(row, -strong.values, len(unknowns))
    weights = -_DAMPING * strong.values / (links + np.maximum(row_sums, 0))[row]
    centre = Entries(unknowns, unknowns, np.where(links > 0, 1 - _DAMPING, 1.0))
    return joined([centre, strong._replace(values=weights)])


def _roots(strong: Entries, unknowns: Indices) -> Indices:
    """Find the root of each unknown's aggregate. Aggregates stay within a rank."""
    links = -compressed(strong, unknowns, unknowns)
    root = np.full(len(unknowns), NONE)
    _seed_aggregates(root, packed(links.minimum(links.T)))
    _join_aggregates(root, root.copy(), packed(links))
    return unknowns[root]


@kernel
def _seed_aggregates(root: Indices, mutual: Rows) -> None:
    """Form an aggregate of each unknown and its neighbours, if all of them are still free."""
    for row in range(len(root)):
        neighbours = mutual.columns[mutual.starts[row] : mutual.starts[row + 1]]
        free = len(neighbours) > 0 and root[row] == NONE
        for neighbour in neighbours:
            free &= root[neighbour] == NONE
        if free:
            root[row] = row
            for neighbour in neighbours:
                root[neighbour] = row


@kernel
def _join_aggregates(root: Indices, seeded: Indices, links: Rows) -> None:
    """Add each remaining unknown to the aggregate to which it has its strongest link, or leave it alone."""
    for row in range(len(root)):
        if seeded[row] == NONE:
            root[row], strongest = row, 0.0
            for n in range(links.starts[row], links.starts[row + 1]):
                if seeded[links.columns[n]] != NONE and links.values[n] > strongest:
                    root[row], strongest = seeded[links.columns[n]], links.values[n]
