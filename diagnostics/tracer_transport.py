"""The base class of the diagnostics that sum what a step carries through the sides of the columns."""

from typing import Any

import numpy as np

from pyom.diagnostics.averages import Means
from pyom.jit.compile import Array
from pyom.parallel.decomposition import OWN
from pyom.primitive.tracers.fluxes import FACE_FLUXES
from pyom.primitive.tracers.tracers import Tracers

# A restart numbers its arrays in the order of their keys. With this prefix, newer ones follow those of release 0.1.
SORTS_LAST = "~"
_PREVIOUS = f"{SORTS_LAST}previous "  # the prefix of the keys under which a restart holds the last advective transports


class TracerTransport(Means):
    """Base class of time means of the tracer fluxes that the sampled steps have applied."""

    suits = ("Setup",)

    def start(self) -> None:
        self.needs.add(FACE_FLUXES)
        self._previous: dict[str, Array] = {}  # by the step and the key of each advective transport of the last sample

    def face_fluxes(self) -> Array:
        """Return this rank's (process, tracer, face, y, x) fluxes of the last step. See `TracerFluxes`."""
        return self.ocean.fields[FACE_FLUXES][OWN]

    def as_stepped(self, advective: dict[str, Array]) -> dict[str, Array]:
        """Give this sample's sums of advective fluxes the Adams–Bashforth weights of the step.

        That needs the sums of the step before. If it was not sampled, the present ones stand in for them.
        """
        itt, dt = self.ocean.clock.itt, self.ocean.settings.dt_tracer
        now, before = self.ocean.part(Tracers).weights
        stepped = {}
        for key, flux in advective.items():
            previous = 0.0 if itt == 1 else self._previous.get(f"{_PREVIOUS}{itt - 1} {key}", flux)
            stepped[key] = (now * flux + before * previous) / dt
        self._previous = {f"{_PREVIOUS}{itt} {key}": np.array(flux) for key, flux in advective.items()}
        return stepped

    def before_restart(self) -> None:
        super().before_restart()
        self._take_previous()
        self.saved |= self._previous

    def after_restart(self) -> None:
        self._previous = self._take_previous()
        super().after_restart()

    def close_window(self) -> dict[str, Any]:
        self._take_previous()
        return super().close_window()

    def _take_previous(self) -> dict[str, Array]:
        return {key: self.saved.pop(key) for key in list(self.saved) if key.startswith(_PREVIOUS)}
