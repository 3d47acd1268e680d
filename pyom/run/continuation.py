"""The start of a run in its output folder: which state it continues, and what must go to make room for it.

pyom removes only what it can prove to be its own and will write again, and it reports every gap in the output.
"""

import os
import zlib
from enum import Enum, auto
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pyom.errors import Error
from pyom.io import restart_files
from pyom.io.folder import CRASH, LIVE_SNAPSHOT, RESTART, SET_ASIDE, Ledger, first_step, normalised
from pyom.io.inventory import Audit, describe_gaps, own_files, remove_files
from pyom.io.restart import Restart, stored_checksum
from pyom.io.restart_files import Candidate, candidates
from pyom.run.fingerprint import fingerprint

if TYPE_CHECKING:
    from pyom.models.base import Model


class _Start(Enum):
    ANEW = auto()  # the folder is empty, or is to be emptied
    CONTINUE = auto()  # from the folder's newest restart
    REWIND = auto()  # to an earlier restart of the folder, as the user has asked


class Continuation:
    """One model's takeover of its locked output folder. All ranks call the public methods together.

    `choose_state` makes every check that needs no goal, and changes no file. `take_over` then makes the folder fit the
    model's state. Afterwards the folder has a restart, and only the records up to its newest restart are final.
    """

    def __init__(self, model: "Model") -> None:
        self._model, self._ocean, self._folder = model, model._ocean, model._folder
        self._restarts, self._schedule = model._restarts, model._schedule
        self._on_first_rank = self._ocean.comm.on_first_rank
        self._ledger = self._on_first_rank(lambda: self._folder.ledger)
        self._running = {normalised(diagnostic.name) for diagnostic in self._schedule.diagnostics()}
        self._start = _Start.ANEW
        self._overwrite_key = 0  # identifies the request and the set-up of a run that begins with --overwrite
        self._head: Restart | None = None  # the restart in the folder from which the run continues
        self._damaged: list[Candidate] = []

    @property
    def unfinished_goal(self) -> dict[str, Any] | None:
        """The goal of the last run in this folder, if that did not get to close its files."""
        return self._ledger.goal if self._ledger and self._start is _Start.CONTINUE else None

    def choose_state(self, source: Path | None, overwrite: bool, request: str) -> None:
        """Load the restart from which the run continues, if any. `request` describes the goal of the run."""
        restarts, folder = self._restarts, self._folder
        if overwrite and self._repeats_overwrite(f"{request} {source}"):
            self._ocean.say(
                "This same command began the run in this folder and was interrupted, so --overwrite continues it. "
                f"To start anew all the same, remove {folder.path}."
            )
            return self._continue(None, may_load=True, is_forced=True)
        if not overwrite:
            return self._continue(source, may_load=True)
        if source:
            restarts.read(source)
        if restarts.source and folder.path in (restarts.source, restarts.source.parent):
            self._start = _Start.REWIND

    def _repeats_overwrite(self, request: str) -> bool:
        """Return whether the folder holds an unfinished run that the same request and set-up began by overwriting."""
        restarts = self._restarts
        is_own_run = self._ledger is not None and self._ledger.checksum in restarts.lineage and restarts.has_stepped
        if not (is_own_run and restarts.fingerprint):
            restarts.fingerprint = fingerprint(self._model)
        self._overwrite_key = 1 + zlib.crc32(os.fsencode(request), restarts.fingerprint)
        is_same = self._ledger is not None and self._ledger.overwrite == self._overwrite_key
        return is_same and self._on_first_rank(lambda: any(c.metadata for c in candidates(self._folder)))

    def _continue(self, source: Path | None, may_load: bool, is_forced: bool = False) -> None:
        restarts, ledger = self._restarts, self._ledger
        newest, self._damaged = restarts.newest(self._folder)
        if ledger and (not newest or newest.step < ledger.step) and self._finds_last_restart_elsewhere(source):
            self._start = _Start.CONTINUE
        elif newest:
            self._load(newest, source, may_load, is_forced)
            self._start, self._head = _Start.CONTINUE, newest
        elif self._on_first_rank(self._has_output):
            raise self._refusal("but no restart to continue it from")
        elif source:
            restarts.read(source)

    def _finds_last_restart_elsewhere(self, source: Path | None) -> bool:
        """Return whether the model continues the folder's last restart, although that file has left the folder."""
        restarts, checksum = self._restarts, self._ledger and self._ledger.checksum
        if source and not restarts.has_stepped and checksum == self._on_first_rank(lambda: stored_checksum(source)):
            restarts.load(restarts.find(source))
        return checksum in restarts.lineage and (not source or not restarts.has_stepped)

    def _load(self, newest: Restart, source: Path | None, may_load: bool, is_forced: bool) -> None:
        restarts = self._restarts
        is_ours = newest.checksum in restarts.lineage
        source = source or (None if is_ours or is_forced else restarts.source)
        descends = source is None or self._on_first_rank(lambda: _descends(newest, source))
        if not descends or not (is_ours or (may_load and (is_forced or not restarts.has_stepped))):
            raise self._refusal(f"up to step {newest.step}, which this model does not continue")
        if not is_ours:
            restarts.load(newest)
            if not is_forced:
                self._ocean.say("To start again from the initial conditions instead, use --overwrite.")

    def _refusal(self, reason: str) -> Error:
        return Error(
            f"{self._folder.path} holds earlier output, {reason}. Choose another output folder, or replace what is "
            "there with --overwrite (in Python, run(overwrite=True))."
        )

    def _kinds(self) -> set[str]:
        """Return the names of the diagnostics that write, or are known to have written, to the folder."""
        if self._ledger:
            return self._running | set(self._ledger.kinds)
        runs = (candidate.metadata.get("run", {}) for candidate in candidates(self._folder))
        return self._running | {normalised(kind) for run in runs for kind in run.get("diagnostics", ())}

    def _has_output(self) -> bool:
        unknown = () if self._ledger else self._folder.listing().keys() - {RESTART, LIVE_SNAPSHOT}
        has_unknown = any(contents.steps for contents in own_files(self._folder, unknown).values())
        return has_unknown or bool(own_files(self._folder, {*self._kinds(), CRASH}))

    def write_restart(self) -> Path:
        """Write a restart outside a run, if the folder is empty or the model continues it."""
        self._continue(None, may_load=False)
        self.take_over(self._ocean.clock.itt)
        return self._restarts.write() if self._head else self._folder.file(RESTART, self._ocean.clock.itt)

    def take_over(self, end: int, goal: dict[str, Any] | None = None) -> None:
        """Make the folder fit the model's state, for a run up to the step `end`."""
        restarts = self._restarts
        if restarts.initial_failure:
            raise restarts.initial_failure
        if self._start is _Start.ANEW:
            self._schedule.started.clear()
            self._schedule.inventory.entries = {}
            restarts.write(make_room=self._clear)
        else:
            self._on_first_rank(lambda: self._rewind(end))
            if self._head is None:
                restarts.write()
        if goal is not None:
            self._on_first_rank(lambda: self._folder.note(goal=goal, overwrite=self._overwrite_key))

    def _clear(self) -> None:
        """Remove what earlier runs have written. The first restart of the new run is complete, but still hidden."""
        folder, kinds = self._folder, self._kinds()
        folder.confirm_lock()
        folder.note(**Ledger(kinds=tuple(sorted(kinds)))._asdict())
        remove_files(folder, kinds)
        for candidate in reversed(candidates(folder)):
            if candidate.is_numbered:
                restart_files.discard(candidate)
        self._restarts.kept = []
        folder.note(kinds=tuple(sorted(self._running)))

    def _rewind(self, end: int) -> None:
        """Remove the restarts and records after the model's step, and report the gaps before it."""
        folder, itt, kinds = self._folder, self._ocean.clock.itt, self._kinds()
        is_asked = self._start is _Start.REWIND
        audit = Audit(folder, itt).examine(self._restarts.manifest, kinds, kinds if is_asked else self._running)
        if self._head:
            self._check_for_lost_restart(self._head, audit, end)
        is_short = not is_asked and audit.last_later_step > end
        self._report(audit, is_short)
        folder.confirm_lock()
        for candidate in self._damaged:
            restart_files.discard(candidate, is_damaged=True)
        numbered = [candidate for candidate in candidates(folder) if candidate.is_numbered]
        for candidate in numbered:
            if candidate.step > itt:
                restart_files.discard(candidate)
        head = {"step": self._head.step, "checksum": self._head.checksum} if self._head else {}
        folder.note(kinds=tuple(sorted(kinds)), **head)
        audit.apply(keeps_copies=is_short)
        self._schedule.inventory.entries = audit.entries
        self._restarts.kept = [c for c in reversed(numbered) if c.step <= itt and c.metadata]

    def _check_for_lost_restart(self, head: Restart, audit: Audit, end: int) -> None:
        """Refuse to discard records that a later restart had made final."""
        ledger, has_damaged = self._ledger, any(candidate.step > head.step for candidate in self._damaged)
        if ledger:
            step = ledger.step
            is_lost = step > max([self._ocean.clock.itt, *(candidate.step for candidate in self._damaged)])
        else:  # the records of a killed run cannot be told from those of a restart that has gone
            step = audit.last_later_step
            is_lost = step > end and not has_damaged
        if is_lost and audit.later:
            raise Error(
                f"{self._folder.path} holds output up to step {audit.last_later_step}, but its newest restart is of "
                f"step {head.step}: that of step {step} is missing. Put it back, or name it with --restart. To "
                f"discard the output after step {head.step} instead, use --restart {head.path} --overwrite."
            )
        if is_lost:
            self._ocean.warn(f"The restart of step {step} is missing, so the run goes on from step {head.step}.")

    def _report(self, audit: Audit, is_short: bool) -> None:
        ocean, itt = self._ocean, audit.itt
        if audit.gaps:
            is_seed = self._head and first_step(self._head.path) is None and not self._ledger
            (ocean.say if is_seed and not any(audit.entries.values()) else ocean.warn)(describe_gaps(audit.gaps))
        if audit.left:
            ocean.warn(
                f"{audit.left[0]} holds records after step {itt}, from an interrupted run. They stay, since that "
                "diagnostic is now off, but they may not fit the steps that follow."
            )
        if is_short:
            ocean.warn(
                f"The output reaches step {audit.last_later_step}, but this run goes on from step {itt} and ends "
                f"sooner. The later records are kept in {self._folder.path / SET_ASIDE}."
            )
        elif audit.later:
            ocean.say(f"The output after step {itt} will be written again.")


def _descends(newest: Restart, source: Path) -> bool:
    """Return whether `source` is this restart or its folder, or what its run branched from, wherever that is now."""
    run, folder = newest.metadata["run"], newest.path.parent
    if source in (newest.path, folder) or str(source) == run["origin"] or stored_checksum(source) == newest.checksum:
        return True
    if "origin_checksum" not in run:  # release 0.1 stored only the absolute path
        return bool(run["origin"]) and Path(run["origin"]).name == source.name and not Path(run["origin"]).exists()
    paths = source.glob(f"{RESTART}*.nc") if source.is_dir() else [source]
    is_same_file = any(stored_checksum(path) == run["origin_checksum"] for path in paths)
    return is_same_file or os.path.relpath(source, folder) == run["relative_origin"]
