"""The writing and reading of one model's restarts."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyom.errors import Error
from pyom.io import pyom2_restart, restart, restart_files
from pyom.io.disk import writing
from pyom.io.folder import RESTART, Folder
from pyom.io.inventory import Manifest
from pyom.io.restart import Restart
from pyom.io.restart_files import Candidate
from pyom.io.saved import Saver
from pyom.run.first_forcing import FirstForcing
from pyom.run.last_values import LastValues
from pyom.run.schedule import SETUP, Schedule
from pyom.time.durations import describe

if TYPE_CHECKING:
    from pyom.models.base import Model


class Restarts:
    """The writer and reader of a model's restart files. All ranks call every method together."""

    def __init__(self, model: "Model", folder: Folder, schedule: Schedule, forcing: FirstForcing) -> None:
        self.model, self._ocean, self._folder, self._schedule = model, model._ocean, folder, schedule
        self.goal: dict[str, Any] = {}  # the length requested for the last run, and the step at which it ends
        self.source: Path | None = None  # the file or folder that the user asked to read
        self.lineage: set[int] = set()  # the checksums of the last restart that was read, and of those written since
        self.manifest: Manifest | None = None  # the records that precede the last restart of the output folder
        self.origin: dict[str, Any] = {"origin": ""}  # the restart in another folder from which this run branched
        self.kept: list[Candidate] = []  # the numbered restarts in the output folder, oldest first; on rank 0 only
        self.fingerprint = 0  # that of the set-up when it began a run with --overwrite
        self.initial_failure = forcing.failure  # why the model cannot start without a restart, if that is so
        self._itt_when_read = 0
        self._last_values = LastValues(self._ocean, forcing.fetched, is_at_start=forcing.failure is None)
        self._initial_keys = {owner: _keys(saver) for owner, saver in self._savers().items()}
        self._to_repeat: dict[Path, Path | None] = {}

    @property
    def has_stepped(self) -> bool:
        """Whether the model has taken steps since it was set up or read a restart."""
        return self._ocean.clock.itt != self._itt_when_read

    def write(self, path: Path | None = None, make_room: Callable[[], None] | None = None) -> Path:
        """Write a restart to `path`, or by default to the output folder, which must be locked.

        Rank 0 calls `make_room` once the restart is safely on disk, just before it gets its name. A restart that is
        asked for in the middle of a step holds the state before that step's forcing, or after its diagnostics.
        """
        ocean, folder, schedule = self._ocean, self._folder, self._schedule
        is_final = schedule.settle()
        ocean.absorb_writes()
        with schedule.rollback.before_hook():
            ocean.refuse_blown_up()
            target, manifest = ocean.comm.on_first_rank(lambda: self._prepare(path))
            windows, (extras, last_values) = schedule.windows(), self._last_values.to_store()
            run = {"diagnostics": windows, "goal": self.goal, **self.origin, "records": manifest}
            run |= {"last_values": last_values, "removed": self._removed_keys(), "provisional": not is_final}
            before_rename = make_room or (folder.confirm_lock if target.parent == folder.path else None)
            written = restart.write(
                target, ocean, type(self.model).__name__, self._savers(), run, extras, before_rename
            )
        self.lineage.add(written.checksum)
        if schedule.is_busy:
            self._to_repeat[target] = path
        if path is None and is_final:
            self.manifest = manifest
            ocean.comm.on_first_rank(lambda: self._register(written))
        return target

    def repeat_early_writes(self) -> None:
        """Write once more the restarts that were asked for before the diagnostics of this step were complete."""
        while self._to_repeat:
            target, path = self._to_repeat.popitem()
            if self._ocean.comm.on_first_rank(target.exists):
                self.write(path)

    def _prepare(self, path: Path | None) -> tuple[Path, Manifest]:
        itt, inventory = self._ocean.clock.itt, self._schedule.inventory
        if path is None:
            self._folder.confirm_lock()
            inventory.sync()
            return self._folder.file(RESTART, itt), inventory.manifest()
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
        return Folder(path).file(RESTART, itt) if path.is_dir() else path, inventory.manifest()

    def _register(self, written: Restart) -> None:
        """Enter a new restart in the ledger, and remove the oldest ones."""
        self._folder.note(step=written.step, checksum=written.checksum)
        if not self.kept or self.kept[-1].path != written.path:
            self.kept.append(Candidate(written.path, written.step, True, {"clock": written.metadata["clock"]}))
        if len(self.kept) > (most := self._ocean.settings.restarts_kept):
            self.kept = [candidate for candidate in self.kept if candidate.path.exists()]
        while len(self.kept) > most:
            restart_files.discard(self.kept.pop(0))

    def read(self, source: Path) -> None:
        """Continue from a restart file, from the newest intact restart in a folder, or from pyOM2's files there."""
        if self._ocean.comm.on_first_rank(lambda: _holds_only_pyom2_restart(source)):
            self.load_pyom2(source)
            return
        found = self.find(source)
        self.load(found)
        self.source = source
        if found.path.parent != self._folder.path:
            relative = os.path.relpath(source, self._folder.path)
            self.origin = {"origin": str(source), "relative_origin": relative, "origin_checksum": found.checksum}
            self.goal = {}

    def find(self, source: Path) -> Restart:
        """Verify a restart file, or find the newest intact restart in a folder."""
        comm = self._ocean.comm
        if not comm.on_first_rank(source.is_dir):
            return restart.verify(source, comm)
        (found, damaged), ledger = self.newest(Folder(source)), comm.on_first_rank(Folder(source).read_ledger)
        if found is None:
            raise Error(f"There is no restart in {source}.")
        if ledger and ledger.step > max([found.step, *(candidate.step for candidate in damaged)]):
            self._ocean.warn(
                f"The last restart of {source}, of step {ledger.step}, is missing. {found.path.name} is used."
            )
        return found

    def newest(self, folder: Folder) -> tuple[Restart | None, list[Candidate]]:
        """Return the newest intact restart in a folder, and warn of each damaged one that is newer."""
        newest, damaged = restart_files.newest_intact(folder, self._ocean.comm)
        for candidate in damaged:
            self._ocean.warn(f"The restart {candidate.path} is truncated or corrupted, so an earlier one is used.")
        return newest, damaged

    def load(self, found: Restart) -> None:
        ocean, run = self._ocean, found.metadata["run"]
        ocean.absorb_writes()
        is_fresh = not (self.has_stepped or self.lineage)
        restart.check_grid(found, ocean)
        self._last_values.withdraw()
        self._forget_keys(run.get("removed", {}), found.metadata["saved"], is_fresh)
        restart.read(found, ocean, self._savers())
        self._last_values.restore(found, is_fresh)
        self._schedule.resume(run["diagnostics"], found.metadata["clock"]["dt"])
        self.lineage, self._itt_when_read, self.initial_failure = {found.checksum}, ocean.clock.itt, None
        self.goal, self.manifest = run["goal"], run.get("records")
        self.origin = {name: value for name, value in run.items() if "origin" in name}
        time = describe(ocean.clock.time, ocean.settings.calendar)
        ocean.say(f"Continuing from the restart {found.path}, at step {ocean.clock.itt} ({time}).")
        if run.get("provisional"):
            ocean.warn(
                f"{found.path} was written before the diagnostics of its step were complete, so a sample or a record "
                "may be lost. Let the run finish that step, at whose end it writes the restart again."
            )

    def _removed_keys(self) -> dict[str, list[str]]:
        """List the saved entries that the set-up has made and a hook has since removed."""
        savers = self._savers()
        removed = {o: sorted(keys - _keys(savers[o])) for o, keys in self._initial_keys.items() if o in savers}
        return {owner: keys for owner, keys in removed.items() if keys}

    def _forget_keys(self, removed: dict[str, list[str]], stored: dict[str, Any], is_fresh: bool) -> None:
        """Drop the saved entries that the run had removed by the time of a restart, or had not yet made."""
        for owner, saver in self._savers().items():
            known = {entry["key"] for entry in stored.get(owner, {}).values()}
            later = set() if is_fresh else _keys(saver) - self._initial_keys.get(owner, _keys(saver)) - known
            for key in {*removed.get(owner, ()), *later}:
                saver.saved.pop(key, None)
                saver.saved_fields.pop(key, None)

    def load_pyom2(self, folder: Path) -> pyom2_restart.Levels:
        ocean = self._ocean
        ocean.absorb_writes()
        self._last_values.withdraw()
        levels = pyom2_restart.load(folder, ocean)
        self._schedule.resume({}, ocean.dt)
        self.source, self.origin, self.goal, self.manifest = folder, {"origin": str(folder)}, {}, None
        self.lineage, self._itt_when_read, self.initial_failure = set(), levels.itt, None
        ocean.say(f"Continuing from pyOM2's restart in {folder}, at step {levels.itt}.")
        return levels

    def _savers(self) -> dict[str, Saver]:
        return {SETUP: self.model, **{diagnostic.name: diagnostic for diagnostic in self._schedule.diagnostics()}}


def _holds_only_pyom2_restart(source: Path) -> bool:
    return pyom2_restart.is_in(source) and not restart_files.candidates(Folder(source))


def _keys(saver: Saver) -> set[str]:
    return {key for key in (*saver.saved, *saver.saved_fields) if isinstance(key, str)}
