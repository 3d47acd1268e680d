"""A decomposition in which the blocks that lie far from water have no rank."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pyom.errors import Error
from pyom.jit.compile import Indices
from pyom.jit.ranges import HALO
from pyom.parallel.communicator import Communicator
from pyom.parallel.decomposition import SHORT_ROW_COST, Decomposition, Split


class WithoutLand(Decomposition):
    """Equal blocks, of which only those need a rank that have water in them or in their halo.

    No wet cell then reads the halo over a missing block, or a corner that would have had to pass through one.
    Which columns have no rank depends on the layout. So that results do not, global arrays hold no values in any
    column that is `inland`, which means that it does not touch water.
    """

    def __init__(
        self, comm: Communicator, has_water: Any, cyclic: tuple[bool, bool], wishes: tuple[int, int] = (0, 0)
    ) -> None:
        """Decompose a global mask. Each pair is for y and x, and `wishes` are numbers of blocks, or 0."""
        self.has_water, self.inland = has_water, ~_near(has_water, 1, cyclic)
        is_needed = _choose_blocks(comm.size, _near(has_water, HALO, cyclic), wishes)
        spare = np.argwhere(~is_needed)[: comm.size - is_needed.sum()]
        sides = np.divide(has_water.shape, is_needed.shape)
        self._blocks = _in_clusters(np.concatenate([np.argwhere(is_needed), spare]), sides)
        self._ranks = np.full(is_needed.shape, -1)
        self._ranks[*self._blocks.T] = np.arange(comm.size)
        super().__init__(comm, *map(Split, has_water.shape, is_needed.shape, self.block_of(comm.rank), cyclic))

    def rank_of(self, y_part: Any, x_part: Any) -> Any:
        return self._ranks[y_part, x_part]

    def block_of(self, rank: int) -> tuple[int, int]:
        return int(self._blocks[rank, 0]), int(self._blocks[rank, 1])

    def fill_inland(self, whole: Any, fill: float = 0) -> None:
        extra = whole.shape[-1] - self.x.cells
        whole[..., np.pad(self.inland, (extra, 0), "edge") if extra else self.inland] = fill

    def without_inland(self, own: Any) -> Any:
        return np.where(self.local(self.inland), np.zeros((), own.dtype), own)


def _near(has_water: Any, distance: int, cyclic: tuple[bool, bool]) -> Any:
    """Mark the columns that have water within a distance in both directions."""
    from scipy import ndimage  # which takes 9 MB on every rank

    return ndimage.maximum_filter(has_water, 2 * distance + 1, mode=["wrap" if c else "constant" for c in cyclic])


def _choose_blocks(ranks: int, is_near: Any, wishes: tuple[int, int]) -> Any:
    """Find the cheapest cut that the ranks can cover, and return the mask of its blocks that need one."""
    totals = np.pad(is_near.cumsum(axis=0).cumsum(axis=1), (1, 0))
    for py, px in _cuts_by_cost(ranks, is_near, wishes):
        rows, columns = (np.arange(n + 1) * cells // n for n, cells in zip((py, px), is_near.shape, strict=True))
        is_needed = np.diff(np.diff(totals[np.ix_(rows, columns)], axis=0), axis=1) > 0
        if is_needed.sum() <= ranks:
            return is_needed
    if any(wishes):
        raise Error(
            f"n_pes_i = {wishes[1]} and n_pes_j = {wishes[0]} do not fit {ranks} ranks. With skip_land they count "
            "blocks: every rank needs a block, and every block near water a rank. Leave them at 0."
        )
    ny, nx = is_near.shape
    raise Error(
        f"Too many ranks: {nx} × {ny} cells cannot be cut into blocks of at least {HALO} cells a side for {ranks} "
        "ranks. Use fewer."
    )


def _cuts_by_cost(ranks: int, is_near: Any, wishes: tuple[int, int]) -> Iterator[tuple[int, int]]:
    """Yield the numbers of blocks in y and x that might do, by the cost of the largest block and its halo."""
    (ny, nx), (n_pes_j, n_pes_i) = is_near.shape, wishes
    py, px = np.indices((max(1, ny // HALO), max(1, nx // HALO))).reshape(2, -1) + 1
    height, width = -(-ny // py), -(-nx // px)
    might_do = (py * px >= ranks) & (ranks * height * width >= is_near.sum())
    might_do &= ((py == n_pes_j) | (n_pes_j == 0)) & ((px == n_pes_i) | (n_pes_i == 0))
    cost = width * height + 2 * HALO * (width + SHORT_ROW_COST * height)
    order = np.lexsort((px, py * px, cost))
    return ((py[cut], px[cut]) for cut in order[might_do[order]])


def _in_clusters(blocks: Indices, sides: Any) -> Indices:
    """Order blocks by recursive bisection, so that consecutive ranks, which share a node, mostly border each other."""
    if len(blocks) < 2:
        return blocks
    longer = np.argmax((np.ptp(blocks, axis=0) + 1) * sides)
    ordered = blocks[np.lexsort((blocks[:, 1 - longer], blocks[:, longer]))]
    return np.concatenate([_in_clusters(half, sides) for half in np.array_split(ordered, 2)])
