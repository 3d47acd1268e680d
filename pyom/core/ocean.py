"""The machinery behind a set-up: the components that are on, the fields that they share, and the clock."""

import math
import warnings
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from time import perf_counter
from typing import Any, ClassVar

from pyom.core.blowup import refuse_non_finite
from pyom.core.component import Component, Part
from pyom.core.field_store import FieldStore
from pyom.core.fields import INPUT, STATE, Point
from pyom.core.grid import Geometry, Grid
from pyom.core.memory import refuse_oversize
from pyom.core.reserved import RESERVED_FIELDS
from pyom.core.settings import Condition, Setting, Settings, built_in_view, declared_in, holds, idle_settings
from pyom.core.state import State, Watch
from pyom.core.workspace import Workspace
from pyom.jit.compile import Indices
from pyom.log import logger
from pyom.numerics.mesh import Meshes
from pyom.parallel.communicator import Communicator
from pyom.parallel.decomposition import Decomposition
from pyom.parallel.halos import Halos
from pyom.time.calendars import Calendar
from pyom.time.clock import Clock

StepTable = Mapping[str, Sequence[tuple[type[Component], str]]]  # the class and method of each call of a phase


class Ocean(ABC):
    """The base of each kind of model's machinery. It is built in stages between the user's hooks: see `Model.setup`."""

    kind: ClassVar[str]  # the public name of the set-up class
    built_in: ClassVar[tuple[type[Component], ...]]
    step_setting: ClassVar[str]  # the name of the clock's step
    grid_settings: ClassVar[tuple[str, ...]]  # what a restart must share with the model that reads it
    topography: ClassVar[str]  # the name of the field that `set_topography` fills

    step_table: ClassVar[StepTable] = {}
    grid_class: ClassVar[type[Grid]] = Grid

    geometry: Geometry
    meshes: Meshes
    reserved_bytes = 0  # the memory that this rank needs for solvers, beside its fields

    def __init__(
        self, settings: Settings, comm: Communicator, kinds: Sequence[type[Component]], has_water: Any = None,
        is_survey: bool = False,
    ) -> None:  # fmt: skip
        """`has_water` is a global mask from a survey, which is an ocean that is built only up to its topography."""
        self.is_survey = is_survey
        self.settings, self._users_settings, self.comm = built_in_view(settings), settings, comm
        self.clock, self.calendar = Clock(self.dt), Calendar(settings.calendar, settings.start_date)
        self.lead = 0.0  # how far the time for which the forcing is being set lies ahead of the clock
        self.end_of_run: float | None = None  # the time at which the latest run was to end
        self.decomposition, sizes = self.lay_out(comm, has_water)
        self.halos = Halos(self.decomposition, may_economise=set(kinds) <= set(self.built_in))
        self.grid = self.grid_class(sizes.get("zt", 0), self.decomposition, self.halos)
        self.fields = FieldStore(settings, self.decomposition, sizes, self.reduced_dtype)
        self.workspace = self.reduced_workspace = Workspace(self.fields.allocate_stack)
        if self.reduced_dtype is not float:
            self.reduced_workspace = Workspace(partial(self.fields.allocate_stack, dtype=self.reduced_dtype))
        self.watch = Watch(self.fields, comm, self.topography, self.absorb_writes)
        self.state = State(self.watch)
        self.seconds: defaultdict[str, float] = defaultdict(float)  # spent in each part of the steps so far
        self.before_next_step: list[Callable[[], None]] = []  # each is called once, the last first
        self._warned: set[str] = set()
        self._parts: dict[type, Any] = {}
        self._phases: dict[str, list[tuple[Component, Callable[..., None]]]] = {}
        self.phase = ""  # the phase that is running, or that ran last
        self.observers: list[Callable[[str, Component], None]] = []  # each is told of every call, once it has returned
        for kind in kinds:
            seen, reserved = self.settings_for(kind), RESERVED_FIELDS[self.kind] if kind in self.built_in else None
            self.fields.declare_part(kind.declared_fields(seen), kind.switch, seen, reserved)
        refuse_oversize(self)
        self._allocate()
        self.components = [kind(self) for kind in kinds if holds(kind.switch, self.settings_for(kind))]
        self.do("check")
        self.do("allocate")
        self.fields.request(())

    def settings_for(self, kind: type[Component]) -> Settings:
        """The settings as a component sees them. They differ only where a user has taken a built-in setting's name."""
        return self.settings if kind in self.built_in else self._users_settings

    @classmethod
    def skips_land(cls, settings: Settings) -> bool:
        """Whether the decomposition needs a survey of the coasts."""
        return False

    @abstractmethod
    def lay_out(self, comm: Communicator, has_water: Any) -> tuple[Decomposition, dict[str, int]]:
        """Return the decomposition, and the length of each coordinate."""

    def _wished_blocks(self, comm: Communicator) -> tuple[int, int]:
        """The user's numbers of blocks in y and x, which do not bind the one rank of a survey."""
        return (0, 0) if self.is_survey and comm is self.comm else (self.settings.n_pes_j, self.settings.n_pes_i)

    def _allocate(self) -> None:  # noqa: B027
        """Make what the components share."""

    @abstractmethod
    def finish_grid(self) -> None:
        """Make the `geometry`."""

    @abstractmethod
    def set_depth(self, depth: Any) -> None:
        """Set the topography from this rank's depths in metres."""

    @abstractmethod
    def _lay_sea_floor(self) -> None:
        """Check the user's topography, and derive the masks from it."""

    @abstractmethod
    def _advance(self) -> None:
        """Take the fields from level n to n+1."""

    @abstractmethod
    def _check_step(self) -> None:
        """Check quickly for a blow-up after each step."""

    @abstractmethod
    def refuse_blown_up(self) -> None:
        """Raise `BlowUp` on all ranks if the state is not fit to go on from."""

    @abstractmethod
    def courant_numbers(self) -> dict[str, float]:
        """The largest Courant number of each velocity component. All ranks call this together."""

    @abstractmethod
    def usual_fields(self) -> list[str]:
        """The fields that snapshots and averages hold by default."""

    @abstractmethod
    def leading_axes(self, at: str) -> Point:
        """The coordinates before y and x of a whole field at the "t", "u", "v", "w" or "z" points."""

    @property
    @abstractmethod
    def fixed_fields(self) -> tuple[str, ...]:
        """The fields that every output file holds beside the grid and the topography."""

    @property
    def levels_follow_floor(self) -> bool:
        """Whether the levels are terrain-following, so that their heights differ from column to column."""
        return False

    @property
    def reduced_dtype(self) -> type:
        """The type of the fields and work arrays that do not need double precision."""
        return float

    @cached_property
    def reduced_meshes(self) -> Meshes:
        """The meshes in that precision, once the topography is final."""
        return self.meshes.in_precision(self.reduced_dtype)

    @property
    def dt(self) -> float:
        return getattr(self.settings, self.step_setting)

    def steps_for(self, duration: float) -> int:
        """The number of steps in a run of this length."""
        return self.clock.steps_in(duration)

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of cells along x, y and any further axes."""
        return tuple(self.fields.sizes[axis] for axis in ("xt", "yt", *self.leading_axes("t")[::-1]))

    @property
    def cells(self) -> int:
        return math.prod(self.shape)

    def gather_kbot(self) -> Indices:
        """The deepest wet level of every column, from 1, or 0 for land. All ranks call this together, and get it."""
        has_water = self.decomposition.allgather(self.fields.own(self.topography)) > 0
        return has_water.reshape(-1, *has_water.shape[-2:]).any(axis=0).astype(int)

    def part(self, kind: type[Part]) -> Part:
        """The first component of a kind, which must be on."""
        if kind not in self._parts:
            self._parts[kind] = next(part for part in self.components if isinstance(part, kind))
        return self._parts[kind]

    def finish_topography(self) -> None:
        self._lay_sea_floor()
        self.watch.topography_is_final = True

    def start(self) -> None:
        self.clock = Clock(self.dt)
        self.do("start")
        self.absorb_writes(also=self._primary_fields())
        for sentence in idle_settings(self._users_settings, self._switched_off()):
            self.warn(sentence)
        self._warn_of_instability()
        self.seconds.clear()

    def _switched_off(self) -> dict[Setting[Any], Condition]:
        """The settings that only built-in components which are off declare, each with its component's switch."""
        in_use = {setting for part in self.components for setting in declared_in(type(part), Setting).values()}
        return {
            s: kind.switch for kind in self.built_in for s in declared_in(kind, Setting).values() if s not in in_use
        }

    def _primary_fields(self) -> Iterable[str]:
        """The fields from which others are derived at the start, even if the user leaves them at 0."""
        return ()

    def _warn_of_instability(self) -> None:
        for process, step, longest, coefficient in (limit for c in self.components for limit in c.stability_limits()):
            if getattr(self.settings, step) > longest:
                self.warn(f"{process} is unstable for {step} above {longest:.3g} s. Lower {step} or {coefficient}.")

    def take_forcing(self, hook: Callable[[], None]) -> None:
        """Let the user's hook set the forcing of the next step."""
        hook()

    def step(self) -> None:
        with self.timed("user's writes"):
            self._absorb(())
            self.watch.recall()
        self.make_pending_calls()
        self._advance()
        self.clock.itt += 1
        with self.timed("check for blow-up"):
            self._check_step()

    def make_pending_calls(self) -> None:
        """Make the calls that wait in `before_next_step` now."""
        while self.before_next_step:
            self.before_next_step.pop()()

    def do(self, phase: str, *arguments: object) -> None:
        """Make the calls of one phase in order, and time each."""
        if phase not in self._phases:
            self._phases[phase] = [(part, getattr(part, method)) for part, method in self._calls(phase)]
        for part, turn in self._phases[phase]:
            self.phase, began = phase, perf_counter()
            turn(*arguments)
            for observer in tuple(self.observers):
                observer(phase, part)
            self.seconds[type(part).__name__] += perf_counter() - began

    def _calls(self, phase: str) -> list[tuple[Component, str]]:
        """List the lines of the step table whose components are on, and then the components that override the phase."""
        active = {type(part): part for part in self.components}
        listed = [(active[kind], method) for kind, method in self.step_table.get(phase, ()) if kind in active]
        inherited = getattr(Component, phase)
        return listed + [(part, phase) for part in self.components if getattr(type(part), phase) is not inherited]

    def exchange_halos(self) -> None:
        with self.timed("halo exchange"):
            self.halos.flush()

    @contextmanager
    def timed(self, label: str) -> Iterator[None]:
        began = perf_counter()
        yield
        self.seconds[label] += perf_counter() - began

    def absorb_writes(self, also: Iterable[str] = ()) -> None:
        """Bring halos and derived fields up to date with what the user has written. All ranks call this together."""
        if self._absorb(also):
            self.watch.accept()

    def _absorb(self, also: Iterable[str]) -> bool:
        """Tell whether anything has changed."""
        written = self.watch.written()
        if self.watch.found_non_finite:
            refuse_non_finite(self, written, "Every value that a set-up gives to a wet point must be finite.")
        if written:
            self._warn_of_lost_writes(written)
            if self.watch.backup.is_on:
                self.watch.backup.before_absorbing(written)
        changed = {*written, *also}
        if changed:
            self._exchange(written)
            self.do("adopt", changed)
            self.do("derive", changed)
        return bool(changed)

    def resume(self, clock: Clock) -> None:
        """Continue from the fields of a restart, whose own cells have been filled."""
        self.clock = clock.with_step(self.dt)
        self._exchange(self.fields.for_restart())
        self.do("derive", set(self.fields.for_restart()))
        self.watch.accept()

    def _exchange(self, names: Iterable[str]) -> None:
        self.halos.exchange(*(self.fields[name] for name in names if self.fields.declared[name].distributed))

    def _warn_of_lost_writes(self, written: list[str]) -> None:
        for name in written:
            if self.fields.declared[name].role not in (INPUT, STATE) and name not in self.fields.for_restart():
                self.warn(f"The model computes {name} itself, so what was written to it has no effect.")

    def say(self, message: str) -> None:
        if self.comm.rank == 0 and not self.is_survey:
            logger.info(message)

    def warn(self, message: str) -> None:
        """Warn once. Every rank must have found the same."""
        if self.comm.rank == 0 and not self.is_survey and message not in self._warned:
            self._warned.add(message)
            warnings.warn(message, stacklevel=2)
