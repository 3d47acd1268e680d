"""The run loop, which takes steps and writes output and restarts until the run ends or is stopped."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyom.core.blowup import BlowUp
from pyom.core.ocean import Ocean
from pyom.errors import Error
from pyom.io.folder import CRASH, Folder
from pyom.io.state import write_state
from pyom.run.continuation import Continuation
from pyom.run.control import Goal
from pyom.run.progress import progress
from pyom.run.restarts import Restarts
from pyom.run.schedule import Schedule
from pyom.run.stopping import StopConditions
from pyom.run.timing import Timing


class Steering:
    """A hook that all ranks call between steps. This default never intervenes; the live page overrides it."""

    stopped_by = ""  # the name of whatever has asked the run to stop

    def allows_step(self, run: "RunLoop", timing: Timing) -> bool:
        """Return whether to take a step now. If not, the loop checks signals and the wall clock, and asks again."""
        return True

    def finish(self, timing: Timing, is_urgent: bool) -> None:
        """Close after the last restart is written. `is_urgent` is true after a signal or at the wall-time limit."""


@dataclass
class RunLoop:
    """One call of `Model.run`, from locking the output folder to the final restart."""

    ocean: Ocean
    folder: Folder
    schedule: Schedule
    restarts: Restarts
    stop_conditions: StopConditions
    steering: Steering
    shows_profile: bool

    def run_to(self, goal: Goal, branch: Path | None, overwrite: bool) -> bool:
        """Run to the goal, and return whether it was reached. All input is checked before any file is removed."""
        goal.length(self.ocean)
        self.schedule.diagnostics()
        with self.folder.locked(self.ocean.comm):
            continuation = Continuation(self.restarts.model)
            continuation.choose_state(branch, overwrite, repr(goal))
            end = goal.last_step(self.ocean, self.restarts, continuation.unfinished_goal)
            return self._run(continuation, end, overwrite)

    def _run(self, continuation: Continuation, end: int, overwrite: bool) -> bool:
        ocean, timing = self.ocean, Timing(self.ocean, end)
        ocean.end_of_run = ocean.clock.time_at(end)
        if ocean.clock.itt == end > 0:
            ocean.say("The run has already reached its end, so it takes no step.")
        try:
            with self.stop_conditions.restarting():
                continuation.take_over(end, self.restarts.goal)
            self.schedule.open()
            self.restarts.repeat_early_writes()
            self._step_to(end, timing)
        except BlowUp as error:
            self._note(overwrite=0)
            raise BlowUp(f"{error} {self._crash_snapshot()}") from None
        except (Exception, SystemExit):
            self._save_last_good_state(overwrite)
            raise
        finally:
            self.schedule.rollback.has_good_state = False
        if self.shows_profile:
            ocean.say(timing.profile())
        self.schedule.close()
        if ocean.clock.itt < end:
            cause = self.stop_conditions.signal or self.steering.stopped_by or "the wall time"
            ocean.say(f"Stopped by {cause} at {timing}. {self._advice(cause, overwrite)}")
        else:
            self._note(goal=None, overwrite=0)
            ocean.say(f"Finished at {timing}. The output is in {self.folder.path}.")
        self.steering.finish(timing, is_urgent=ocean.clock.itt < end and not self.steering.stopped_by)
        return ocean.clock.itt >= end

    def _save_last_good_state(self, overwrite: bool) -> None:
        """Write a restart after a hook has failed, if all ranks know of that and have undone what the hook did."""
        if self.schedule.rollback.has_good_state:
            try:
                path = self.write_restart()
            except Error as error:
                return self.ocean.say(f"There is no restart of the last good state. {error}")
            again = "again without --overwrite" if overwrite else "again"
            self.ocean.say(f"The last good state is in {path}. Remove the cause of the error, and run {again}.")

    def call_hook(self, hook: Callable[[], None]) -> None:
        """Call a hook between two steps. If it fails, the run ends with a restart of the state before it."""
        with self.schedule.rollback.guarding(is_repeated=False):
            hook()
            self.ocean.absorb_writes()

    def _advice(self, cause: str, overwrite: bool) -> str:
        """Say how to continue. Whoever stops a run by hand and repeats --overwrite means to start anew."""
        if not overwrite:
            return "Run again to continue."
        if cause in ("SIGINT", self.steering.stopped_by):
            self._note(overwrite=0)
            return "Run again without --overwrite to continue."
        return "Run again without --overwrite to continue, or with it if nothing else has changed."

    def _note(self, **entries: Any) -> None:
        self.ocean.comm.on_first_rank(lambda: self.folder.note(**entries))

    def _step_to(self, end: int, timing: Timing) -> None:
        settings, clock = self.ocean.settings, self.ocean.clock
        must_stop = False
        with progress(self.ocean, timing) as show_progress:
            while clock.itt < end and not must_stop:
                if steps := self.steering.allows_step(self, timing):
                    self.schedule.step()
                    self.restarts.repeat_early_writes()
                must_stop, is_overdue = self.stop_conditions.poll(settings.restart_walltime)
                must_stop |= bool(self.steering.stopped_by)
                is_due = steps and (every := settings.restart_every) and clock.is_due(every, clock.itt)
                if is_due or is_overdue or must_stop or clock.itt == end:
                    self.write_restart()
                if steps:
                    show_progress()

    def write_restart(self) -> Path:
        with self.ocean.timed("restarts"), self.stop_conditions.restarting():
            return self.restarts.write()

    def _crash_snapshot(self) -> str:
        path = self.folder.file(CRASH, self.ocean.clock.itt)
        try:
            self.ocean.comm.on_first_rank(self.folder.confirm_lock)
            write_state(path, self.ocean)
        except Error as error:
            return f"There is no crash snapshot. {error}"
        return f"The crash snapshot is {path}."
