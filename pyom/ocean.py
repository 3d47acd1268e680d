"""The machinery behind a set-up: the components that are on, the fields that they share, and the clock."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from time import perf_counter
from typing import Any

from pyom.calendars import Calendar
from pyom.clock import Clock
from pyom.component import Component, Part
from pyom.domain import Domain, decompose
from pyom.fields import ENERGY_TERM, INPUT, STATE, Field, Fields
from pyom.grid import Geometry, Grid
from pyom.health import BlowUpCheck, refuse_non_finite
from pyom.log import logger
from pyom.memory import refuse_oversize
from pyom.numerics.mesh import Meshes
from pyom.parallel.communicator import Communicator
from pyom.parallel.halos import Halos
from pyom.settings import Settings, holds, idle_switches, wording
from pyom.state import State, Watch
from pyom.step import advance


class Ocean:
    """It is built in stages, between which the user's hooks run: see `Setup.setup`."""

    geometry: Geometry
    meshes: Meshes

    def __init__(self, settings: Settings, comm: Communicator, kinds: Sequence[type[Component]]) -> None:
        self.settings, self.comm = settings, comm
        self.clock, self.calendar = Clock(settings.dt_tracer), Calendar(settings.calendar, settings.start_date)
        self.decomposition = decompose(settings, comm)
        self.halos = Halos(self.decomposition)
        self.grid = Grid(settings.nz, self.decomposition, self.halos)
        self.fields = Fields(settings, self.decomposition)
        self.watch = Watch(self.fields, comm)
        self.state = State(self.watch)
        self.seconds: defaultdict[str, float] = defaultdict(float)  # spent in each part of the steps so far
        self._needed: set[str] = set()
        self._warned: set[str] = set()
        self._parts: dict[type, Any] = {}
        self._phases: dict[str, list[tuple[str, Callable[..., None]]]] = {}
        for kind in kinds:
            self._declare_fields(kind)
        refuse_oversize(self)
        # Work space that all components share: the tracers' changes, then the flow's tendencies, come first in it.
        self.scratch = self.fields.allocate_stack(3 * (2 + len(settings.tracers)) + 1)
        self.components = [kind(self) for kind in kinds if holds(kind.switch, settings)]
        self.do("check")
        self.do("allocate")
        for sentence in idle_switches(settings):
            self.warn(sentence)
        self.request(())

    def _declare_fields(self, kind: type[Component]) -> None:
        """Of a component that is off there remain its energy terms, as zeros, and its surface forcing."""
        for name, declared in kind.declared_fields(self.settings).items():
            unmet = [condition for condition in (kind.switch, declared.when) if not holds(condition, self.settings)]
            if not unmet or declared.role is ENERGY_TERM or _is_surface_forcing(declared):
                self.fields.declare(name, declared)
            else:
                self.fields.absent[name] = ", and ".join(map(wording, unmet))

    def part(self, kind: type[Part]) -> Part:
        """The first component of a kind, which must be on."""
        if kind not in self._parts:
            self._parts[kind] = next(part for part in self.components if isinstance(part, kind))
        return self._parts[kind]

    def finish_grid(self) -> None:
        self.geometry = Geometry(self.grid, self.settings, self.decomposition)

    def finish_topography(self) -> None:
        self.part(Domain).lay_sea_floor()
        self.watch.topography_is_final = True

    def start(self) -> None:
        self.clock = Clock(self.settings.dt_tracer)
        self.do("start")
        self.absorb_writes(also={"temp", "salt"})
        self._warn_of_instability()
        self._check_for_blow_up = BlowUpCheck(self)
        self.seconds.clear()

    def _warn_of_instability(self) -> None:
        for process, step, longest, coefficient in (limit for c in self.components for limit in c.stability_limits()):
            if getattr(self.settings, step) > longest:
                self.warn(f"{process} is unstable for {step} above {longest:.3g} s. Lower {step} or {coefficient}.")

    def step(self) -> None:
        with self.timed("user's writes"):
            self.absorb_writes()
            self.watch.recall()
        advance(self)
        self.clock.itt += 1
        with self.timed("check for blow-up"):
            self._check_for_blow_up()

    def do(self, phase: str, *arguments: object) -> None:
        """Let each component that has a part in this phase take its turn."""
        if phase not in self._phases:
            active = [part for part in self.components if getattr(type(part), phase) is not getattr(Component, phase)]
            self._phases[phase] = [(type(part).__name__, getattr(part, phase)) for part in active]
        for label, turn in self._phases[phase]:
            began = perf_counter()
            turn(*arguments)
            self.seconds[label] += perf_counter() - began

    def exchange_halos(self) -> None:
        with self.timed("halo exchange"):
            self.halos.flush()

    @contextmanager
    def timed(self, label: str) -> Iterator[None]:
        began = perf_counter()
        yield
        self.seconds[label] += perf_counter() - began

    def need(self, names: Iterable[str]) -> None:
        """Have these optional fields computed from now on."""
        self._needed.update(names)
        self.fields.wanted |= self._needed

    def request(self, names: Iterable[str]) -> None:
        """Have these optional fields computed from now until the next request, beside those that always are."""
        wanted = {name for name in (*self.settings.keep_fields, *names) if self.fields.known(name).on_request}
        self.fields.wanted = wanted | self._needed

    def absorb_writes(self, also: Iterable[str] = ()) -> None:
        """Bring halos and derived fields up to date with what the user has written. All ranks call this together."""
        written = self.watch.written()
        if written:
            refuse_non_finite(self, written, "Every value that a set-up gives to a wet point must be finite.")
            self._warn_of_lost_writes(written)
        changed = {*written, *also}
        if changed:
            self._exchange(written)
            self.do("adopt", changed)
            self.do("derive", changed)
            self.watch.accept()

    def resume(self, clock: Clock) -> None:
        """Go on from the fields of a restart, whose own cells have been filled."""
        self.clock = clock.with_step(self.settings.dt_tracer)
        self._exchange(self.fields.for_restart())
        self.do("derive", set(self.fields.for_restart()))
        self.watch.accept()

    def _exchange(self, names: Iterable[str]) -> None:
        self.halos.exchange(*(self.fields[name] for name in names if self.fields.declared[name].spread))

    def _warn_of_lost_writes(self, written: list[str]) -> None:
        for name in written:
            if self.fields.declared[name].role not in (INPUT, STATE) and name not in self.fields.for_restart():
                self.warn(f"The model computes {name} itself, so what was written to it has no effect.")

    def say(self, message: str) -> None:
        if self.comm.rank == 0:
            logger.info(message)

    def warn(self, message: str) -> None:
        """Warn once. Every rank must have found the same."""
        if self.comm.rank == 0 and message not in self._warned:
            self._warned.add(message)
            warnings.warn(message, stacklevel=2)


def _is_surface_forcing(declared: Field) -> bool:
    return declared.role is INPUT and declared.spread and len(declared.point) == 2
