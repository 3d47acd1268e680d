"""The four classes that scripts for pyOM2 derive from, each with the name of the module that holds it."""

from typing import Any

from pyom.jit.ranges import HALO
from pyom.pyom2.fortran import Fortran
from pyom.pyom2.output import Averages, write_snapshot
from pyom.pyom2.session import Session


class pyOMError(Exception):
    """The error that scripts raise themselves."""


class pyOM:
    """A model without output. A script overrides the `set_` hooks, and may override or call the rest."""

    _session: Session  # set by the launcher
    _counts_last = True  # whether `itt` rises after the step of a turn, and not before it
    _every = 1  # the steps between calls of `diagnose`
    fortran: Any
    time = 0.0

    def __init__(self) -> None:
        self._model = self._session.make_model(self)
        self.fortran = Fortran(self._model)
        self._averages = Averages(self._model)
        self._session.set_up()

    def set_parameter(self) -> None:
        """Set the size of the grid and the other settings."""

    def set_grid(self) -> None:
        """Set `dxt`, `dyt` and `dzt`."""

    def set_coriolis(self) -> None:
        """Set `coriolis_t`."""

    def set_topography(self) -> None:
        """Set `kbot`. The default is a flat floor."""
        self.fortran.main_module.kbot[...] = 1

    def set_initial_conditions(self) -> None:
        """Set the initial state."""

    def set_forcing(self) -> None:
        """Set the forcing of the next step."""

    def diagnose(self) -> None:
        """Look at the old state at the level `tau`, and the new one at `taup1`."""

    def time_step(self) -> None:
        """Set the forcing, and take one step from the level `tau` to `taup1`."""
        self.set_forcing()
        self._model.take_step()

    def time_goes_by(self) -> None:
        """Rotate the time levels."""
        self._model.time_goes_by()

    def run(self, snapint: float | None = None, runlen: float | None = None) -> None:
        """Step for `runlen` seconds or 100 steps, and call `diagnose` every `snapint` seconds or 10 steps."""
        self._every = self._session.steps_between_snapshots(snapint)
        self._session.run(runlen)

    def write_restart(self) -> None:
        self._session.write_restart()

    def read_restart(self) -> None:
        self._session.read_restart()

    def if2py(self, i: Any) -> Any:
        """Convert a global Fortran index in x to an index into this rank's arrays."""
        return i - self._model.layout["is_pe"] + HALO

    def jf2py(self, j: Any) -> Any:
        """Convert a global Fortran index in y to an index into this rank's arrays."""
        return j - self._model.layout["js_pe"] + HALO

    def ip2fy(self, i: Any) -> Any:
        """Convert an index in x into this rank's arrays to a global Fortran index."""
        return i + self._model.layout["is_pe"] - HALO

    def jp2fy(self, j: Any) -> Any:
        """Convert an index in y into this rank's arrays to a global Fortran index."""
        return j + self._model.layout["js_pe"] - HALO

    def _turn(self) -> None:
        """Take one turn of the main loop: step, diagnose when that is due, and rotate the time levels."""
        variables = self._model.variables
        self.time = variables["itt"] * self._model.settings.dt_tracer
        self.time_step()
        if variables["itt"] % self._every == 0:
            self.diagnose()
        self.time_goes_by()
        variables["itt"] += 1

    def _set_diagnostics(self) -> None:
        """Only the classes with averages have this hook."""

    def _overrides(self, hook: str) -> bool:
        return getattr(type(self), hook, None) not in (None, getattr(pyOM_gui, hook, None))


class pyOM_cdf(pyOM):
    """A model that writes snapshots."""

    snap_file = "pyOM.cdf"

    def diagnose(self) -> None:
        self.write_snap_cdf()

    def write_snap_cdf(self) -> None:
        write_snapshot(self._model, self.snap_file, self._session.may_replace_output)


class pyOM_ave(pyOM_cdf):
    """A model that writes snapshots and time means."""

    def set_diagnostics(self) -> None:
        """Call `register_average` for each mean."""

    def register_average(
        self, name: str, long_name: str = "", units: str = "", grid: str = "", var: Any = None
    ) -> None:
        """Average an array over time. `grid` has T for a centre or U for a face along each axis, as in "UTT"."""
        self._averages.register(name, long_name, units, grid, var)

    def time_step(self) -> None:
        pyOM_cdf.time_step(self)
        self._averages.sample()

    def diagnose(self) -> None:
        pyOM_cdf.diagnose(self)
        self.write_average_cdf()

    def write_average_cdf(self) -> None:
        self._averages.write()

    def _set_diagnostics(self) -> None:
        self.set_diagnostics()


class pyOM_gui(pyOM_ave):
    """A model that draws into `self.figure`, which the live page shows."""

    _counts_last = False

    def mainloop(self, snapint: float | None = None, runlen: float | None = None) -> None:
        pyOM.run(self, snapint, runlen)

    def make_plot(self) -> None:
        """Draw into `self.figure`. Only rank 0 calls this."""

    def user_defined_signal(self) -> None:
        """Respond to the live page's button, or to `set_signal` on rank 0."""

    def set_signal(self, signal: str) -> None:
        """While rank 0 draws, make the other ranks call `user_defined_signal`."""
        if signal == "user_defined" and self._model.is_drawing:
            self._model._comm.broadcast(True)

    def print_text(self, text: str) -> None:
        self._model._ocean.say(str(text))

    def _turn(self) -> None:
        variables = self._model.variables
        variables["itt"] += 1
        self.time = variables["itt"] * self._model.settings.dt_tracer
        self.time_step()
        if variables["itt"] % self._every == 0:
            self.write_average_cdf()
            self.write_snap_cdf()
        self.time_goes_by()
