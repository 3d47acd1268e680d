"""The schemes of the vector-invariant form: Runge-Kutta of order 4, and Adams-Bashforth of order 3."""

import numpy as np

from pyom.fields import NUMBER, STATE, Field
from pyom.layers.flow import Flow, flattened
from pyom.layers.forcing import END, MIDDLE, START
from pyom.layers.mixing import mix
from pyom.layers.part import T, U, V
from pyom.layers.rotation import VORTICITY_FLUXES
from pyom.layers.scheme import Remembering, Scheme, chosen
from pyom.layers.sea import Batch, Sea
from pyom.layers.vector_invariant import advance
from pyom.numerics.compile import Array, kernel


class RungeKutta(Scheme):
    """The scheme and its step, by default the classical one of order 4. All members of an ensemble share them."""

    switch = chosen("rk4")
    wave_limit, wave_default, _friction_bound = np.sqrt(2), 0.9 * np.sqrt(2), 2.7

    def start(self) -> None:
        self._flux = VORTICITY_FLUXES.index(self.vorticity_flux)

    def times(self) -> tuple[float, ...]:
        return START, MIDDLE, END

    def step(self, sea: Sea, batch: Batch) -> None:
        """The stages hold the first three tendencies, so these need no memory of their own."""
        dt, flow, (first, second, third, *_) = self.dt, batch.flow, batch.spare
        for stage, length, source, time in (
            (first, dt / 2, flow, START),
            (second, dt / 2, first, MIDDLE),
            (third, dt, second, MIDDLE),
        ):
            self._advance(sea, batch, stage, flow, length, source, time)
            sea.fill(*stage)
        for arrays in flattened(first, second, third, flow):
            _sum_stages(*arrays)
        self._advance(sea, batch, flow, first, dt / 6, third, END)
        sea.settle(batch.members, **flow._asdict())

    def _advance(self, sea: Sea, batch: Batch, out: Flow, start: Flow, dt: float, flow: Flow, time: float) -> None:
        if sea.is_viscous:
            mix(batch.mixed, flow, batch.table, sea.rows, sea.coast)
            sea.fill(batch.mixed.u, batch.mixed.v)
        weather = sea.weather[time].of(batch.members)
        advance(out, start, dt, flow, batch.mixed, weather, batch.table, self._flux, sea.rows, sea.coast)

    def friction_limit(self, inverse_area: float) -> float:
        s = self.settings
        rate = np.max(4 * s.viscosity * inverse_area + 16 * s.biharmonic_viscosity * inverse_area**2)
        return self._friction_bound / (rate * (1 + s.wall_stencil)) if rate else np.inf


class AdamsBashforth(RungeKutta, Remembering):
    """One tendency a step. The first two steps are Runge-Kutta's."""

    switch = chosen("ab3")
    wave_limit, wave_default, _friction_bound = 0.36, 0.2 * np.sqrt(2), 0.5
    history, counter = (("du_1", "dv_1", "deta_1"), ("du_2", "dv_2", "deta_2")), "tendencies_known"

    du_1, du_2 = (Field(U, "m s-2", f"tendency of u, {n} steps ago", STATE, public=False) for n in (1, 2))
    dv_1, dv_2 = (Field(V, "m s-2", f"tendency of v, {n} steps ago", STATE, public=False) for n in (1, 2))
    deta_1, deta_2 = (Field(T, "m s-1", f"tendency of eta, {n} steps ago", STATE, public=False) for n in (1, 2))
    tendencies_known = Field(NUMBER, "1", "how many of those there are", STATE, public=False)

    def times(self) -> tuple[float, ...]:
        return (START,) if self.steps_behind == 2 else super().times()

    def step(self, sea: Sea, batch: Batch) -> None:
        *_, tendency, nothing = batch.spare
        self._advance(sea, batch, tendency, nothing, 1.0, batch.flow, START)
        is_ready = self.steps_behind == 2
        for arrays in flattened(batch.flow, tendency, *batch.history):
            _extrapolate(self.dt * is_ready, *arrays)
        if is_ready:
            sea.settle(batch.members, **batch.flow._asdict())
        else:
            sea.fill(*batch.flow)
            super().step(sea, batch)


@kernel
def _sum_stages(first: Array, second: Array, third: Array, y: Array) -> None:
    """first ← y + dt·(k₁ + 2k₂ + 2k₃)/6."""
    for n in range(len(y)):
        first[n] = y[n] + ((first[n] - y[n]) + 2 * (second[n] - y[n]) + (third[n] - y[n])) * (1 / 3)


@kernel
def _extrapolate(dt: float, y: Array, now: Array, before: Array, earlier: Array) -> None:
    for n in range(len(y)):
        y[n] += dt / 12 * (23 * now[n] - 16 * before[n] + 5 * earlier[n])
        before[n], earlier[n] = now[n], before[n]
