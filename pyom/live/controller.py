"""The controller, which executes the live page's commands between steps and posts the status of the run."""

import sys
from time import monotonic, sleep
from typing import TYPE_CHECKING, Any

from pyom.core.blowup import BlowUp
from pyom.errors import Error
from pyom.io.folder import LIVE_SNAPSHOT
from pyom.io.state import write_state
from pyom.live.mailbox import Mailbox
from pyom.live.picture import Picture
from pyom.run.loop import RunLoop, Steering
from pyom.run.timing import Timing

if TYPE_CHECKING:
    from pyom.models.base import Model

_POLL_INTERVAL = 0.05  # seconds between checks for a command while paused, and between status updates
_STEP_TO_DRAW_RATIO = 4  # after a picture, the model steps for at least this multiple of the drawing time
_MESSAGES_SHOWN = 5


class Controller(Steering):
    """The steering of a run by the live page.

    Only the mailbox on rank 0 has a server. That rank broadcasts each command, and all ranks execute it at the same
    step.
    """

    def __init__(self, model: "Model", mailbox: Mailbox, is_paused: bool) -> None:
        self._model, self._ocean, self._mailbox, self._is_paused = model, model._ocean, mailbox, is_paused
        self._picture = Picture(model, model._defines("make_plot"))
        self._is_stale = True  # whether the picture is out of date
        self._next_picture = self._next_status = 0.0
        self._messages: list[str] = []
        self._is_failure = False  # whether the last message reports one
        self._has_narrow = False  # whether the picture was also drawn for a narrow screen
        menu = {"fields": list(self._picture.meanings), "meanings": self._picture.meanings}
        mailbox.post(title=type(model).__name__, summary=_summary(type(model)), **menu)

    def allows_step(self, run: RunLoop, timing: Timing) -> bool:
        began = monotonic()
        command, is_picture_due = self._ocean.comm.broadcast((self._mailbox.next_command(), self._is_picture_due()))
        if command:
            self._execute(command, run)
        elif is_picture_due:
            self._draw()
        elif self._is_paused:
            sleep(_POLL_INTERVAL)
        if command or began >= self._next_status:
            self._post_status(timing, "paused" if self._is_paused else "running")
        if self._is_paused:
            timing.exclude_pause(monotonic() - began)
        steps = not self.stopped_by and (not self._is_paused or command.get("order") == "step")
        self._is_stale |= steps
        return steps

    def _is_picture_due(self) -> bool:
        """Return whether to draw. A browser must have fetched the last picture, so a closed page costs nothing."""
        has_waited = self._is_paused or monotonic() >= self._next_picture
        is_needed = self._is_stale or (self._mailbox.wants_narrow and not self._has_narrow)
        return is_needed and has_waited and self._mailbox.was_read.is_set()

    def _execute(self, command: dict[str, Any], run: RunLoop) -> None:
        match command["order"]:
            case "pause" | "step" | "resume" as name:
                self._is_paused = name != "resume"
            case "stop":
                self.stopped_by = "the live page"
            case "snapshot" | "restart" as name:
                self._write(name, run)
            case "signal":
                self._signal(run)
            case "show":
                self._picture.choose(command["field"], command["indices"])
                self._is_stale, self._next_picture = True, 0.0

    def _write(self, what: str, run: RunLoop) -> None:
        """Write a restart or a snapshot. The snapshot gets its own file, so the regular output is unaffected."""
        try:
            if what == "restart":
                path = run.write_restart()
            else:
                self._ocean.absorb_writes()
                self._ocean.comm.on_first_rank(run.folder.confirm_lock)
                write_state(path := run.folder.file(LIVE_SNAPSHOT, self._ocean.clock.itt), self._ocean)
            self._say(f"Wrote {path}.")
        except BlowUp:
            raise
        except Error as error:
            self._say(str(error), is_failure=True)

    def _signal(self, run: RunLoop) -> None:
        if not self._model._defines("user_defined_signal"):
            return self._say("This set-up has no user_defined_signal to call.", is_failure=True)
        run.call_hook(self._model.user_defined_signal)
        self._is_stale = True
        self._say(f"Called user_defined_signal at step {self._ocean.clock.itt}.")

    def _say(self, message: str, is_failure: bool = False) -> None:
        self._ocean.say(message)
        self._is_failure = is_failure
        self._messages = [*self._messages, message][-_MESSAGES_SHOWN:]

    def _draw(self) -> None:
        began = monotonic()
        self._has_narrow = self._mailbox.wants_narrow
        picture = self._picture.render(self._has_narrow)
        courant = {name: f"{number:.3g}" for name, number in self._ocean.courant_numbers().items()}
        self._mailbox.post(**picture, courant=courant, drawn=self._ocean.clock.itt)
        self._is_stale, self._next_picture = False, monotonic() + _STEP_TO_DRAW_RATIO * (monotonic() - began)

    def _post_status(self, timing: Timing, state: str) -> None:
        clock = {
            "step": self._ocean.clock.itt,
            "time": timing.time(),
            "speed": timing.speed(),
            "done": timing.fraction_done(),
        }
        self._mailbox.post(state=state, messages=self._messages, is_failure=self._is_failure, **clock)
        self._next_status = monotonic() + _POLL_INTERVAL

    def finish(self, timing: Timing, is_urgent: bool) -> None:
        is_watched = self._ocean.comm.broadcast(self._mailbox.is_watched() or self._mailbox.tabs > 0) and not is_urgent
        if is_watched and self._is_stale:
            self._draw()
        self._post_status(timing, "finished" if timing.fraction_done() == 1 else "stopped")


def _summary(setup: type) -> str:
    """Return the first line of the docstring of a set-up class, or else of its module."""
    return (setup.__doc__ or getattr(sys.modules.get(setup.__module__), "__doc__", "") or "").strip().partition("\n")[0]
