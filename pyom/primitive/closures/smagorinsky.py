"""Lateral viscosity and diffusivity in proportion to the deformation of the flow (Smagorinsky 1963)."""

import math

import numpy as np

from pyom.core.component import Component
from pyom.core.fields import Field, T
from pyom.core.settings import Setting
from pyom.jit.compile import Array, kernel
from pyom.jit.intrinsics import fmin
from pyom.jit.ranges import faces, interior
from pyom.numerics.mesh import Mesh
from pyom.numerics.operators import on_t
from pyom.primitive.dynamics.lateral_friction import LateralFriction
from pyom.primitive.time_stepping import FLOW_MOVES, TRACERS_MOVE
from pyom.primitive.tracers.lateral_mixing import interpolate_to_faces
from pyom.primitive.tracers.relaxation_zones import mixing_factor
from pyom.primitive.vertical_grid.cells import VerticalGrid


def _constant(quantity: str, needs: str) -> Setting[float]:
    meaning = f"constant C of the Smagorinsky {quantity} (C/π)² dx dy |D|, usually 2 to 4, or 0 to switch it off"
    return Setting(0.0, "1", meaning, least=0, until="set_parameter", needs=needs)


class Deformation(Component):
    """The horizontal deformation rate |D|, from the tension and the shear strain of the flow."""

    switch = ("smagorinsky_viscosity", "smagorinsky_diffusivity")

    deformation = Field(T, "s-1", "horizontal deformation rate")

    def start(self) -> None:
        self._shear = np.zeros(self.mesh.t.floor.shape)

    def compute_deformation_rate(self) -> None:
        at_walls = 2.0 * self.settings.enable_noslip_lateral
        _deformation(self.deformation, self.fields.u, self.fields.v, at_walls, self._shear, self.mesh.t)

    def scale_and_limit(self, constant: float, dt: float) -> Array:
        """Return two planes: the coefficient per unit deformation rate, and its upper limit for a forward step dt."""
        g = self.mesh.t
        dx, dy = np.outer(g.cost, g.dxt), g.dyt[:, None]
        factor = (constant / math.pi) ** 2 * dx * dy * mixing_factor(self.ocean)
        return np.array([factor, 1 / (4 * dt * (1 / dx**2 + 1 / dy**2) * self.part(VerticalGrid).face_ratio)])


class VariableFriction(LateralFriction):
    """Harmonic lateral friction with a viscosity at T points that changes from step to step."""

    def viscosity(self, g: Mesh, point: str) -> tuple[Array, Array]:
        return np.ones(g.floor.shape), np.ones(g.floor.shape)

    def start(self) -> None:
        super().start()
        self._on_faces = [self.fields.allocate_stack(2) for _ in self.operators]
        self.operators = [op._replace(scale=scale) for op, scale in zip(self.operators, self._on_faces, strict=True)]

    def apply_viscosity(self, viscosity: Array) -> None:
        """Add the friction for this viscosity, which has its halo and is 0 at dry points."""
        for north, on_faces in enumerate(self._on_faces):
            interpolate_to_faces(on_faces, viscosity, north, 1 - north, self.mesh.t)
        super().add_lateral_friction()


class SmagorinskyFriction(VariableFriction):
    """Harmonic lateral friction with the Smagorinsky (1963) viscosity, in addition to friction with `A_h`."""

    switch = "smagorinsky_viscosity"

    smagorinsky_viscosity = _constant("viscosity", FLOW_MOVES)

    A_smagorinsky = Field(T, "m2 s-1", "Smagorinsky lateral viscosity")

    def start(self) -> None:
        super().start()
        self._scale_and_limit = self.part(Deformation).scale_and_limit(self.smagorinsky_viscosity, self.settings.dt_mom)

    def set_viscosity(self) -> None:
        _coefficient(self.A_smagorinsky, self.fields.deformation, self._scale_and_limit, self.mesh.t)
        self.halos.later(self.A_smagorinsky)

    def add_lateral_friction(self) -> None:
        self.apply_viscosity(self.A_smagorinsky)


class SmagorinskyMixing(Component):
    """The Smagorinsky (1963) diffusivity of tracers, which `LateralMixing` applies in addition to `K_h`."""

    switch = "smagorinsky_diffusivity"

    smagorinsky_diffusivity = _constant("diffusivity", TRACERS_MOVE)

    K_smagorinsky = Field(T, "m2 s-1", "Smagorinsky lateral diffusivity")

    def start(self) -> None:
        self._scale_and_limit = self.part(Deformation).scale_and_limit(
            self.smagorinsky_diffusivity, self.settings.dt_tracer
        )

    def set_diffusivity(self) -> None:
        _coefficient(self.K_smagorinsky, self.fields.deformation, self._scale_and_limit, self.mesh.t)
        self.halos.later(self.K_smagorinsky)


@kernel
def _deformation(D: Array, u: Array, v: Array, at_walls: float, shear: Array, g: Mesh) -> None:
    """Compute |D| at T points from the tension there and the mean squared shear strain at the four corners.

    The shear strain at a coast is multiplied by `at_walls`, which is 0 for free slip and 2 for no slip.
    """
    for k in range(g.nz):
        for j in faces(g.ny):
            for i in faces(g.nx):
                dv_dx = (v[k, j, i + 1] - v[k, j, i]) * (g.inv_dxu[i] * g.inv_cosu[j])
                weight = 1.0 if k >= max(g.floor_u[j, i], g.floor_u[j + 1, i]) else at_walls
                shear[j, i] = (weight * (dv_dx + (u[k, j + 1, i] - u[k, j, i]) * g.inv_dyu[j])) ** 2
        for j in interior(g.ny):
            for i in interior(g.nx):
                du_dx = (u[k, j, i] - u[k, j, i - 1]) * (g.inv_dxt[i] * g.inv_cost[j])
                tension = du_dx - (v[k, j, i] - v[k, j - 1, i]) * g.inv_dyt[j]
                mean_shear = 0.25 * ((shear[j, i] + shear[j, i - 1]) + (shear[j - 1, i] + shear[j - 1, i - 1]))
                D[k, j, i] = on_t(math.sqrt(tension * tension + mean_shear), g, k, j, i)


@kernel
def _coefficient(K: Array, D: Array, scale_and_limit: Array, g: Mesh) -> None:
    """Compute a Smagorinsky coefficient, limited for stability."""
    for k in range(g.nz):
        for j in interior(g.ny):
            for i in interior(g.nx):
                K[k, j, i] = fmin(scale_and_limit[0, j, i] * D[k, j, i], scale_and_limit[1, j, i])
