"""The settings, fields and time step of Redi diffusion and Gent–McWilliams eddy advection."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from pyom.core.component import Component, Limit
from pyom.core.fields import ENERGY_TERM, OPTIONAL, Field, U, V, W
from pyom.core.settings import Setting, Switch
from pyom.errors import Error
from pyom.numerics.arrays import add_scaled
from pyom.numerics.mesh import DEPTH, Mesh, aligned_rows
from pyom.numerics.tridiagonal import make_columns
from pyom.parallel.decomposition import OWN
from pyom.primitive.closures.isoneutral.lateral import EnergyTerms, add_lateral_fluxes, make_rings
from pyom.primitive.closures.isoneutral.tensor import Diffusivities, TensorOutput
from pyom.primitive.closures.isoneutral.terrain import SlopingLevels
from pyom.primitive.closures.isoneutral.triads import Taper
from pyom.primitive.closures.isoneutral.vertical import add_vertical_fluxes
from pyom.primitive.time_stepping import TRACERS_MOVE
from pyom.primitive.tracers.density import Density
from pyom.primitive.tracers.fluxes import TracerFluxes
from pyom.primitive.tracers.tracers import Tracers
from pyom.primitive.vertical_grid.cells import follows_terrain


class IsoneutralMixing(Component):
    """Redi (1982) isoneutral diffusion, and Gent–McWilliams (1990) eddy advection as a skew flux (Griffies 1998)."""

    switch = ("enable_neutral_diffusion", "enable_skew_diffusion")
    feeds = ("P_diss_iso", "P_diss_skew")

    enable_neutral_diffusion = Switch("Redi diffusion of tracers along neutral surfaces", needs=TRACERS_MOVE)
    enable_skew_diffusion = Switch("Gent-McWilliams eddy advection, as a skew flux")
    enable_pyom2_skew_flux = Switch(
        "add the K_11 and K_22 fluxes of temp and salt to the skew flux a second time, as pyOM2 2.3 does",
        needs="enable_skew_diffusion",
    )
    K_iso_steep = Setting(0.0, "m2 s-1", "horizontal diffusivity that replaces Redi diffusion at steep slopes", least=0)
    iso_slopec = Setting(0.001, "1", "neutral slope at which the Redi and skew fluxes are tapered to half", least=0)
    iso_dslope = Setting(
        0.0008, "1", "range of neutral slopes over which the Redi and skew fluxes are tapered", above=0
    )

    K_11 = Field(U, "m2 s-1", "zonal element of the Redi diffusion tensor", OPTIONAL, reduced=True)
    K_22 = Field(V, "m2 s-1", "meridional element of the Redi diffusion tensor", OPTIONAL, reduced=True)
    K_33 = Field(W, "m2 s-1", "vertical element of the Redi diffusion tensor", reduced=True)
    B1_gm = Field(V, "m2 s-1", "x component of the Gent-McWilliams eddy streamfunction", OPTIONAL, reduced=True)
    B2_gm = Field(U, "m2 s-1", "y component of the Gent-McWilliams eddy streamfunction", OPTIONAL, reduced=True)
    P_diss_iso = Field(W, "m2 s-3", "dynamic enthalpy gained by Redi (isoneutral) diffusion", ENERGY_TERM, reduced=True)
    P_diss_skew = Field(
        W, "m2 s-3", "dynamic enthalpy gained by the Gent-McWilliams skew flux", ENERGY_TERM, reduced=True
    )

    def check(self) -> None:
        if not self.enable_neutral_diffusion:
            raise Error(
                "enable_skew_diffusion needs enable_neutral_diffusion, whose slopes it uses. Set both or neither."
            )

    def start(self) -> None:
        self._refuse_steep_slopes()
        f, g, skew = self.fields, self.reduced_mesh.t, self.enable_skew_diffusion
        pyom2_diagonal = skew and self.enable_pyom2_skew_flux
        along_levels = 0.0 if follows_terrain(self.settings) else self.K_iso_steep
        self._diffusivities = Diffusivities(
            f.K_iso, f.K_gm, self.K_33, along_levels, float(skew), float(pyom2_diagonal)
        )
        self._taper = Taper(self.iso_slopec, 1 / self.iso_dslope)
        self._rings = make_rings(len(self.part(Tracers).names), g)
        # The rows of triads reach into the halo, so they are no whole vectors, and the sweep takes no WideMesh.
        self._sweep_mesh = Mesh(*g)
        self._columns, self._vertical_skew_flux = make_columns(self.mesh.t), aligned_rows(g.nz + 1, self.mesh.t)

    def _max_slope_times_dt(self) -> float:
        """Return the steepest slope at which the explicit terms are stable, times the time step."""
        grid = self.ocean.grid
        if follows_terrain(self.settings):
            g, h = self.mesh.t, self.fields.own("thickness")
            sections = np.minimum(np.outer(g.cost, g.dxt), g.dyt[:, None])[OWN] * h
            return min(self.comm.allgather(sections.min(where=h > 0, initial=np.inf))) / (
                4 * self.settings.K_iso_0 + 1e-20
            )
        narrowest = min(grid.cost.min() * grid.dxt.min(), grid.dyt.min())
        return narrowest * grid.dzt.min() / (4 * self.settings.K_iso_0 + 1e-20)

    def _refuse_steep_slopes(self) -> None:
        steepest = self._max_slope_times_dt() / self.settings.dt_tracer
        if steepest < self.iso_slopec:
            raise Error(
                f"Isoneutral diffusion is stable on this grid only for slopes up to {steepest:.3g}, but iso_slopec is "
                f"{self.iso_slopec:g}. Lower iso_slopec, K_iso_0 or dt_tracer."
            )

    def stability_limits(self) -> Iterator[Limit]:
        if self.settings.K_iso_0:
            rate = self.iso_slopec / self._max_slope_times_dt()
            yield Limit.of_rate("Isoneutral diffusion", "dt_tracer", rate, "iso_slopec")

    def add_redi_and_gm_fluxes(self) -> None:
        """Add the divergence of the Redi and skew fluxes to the increments of all tracers."""
        tracers, dt, g = self.part(Tracers), self.settings.dt_tracer, self.mesh.t
        with (
            self.workspace(len(tracers.names)) as skew_increments,
            self.reduced_workspace(len(tracers.names)) as cross_terms,
            self._sloping_levels(len(tracers.names)) as sloping,
            self._energy_terms() as energy,
            tracers.record_tendencies("iso"),
        ):
            add_lateral_fluxes(
                tracers.increments, skew_increments, cross_terms, tracers.values, self._diffusivities,
                energy, self._tensor_output(), self.part(Density).equation, self._taper, dt,
                self._rings, sloping, self.part(TracerFluxes).totals(), g, self._sweep_mesh,
            )  # fmt: skip
            diffusivities = self._diffusivities
            if sloping is not None:
                add_scaled(sloping.K_vertical, 1.0, self.K_33, g)
                diffusivities = diffusivities._replace(K_33=sloping.K_vertical)
            add_vertical_fluxes(
                tracers.increments, skew_increments, cross_terms, tracers.values, diffusivities,
                sloping, energy, dt, self._columns, self._vertical_skew_flux, g,
            )  # fmt: skip

    @contextmanager
    def _sloping_levels(self, tracers: int) -> Iterator[SlopingLevels | None]:
        """Provide the arrays that only terrain-following levels need."""
        if (terrain := self.mesh.t.terrain) is None:
            yield None
        else:
            with self.reduced_workspace(2 * tracers + 1) as work:
                yield SlopingLevels(work[:tracers], work[tracers:-1], work[-1], terrain[DEPTH], self.K_iso_steep)

    def _tensor_output(self) -> TensorOutput:
        output, wanted = self.fields.output, self.wanted("K_11", "K_22", "B1_gm", "B2_gm")
        return TensorOutput(wanted, output("K_11"), output("K_22"), output("B1_gm"), output("B2_gm"))

    @contextmanager
    def _energy_terms(self) -> Iterator[EnergyTerms]:
        """Provide the arrays of the energy terms. The kernels compute both or neither, so one may be a work array."""
        f = self.fields
        if self.tallies("P_diss_iso", "P_diss_skew"):
            with self.reduced_workspace(1) as (unwanted,):
                iso, skew = (f[name] if self.wanted(name) else unwanted for name in ("P_diss_iso", "P_diss_skew"))
                yield EnergyTerms(True, iso, skew, (f.int_drhodT, f.int_drhodS))
        else:
            yield EnergyTerms(False, f.sink, f.sink, (f.sink, f.sink))
