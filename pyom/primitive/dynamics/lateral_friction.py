"""Harmonic and biharmonic lateral friction, from the Laplacian of each velocity component without metric terms."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from math import sqrt

from pyom.core.component import Limit
from pyom.core.settings import Setting, Switch
from pyom.core.sides import SIDES
from pyom.jit.compile import Array
from pyom.numerics.arrays import add_product
from pyom.numerics.laplacian import add_laplacian, by_latitude, make_laplacian, no_slip_walls
from pyom.numerics.mesh import Mesh
from pyom.primitive.barotropic.streamfunction import steps_streamfunction
from pyom.primitive.domain import Domain
from pyom.primitive.dynamics.dissipation import Friction
from pyom.primitive.time_stepping import FLOW_MOVES
from pyom.primitive.tracers.relaxation_zones import largest_mixing_factor, with_zones
from pyom.primitive.vertical_grid.cells import VerticalGrid

DAMPING_ZONES = tuple(f"enable_obc_{side}_damping" for side in SIDES)


class LateralFriction(Friction, ABC):
    """Base class of lateral friction, ∇·(A ∇u), with the viscosity A that a subclass defines."""

    feeds = ("K_diss_h",)

    enable_noslip_lateral = Switch(
        "no-slip instead of free-slip side walls in all lateral friction",
        needs=("enable_hor_friction", "enable_biharmonic_friction", "smagorinsky_viscosity", *DAMPING_ZONES),
    )

    @abstractmethod
    def viscosity(self, g: Mesh, point: str) -> tuple[Array, Array]:
        """Return the viscosity on the east and north faces of the cells around the "u", "v" or "w" points."""

    def start(self) -> None:
        self.operators = []
        for point, g, array_axis in (("u", self.reduced_mesh.u, 1), ("v", self.reduced_mesh.v, 0)):
            walls = no_slip_walls(self.mesh.t.floor, array_axis) if self.enable_noslip_lateral else None
            self.operators.append(make_laplacian(g, *self.viscosity(g, point), walls))

    def shortest_wave(self, cos_power: float) -> float:
        """Return the largest eigenvalue of −cos(latitude)^cos_power·∇² with this wall condition, in 1/m²."""
        return self.part(Domain).shortest_wave(cos_power, self.enable_noslip_lateral)

    def limit(self, process: str, rate: float, coefficient: str) -> Limit:
        """Return the limit on `dt_mom` for friction that damps the shortest wave at this rate.

        A streamfunction steps the barotropic friction with the Adams–Bashforth scheme, whose limit is lower.
        """
        bound = 0.91 if steps_streamfunction(self.settings) else 2 - self._vertical_damping()
        return Limit.of_rate(process, "dt_mom", rate / bound, coefficient)

    def _vertical_damping(self) -> float:
        """Return the fraction of the shortest vertical wave that implicit friction with `kappaM_0` removes in a step.

        Lateral and vertical friction both act on the velocity at level n, so their damping adds up.
        """
        s = self.settings
        stiffness = 4 * s.kappaM_0 * s.dt_mom / self.part(VerticalGrid).thinnest_cell ** 2
        return stiffness / (1 + stiffness) if s.enable_implicit_vert_friction and s.nz > 1 else 0.0

    def add_lateral_friction(self) -> None:
        dissipates = self.tallies("K_diss_h")
        with self.reduced_workspace(2) as losses:
            for u, du_mix, g, axis in self.velocities():
                add_laplacian(du_mix, 1.0, u, self.operators[axis], g, losses[axis] if dissipates else None)
            if dissipates:
                self.add_dissipation("K_diss_h", losses)


class HarmonicFriction(LateralFriction):
    """Harmonic lateral friction, ∇·(A_h ∇u)."""

    switch = "enable_hor_friction"

    enable_hor_friction = Switch("harmonic lateral friction", needs=FLOW_MOVES)
    A_h = Setting(0.0, "m2 s-1", "harmonic lateral viscosity", least=0)
    enable_hor_friction_cos_scaling = Switch(
        "scale A_h and K_h by a power of cos(latitude)", needs=("enable_hor_friction", "enable_hor_diffusion")
    )
    hor_friction_cosPower = Setting(
        3, "1", "power of cos(latitude) that scales A_h and K_h", needs="enable_hor_friction_cos_scaling"
    )

    @property
    def _power(self) -> int:
        return self.hor_friction_cosPower * self.enable_hor_friction_cos_scaling

    def viscosity(self, g: Mesh, point: str) -> tuple[Array, Array]:
        return with_zones(self.ocean, *by_latitude(g, self.A_h, self._power), point)

    def stability_limits(self) -> Iterator[Limit]:
        largest = self.A_h * largest_mixing_factor(self.settings)
        yield self.limit("Harmonic friction", largest * self.shortest_wave(self._power), "A_h")


class BiharmonicFriction(LateralFriction):
    """Biharmonic lateral friction, −A_hbi ∇⁴u, as two passes of the harmonic operator with the viscosity √A_hbi."""

    switch = "enable_biharmonic_friction"

    enable_biharmonic_friction = Switch("biharmonic lateral friction", needs=FLOW_MOVES)
    A_hbi = Setting(0.0, "m4 s-1", "biharmonic lateral viscosity, whose sign is ignored")
    biha_friction_cosPower = Setting(
        0.0, "1", "power of cos(latitude) that scales each of the two Laplacians of biharmonic friction"
    )

    def viscosity(self, g: Mesh, point: str) -> tuple[Array, Array]:
        return by_latitude(g, sqrt(abs(self.A_hbi)), self.biha_friction_cosPower)

    def stability_limits(self) -> Iterator[Limit]:
        rate = abs(self.A_hbi) * self.shortest_wave(self.biha_friction_cosPower) ** 2
        yield self.limit("Biharmonic friction", rate, "A_hbi")

    def add_lateral_friction(self) -> None:
        dissipates = self.tallies("K_diss_h")
        with self.reduced_workspace(1) as (laplacian,), self.reduced_workspace(2) as losses:
            for u, du_mix, g, axis in self.velocities():
                laplacian.fill(0)
                add_laplacian(laplacian, 1.0, u, self.operators[axis], g)
                add_laplacian(du_mix, -1.0, laplacian, self.operators[axis], g)
                if dissipates:
                    losses[axis].fill(0)
                    add_product(losses[axis], 1.0, laplacian, laplacian, g)
            if dissipates:
                self.add_dissipation("K_diss_h", losses)
