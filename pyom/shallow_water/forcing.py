"""Wind and air pressure, at each of the times within a step at which a scheme reads them."""

from collections.abc import Callable, Sequence

import numpy as np

from pyom.core.fields import INPUT, T2, U2, V2, Field
from pyom.shallow_water.component import MEMBER, LayerComponent
from pyom.shallow_water.variables import Atmosphere

START, MIDDLE, END = 0.0, 0.5, 1.0  # fractions of a time step


class Forcing(LayerComponent):
    """Wind stress and air pressure. `set_forcing` is called for each time that the scheme needs, up to three a step."""

    surface_taux = Field((MEMBER, *U2), "m2 s-2", "surface wind stress in x, divided by rho_0", INPUT)
    surface_tauy = Field((MEMBER, *V2), "m2 s-2", "surface wind stress in y, divided by rho_0", INPUT)
    air_pressure = Field((MEMBER, *T2), "Pa", "anomaly of the air pressure at sea level", INPUT)

    def start(self) -> None:
        self._latest = Atmosphere(*(self.stacked(name)[:, 0] for name in Atmosphere._fields))
        self._earlier = {time: Atmosphere(*(np.zeros(a.shape) for a in self._latest)) for time in (START, MIDDLE)}
        self._stale: dict[float, set[str]] = {time: set() for time in self._earlier}  # not yet copied
        self.atmosphere = dict.fromkeys((START, MIDDLE, END), self._latest)
        self.version = 0  # incremented whenever an input changes

    def derive(self, changed: set[str]) -> None:
        self.version += 1
        for names in self._stale.values():
            names |= changed & {*Atmosphere._fields}

    def collect(self, hook: Callable[[], None], times: Sequence[float]) -> None:
        """Collect the forcing at all `times` first, so that a batch can take the whole step within the CPU cache."""
        ocean = self.ocean
        try:
            for time in times:
                ocean.lead = time * ocean.clock.dt
                hook()
                self.atmosphere[time] = self._latest if time == times[-1] else self._copy_latest(time)
        finally:
            ocean.lead = 0.0

    def _copy_latest(self, time: float) -> Atmosphere:
        """Keep the forcing that the hook has just set. Fields that were never written are not copied."""
        self.ocean.absorb_writes()
        while self._stale[time]:
            name = self._stale[time].pop()
            np.copyto(getattr(self._earlier[time], name), getattr(self._latest, name))
            self.version += 1
        return self._earlier[time]
