"""The sea surface height, for every formulation of the barotropic mode."""

import numpy as np

from pyom.constants import grav
from pyom.core.component import Component
from pyom.core.fields import DERIVED, T2, U2, V2, Field
from pyom.errors import Error
from pyom.jit.compile import Array, kernel
from pyom.jit.ranges import interior
from pyom.numerics.mesh import Mesh
from pyom.numerics.operators import flow_divergence
from pyom.primitive.barotropic.mode import BarotropicMode, SteppedFlow
from pyom.primitive.barotropic.streamfunction import steps_streamfunction
from pyom.primitive.elliptic import EllipticProblem


def _force(point: tuple[str, ...], velocity: str) -> Field:
    meaning = f"depth integral of the tendency of {velocity} without the surface pressure"
    return Field(point, "m2 s-2", meaning, when=steps_streamfunction, restart=True, public=False)


class SeaLevel(Component):
    """The sea surface height, which is the surface pressure over g. Under a rigid lid its mean in each basin is 0."""

    ssh = Field(T2, "m", "sea surface height", DERIVED, standard_name="sea_surface_height_above_geoid")
    barotropic_force_u, barotropic_force_v = _force(U2, "u"), _force(V2, "v")

    _has_started = False

    def allocate(self) -> None:
        self.fields.derive("ssh", self._derive_ssh, by_column=True)

    def start(self) -> None:
        self._problem: EllipticProblem | None = None
        self._is_current, self._solved_at, self._has_started = False, 0, True
        if steps_streamfunction(self.settings):
            for name, force in zip("uv", self.part(SteppedFlow).force, strict=True):
                self.fields.bind(f"barotropic_force_{name}", force)

    def derive(self, changed: set[str]) -> None:
        if "barotropic_force_u" in changed:
            self._is_current = False

    def _derive_ssh(self) -> None:
        if not self.settings.enable_streamfunction:
            np.divide(self.fields.psi, grav, out=self.ssh)
        elif self._has_started and self.settings.enable_momentum_equation:
            if not steps_streamfunction(self.settings):
                self._set_from(self.fields.psi_solved)
            elif not (self._is_current and self._solved_at == self.ocean.clock.itt):
                self._set_from(self._surface_pressure())
                self._is_current, self._solved_at = True, self.ocean.clock.itt

    def _set_from(self, pressure: Array) -> None:
        basins = self.part(BarotropicMode).basins
        basins.distribute(self.ssh, basins.sums(pressure * basins.area) / basins.sums(basins.area))
        self.ssh[...] = np.where(basins.label >= 0, pressure - self.ssh, 0.0) / grav

    def _surface_pressure(self) -> Array:
        """Solve ∇·(H ∇p) = ∇·F for the pressure that a streamfunction eliminates. All ranks call this together.

        F is the depth integral of all other forces in the last step.
        """
        mode, force = self.part(BarotropicMode), self.part(SteppedFlow).force
        self._problem = self._problem or mode.elliptic_problem("ssh", mode.basins.column_graph())
        pressure, convergence = np.zeros_like(force)
        _convergence(convergence, force[:1], force[1:], self.mesh.t)
        s = self.settings
        outcome = self._problem.solver.solve(pressure, convergence, s.congr_epsilon, s.congr_max_iterations)
        if np.isnan(outcome.error):  # a state that has blown up must still be written
            return np.full_like(pressure, np.nan)
        if not outcome.converged:
            raise Error(
                f"The solver for ssh still had an error of {outcome.error:.1e} after {outcome.iterations} iterations. "
                "Raise congr_max_iterations or congr_epsilon."
            )
        return pressure


@kernel
def _convergence(b: Array, U: Array, V: Array, g: Mesh) -> None:
    """Compute the net flux of (U, V) into each column."""
    for j in interior(g.ny):
        for i in interior(g.nx):
            b[j, i] = -flow_divergence(U, V, g, 0, j, i) * (g.cost[j] * g.dyt[j] * g.dxt[i])
