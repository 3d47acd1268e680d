"""Halo exchange: with neighbouring ranks, across a cyclic seam, or by repeating the cells of an open boundary.

Behind a closed wall, and over a block that has no rank, a halo is left as it is. All arrays of one exchange travel in
one message to each neighbour, first in x and then in y, which brings the corners along.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from pyom.jit.compile import Array, Indices, kernel
from pyom.jit.ranges import HALO
from pyom.parallel.communicator import Message
from pyom.parallel.decomposition import Decomposition, Split


class Halos:
    """The halo exchange of one model."""

    def __init__(self, decomposition: Decomposition, may_economise: bool = True) -> None:
        """`may_economise` is False if a user's component might read any ring, or change any field in any phase."""
        self._directions = [_Direction(decomposition, across_x, tag=0) for across_x in (True, False)]
        self._early_directions = [_Direction(decomposition, across_x, tag=3) for across_x in (True, False)]
        self._waiting: list[tuple[Array, int]] = []
        self._may_economise = may_economise
        self._early: Iterator[None] | None = None

    def exchange(self, *arrays: Array) -> None:
        """Fill the halos of these (..., y, x) arrays now."""
        _complete(_stages(self._directions, [(array, HALO) for array in arrays]))

    def later(self, *arrays: Array, rings: int = HALO) -> None:
        """Fill the halos of these arrays at the next `flush`, in one exchange with those of other components.

        With `rings=1`, other ranks send only the inner ring, so nothing may read the outer one.
        """
        self._waiting += [(array, rings if self._may_economise else HALO) for array in arrays]

    def send_early(self) -> None:
        """Let the arrays that are waiting travel during other work: in x after one call, and in y after the next.

        Until `flush`, they must not be changed, nor their halos read.
        """
        if self._may_economise:
            self._early = self._early or _stages(self._early_directions, self._take_waiting())
            next(self._early, None)

    def flush(self) -> None:
        early, self._early = self._early, None
        _complete(early or ())
        _complete(_stages(self._directions, self._take_waiting()))

    def _take_waiting(self) -> list[tuple[Array, int]]:
        waiting, self._waiting = self._waiting, []
        return waiting


def _stages(directions: list["_Direction"], arrays: list[tuple[Array, int]]) -> Iterator[None]:
    """Exchange arrays, each with the number of rings that it needs. Pause whenever messages are under way."""
    levels = [(array if array.ndim == 3 else array.reshape(-1, *array.shape[-2:]), rings) for array, rings in arrays]
    for direction in directions if arrays else ():
        yield from direction.exchange(levels)


def _complete(stages: Iterable[None]) -> None:
    for _ in stages:
        pass


class _Direction:
    """The exchange with the two neighbours in x, or in y."""

    def __init__(self, decomposition: Decomposition, across_x: bool, tag: int) -> None:
        x, y = decomposition.x, decomposition.y
        split, self._breadth = (x, y.length) if across_x else (y, x.length)
        self._comm, self._across_x, self._tag = decomposition.comm, across_x, tag
        self._copies = _local_copies(split)
        self._links = []  # neighbour, side, and the index after the face that the two blocks share
        for side, (step, face) in enumerate([(-1, HALO), (1, split.length - HALO)]):
            rank = decomposition.neighbour(0, step) if across_x else decomposition.neighbour(step, 0)
            if rank is not None and split.parts > 1:
                self._links.append((rank, side, face))
        self._buffers = np.empty((2, 2, 0))  # outgoing or incoming, side

    def exchange(self, arrays: list[tuple[Array, int]]) -> Iterator[None]:
        """Fill the halos of (levels, y, x) arrays, with one pause even if there is no neighbour."""
        yield from self._swap(arrays) if self._links else [None]
        if self._copies.size:
            for array, _ in arrays:
                _copy_within(array, self._copies, self._across_x)

    def _swap(self, arrays: list[tuple[Array, int]]) -> Iterator[None]:
        size = sum(len(array) * rings for array, rings in arrays) * self._breadth
        if size > self._buffers.shape[-1]:
            self._buffers = np.empty((2, 2, size))
        outgoing = [Message(rank, self._tag + side, self._buffers[0, side, :size]) for rank, side, _ in self._links]
        incoming = [Message(rank, self._tag + 1 - side, self._buffers[1, side, :size]) for rank, side, _ in self._links]
        self._transfer(arrays, outgoing, packing=True)
        finish = self._comm.start_swap(outgoing, incoming)
        yield
        finish()
        self._transfer(arrays, incoming, packing=False)

    def _transfer(self, arrays: list[tuple[Array, int]], messages: list[Message], packing: bool) -> None:
        start = 0
        for array, rings in arrays:
            rows, columns = (self._breadth, rings) if self._across_x else (rings, self._breadth)
            for message, (_, side, face) in zip(messages, self._links, strict=True):
                first = face - rings if side == packing else face
                j0, i0 = (0, first) if self._across_x else (first, 0)
                _move_strip(array, message.buffer, start, rows, columns, j0, i0, packing)
            start += len(array) * rows * columns


def _local_copies(split: Split) -> Indices:
    """List the (halo cell, source) pairs that need no other rank."""
    sources = split.indices() - split.own.start + HALO
    halo = [*range(HALO), *range(split.length - HALO, split.length)]
    pairs = [(cell, sources[cell]) for cell in halo if HALO <= sources[cell] < split.length - HALO]
    return np.array(pairs, np.int64).reshape(-1, 2)


@kernel
def _copy_within(a: Array, pairs: Indices, across_x: bool) -> None:
    nz, ny, nx = a.shape
    for k in range(nz):
        for n in range(len(pairs)):
            target, source = max(0, pairs[n, 0]), max(0, pairs[n, 1])
            if across_x:
                for j in range(ny):
                    a[k, j, target] = a[k, j, source]
            else:
                for i in range(nx):
                    a[k, target, i] = a[k, source, i]


@kernel
def _move_strip(a: Array, buffer: Array, start: int, rows: int, columns: int, j0: int, i0: int, packing: bool) -> None:
    for k in range(len(a)):
        for j in range(rows):
            first = max(0, start + (k * rows + j) * columns)
            for i in range(columns):
                if packing:
                    buffer[first + i] = a[k, j0 + j, max(0, i0) + i]
                else:
                    a[k, j0 + j, max(0, i0) + i] = buffer[first + i]
