"""The base class of diagnostics, and of the pyOM2 settings that switch on the default diagnostics."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from pyom.core.component import Component
from pyom.core.ocean import Ocean
from pyom.core.settings import Setting, declared_in
from pyom.errors import Error
from pyom.io import conventions
from pyom.io.classic import Layout
from pyom.io.records import RecordSeries
from pyom.io.saved import Saver
from pyom.io.variables import Planes, Variable, described
from pyom.run.window import Weights
from pyom.time.durations import Duration, seconds

if TYPE_CHECKING:
    from pyom.models.base import Model

_MIDDLE = "time_mid"


class Diagnostic(Saver):
    """The base class of diagnostics, which read the model during `run` and never change it.

    Override the methods that you need. A diagnostic writes at the interval `every` of model time. It samples at the
    interval `sample_every`, or by default just before it writes. An interval of 0 means every step. Its `name`, by
    default that of its class, is the prefix of its files and its key in a restart.

    All ranks call each method together. In a step that is due, the order is: the forcing, `before_step`, the step,
    `sample`, `write`, the restart. In other steps a diagnostic costs nothing.

    Keep sums, and anything else that must survive a restart, in `saved` and `saved_fields` (see `Saver`). To end the
    run with a crash snapshot, raise `pyom.health.BlowUp` on all ranks.
    """

    at_start: ClassVar[bool] = False  # whether it also writes before the first step of a new run
    suits: ClassVar[tuple[str, ...]] = ()  # the set-up classes that it supports, such as "Setup"; by default all

    model: "Model"  # set before `start` is called
    _series: RecordSeries
    _weights: Weights
    _holds_sums: ClassVar[bool] = False  # whether all that it saves are sums, and it takes samples without weight

    def __init__(self, every: Duration = 0, sample_every: Duration | None = None, name: str | None = None) -> None:
        super().__init__()
        self.name: str = name or getattr(self, "name", type(self).__name__.lower())
        self.every, self.sample_every = every, sample_every
        seconds(every, what=f"The interval `every` of {self.name}")
        seconds(sample_every or 0, what=f"The interval `sample_every` of {self.name}")
        self.needs: set[str] = set()
        self.since = 0.0  # the time of the last write, which is the start of the current window
        self.samples = 0  # the number of samples in that window; a restart holds both values

    @property
    def ocean(self) -> Ocean:
        """The model's internals: `fields` with their halos, `meshes`, `comm`, `decomposition` and `clock`."""
        return self.model._ocean

    def need(self, names: Iterable[str]) -> None:
        """Request that these fields be computed in each sampled step. An unknown name raises an error."""
        for name in names:
            self.ocean.fields.known(name)
            self.needs.add(name)

    def sample_weight(self) -> float:
        """Return the weight of the present sample in a mean. It is 1 unless the step or the sampling has changed."""
        return self._weights.latest

    def window_weight(self) -> float:
        """Return the sum of the weights in the present window, by which a weighted sum is divided."""
        return self._weights.total

    def start(self) -> None:
        """Check arguments, call `need` and allocate. The model is set up, and the saved state is not yet restored."""

    def before_step(self) -> None:
        """Read the state before a step that will be sampled. The needed derived fields are up to date."""

    def sample(self) -> None:
        """Read the state after a step, and the terms that the step computed. `samples` already counts this sample."""

    def write(self) -> None:
        """Call `record` or log a report, and reset the sums. A window without samples is merged with the next."""

    def before_restart(self) -> None:
        """Update `saved` before a restart is written, for example by gathering the values of all ranks."""

    def after_restart(self) -> None:
        """Resume from `saved` and `saved_fields`, which have just been restored from a restart."""

    def record(
        self, variables: Mapping[str, Variable], constants: Mapping[str, Variable] | None = None, mean: bool = False
    ) -> None:
        """Append one record to this diagnostic's files.

        Make a variable with `Quantity.variable`, `conventions.field_variable` or `variables.described`, without a time
        axis. The grid is added; `constants` are further coordinates and other variables without time. A `mean` gets
        the bounds and the middle of its window, its number of samples, and `cell_methods` where a variable has none.
        """
        ocean = self.ocean
        clock = (
            conventions.window_variables(ocean, self.since, self.samples) if mean else conventions.time_variables(ocean)
        )
        constants = conventions.with_bounds(ocean, {**self._grid_for(variables), **(constants or {})}, variables)
        if clashes := variables.keys() & {*clock, *constants}:
            raise Error(f"The files of {self.name} already have a variable {min(clashes)}. Give yours another name.")
        if any(variable.attrs.get("axis") == "T" for variable in variables.values()):
            del clock["time"].attrs["axis"]  # CF allows one, and trajectories have their own
        settings = {f"The setting {name}": value for name, value in ocean.settings}
        ocean.comm.require_same(settings, "A hook has changed it during the run. Compute it from global values.")
        float_type = np.float32 if ocean.settings.output_precision == "single" else np.float64
        method = {"cell_methods": "time: mean" if mean else "time: point"}
        # A series that release 0.1 began keeps its layout, since xarray cannot join files with different coordinates.
        if mean and _MIDDLE not in {*variables, *constants} and not self._series.began_without(_MIDDLE):
            clock[_MIDDLE] = self._middle(clock["time"])
            method["coordinates"] = _MIDDLE
        record = clock | {name: conventions.as_stored(v, float_type, **method) for name, v in variables.items()}
        attrs = conventions.file_attributes(ocean, type(self.model).__name__) | conventions.as_coordinates(constants)
        self._series.append(ocean.clock.itt, Layout(attrs, constants, record), constants, record)

    def _middle(self, end: Variable) -> Variable:
        meaning, attrs = "middle of the averaging window", end.attrs
        return described((), (self.since + end.values) / 2, attrs["units"], meaning, calendar=attrs["calendar"])

    def _grid_for(self, variables: Mapping[str, Variable]) -> dict[str, Variable]:
        if any(isinstance(variable.values, Planes) for variable in variables.values()):
            grid = conventions.grid_variables(self.ocean)
            return {name: v for name, v in grid.items() if name not in variables.keys() & self.ocean.fields.declared}
        used = {dim for variable in variables.values() for dim in variable.dims}
        return {name: axis for name, axis in conventions.axes(self.ocean).items() if name in used}


class Shorthand(Component, ABC):
    """A component that declares pyOM2's switch and intervals for a diagnostic.

    These settings may be changed as late as `set_diagnostics`.
    """

    name: ClassVar[str]  # the name of the default diagnostic

    def _switch_name(self) -> str:
        return next(name for name in declared_in(type(self), Setting) if name.startswith("enable_"))

    def is_switched_on(self) -> bool:
        return getattr(self, self._switch_name())

    @abstractmethod
    def diagnostic(self) -> Diagnostic:
        """Return the default diagnostic, with the intervals given by the settings."""

    def unused_settings(self, model: "Model") -> Iterator[str]:
        """Yield a warning for each setting that the user has changed but that has no effect, as the switch is off."""
        same_name = [other for other in model.diagnostics if getattr(other, "name", "") == self.name]
        used = [interval for other in same_name for interval in (other.every, other.sample_every)]
        for name, setting in declared_in(type(self), Setting).items():
            if not self.is_switched_on() and getattr(self, name) not in (setting.default, *used):
                yield f"{name} has no effect without {self._switch_name()}."


def shorthands(ocean: Ocean) -> list[Shorthand]:
    return [component for component in ocean.components if isinstance(component, Shorthand)]
