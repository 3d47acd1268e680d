"""Damping zones of increased viscosity along open or closed sides of the domain."""

from collections.abc import Iterator

from pyom.core.component import Limit
from pyom.core.settings import Setting, Switch
from pyom.core.sides import EAST, NORTH, SOUTH, WEST, Side, nearness
from pyom.jit.compile import Array
from pyom.numerics.mesh import Mesh, following
from pyom.primitive.boundaries.open_sides import for_each_side
from pyom.primitive.dynamics.lateral_friction import DAMPING_ZONES, LateralFriction
from pyom.primitive.time_stepping import FLOW_MOVES
from pyom.primitive.tracers.relaxation_zones import largest_mixing_factor


class DampingZones(LateralFriction):
    """Harmonic friction whose viscosity is a Gaussian function of the distance from a side."""

    switch = DAMPING_ZONES

    enable_obc_south_damping, enable_obc_north_damping, enable_obc_west_damping, enable_obc_east_damping = (
        for_each_side(lambda side: Switch(f"add a viscous damping zone along the {side}ern side", needs=FLOW_MOVES))
    )
    obc_south_damping_amp, obc_north_damping_amp, obc_west_damping_amp, obc_east_damping_amp = for_each_side(
        lambda side: Setting(
            0.0,
            "m2 s-1",
            f"maximum viscosity of the {side}ern damping zone",
            least=0,
            needs=f"enable_obc_{side}_damping",
        )
    )
    obc_south_damping_len, obc_north_damping_len, obc_west_damping_len, obc_east_damping_len = for_each_side(
        lambda side: Setting(
            1.0,
            "m or degree",
            f"e-folding width of the {side}ern damping zone",
            above=0,
            needs=f"enable_obc_{side}_damping",
        )
    )

    def viscosity(self, g: Mesh, point: str) -> tuple[Array, Array]:
        cut = self.ocean.decomposition
        in_y = self._profile(SOUTH, NORTH).take(cut.y.indices(), mode="clip")[:, None]
        in_x = self._profile(WEST, EAST).take(cut.x.indices(), mode="clip")
        next_y, next_x = following(in_y, 0), following(in_x)
        at_corners = (in_x + next_x) / 2 + (in_y + next_y) / 2
        return (next_x + in_y, at_corners) if point == "u" else (at_corners, in_x + next_y)

    def stability_limits(self) -> Iterator[Limit]:
        s = self.settings
        largest = self._profile(SOUTH, NORTH).max() + self._profile(WEST, EAST).max()
        rate = (largest + s.A_h * s.enable_hor_friction * largest_mixing_factor(s)) * self.shortest_wave(0.0)
        yield self.limit("Friction in the damping zones", rate, "obc_<side>_damping_amp")

    def _profile(self, side: Side, opposite: Side) -> Array:
        """Return the summed viscosity of the zones on two opposite sides, along the axis between them."""
        return self._zone(side) + self._zone(opposite)

    def _zone(self, side: Side) -> Array:
        amplitude, width = (getattr(self, f"obc_{side}_damping_{name}") for name in ("amp", "len"))
        return getattr(self, f"enable_obc_{side}_damping") * amplitude * nearness(self.ocean.grid, side, width)
