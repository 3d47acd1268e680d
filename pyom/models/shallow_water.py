"""The shallow-water model: `LayeredSetup`, and the ocean that assembles its components."""

import zlib
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from pyom.core.fields import Coordinate, Point
from pyom.core.grid import Geometry
from pyom.core.ocean import Ocean
from pyom.diagnostics import LAYERED_SHORTHANDS
from pyom.errors import Error
from pyom.models.base import Model
from pyom.models.building import check_size
from pyom.parallel.communicator import Communicator
from pyom.parallel.decomposition import Decomposition, divide
from pyom.parallel.members import ByMember
from pyom.run.control import RunControl
from pyom.shallow_water.backscatter import Backscatter
from pyom.shallow_water.blowup import BlowUpCheck
from pyom.shallow_water.component import LAYER, MEMBER, existing_axes
from pyom.shallow_water.derived import DerivedFields
from pyom.shallow_water.domain import Domain, LayerGrid
from pyom.shallow_water.forcing import Forcing
from pyom.shallow_water.layers import Layers
from pyom.shallow_water.leapfrog import ForwardBackward, Leapfrog
from pyom.shallow_water.open_sides import OpenSides
from pyom.shallow_water.runge_kutta import AdamsBashforth, RungeKutta
from pyom.shallow_water.scheme import Scheme
from pyom.shallow_water.stepper import Stepper
from pyom.shallow_water.variables import Variables

_SCHEMES = (RungeKutta, AdamsBashforth, ForwardBackward, Leapfrog)
_MEMBERS_PER_CHECK = 1000


class ShallowWaterOcean(Ocean):
    """The components, decomposition and time step of a `LayeredSetup`."""

    kind = "LayeredSetup"
    built_in = (
        Domain,
        Layers,
        Forcing,
        OpenSides,
        *_SCHEMES,
        Stepper,
        Backscatter,
        DerivedFields,
        BlowUpCheck,
        RunControl,
        *LAYERED_SHORTHANDS,
    )
    step_setting = "dt"
    grid_settings = ("nx", "ny", "cyclic_x", "cyclic_y", "open_sides", "layers", "members")
    topography = "depth"
    fixed_fields = ("maskT", "maskU", "maskV")

    grid_class = LayerGrid

    grid: LayerGrid

    def lay_out(self, comm: Communicator, has_water: Any) -> tuple[Decomposition, dict[str, int]]:
        s = self.settings
        team = Communicator() if s.members else comm
        wishes = (0, 0) if s.members else self._wished_blocks(comm)
        decomposition = divide(team, (s.ny, s.nx), (s.cyclic_y, s.cyclic_x), s.open_sides, wishes)
        if s.members:
            decomposition = ByMember(comm, decomposition.y, decomposition.x, s.members)
        leading = {axis: s.members if axis == MEMBER else 2 for axis in self.leading_axes("t")}
        return decomposition, {"xt": s.nx, "xu": s.nx, "yt": s.ny, "yu": s.ny, **leading}

    def _allocate(self) -> None:
        self.grid.name_members(self.decomposition.own_members, two_layers=self.settings.layers == 2)
        meanings = {MEMBER: ("member of the ensemble", "realization"), LAYER: ("layer, counted from the top", "")}
        for axis in self.leading_axes("t"):
            numbers = np.arange(self.fields.sizes[axis], dtype=np.int32)
            self.fields.coordinates[axis] = Coordinate(numbers, "1", *meanings[axis])

    def finish_grid(self) -> None:
        s, grid = self.settings, self.grid
        if grid.dxt.any() or grid.dyt.any():
            raise Error("A layered model has a uniform grid. Set settings.dx and dy, not grid.dxt and dyt.")
        grid.dxt, grid.dyt = s.dx, s.dy
        self.geometry = Geometry(grid, self.decomposition, s.dx, s.dy, on_sphere=False)

    def set_depth(self, depth: Any) -> None:
        self.state.depth = np.nan_to_num(np.ma.filled(depth, 0.0), nan=0.0, posinf=np.inf)

    def _lay_sea_floor(self) -> None:
        self.part(Domain).lay_sea_floor()

    def start(self) -> None:
        self.part(Layers).check_values()
        self.part(Scheme).choose_step()
        super().start()
        closures = [self.part(Backscatter).step] if self.settings.enable_backscatter else []
        self._after_each_step = [*closures, self.part(BlowUpCheck).inspect]

    def steps_for(self, duration: float) -> int:
        """Count the steps of a run. With an automatic dt, round up so that the last records are written."""
        return -self.clock.steps_in(-duration) if self.part(Scheme).is_dt_automatic else self.clock.steps_in(duration)

    def _primary_fields(self) -> Iterable[str]:
        return Variables._fields

    def take_forcing(self, hook: Callable[[], None]) -> None:
        self.part(Forcing).collect(hook, self.part(Stepper).times())

    def _advance(self) -> None:
        with self.timed(type(self.part(Scheme)).__name__):
            self.part(Stepper).advance(self._after_each_step)
        self.do("finish_step")

    def _check_step(self) -> None:
        self.part(BlowUpCheck).handle_failures()

    def refuse_blown_up(self) -> None:
        self.part(BlowUpCheck).inspect_all()

    def courant_numbers(self) -> dict[str, float]:
        s = self.settings
        fastest = [np.fmax.reduce(abs(self.fields.own(name)), axis=None, initial=0.0) for name in "uv"]
        u, v = np.max(self.comm.allgather(fastest), axis=0)
        return {"u": u * s.dt / s.dx, "v": v * s.dt / s.dy}

    def usual_fields(self) -> list[str]:
        names: list[str] = [name for name in ("eta", "u", "v", "eta_max", "failed") if name in self.fields.declared]
        return [*names, "subgrid_energy"] if self.settings.enable_backscatter else names

    def leading_axes(self, at: str) -> Point:
        return existing_axes((MEMBER, LAYER), self.settings)


class LayeredSetup(Model):
    """A shallow-water model, or an ensemble of such models, with the hooks and methods of `Setup`.

    - `set_parameter` sets at least nx, ny, dx and dy in `self.settings`.
    - `set_topography` fills `self.state.depth`, in metres; 0 or less is land.

    Fields are ([member,] [layer,] y, x). With `members`, each rank holds the whole domain of the members that
    `self.grid.member` lists.
    """

    _ocean_class = ShallowWaterOcean

    def random(self, member: int, name: str = "") -> np.random.Generator:
        """Return a new random generator that depends only on the setting `seed`, the member and `name`."""
        number = np.asarray(member)
        if number.size != 1 or number.dtype.kind not in "iu" or number.item() < 0:
            raise Error(f"random takes the number of one member, not {member!r}. Loop over self.grid.member.")
        if self._built is None and number.item() % _MEMBERS_PER_CHECK == 0:  # a loop in set_parameter
            check_size(self)
        return np.random.default_rng([self.settings.seed, number.item(), zlib.crc32(name.encode())])
