"""The scheduling of diagnostics, and of the optional fields that they need."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from itertools import count
from typing import TYPE_CHECKING, Any

from pyom.errors import Error
from pyom.io.folder import CRASH, RESTART, Folder, normalised
from pyom.io.inventory import Inventory
from pyom.io.records import RecordSeries
from pyom.run.diagnostic import Diagnostic, shorthands
from pyom.run.rollback import Rollback
from pyom.run.window import Weights
from pyom.time.durations import Duration, seconds

if TYPE_CHECKING:
    from pyom.models.base import Model

SETUP = "setup"  # the set-up's own key in a restart


class Schedule:
    """The caller of each diagnostic when it is due. All ranks call every method together."""

    def __init__(self, model: "Model", folder: Folder) -> None:
        self._model, self._ocean = model, model._ocean
        self.inventory = Inventory(folder)  # filled on rank 0 only
        self.started: set[str] = set()  # the diagnostics that have already run in this folder
        self._sampled: list[Diagnostic] = []  # the diagnostics that sample the current step
        self._unsampled: set[str] = set()  # the diagnostics with sums that have not yet sampled in this run
        self._due: list[tuple[Diagnostic, str]] = []  # the calls that remain to be made at the step `_due_at`
        self._due_at: int | None = None
        self._callers: list[tuple[Diagnostic, str]] = []  # the calls that are under way
        self._has_hook = True  # whether any code of the user's runs before a step
        self.rollback = Rollback(model)

    def add_shorthands(self) -> None:
        """Add the default diagnostics that pyOM2's switches ask for, and warn of settings without effect."""
        for shorthand in shorthands(self._ocean):
            for message in shorthand.unused_settings(self._model):
                self._ocean.warn(message)
        for diagnostic in (each.diagnostic() for each in shorthands(self._ocean) if each.is_switched_on()):
            if any(other.name == diagnostic.name for other in self.diagnostics()):
                self._ocean.warn(f"The settings for {diagnostic.name} have no effect: self.diagnostics has its own.")
            else:
                self._model.diagnostics.append(diagnostic)

    def set_interval(self, name: str, every: Duration) -> None:
        """Set the output interval of the diagnostic with this name, adding the default one if there is none."""
        seconds(every, what=f"The interval of {name}")
        if not any(diagnostic.name == name for diagnostic in self.diagnostics()):
            self._model.diagnostics += [each.diagnostic() for each in shorthands(self._ocean) if each.name == name]
        next(diagnostic for diagnostic in self.diagnostics() if diagnostic.name == name).every = every

    def diagnostics(self) -> list[Diagnostic]:
        """Return the model's diagnostics, after starting any that are new."""
        for diagnostic in self._model.diagnostics:
            if not (isinstance(diagnostic, Diagnostic) and hasattr(diagnostic, "needs")):
                raise Error(
                    f"self.diagnostics holds {diagnostic!r}. It takes objects such as Snapshots(every='10d'). A class "
                    "of your own derives from pyom.diagnostics.Diagnostic, and calls super().__init__(every)."
                )
        for diagnostic in self._model.diagnostics:
            if getattr(diagnostic, "model", None) is not self._model:
                self._start(diagnostic)
        return self._model.diagnostics

    def _start(self, diagnostic: Diagnostic) -> None:
        name = diagnostic.name
        if hasattr(diagnostic, "model") or self._model.diagnostics.count(diagnostic) > 1:
            raise Error(f"The diagnostic {name} is in use twice. Make a new one in each call of set_diagnostics.")
        if not name.isidentifier() or name.startswith(RESTART) or name in (CRASH, SETUP):
            raise Error(f"A diagnostic cannot be called {name!r}. Give it another name, of letters, digits and _.")
        if diagnostic.suits and self._ocean.kind not in diagnostic.suits:
            kinds = " or ".join(diagnostic.suits)
            raise Error(f"{type(diagnostic).__name__} is for a pyom.{kinds}, not a {self._ocean.kind}. Leave it out.")
        taken = {normalised(other.name) for other in self._model.diagnostics if hasattr(other, "model")}
        names = (f"{name}{n}" if n > 1 else name for n in count(1))
        diagnostic.name = next(new for new in names if normalised(new) not in taken)
        diagnostic.model, diagnostic.since, diagnostic._weights = self._model, self._ocean.clock.time, Weights()
        try:
            diagnostic.start()
        except BaseException:
            del diagnostic.model  # another attempt must repeat the checks
            raise

    def windows(self) -> dict[str, Any]:
        """Return the averaging window of each diagnostic, which a restart holds beside its saved state."""
        for diagnostic in self.diagnostics():
            diagnostic.before_restart()
        return {d.name: self._window(d) for d in self.diagnostics()}

    def _window(self, diagnostic: Diagnostic) -> dict[str, Any]:
        is_closing = self._current == (diagnostic, "write")
        since, samples = (self._ocean.clock.time, 0) if is_closing else (diagnostic.since, diagnostic.samples)
        weights = asdict(diagnostic._weights)
        return {"since": since, "samples": samples, "begun": diagnostic.name in self.started, "weights": weights}

    def resume(self, windows: dict[str, Any], dt: float) -> None:
        """Restore the averaging windows from a restart, whose steps were `dt` long."""
        self.started, time = {name for name, window in windows.items() if window["begun"]}, self._ocean.clock.time
        for d in self.diagnostics():
            window = windows.get(d.name, {"since": time, "samples": 0})
            d.since, d.samples = window["since"], window["samples"]
            if "weights" in window:
                d._weights = Weights(**copy.deepcopy(window["weights"]))
            else:
                d._weights = Weights.of_equal_samples(d.samples, d.since, time, self._spacing(d, dt), dt)
                d._weights.counts = dict.fromkeys([*d.saved, *d.saved_fields] if d._holds_sums else (), d.samples)
            if d.name in windows:
                d.after_restart()

    def open(self) -> None:
        """Write the initial records of a run, unless a job that was killed has already written them."""
        self._has_hook = self._model._defines("set_forcing") or self._model._defines("step")
        self._unsampled = {diagnostic.name for diagnostic in self.diagnostics() if diagnostic._holds_sums}
        for diagnostic in self.diagnostics():
            diagnostic._series = RecordSeries(self.inventory, diagnostic.name, self._ocean.comm, self._ocean.settings)
        new = [d for d in self.diagnostics() if d.at_start and d.name not in self.started]
        new = [d for d in new if not d._series.has_record_of(self._ocean.clock.itt)]
        self.started |= {diagnostic.name for diagnostic in self.diagnostics()}
        self._ocean.absorb_writes()
        with self._calling([(diagnostic, "open") for diagnostic in new], self._ocean.clock.itt):
            self._request(new, derived_now=True)

    def close(self) -> None:
        for diagnostic in self._model.diagnostics:
            diagnostic._series.close()
        if waiting := [d.name for d in self._model.diagnostics if not (d.since or d.at_start)]:
            self._ocean.say(f"No record is due yet of {', '.join(waiting)}.")

    def step(self) -> None:
        """Advance the model by one step, and take the samples and write the records that are then due."""
        diagnostics = self._model.diagnostics
        written = [d for d in diagnostics if self._is_due(d.every)]
        sampled = [d for d in diagnostics if (d in written if d.sample_every is None else self._is_due(d.sample_every))]
        if not (written or sampled):
            return self._guarded_step()
        # The sums in a restart may be those of other quantities. A sample without weight shows which are wanted now.
        probed = [d for d in written if d.name in self._unsampled and d.samples and d not in sampled]
        groups = {"sample": sampled, "probe": probed, "write": written}
        with self._calling([(d, call) for call, group in groups.items() for d in group], self._ocean.clock.itt + 1):
            self._sampled = sampled + probed
            self._guarded_step()

    def _guarded_step(self) -> None:
        if not self._has_hook:
            return self._model.step()
        with self.rollback.guarding(is_repeated=True):
            self._model.step()

    def before_step(self) -> None:
        """Request the fields that this step's samples need. The model calls this once the forcing is set."""
        backup = self._ocean.watch.backup
        backup.follows_model = False  # a set-up that writes to the state in each step would pay for a copy of it all
        early = [d for d in self._sampled if type(d).before_step is not Diagnostic.before_step]
        self._request(self._sampled, derived_now=bool(early))
        for diagnostic in early:
            self.rollback.can_undo = False
            with self._ocean.timed(diagnostic.name):
                diagnostic.before_step()

    def settle(self) -> bool:
        """Prepare for a restart that a diagnostic asks for, by making the calls that the others are still due.

        Return whether the restart will be consistent. It is not if the caller itself has more to do.
        """
        if self._current is None:
            return not self.is_busy
        self._make_calls()
        diagnostic = self._current[0]
        return not (self._due or len(self._callers) > 1 or diagnostic.saved or diagnostic.saved_fields)

    @property
    def is_busy(self) -> bool:
        """Whether the model has taken a step whose diagnostics are not yet complete."""
        return self._due_at == self._ocean.clock.itt

    @property
    def _current(self) -> tuple[Diagnostic, str] | None:
        return self._callers[-1] if self._callers else None

    @contextmanager
    def _calling(self, calls: list[tuple[Diagnostic, str]], itt: int) -> Iterator[None]:
        """Make these calls at the end of the block, and then withdraw the diagnostics' requests for optional fields."""
        self._due, self._due_at = calls, itt
        try:
            yield
            self._make_calls()
            self._ocean.absorb_writes()
        finally:
            self._sampled, self._due, self._callers, self._due_at = [], [], [], None
            self._ocean.watch.recall()
            self._ocean.fields.request(())

    def _make_calls(self) -> None:
        """Make the calls that are due, in order, except those of a diagnostic that is in the middle of one."""
        while call := next((c for c in self._due if all(c[0] is not busy for busy, _ in self._callers)), None):
            self._due.remove(call)
            self._callers.append(call)
            with self._ocean.timed(call[0].name):
                self._call(*call)
            self._callers.pop()

    def _call(self, diagnostic: Diagnostic, call: str) -> None:
        clock, weights = self._ocean.clock, diagnostic._weights
        match call:
            case "open":
                diagnostic.write()
            case "sample":
                diagnostic.samples += 1
                spacing = self._spacing(diagnostic, clock.dt)
                weights.add_sample(clock.time, spacing, diagnostic.since, is_first=diagnostic.samples == 1)
                self._unsampled.discard(diagnostic.name)
                diagnostic.sample()
            case "probe":
                latest, weights.latest = weights.latest, 0.0
                diagnostic.sample()
                weights.latest = latest
            case "write" if diagnostic.samples:
                diagnostic.write()
                diagnostic.since, diagnostic.samples = clock.time, 0

    def _spacing(self, diagnostic: Diagnostic, dt: float) -> float:
        interval = diagnostic.every if diagnostic.sample_every is None else diagnostic.sample_every
        return max(dt, seconds(interval, self._ocean.settings.calendar))

    def _is_due(self, interval: Duration) -> bool:
        clock = self._ocean.clock
        return self._ocean.calendar.is_due(clock, interval, clock.itt + 1)

    def _request(self, diagnostics: list[Diagnostic], derived_now: bool) -> None:
        ocean, before = self._ocean, self._ocean.fields.wanted
        ocean.fields.request(name for diagnostic in diagnostics for name in diagnostic.needs)
        if derived_now:
            ocean.absorb_writes()
            if ocean.fields.wanted - before:
                ocean.do("derive", set(ocean.fields.for_restart()))
                ocean.watch.accept()
