"""`Setup`, the class that users derive their models from."""

import os
from collections.abc import Sequence
from typing import Any, ClassVar

from pyom.component import Component
from pyom.components import BUILT_IN
from pyom.errors import Error
from pyom.grid import Grid
from pyom.ocean import Ocean
from pyom.parallel.launch import connect
from pyom.settings import Setting, Settings, close_hook, declared_in
from pyom.state import State


class Setup:
    """An ocean model. Override the `set_` hooks, of which only the first two are required.

    `output` is the folder for files, and `comm` an mpi4py communicator. Other keywords are settings, which win over
    what the hooks assign.
    """

    components: ClassVar[Sequence[type[Component]]] = ()  # a user's own, which take their turns after the built-in ones

    def __init__(self, output: str | os.PathLike[str] | None = None, comm: Any = None, **overrides: Any) -> None:
        self._comm = connect(comm)
        self._kinds = (*BUILT_IN, *self.components)
        declarations = [declared_in(owner, Setting) for owner in (*self._kinds, type(self))]
        self.settings = Settings([setting for group in declarations for setting in group.values()], overrides)
        self.diagnostics: list[Any] = []
        self._built: Ocean | None = None
        self._is_set_up = False

    def set_parameter(self) -> None:
        """Set `self.settings`: at least nx, ny, nz, dt_mom and dt_tracer."""

    def set_grid(self) -> None:
        """Fill `self.grid.dxt`, `dyt` and `dzt`."""

    def set_coriolis(self) -> None:
        """Fill `self.state.coriolis_t`."""

    def set_topography(self) -> None:
        """Fill `self.state.kbot`: the deepest wet level, from 1, or 0 for land."""

    def set_initial_conditions(self) -> None:
        """Fill the initial fields, and the forcing that never changes."""

    def set_forcing(self) -> None:
        """Fill the forcing for `self.time`. Called once in `setup`, and then before every step."""

    def set_diagnostics(self) -> None:
        """Add to `self.diagnostics`."""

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
        return self._built.clock.time if self._built else 0.0

    @property
    def itt(self) -> int:
        """Steps since the start."""
        return self._built.clock.itt if self._built else 0

    def setup(self) -> None:
        """Run the hooks, unless that has been done."""
        if self._is_set_up:
            return
        self._call("set_parameter")
        ocean = self._built = Ocean(self.settings, self._comm, self._kinds)
        self._call("set_grid")
        ocean.finish_grid()
        self._call("set_coriolis")
        self._call("set_topography")
        ocean.finish_topography()
        self._call("set_initial_conditions")
        ocean.start()
        self.set_forcing()
        self._call("set_diagnostics")
        ocean.absorb_writes()
        self._is_set_up = True

    def _call(self, hook: str) -> None:
        getattr(self, hook)()
        close_hook(self.settings, hook)

    def step(self) -> None:
        """Advance by one step."""
        self.setup()
        with self._ocean.timed("user's forcing"):
            self.set_forcing()
        self._ocean.request(())
        self._ocean.step()

    def gather(self, name: str) -> Any:
        """A copy of the whole field on rank 0, and None on the others. All ranks must call this together."""
        self.setup()
        ocean = self._ocean
        declared = ocean.fields.computed(name)
        ocean.absorb_writes()
        if declared.spread:
            return ocean.decomposition.gather(ocean.fields.own(name))
        return ocean.fields[name].copy() if self._comm.rank == 0 else None
