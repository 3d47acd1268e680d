"""The schemes of the transport form: forward-backward, and leapfrog."""

import numpy as np

from pyom.errors import Error
from pyom.fields import NUMBER, STATE, Field
from pyom.layers.flow import Flow, flattened
from pyom.layers.forcing import END, START
from pyom.layers.part import T, U, V
from pyom.layers.rotation import CORIOLIS_AVERAGES
from pyom.layers.scheme import Remembering, Scheme, chosen
from pyom.layers.sea import Batch, Sea
from pyom.layers.transport_form import Fluxes, convert, leap, step_surfaces, step_velocity
from pyom.numerics.compile import Array, kernel
from pyom.numerics.mesh import HALO
from pyom.numerics.ring import make_ring
from pyom.settings import Setting


class ForwardBackward(Scheme):
    """η, u and v in turn, each from the newest values of the others (Sielecki 1968)."""

    switch = chosen("forward_backward")
    wave_limit, wave_default = 1.0, 0.9

    def start(self) -> None:
        s = self.settings
        if not s.linear or np.any(s.viscosity) or np.any(s.biharmonic_viscosity):
            raise Error("The scheme forward_backward needs linear = True and no viscosity. Otherwise choose rk4.")
        self._average = CORIOLIS_AVERAGES.index(self.coriolis_average)

    def times(self) -> tuple[float, ...]:
        return (END,)

    def step(self, sea: Sea, batch: Batch) -> None:
        dt, members, old, new = self.dt, batch.members, batch.flow, batch.spare[0]
        others = sea.weather[END].of(members), batch.table, self._average, sea.rows, sea.coast
        step_surfaces(new.eta, dt, old, batch.table, sea.rows, sea.coast)
        sea.settle(members, eta=new.eta)
        step_velocity(new.u, True, dt, Flow(old.u, old.v, new.eta), old, *others)
        sea.settle(members, u=new.u)
        step_velocity(new.v, False, dt, Flow(new.u, old.v, new.eta), old, *others)
        sea.settle(members, v=new.v)
        old.assign(new)


class Leapfrog(Remembering):
    """Leapfrog, with the filter of Asselin (1972).

    The old level is kept as its difference from the present one, so a change by the user moves both.
    """

    switch = chosen("leapfrog")
    history, counter = (("lag_U", "lag_V", "lag_eta"),), "old_levels"

    asselin = Setting(0.05, "1", "strength of the leapfrog scheme's time filter", least=0, most=0.5, needs=switch)

    lag_U = Field(U, "m2 s-1", "transport in x a step ago, less the present one", STATE, public=False)
    lag_V = Field(V, "m2 s-1", "transport in y a step ago, less the present one", STATE, public=False)
    lag_eta = Field(T, "m", "eta a step ago, less the present one", STATE, public=False)
    old_levels = Field(NUMBER, "1", "1 once there is an old level", STATE, public=False)

    def start(self) -> None:
        if np.any(self.settings.biharmonic_viscosity):
            raise Error("The scheme leapfrog has no biharmonic_viscosity. Use viscosity, or choose rk4 or ab3.")
        self._fluxes = Fluxes(*(make_ring(self.ocean.decomposition.x.cells + 2 * HALO) for _ in Fluxes._fields))
        self._average = CORIOLIS_AVERAGES.index(self.coriolis_average)

    def choose_step(self) -> None:
        self.wave_limit = 0.5 * np.sqrt((1 - self.asselin) / (1 + self.asselin))
        self.wave_default = min(0.4, 0.9 * self.wave_limit)
        super().choose_step()

    def friction_limit(self, inverse_area: float) -> float:
        """Only the filter keeps the viscosity from feeding a chequerboard."""
        rate = np.max(self.settings.viscosity) * inverse_area
        return min(self.asselin, 0.1) / rate if rate else np.inf

    def times(self) -> tuple[float, ...]:
        return (START,)

    def step(self, sea: Sea, batch: Batch) -> None:
        flow, (lag,), (now, old, new, old_flow, _) = batch.flow, batch.history, batch.spare
        leaping, geometry = self.steps_behind > 0, (sea.rows, sea.coast)
        convert(now, flow, True, batch.table, *geometry)
        for arrays in flattened(old, now, lag):
            _recall(leaping, *arrays)
        convert(old_flow, old, False, batch.table, *geometry)
        sea.fill(*old_flow)
        weather, tau = sea.weather[START].of(batch.members), self.dt * (1 + leaping)
        leap(new, old, tau, flow, old_flow, weather, batch.table, self._average, self._fluxes, *geometry)
        sea.fill(eta=new.eta)
        convert(flow, new, False, batch.table, *geometry)
        sea.settle(batch.members, **flow._asdict())
        convert(new, flow, True, batch.table, *geometry)
        for arrays in flattened(lag, old, now, new):
            _filter(self.asselin * leaping, *arrays)
        sea.fill(*lag)


@kernel
def _recall(is_known: bool, old: Array, now: Array, lag: Array) -> None:
    for n in range(len(old)):
        old[n] = now[n] + (lag[n] if is_known else 0.0)


@kernel
def _filter(strength: float, lag: Array, old: Array, now: Array, new: Array) -> None:
    for n in range(len(lag)):
        lag[n] = (now[n] - new[n]) + strength * ((new[n] - now[n]) - (now[n] - old[n]))
