"""The lock of an output folder, which also works where the file system's locks are missing or local to a node.

The holder takes the operating system's lock, writes its name into the lock file, and touches that file every second.
Another job that finds a name watches for this heartbeat. Since a job can be taken for dead by mistake, the holder
checks before each write that the name is still its own.
"""

import errno
import fcntl
import json
import os
import secrets
import socket
import threading
import time
from contextlib import suppress
from pathlib import Path

_FLOCK_TRIES = 20  # a job that has just been killed needs a moment to release its lock
_POLL_INTERVAL = 0.05
_HEARTBEAT = 1.0  # seconds between touches
_HEARTBEAT_TIMEOUT = 8.0  # seconds without a heartbeat after which the holder counts as dead
_LONG_DEAD = 600.0  # age of the last heartbeat, in seconds, that no difference between two clocks explains


class Lock:
    """A lock file. One rank uses it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._descriptor: int | None = None
        self._name = b""
        self._heart: tuple[threading.Thread, threading.Event] | None = None

    def acquire(self) -> bool:
        """Take the lock, and return False if a living job holds it. Call `release` in either case."""
        self.release()
        descriptor = self._descriptor = os.open(self.path, os.O_RDWR | os.O_CREAT, 0o666)
        if not _flock(descriptor) or self._has_living_holder():
            return False
        holder = [socket.gethostname(), os.getpid(), os.fstat(descriptor).st_ino, secrets.token_hex(8)]
        self._name = json.dumps(holder).encode()
        os.ftruncate(descriptor, 0)
        os.pwrite(descriptor, self._name, 0)
        os.fsync(descriptor)
        released = threading.Event()
        self._heart = threading.Thread(target=_beat, args=(descriptor, released), daemon=True), released
        self._heart[0].start()
        return True

    def is_held(self) -> bool:
        """Return whether the lock file still bears this job's name."""
        try:
            return bool(self._name) and self.path.read_bytes() == self._name
        except (FileNotFoundError, NotADirectoryError):
            return False

    def release(self) -> None:
        if self._heart:
            thread, released = self._heart
            released.set()
            thread.join()
        if self._descriptor is not None:
            with suppress(OSError):
                if self._name and os.pread(self._descriptor, len(self._name), 0) == self._name:
                    os.ftruncate(self._descriptor, 0)
            os.close(self._descriptor)
        self._descriptor, self._name, self._heart = None, b"", None

    def _has_living_holder(self) -> bool:
        name, status = self._look()
        try:
            host, process, inode, _ = json.loads(name)
        except (ValueError, TypeError):
            return False
        if inode != status.st_ino or time.time() - status.st_mtime > _LONG_DEAD:  # another inode means a copied folder
            return False
        deadline = time.monotonic() + _HEARTBEAT_TIMEOUT
        while time.monotonic() < deadline and (host != socket.gethostname() or _is_running(process)):
            time.sleep(_POLL_INTERVAL)
            name_now, status_now = self._look()
            if (name_now, status_now.st_mtime_ns) != (name, status.st_mtime_ns):
                return bool(name_now)
        return False

    def _look(self) -> tuple[bytes, os.stat_result]:
        with self.path.open("rb") as file:  # a network file system refreshes its cache when a file is opened
            return file.read(), os.fstat(file.fileno())


def _flock(descriptor: int) -> bool:
    """Take the operating system's lock, where there is one. Return False if another process has it."""
    for _ in range(_FLOCK_TRIES):
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return True
        except OSError as error:
            if error.errno not in (errno.EAGAIN, errno.EACCES):
                return True
        time.sleep(_POLL_INTERVAL)
    return False


def _beat(descriptor: int, released: threading.Event) -> None:
    while not released.wait(_HEARTBEAT):
        with suppress(OSError):
            os.utime(descriptor)


def _is_running(process: int) -> bool:
    """Return whether a process of this machine may be running. Without /proc, only the heartbeat can tell."""
    try:
        return Path(f"/proc/{process}/stat").read_bytes().rpartition(b")")[2].split()[0] != b"Z"
    except OSError:
        return not Path("/proc/self").exists()
