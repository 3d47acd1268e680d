"""The fields as a user sees them, and detection of what the user writes to them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pyom.core.backup import Backup, FailedElsewhere
from pyom.core.field_store import FieldStore
from pyom.core.fields import DERIVED, FIXED, STATE
from pyom.errors import Error
from pyom.numerics.arrays import checksum
from pyom.parallel.communicator import Communicator


class State:
    """`state.temp` is a NumPy view of this rank's cells, good until the next step. `state.temp = value` copies in."""

    _watch: "Watch"

    def __init__(self, watch: "Watch") -> None:
        vars(self)["_watch"] = watch

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return self._watch.lend(name)

    def __setattr__(self, name: str, value: Any) -> None:
        view = self._watch.lend(name)
        if not view.flags.writeable:
            raise Error(self._watch.why_read_only(name))
        if view.dtype.kind == "i" and np.any(np.asarray(value) % 1 != 0):
            raise Error(f"{name} must be given whole numbers.")
        try:
            view[...] = value
        except (ValueError, TypeError) as error:
            raise Error(
                f"{name} has the shape {view.shape} on this rank and cannot take this value ({error}). Build it from "
                "grid.x, grid.y and grid.z, or cut a global array with grid.local."
            ) from None

    def __dir__(self) -> list[str]:
        return self._watch.fields.current()


class Watch:
    """The record of the views that a user has fetched, with checksums that tell which were written to."""

    def __init__(self, fields: FieldStore, comm: Communicator, topography: str, absorb: Callable[[], None]) -> None:
        self.fields, self._comm, self._topography = fields, comm, topography
        self.topography_fields: tuple[str, ...] = (topography,)  # all that set_topography can fill
        self._absorb = absorb
        self.topography_is_final = False
        self.touched: set[str] = set()  # the fields that were ever fetched on this rank, or written to on any
        self.found_non_finite = False  # whether the last call of `written` did, on any rank
        self.backup = Backup(fields)
        self._checksums: dict[str, int] = {}

    def lend(self, name: str) -> Any:
        declared = self.fields.computed(name)
        if declared.role in (FIXED, DERIVED) and not self.topography_is_final and name not in self.topography_fields:
            raise Error(f"{name} follows from {self._topography}, so it exists only after set_topography.")
        self.touched.add(name)
        view = self.fields.own(name)[...]
        if declared.role is DERIVED and name not in self.fields.by_column:
            self._catch_up(name)
        if declared.role in (FIXED, DERIVED):
            view.flags.writeable = not self.topography_is_final
        elif name not in self._checksums:
            self._checksums[name] = self._checksum(name)
        if self.backup.is_on and view.flags.writeable:
            self.backup.fetched.add(name)
            self.backup.keep(name)
        return view

    def _catch_up(self, name: str) -> None:
        """Update a derived field after a write. That takes all ranks, so a mere read can do it only on one rank."""
        for written, before in self._checksums.items():
            if self.fields.declared[written].role is STATE and self._checksum(written) != before:
                if self._comm.size > 1:
                    raise Error(f"{name} does not yet fit what was written to {written}. Call gather({name!r}) first.")
                self._absorb()
                return self.fields.derivers[name]()

    def why_read_only(self, name: str) -> str:
        if self.fields.declared[name].role is DERIVED:
            return f"{name} follows from the state, so it cannot be set."
        return f"{name} follows from the topography. Only {self._topography} can be set, and only in set_topography."

    def written(self) -> list[str]:
        """Mask the fields that were written to since the last call, and name those that changed on any rank."""
        names = list(self.fields.declared)
        changed = np.zeros(len(names) + 2, np.int64)  # the last two count values that are not finite, and failed hooks
        for name, before in self._checksums.items():
            if self._checksum(name) != before:
                values = self.fields.own(name)
                np.copyto(values, 0, where=~self.fields.wet(name) & (values != 0))
                changed[names.index(name)] = self._checksum(name) != before
                changed[-2] += not np.isfinite(values).all()
        self._comm.meet(changed)
        if changed[-1]:
            raise FailedElsewhere
        self.found_non_finite = bool(changed[-2])
        written = [names[n] for n in changed[:-2].nonzero()[0]]
        self.touched.update(written)
        return written

    def report_failure(self, error: BaseException) -> None:
        """Meet the other ranks in their next call of `written`, and tell them that a hook has failed here."""
        self._comm.meet(np.array([*(0 for _ in self.fields.declared), 0, 1], np.int64), error)

    def accept(self) -> None:
        """Take the present values as known. The views stay lent."""
        self._checksums = {name: self._checksum(name) for name in self._checksums}

    def recall(self) -> None:
        """Stop watching the views that are out. What was written to them can no longer be undone."""
        self.backup.is_on = False
        self._checksums = {}

    def _checksum(self, name: str) -> int:
        return checksum(self.fields[name].reshape(-1))
