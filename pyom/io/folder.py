"""The output folder: the names of its files, the lock on it, and cutting it back to an earlier step."""

import errno
import fcntl
import os
import re
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from pyom.errors import Error
from pyom.io import netcdf4
from pyom.io.classic import record_count, set_record_count
from pyom.io.disk import DRAFTS, sync, writing
from pyom.parallel.communicator import Communicator

RESTART, CRASH = "restart", "crash"

_NAME = re.compile(r"(\w+)_step(\d{10})\.nc")
_LOCK_TRIES = 20  # a job that has just been killed needs a moment to let go


def resolved(path: str | os.PathLike[str]) -> Path:
    """A path as a user gives it, made absolute."""
    return Path(path).expanduser().resolve()


class Folder:
    """Files are named after their kind and the step of their first record. Only `held` is for all ranks."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.is_held = False
        self._lock: IO[str] | None = None

    def file(self, kind: str, itt: int) -> Path:
        return self.path / f"{kind}_step{itt:010d}.nc"

    def files(self, kind: str = "") -> list[Path]:
        """Those of one kind, or of all, in the order of time."""
        return sorted(
            path for path in self.path.glob("*.nc") if _NAME.fullmatch(path.name) and kind in ("", _kind(path))
        )

    def restarts(self) -> list[Path]:
        """The newest first, and last of all those that the user has named."""
        own = self.files(RESTART)
        return [*sorted(set(self.path.glob(f"{RESTART}*.nc")) - set(own)), *own][::-1]

    def record_kinds(self) -> list[str]:
        return sorted(set(map(_kind, self.files())) - {RESTART, CRASH})

    @contextmanager
    def held(self, comm: Communicator) -> Iterator[None]:
        """Keep other jobs out. The system drops the lock of a process that dies."""
        try:
            comm.on_first_rank(self._take_lock)
            self.is_held = True
            yield
        finally:
            self.is_held = False
            if self._lock:
                self._lock.close()

    def _take_lock(self) -> None:
        with writing(self.path):
            self.path.mkdir(parents=True, exist_ok=True)
            self._lock = (self.path / ".lock").open("a")
            if not _wait_for_lock(self._lock):
                raise Error(f"Another job is writing to {self.path}. Wait for it to end, or choose another folder.")
            for draft in self.path.glob(DRAFTS):
                draft.unlink()

    def clear(self) -> None:
        """Remove what runs have written here, and nothing else."""
        with writing(self.path):
            for path in self.files():
                path.unlink()

    def cut_back(self, itt: int) -> bool:
        """Remove the records and restarts after this step, the newest first. Tell whether there were any."""
        later = [path for path in self.files() if _first_step(path) > itt and _kind(path) != CRASH]
        with writing(self.path):
            for path in sorted(later, key=lambda path: (_kind(path) == RESTART, path), reverse=True):
                path.unlink()
            cut = [_cut_back(self.files(kind)[-1], itt) for kind in self.record_kinds()]
        return bool(later) or any(cut)

    def sync_records(self) -> None:
        """A restart must not reach the disk before the records that it follows."""
        with writing(self.path):
            for kind in self.record_kinds():
                sync(self.files(kind)[-1])

    def prune_restarts(self, kept: int) -> None:
        with writing(self.path):
            for path in self.files(RESTART)[:-kept]:
                path.unlink()


def steps_in(path: Path) -> list[int]:
    """The step of each record. After a power cut, the last few may never have reached the disk and read as 0."""
    with netcdf4.opened(path) as dataset:
        steps = dataset["itt"][:]
    return steps[steps >= np.maximum.accumulate(steps)].tolist()


def _kind(path: Path) -> str:
    return path.stem.rpartition("_step")[0]


def _first_step(path: Path) -> int:
    return int(path.stem[-10:])


def _cut_back(path: Path, itt: int) -> bool:
    steps = steps_in(path)
    count = sum(step <= itt for step in steps)
    if count < len(steps) and record_count(path) is None:
        netcdf4.expand(path)
    if record_count(path) not in (None, count):
        set_record_count(path, count)
    return count < len(steps)


def _wait_for_lock(file: IO[str]) -> bool:
    for _ in range(_LOCK_TRIES):
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return True
        except OSError as error:
            if error.errno not in (errno.EAGAIN, errno.EACCES):
                warnings.warn(f"Cannot lock {file.name} ({error.strerror}). Keep other jobs out of it.", stacklevel=1)
                return True
        time.sleep(0.05)
    return False
