"""The split-explicit linear free surface (Killworth et al. 1991; Shchepetkin and McWilliams 2005).

The depth-integrated flow takes forward–backward substeps under a fixed force, and their weighted mean is the new state.
It needs no elliptic solver, and communicates only with neighbouring ranks.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pyom.constants import grav
from pyom.core.component import Component, Limit
from pyom.core.fields import INPUT, T2, Field
from pyom.core.settings import Setting, Settings
from pyom.errors import Error
from pyom.jit.compile import Array
from pyom.numerics.arrays import add_to_columns, integrate_columns
from pyom.parallel.decomposition import OWN
from pyom.parallel.wide_halos import WideHalos
from pyom.primitive.barotropic.mode import BarotropicMode, SteppedFlow
from pyom.primitive.barotropic.substep_kernels import CHANGING, PLANES, apply_means, fill_planes, substep, sum_inflow
from pyom.primitive.barotropic.substeps import FEWEST, FEWEST_CHOSEN, Substeps, fewest_stable
from pyom.primitive.barotropic.surface_pressure import SurfacePressure
from pyom.primitive.domain import Domain

_SHARP_ROTATION = 0.26  # the largest f·dt at which the sharp filter damps what the frozen Coriolis force excites
_LONGEST_TRACER_STEP = 16  # in units of dt_mom


def _is_split(settings: Settings) -> bool:
    """enable_split_explicit."""
    return settings.enable_split_explicit and not settings.enable_streamfunction


class SplitExplicit(Component):
    """The free surface `psi` = g·η by explicit substeps, with the force of the air pressure."""

    switch = _is_split

    split_substeps = Setting(0, "", "number of barotropic substeps in a step, or 0 to choose it automatically", least=0)
    split_filter = Setting(
        "auto", "", "weights of the barotropic substeps; sharp damps waves less", choices=("auto", "sharp", "smooth")
    )

    psi = replace(vars(SurfacePressure)["psi"])
    air_pressure = Field(T2, "Pa", "departure of the air pressure at sea level from a uniform value", INPUT)

    def start(self) -> None:
        if not self.settings.enable_momentum_equation:
            return
        self._flow, self._basins = self.part(SteppedFlow), self.part(BarotropicMode).basins
        self.substeps = self.choose_substeps()
        self._wide = WideHalos(self.ocean.decomposition)
        self._planes, self._means = self._wide.zeros(PLANES), self._wide.zeros(CHANGING)
        self._coefficients = self._make_coefficients(*self._couplings())
        self._work = np.zeros_like(self._flow.transport)
        reach, weights = self._wide.reach, self.substeps.weights
        self._batches = np.split(weights, range(reach, len(weights), reach)) if reach else [weights]

    def _couplings(self) -> tuple[Array, Array]:
        return self.part(BarotropicMode).basins.couplings(self.mesh.t.nz - 1, self.fields.hu, self.fields.hv)

    def _choose_filter(self) -> str:
        s, f = self.settings, self.part(Domain).fastest_rotation()
        suits_sharp = s.dt_tracer <= s.dt_mom and s.AB_eps >= 0.1 and s.dt_mom * f <= _SHARP_ROTATION
        if self.split_filter == "sharp" and not suits_sharp:
            self.ocean.warn(
                'split_filter = "sharp" may be unstable: it needs dt_tracer ≤ dt_mom, AB_eps ≥ 0.1 and '
                f'dt_mom·|coriolis_t| ≤ {_SHARP_ROTATION}. Use "smooth" or "auto".'
            )
        return self.split_filter if self.split_filter != "auto" else "sharp" if suits_sharp else "smooth"

    def _wave_rate(self, in_x: Array, in_y: Array) -> float:
        """Return a bound on half the frequency of the fastest surface wave, in 1/s."""
        coupling = (in_x + np.roll(in_x, 1, 1)) / 2 + (in_y + np.roll(in_y, 1, 0)) / 2
        area = self.part(BarotropicMode).basins.area
        return max(self.comm.allgather(float(np.sqrt(grav * coupling / area)[OWN].max())))

    def choose_substeps(self) -> Substeps:
        """Choose the filter and the number of substeps, which need only the depths and the Coriolis parameter."""
        shape, rate = self._choose_filter(), self._wave_rate(*self._couplings())
        dt, given = self.settings.dt_mom, self.split_substeps
        count = fewest_stable(FEWEST if given else FEWEST_CHOSEN, shape, dt, rate)
        if 0 < given < count:
            raise Error(
                f"split_substeps = {given} is too few: with the {shape} split_filter and this dt_mom, the surface "
                f"waves need at least {count}. Raise it, or leave it at 0 to have it chosen."
            )
        self.ocean.say(f"The free surface takes {given or count} substeps with the {shape} filter.")
        return Substeps.of(given or count, shape, dt)

    def _make_coefficients(self, in_x: Array, in_y: Array) -> Array:
        tau, basins = self.substeps.length, self._basins
        rise = (basins.label >= 0) * tau * grav / basins.area
        retained = 1 / (1 + rise * self.settings.dt_mom * basins.flather_diagonal())
        coefficients = self._wide.zeros(4)
        self._wide.own(coefficients)[...] = np.array([rise, retained, tau * in_x, tau * in_y])[OWN]
        self._wide.exchange(coefficients)
        return coefficients

    def stability_limits(self) -> Iterator[Limit]:
        """A long tracer step strengthens the pull of density on the surface waves. The limit is empirical."""
        longest = _LONGEST_TRACER_STEP * self.settings.dt_mom
        yield Limit("The split-explicit free surface", "dt_tracer", longest, "use the rigid lid for the spin-up")

    def integrate_old_flow(self) -> None:
        """Take the depth integrals of u and v at level n, from which the substeps start."""
        integrate_columns(self._work[0], self.fields.u, self.mesh.u)
        integrate_columns(self._work[1], self.fields.v, self.mesh.v)

    def take_substeps(self) -> None:
        """Step `psi`, and replace the depth mean of u and v by that of the substeps."""
        f, g, (dj, di) = self.fields, self._basins.mesh.t, self._wide.shift
        planes, stepped, share = self._planes, self._flow.transport, self.substeps.length / self.settings.dt_mom
        fill_planes(planes, self._coefficients, self.psi, self._work, stepped, self.air_pressure, share, dj, di, g)
        if self._flow.inflow is not None:
            sum_inflow(planes, self._flow.inflow, dj, di, g)
        self._means.fill(0)
        for n, weights in enumerate(self._batches):
            self._wide.exchange(planes[:CHANGING] if n else planes)
            substep(planes, self._means, self._coefficients, weights)
        apply_means(self.psi, self._work, self._means, stepped, f.hur, f.hvr, dj, di, g)
        add_to_columns(f.u, self._work[0], self.mesh.u)
        add_to_columns(f.v, self._work[1], self.mesh.v)
        self.halos.later(self.psi)
