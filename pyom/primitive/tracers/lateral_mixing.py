"""Harmonic and biharmonic lateral diffusion of tracers.

Both act along the levels, except that harmonic diffusion on terrain-following levels acts along true horizontals.
"""

from collections.abc import Iterator
from math import sqrt

import numpy as np

from pyom.constants import grav, rho_0
from pyom.core.component import Component, Limit
from pyom.core.fields import ENERGY_TERM, INPUT, Field, T, W
from pyom.core.settings import Setting, Settings, Switch
from pyom.jit.compile import Array, kernel, stencil
from pyom.jit.intrinsics import fmax
from pyom.jit.ranges import span
from pyom.numerics.arrays import add_at_w_levels
from pyom.numerics.laplacian import Laplacian, add_gradient_product, add_laplacian, by_latitude, make_laplacian
from pyom.numerics.mesh import Mesh
from pyom.numerics.operators import on_t
from pyom.numerics.tridiagonal import make_columns
from pyom.primitive.domain import Domain
from pyom.primitive.time_stepping import TRACERS_MOVE
from pyom.primitive.tracers import horizontal_diffusion
from pyom.primitive.tracers.density import INT_DRHO
from pyom.primitive.tracers.fluxes import TracerFluxes
from pyom.primitive.tracers.relaxation_zones import largest_mixing_factor, with_zones
from pyom.primitive.tracers.tracers import ACTIVE, Tracers
from pyom.primitive.vertical_grid.cells import follows_terrain


def _diffuses_on_terrain(settings: Settings) -> bool:
    """vertical_grid = "terrain", and enable_hor_diffusion or smagorinsky_diffusivity."""
    return follows_terrain(settings) and bool(settings.enable_hor_diffusion or settings.smagorinsky_diffusivity)


def _subtracts_ambient(settings: Settings) -> bool:
    """enable_anomaly_diffusion."""
    return settings.enable_anomaly_diffusion and _diffuses_on_terrain(settings)


def _reference(unit: str, quantity: str) -> Field:
    meaning = f"{quantity} of a level stratification, which horizontal diffusion does not mix"
    return Field(T, unit, meaning, INPUT, when=_subtracts_ambient, restart=True)


class LateralMixing(Component):
    """Lateral diffusion of tracers: harmonic with `K_h` or with `K_smagorinsky`, and biharmonic with `K_hbi`."""

    switch = ("enable_hor_diffusion", "enable_biharmonic_mixing", "smagorinsky_diffusivity")
    feeds = ("P_diss_hmix",)

    enable_hor_diffusion = Switch("harmonic lateral diffusion of tracers", needs=TRACERS_MOVE)
    K_h = Setting(0.0, "m2 s-1", "harmonic lateral diffusivity of tracers", least=0, needs="enable_hor_diffusion")
    enable_biharmonic_mixing = Switch("biharmonic lateral diffusion of tracers", needs=TRACERS_MOVE)
    K_hbi = Setting(
        0.0,
        "m4 s-1",
        "biharmonic lateral diffusivity of tracers, whose sign is ignored",
        needs="enable_biharmonic_mixing",
    )
    biha_mixing_cosPower = Setting(
        0.0,
        "1",
        "power of cos(latitude) that scales each of the two Laplacians of biharmonic diffusion",
        needs="enable_biharmonic_mixing",
    )
    enable_anomaly_diffusion = Switch(
        "on terrain-following levels, let harmonic diffusion act on departures from temp_reference and salt_reference",
        needs=_diffuses_on_terrain,
    )

    temp_reference = _reference("degC", "temperature")
    salt_reference = _reference("g kg-1", "salinity")
    P_diss_hmix = Field(W, "m2 s-3", "dynamic enthalpy gained by lateral diffusion", ENERGY_TERM, reduced=True)

    def start(self) -> None:
        g = self.mesh.t
        self._power = self.settings.hor_friction_cosPower * self.settings.enable_hor_friction_cos_scaling
        on_faces = with_zones(self.ocean, *by_latitude(g, self.K_h * self.enable_hor_diffusion, self._power), "t")
        self._harmonic = make_laplacian(g, *on_faces)
        self._biharmonic = make_laplacian(g, *by_latitude(g, sqrt(abs(self.K_hbi)), self.biha_mixing_cosPower))
        self._unit_laplacian = make_laplacian(g, 1.0, 1.0)
        self._is_rotated = _diffuses_on_terrain(self.settings)
        if self._is_rotated:
            self._columns, self._K_h = make_columns(g), np.array(on_faces)[:, None]
            (self._K_vertical,) = self.fields.allocate_stack(1)
            horizontal_diffusion.set_vertical_diffusivity(self._K_vertical, self._K_h, g)
        if follows_terrain(self.settings) and self.enable_biharmonic_mixing:
            self.ocean.warn(
                "enable_biharmonic_mixing acts along the terrain-following levels, so it mixes even a level "
                "stratification. enable_hor_diffusion acts along true horizontals."
            )

    def stability_limits(self) -> Iterator[Limit]:
        shortest_wave = self.part(Domain).shortest_wave
        if self.enable_hor_diffusion:
            rate = (
                self.K_h
                * largest_mixing_factor(self.settings)
                * shortest_wave(self._power)
                / (1 if self._is_rotated else 2)
            )
            yield Limit.of_rate("Harmonic diffusion", "dt_tracer", rate, "K_h")
        if self.enable_biharmonic_mixing:
            rate = abs(self.K_hbi) * shortest_wave(self.biha_mixing_cosPower) ** 2 / 2
            yield Limit.of_rate("Biharmonic diffusion", "dt_tracer", rate, "K_hbi")

    def diffuse_laterally(self) -> None:
        """Add lateral diffusion to the tracer increments, and diagnose the dynamic enthalpy that it produces."""
        tracers, g, tally = self.part(Tracers), self.mesh.t, self.tallies("P_diss_hmix")
        with self.workspace(4) as work, tracers.record_tendencies("hmix"):
            gain, laplacian, harmonic = work[0], work[1], self._harmonic_operators(on_faces=work[2:])
            if tally:
                gain.fill(0)
            for n, (q, increment) in enumerate(zip(tracers.values, tracers.increments, strict=True)):
                for sign, a, operator in self._fluxes(q, harmonic, laplacian):
                    add_laplacian(increment, sign * self.settings.dt_tracer, a, operator, g)
                    self.part(TracerFluxes).record_laplacian(n, sign, a, operator)
                    if tally and n < ACTIVE:
                        int_drho = self.fields[INT_DRHO[n]]
                        add_gradient_product(gain, sign * grav / rho_0, a, int_drho, operator, g)
            if tally:
                self.P_diss_hmix.fill(0)
                add_at_w_levels(self.P_diss_hmix, gain, g)
            if self._is_rotated:
                self._diffuse_horizontally(tally)

    def _diffuse_horizontally(self, tally: bool) -> None:
        """Add harmonic diffusion along true horizontals, on terrain-following levels."""
        tracers, dt, g = self.part(Tracers), self.settings.dt_tracer, self.mesh.t
        with self.workspace(3) as fluxes, self.workspace(2) as on_faces, self.workspace(1) as (work,):
            K = self._K_h
            if self.settings.smagorinsky_diffusivity:
                interpolate_to_faces(on_faces, self.fields.K_smagorinsky, 0, 0, g)
                K = np.add(on_faces, self._K_h, out=on_faces)
                horizontal_diffusion.set_vertical_diffusivity(self._K_vertical, K, g)
            for n, increment in enumerate(tracers.increments):
                q = self._diffused_part(n, work)
                horizontal_diffusion.set_fluxes(fluxes, q, K, g)
                self.part(TracerFluxes).record_mixing(n, fluxes)
                horizontal_diffusion.add_implicit_divergence(
                    increment, fluxes, dt, q, self._K_vertical, self._columns, g
                )
                if tally and n < ACTIVE:
                    horizontal_diffusion.add_enthalpy_gain(self.P_diss_hmix, fluxes, self.fields[INT_DRHO[n]], g)

    def _diffused_part(self, n: int, work: Array) -> Array:
        """Return tracer n, or its departure from the ambient water (Mellor and Blumberg 1985).

        The ambient water has no horizontal gradient, so its flux would be nothing but truncation error.
        """
        q = self.part(Tracers).values[n]
        if n >= ACTIVE or not self.enable_anomaly_diffusion:
            return q
        return np.subtract(q, (self.temp_reference, self.salt_reference)[n], out=work)

    def _harmonic_operators(self, on_faces: Array) -> list[Laplacian]:
        """List the harmonic operators along the levels. The Smagorinsky diffusivity is interpolated into `on_faces`."""
        if self._is_rotated:
            return []
        operators = [self._harmonic] if self.enable_hor_diffusion else []
        if self.settings.smagorinsky_diffusivity:
            interpolate_to_faces(on_faces, self.fields.K_smagorinsky, 0, 0, self.mesh.t)
            operators.append(self._unit_laplacian._replace(scale=on_faces))
        return operators

    def _fluxes(
        self, q: Array, harmonic: list[Laplacian], laplacian: Array
    ) -> Iterator[tuple[float, Array, Laplacian]]:
        """Yield each diffusive flux of q as a sign, the field whose gradient drives it, and an operator."""
        for operator in harmonic:
            yield 1.0, q, operator
        if self.enable_biharmonic_mixing:
            laplacian.fill(0)
            add_laplacian(laplacian, 1.0, q, self._biharmonic, self.mesh.t)
            yield -1.0, laplacian, self._biharmonic


@stencil
def _wet_mean(K: Array, g: Mesh, k: int, j0: int, j1: int, i0: int, i1: int) -> float:
    """Mean of K over the wet cells in two rows and two columns. The two rows, or the two columns, may coincide."""
    wet = on_t(1.0, g, k, j0, i0) + on_t(1.0, g, k, j0, i1) + on_t(1.0, g, k, j1, i0) + on_t(1.0, g, k, j1, i1)
    return ((K[k, j0, i0] + K[k, j0, i1]) + (K[k, j1, i0] + K[k, j1, i1])) / fmax(1.0, wet)


@kernel
def interpolate_to_faces(on_faces: Array, K: Array, north: int, east: int, g: Mesh) -> None:
    """Interpolate K from T points to the east and north faces of cells shifted by `north` and `east` half cells."""
    for k in range(g.nz):
        for j in span(0, g.ny - 1):
            for i in span(0, g.nx - 1):
                row, column = j + max(0, north), i + max(0, east)
                on_faces[0, k, j, i] = _wet_mean(K, g, k, j, row, column, i + 1)
                on_faces[1, k, j, i] = _wet_mean(K, g, k, row, j + 1, i, column)
