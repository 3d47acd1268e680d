"""pyom's private copy of an MPI communicator, which also notices a rank that leaves while others wait for it.

Python calls no hook for `sys.exit`, and leaving is legitimate once a rank has done its share. So each rank that leaves
tells the next one how many collective operations it has joined. A rank that has entered a later one would wait for
ever, and aborts the job instead. A thread looks for that message, so the operations themselves cost no more.
"""

import sys
import threading
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from mpi4py import MPI

_EXIT_TAG = 32767  # the tag of a leaving rank's message: the largest that every MPI library has
_POLL_INTERVAL = 0.5  # seconds between two checks for that message
_EXCHANGE_TIMEOUT = 10.0  # seconds that one exchange with neighbours may take after a rank has left

_channels: list["Channel"] = []


class Channel:
    """The duplicate of a communicator, on which no message of a user's can be taken for one of pyom's.

    Duplicating takes all ranks, so it waits for the first communication. One rank alone can thus construct a model.
    """

    def __init__(self, parent: Any) -> None:
        self._parent, self._comm, self._second = parent, MPI.COMM_NULL, MPI.COMM_NULL
        self._before, self._next = (parent.rank - 1) % parent.size, (parent.rank + 1) % parent.size
        self._joined, self._joined_before_exit = 0, np.zeros(1, np.int64)
        self._exit_notice = MPI.Request()
        self._is_closed = threading.Event()
        self._watcher = threading.Thread(target=self._watch, name="watch for leaving ranks", daemon=True)
        self._exchanging_since = np.inf

    def collective(self) -> Any:
        """Return the communicator for an operation that all ranks join."""
        self._joined += 1
        return self._duplicate()

    def meeting(self) -> Any:
        """Return a second communicator, whose operations cannot be taken for those that a rank has skipped."""
        comm = self.collective()
        if not self._second:
            self._second = comm.Dup()
        return self._second

    def start_exchange(self, post: Callable[[Any], list[Any]]) -> Callable[[], None]:
        """Let `post` start requests on the communicator, and return the function that waits for them."""
        return partial(self._wait, post(self._duplicate()))

    def _wait(self, requests: list[Any]) -> None:
        self._exchanging_since = time.monotonic()
        MPI.Request.Waitall(requests)
        self._exchanging_since = np.inf

    def _duplicate(self) -> Any:
        if not self._comm:
            comm, request = self._parent.Idup()
            while not request.Test():
                if self._parent.Iprobe(self._before, _EXIT_TAG):
                    self._abort()
                time.sleep(1e-3)
            self._comm, self._exit_notice = comm, comm.Irecv(self._joined_before_exit, self._before, _EXIT_TAG)
            if MPI.Query_thread() == MPI.THREAD_MULTIPLE:
                self._watcher.start()
        return self._comm

    def _watch(self) -> None:
        while not self._is_closed.wait(_POLL_INTERVAL):
            is_stuck = time.monotonic() - self._exchanging_since > _EXCHANGE_TIMEOUT
            if self._exit_notice.Test() and (is_stuck or self._joined > self._joined_before_exit[0]):
                self._abort()

    def _abort(self) -> None:
        print(
            f"Error: Rank {self._before} has left the program, and the other ranks would wait for it for ever. "
            "Call exit on all ranks, or raise an exception.",
            file=sys.stderr,
        )
        abort()

    def announce_exit(self) -> None:
        self._is_closed.set()
        if self._watcher.is_alive():
            self._watcher.join()
        (self._comm or self._parent).Send(np.array([self._joined], np.int64), self._next, _EXIT_TAG)

    def close(self) -> None:
        """Close the channel of a communicator that the user frees."""
        if self in _channels:
            if self._comm:
                self.announce_exit()
            self.free()

    def free(self) -> None:
        _channels.remove(self)
        if self._comm:
            while not self._exit_notice.Test():
                time.sleep(0.01)
            self._comm.Free()
        if self._second:
            self._second.Free()


def channel_of(comm: Any) -> Channel:
    """Return the channel of a communicator. All models on it share one, since MPI has only a few thousand."""
    if (channel := comm.Get_attr(_CHANNEL)) is None:
        comm.Set_attr(_CHANNEL, channel := Channel(comm))
        _channels.append(channel)
    return channel


def leave() -> None:
    """Close all channels, at the end of the program or of MPI."""
    for channel in _channels:
        channel.announce_exit()
    for channel in list(_channels):
        channel.free()


def abort() -> None:
    """End all ranks with the status 1."""
    sys.stdout.flush()
    sys.stderr.flush()
    time.sleep(0.1)  # a launcher drops the output that it has not yet forwarded
    MPI.COMM_WORLD.Abort(1)


_CHANNEL = MPI.Comm.Create_keyval(delete_fn=lambda comm, key, channel: channel.close())
# MPI_Finalize begins by deleting the attributes of COMM_SELF.
MPI.COMM_SELF.Set_attr(MPI.Comm.Create_keyval(delete_fn=lambda *_: leave()), True)
