"""Communication between several ranks, through mpi4py. Importing this module starts MPI."""

import pickle
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from types import TracebackType
from typing import Any, BinaryIO

import numpy as np
from mpi4py import MPI
from mpi4py.util import pkl5

from pyom.jit.compile import Array
from pyom.parallel.access import Access
from pyom.parallel.channel import abort, channel_of
from pyom.parallel.communicator import Communicator, Link, Message, Neighbourhood, Value
from pyom.parallel.mpi_access import MpiAccess
from pyom.parallel.mpi_neighbours import MpiNeighbourhood

_GRACE = 2.0  # seconds that a failed rank leaves rank 0 to report an error which they share
_HOOK_TIMEOUT = 15.0  # seconds that a rank whose hook has failed waits for the others to finish theirs
_MOST_BYTES = 2**31 - 1  # in one collective operation before MPI 4, and so in Open MPI; pkl5 has no such limit


class MpiCommunicator(Communicator):
    """The ranks of an mpi4py communicator, which exchange their messages on a private duplicate of it."""

    def __init__(self, comm: Any = MPI.COMM_WORLD) -> None:
        super().__init__()
        self.rank, self.size = comm.rank, comm.size
        if self.size > 1:
            self._channel = channel_of(comm)

    def broadcast(self, value: Value) -> Value:
        return self._channel.collective().bcast(value)

    def gather(self, value: Value) -> list[Value] | None:
        return pkl5.Intracomm(self._channel.collective()).gather(value)

    def allgather(self, value: Value) -> list[Value]:
        self.traffic["gathers"] += 1
        comm, own = self._channel.collective(), pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
        sizes = np.empty(self.size, np.int64)
        comm.Allgather(np.array([len(own)], np.int64), sizes)
        if sizes.sum() > _MOST_BYTES:
            return pkl5.Intracomm(comm).allgather(value)
        whole = np.empty(sizes.sum(), np.uint8)
        comm.Allgatherv(np.frombuffer(own, np.uint8), (whole, sizes))
        return [pickle.loads(part.data) for part in np.split(whole, sizes.cumsum()[:-1])]

    def alltoall(self, values: list[Value]) -> list[Value]:
        return self._channel.collective().alltoall(values)

    def concatenate(self, part: Array, whole: Array, sizes: Sequence[int]) -> None:
        self.traffic["gathers"] += 1
        self._channel.collective().Allgatherv(part, (whole, sizes))

    def add_up(self, values: Any) -> None:
        self.traffic["reductions"] += 1
        self._channel.collective().Allreduce(MPI.IN_PLACE, values)

    def meet(self, values: Any, failure: BaseException | None = None) -> None:
        self.traffic["reductions"] += 1
        if failure is None:
            return self._channel.meeting().Allreduce(MPI.IN_PLACE, values)
        timer = threading.Timer(_HOOK_TIMEOUT, sys.excepthook, (type(failure), failure, failure.__traceback__))
        timer.start()
        try:
            self._channel.meeting().Allreduce(MPI.IN_PLACE, values)
        finally:
            timer.cancel()

    def swap(self, outgoing: Sequence[Message], incoming: Sequence[Message]) -> None:
        self.start_swap(outgoing, incoming)()

    def start_swap(self, outgoing: Sequence[Message], incoming: Sequence[Message]) -> Callable[[], None]:
        def post(comm: Any) -> list[Any]:
            requests = [comm.Irecv(buffer, rank, tag) for rank, tag, buffer in incoming]
            return requests + [comm.Isend(buffer, rank, tag) for rank, tag, buffer in outgoing]

        self.traffic["messages"] += len(outgoing)
        self.traffic["bytes"] += sum(message.buffer.nbytes for message in outgoing)
        return self._channel.start_exchange(post)

    def neighbourhood(self, links: Mapping[int, Link]) -> Neighbourhood:
        return MpiNeighbourhood(self, links, self._channel.collective())

    def access(self, file: BinaryIO) -> Access:
        return MpiAccess(file)


def _end_all_ranks_on_error() -> None:
    """Abort the job on an uncaught exception, which would otherwise leave the other ranks waiting for ever."""
    report = sys.excepthook

    def report_and_abort(kind: type[BaseException], error: BaseException, traceback: TracebackType | None) -> None:
        if MPI.COMM_WORLD.rank:
            time.sleep(_GRACE)
        report(kind, error, traceback)
        abort()

    sys.excepthook = report_and_abort


if MPI.COMM_WORLD.size > 1:
    _end_all_ranks_on_error()
