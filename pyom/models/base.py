"""The base of every kind of set-up: hooks, state, runs and restarts."""

import os
from collections.abc import Callable, Iterable, Sequence
from enum import Enum, auto
from pathlib import Path
from typing import Any, ClassVar

from pyom.core.component import Component
from pyom.core.grid import Grid
from pyom.core.ocean import Ocean
from pyom.core.overridable import overridable
from pyom.core.reserved import RESERVED_SETTINGS
from pyom.core.settings import join_settings
from pyom.core.state import State
from pyom.errors import Error
from pyom.io.folder import Folder, resolved
from pyom.io.state import as_dataset, gather_array, gather_field
from pyom.jit.compile import Array
from pyom.live.page import steering
from pyom.models.building import build_ocean, prepare_to_run
from pyom.models.hooks import Hooks
from pyom.models.input_checks import implausible_inputs, warn_of_heights
from pyom.models.setup_checks import likely_mistakes, made_by_init
from pyom.models.summary import summary
from pyom.parallel.launch import connect
from pyom.run.continuation import Continuation
from pyom.run.control import Goal
from pyom.run.diagnostic import Diagnostic
from pyom.run.first_forcing import clock_to_continue
from pyom.run.loop import RunLoop
from pyom.run.restarts import Restarts
from pyom.run.schedule import Schedule
from pyom.run.stopping import StopConditions, after_signal, exit_as_error
from pyom.time.calendars import Calendar
from pyom.time.durations import Duration

PathLike = str | os.PathLike[str]
Centre = tuple[float, float] | None


class _Stage(Enum):
    NEW = auto()
    BUILDING = auto()  # `setup` is in the hooks up to the initial conditions
    STARTED = auto()  # it is in the later ones, and the state is whole
    READY = auto()


@made_by_init("settings", "diagnostics", "saved", "saved_fields", "_comm", "_folder", "_built", "_stage")
class Model(Hooks):
    """The base of `Setup` and its siblings. Each names its kind of `Ocean` as `_ocean_class`."""

    components: ClassVar[Sequence[type[Component]]] = ()  # a user's own, which run after the built-in ones
    _ocean_class: ClassVar[type[Ocean]]
    _restarts_class: ClassVar[type[Restarts]] = Restarts
    _schedule: Schedule
    _restarts: Restarts

    def __init__(self, output: PathLike | None = None, comm: Any = None, **overrides: Any) -> None:
        super().__init__()
        self._folder = Folder(resolved(type(self).__name__.lower() if output is None else output))
        self._comm = connect(comm)
        built_in, own = self._ocean_class.built_in, _component_classes(self.components)
        self._kinds = (*built_in, *own)
        reserved = RESERVED_SETTINGS[self._ocean_class.kind]
        self.settings = join_settings(built_in, (*own, type(self)), reserved, overrides)
        self.diagnostics: list[Diagnostic] = []
        self.particles: Any = None
        self._built = None
        self._stage = _Stage.NEW
        self._attachments = []
        self._restart_sources = [self.output]  # where the restart that the model is about to read may lie
        self._initial_failure: Error | None = None  # why the initial conditions are unfit to start from

    def __repr__(self) -> str:
        return summary(self, vars(self).get("_stage") is _Stage.READY)

    @property
    def output(self) -> Path:
        """The folder for output and restarts."""
        return self._folder.path

    @property
    def _ocean(self) -> Ocean:
        if self._built is None:
            raise Error("The grid and the state exist only after set_parameter. Call setup() before you use them.")
        return self._built

    @property
    def grid(self) -> Grid:
        return self._ocean.grid

    @property
    def state(self) -> State:
        return self._ocean.state

    @property
    def time(self) -> float:
        """Seconds since the start."""
        return self._built.clock.time + self._built.lead if self._built else 0.0

    @overridable
    def date(self) -> Any:
        """The date at `time` in the model's calendar, as a `cftime.datetime`."""
        calendar = self._built.calendar if self._built else Calendar(self.settings.calendar, self.settings.start_date)
        return calendar.date(self.time)

    @property
    def itt(self) -> int:
        """Steps since the start."""
        return self._built.clock.itt if self._built else 0

    def read(
        self,
        source: Any,
        variable: str | None = None,
        at: str = "t",
        *,
        centre: Centre = None,
        time: Any = None,
        across_sills: bool = False,
    ) -> Array:
        """Read a 2-D or 3-D field of a netCDF file or an xarray object onto this rank's "t", "u" or "v" points.

        `at` may also name a side, such as "south", for all the T points along it. Gaps are filled, except up to
        `set_topography`, where they stay NaN. On a plane, `centre` is the longitude and latitude at which the middle of
        the domain lies on a map. `time` chooses among several records, by an index or a date such as "1993-01-31". With
        `across_sills`, a deep gap takes the nearest water of its depth, even that of another basin. All ranks must call
        this together.
        """
        from pyom.io.reading import inputs  # xarray takes a second to import
        from pyom.io.reading.targets import Target

        return inputs.read(self._ocean, source, variable, Target(self._ocean, at, centre, across_sills), time)

    def forcing(
        self,
        source: Any,
        variable: str | None = None,
        at: str = "t",
        *,
        repeat: bool | None = None,
        centre: Centre = None,
        across_sills: bool = False,
    ) -> Callable[[float], Array]:
        """Read a time series, which may lie in several files, and return it as a function of the model time.

        A climatology repeats, and another series does not. `repeat` says which it is where the file does not.
        """
        from pyom.io.reading import inputs
        from pyom.io.reading.targets import Target

        target = Target(self._ocean, at, centre, across_sills)
        return inputs.forcing(self._ocean, source, variable, target, repeat, self._defer_to_restart)

    def _defer_to_restart(self, error: Error) -> bool:
        """Return whether a restart will replace the initial conditions, for which a forcing lacks the records.

        If so, the `error` is kept, and raised if the model starts from those initial conditions after all.
        """
        if self._stage is not _Stage.BUILDING or not clock_to_continue(self._restart_sources):
            return False
        self._initial_failure = error
        return True

    def set_depth(self, depth: Any) -> None:
        """Set the topography from this rank's depths in metres, positive down, in `set_topography`. NaN is land."""
        self._ocean.set_depth(depth)
        warn_of_heights(self._ocean, depth)

    def setup(self) -> None:
        """Run the hooks, unless that has been done."""
        if self._stage is _Stage.READY:
            return
        if self._stage is not _Stage.NEW:
            raise Error(
                "The model is still being set up. A hook can gather from set_forcing on, and use self.state before. "
                "Steps and restarts come after the hooks: to begin from a restart, use run(restart=PATH) or --restart."
            )
        given = list(self.diagnostics), list(self._attachments)
        try:
            self._stage = _Stage.BUILDING
            build_ocean(self)
            self._stage = _Stage.STARTED
            prepare_to_run(self)
            for sentence in (*likely_mistakes(self, Model), *implausible_inputs(self._ocean)):
                self._ocean.warn(sentence)
        except BaseException:
            self._stage = _Stage.NEW
            self.diagnostics, self._attachments = given  # another try must not add them twice
            raise
        self._stage = _Stage.READY

    def _defines(self, hook: str) -> bool:
        """Return whether the set-up overrides a method."""
        return getattr(getattr(self, hook), "__func__", None) is not getattr(Model, hook)

    def step(self) -> None:
        """Advance by one step. Diagnostics act only in `run`."""
        self.setup()
        if self._initial_failure and self._restarts.initial_failure:
            raise self._initial_failure
        if self._defines("set_forcing"):
            with self._ocean.timed("user's forcing"):
                self._ocean.take_forcing(self.set_forcing)
        self._schedule.before_step()
        self._ocean.step()

    def run(
        self,
        runlen: Duration | None = None,
        until: Duration | None = None,
        steps: int | None = None,
        snapint: Duration | None = None,
        *,
        walltime: Duration | None = None,
        restart: PathLike | None = None,
        overwrite: bool = False,
        profile: bool = False,
        live: bool = False,
        port: int = 0,
        paused: bool = False,
    ) -> bool:
        """Step for `runlen`, `until` a time or a date, or for some `steps`, writing diagnostics and restarts.

        A model that has not yet stepped continues from the newest restart in `output`. If there is none, it branches
        from `restart`, a file or a folder, where that is given. `overwrite` removes earlier output first. `snapint`
        is the interval of snapshots. The result is False if the run had to stop early to keep within `walltime`.
        Signals such as SIGTERM and Ctrl-C stop it too, and exit with the status 75; in a notebook, Ctrl-C raises
        `KeyboardInterrupt` instead. Each stop leaves a restart.
        `profile` logs the time that each part of a step took. `live` serves a page that shows and steers the run,
        on this `port` or any free one, and `paused` waits for its buttons before the first step.
        """
        source = None if restart is None else resolved(restart)
        self._restart_sources = [*([] if overwrite and source else [self.output]), *filter(None, [source])]
        goal, stop_conditions = Goal(runlen, until, steps), StopConditions(self._comm, walltime)
        with stop_conditions.catching_signals(), exit_as_error(), steering(self, live, port, paused) as steerer:
            if snapint is not None:
                self._schedule.set_interval("snapshots", snapint)
            intervals = [(diagnostic.every, diagnostic.sample_every) for diagnostic in self.diagnostics]
            self._require_same(**vars(goal), **{"The list of diagnostics": intervals})
            run = RunLoop(self._ocean, self._folder, self._schedule, self._restarts, stop_conditions, steerer, profile)
            is_finished = run.run_to(goal, source, overwrite)
        stop_conditions.poll()
        if stop_conditions.signal:
            raise after_signal(stop_conditions.signal, is_finished)
        return is_finished

    def write_restart(self, path: PathLike | None = None) -> Path:
        """Write a restart to this file, or else into `output` as `run` does. All ranks must call this together."""
        self.setup()
        if path is not None and resolved(path) != self.output:
            return self._restarts.write(resolved(path))
        if self._folder.is_locked:
            return self._restarts.write()
        with self._folder.locked(self._comm):
            return Continuation(self).write_restart()

    def read_restart(self, path: PathLike | None = None) -> None:
        """Continue from this file, or from the newest whole restart in this folder, which by default is `output`."""
        self._restart_sources = [self.output if path is None else resolved(path)]
        self.setup()
        self._restarts.read(self._restart_sources[0])

    def to_xarray(self) -> Any:
        """Copy the state, with coordinates and units, to rank 0. The other ranks get None. Dry points are NaN."""
        return as_dataset(self._current_ocean(), type(self).__name__)

    def gather(self, name: Any) -> Any:
        """Return a copy of a whole field on rank 0, and None on the others. All ranks must call this together.

        In place of a field's name it takes an array of this rank's cells, (..., y, x).
        """
        return gather_field(self._current_ocean(), name) if isinstance(name, str) else gather_array(self._ocean, name)

    def _current_ocean(self) -> Ocean:
        """Return the ocean with a complete state that is consistent with all that the user has written."""
        if self._stage is not _Stage.STARTED:
            self.setup()
        self._ocean.absorb_writes()
        return self._ocean


def _component_classes(components: Any) -> list[type[Component]]:
    kinds: list[Any] = list(components) if isinstance(components, Iterable) else [None]
    if not all(isinstance(kind, type) and issubclass(kind, Component) for kind in kinds):
        raise Error(f"components must list classes that derive from pyom.extend.Component, not be {components!r}.")
    return kinds
