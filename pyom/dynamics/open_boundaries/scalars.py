"""Scalars in the rim, which radiation and outflow alone carry, apart from some diffusion."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pyom.component import Component, Limit
from pyom.domain import OPEN_WALLS, Domain, open_sides
from pyom.dynamics.open_boundaries.lines import Line, crossed_share, inward, is_wet
from pyom.dynamics.open_boundaries.wall import RIMS
from pyom.dynamics.open_boundaries.walls import OpenWalls, along, for_each_side, memory, open_with
from pyom.fields import INPUT, Field
from pyom.numerics.compile import Array, kernel, stencil
from pyom.numerics.intrinsics import fmax
from pyom.numerics.mesh import Mesh
from pyom.numerics.operators import ddx_at_u, ddy_at_v, net_outflow
from pyom.settings import Setting, Settings, Switch

_RESTORED, _RESTORE = ("temp", "salt"), "enable_restore_TS_obc"


class _Rule(NamedTuple):
    dt: float
    diffusivity: float
    least: float


class RimScalar:
    """One field. `prepare` finds the rim's next values at level n, and `finish` puts them in after its own step."""

    def __init__(self, walls: OpenWalls, name: str, flow: str, least: float) -> None:
        s, fields = walls.settings, walls.fields
        self._walls, self._values, self._memory = walls, fields[name], fields[f"{name}_near_walls"]
        self._rule = _Rule(s.dt_tracer, s.obc_K_h, least)
        self._flows = [flow.format(wall.normal) for wall in walls.walls]
        self._new = [np.zeros_like(wall.values) for wall in walls.walls]
        self._restoring: list[tuple[float, Array, int]] = [
            (s.obc_tscl, fields[f"{name}_wall_{wall.side}"], wall.stretch.start)
            if name in _RESTORED and getattr(s, f"{_RESTORE}_{wall.side}")
            else (0.0, np.zeros_like(wall.values), 0)
            for wall in walls.walls
        ]

    def prepare(self) -> None:
        walls, a, g = self._walls, self._values, self._walls.mesh.t
        for wall, new, flow, restoring in zip(walls.walls, self._new, self._flows, self._restoring, strict=True):
            before = self._memory[wall.places]
            if walls.ocean.clock.itt == 0:
                _remember(before, a, wall.rim)
            _radiate(new, a, before, walls.fields[flow], *restoring, self._rule, wall.rim, wall.faces, wall.gaps, g)
            _remember(before, a, wall.rim)

    def finish(self) -> None:
        self._walls.replace_rim(self._values, self._new)


def _targets(name: str, unit: str) -> tuple[Field, ...]:
    def declare(side: str) -> Field:
        meaning, when = f"{name} to restore the {side}ern rim to", (f"enable_obc_{side}", f"{_RESTORE}_{side}")
        return Field(("zt", f"{along(side)}t"), unit, meaning, INPUT, when=when)

    return for_each_side(declare)


class RimTracers(Component):
    """Temperature, salinity and passive tracers at the open walls."""

    switch = OPEN_WALLS

    enable_restore_TS_obc_south, enable_restore_TS_obc_north, enable_restore_TS_obc_west, enable_restore_TS_obc_east = (
        for_each_side(
            lambda side: Switch(
                f"restore the {side}ern rim to temp_wall_{side} and salt_wall_{side}",
                needs=open_with(side, "enable_thermodynamic_equation"),
            )
        )
    )
    obc_tscl = Setting(0.0, "s-1", "rate of that restoring", least=0)
    obc_K_h = Setting(0.0, "m2 s-1", "lateral diffusivity in the rims", least=0)

    temp_wall_south, temp_wall_north, temp_wall_west, temp_wall_east = _targets("temperature", "degC")
    salt_wall_south, salt_wall_north, salt_wall_west, salt_wall_east = _targets("salinity", "g kg-1")

    @classmethod
    def declared_fields(cls, settings: Settings) -> dict[str, Field]:
        units = {"temp": "degC", "salt": "g kg-1"} | dict.fromkeys(settings.tracers, "1")
        return super().declared_fields(settings) | {f"{n}_near_walls": memory(n, units[n], "zt") for n in units}

    def start(self) -> None:
        s = self.settings
        self._tracers = [RimScalar(self.part(OpenWalls), name, "{}", -np.inf) for name in (*_RESTORED, *s.tracers)]
        for side in open_sides(s):
            kbot = self.part(Domain).global_kbot[RIMS[side]]
            wet = (kbot > 0) & (np.arange(s.nz)[:, None] >= kbot - 1)
            self.fields.masks |= {f"{name}_wall_{side}": wet for name in _RESTORED}
            if getattr(s, f"{_RESTORE}_{side}") and not self.obc_tscl:
                self.ocean.warn(f"{_RESTORE}_{side} has no effect while its rate obc_tscl is 0.")

    def stability_limits(self) -> Iterator[Limit]:
        rate = self.obc_K_h * self.part(Domain).shortest_wave() / 2
        yield Limit.of_rate("Diffusion in the rims", "dt_tracer", rate, "obc_K_h")
        if any(getattr(self.settings, f"{_RESTORE}_{side}") for side in open_sides(self.settings)):
            yield Limit.of_rate("Restoring in the rims", "dt_tracer", self.obc_tscl, "the rate obc_tscl")

    def adopt(self, changed: set[str]) -> None:
        for name in _RESTORED:
            self.part(OpenWalls).warn_of_unused(changed, f"{name}_wall", _RESTORE)

    def advect_tracers(self) -> None:
        for tracer in self._tracers:
            tracer.prepare()

    def step_tracers(self) -> None:
        for tracer in self._tracers:
            tracer.finish()


@kernel
def _remember(before: Array, a: Array, rim: Line) -> None:
    for k in range(len(a)):
        for n in range(len(rim.j)):
            before[n, 0, k], before[n, 1, k] = inward(a, rim, 1, k, n), inward(a, rim, 2, k, n)


@stencil
def _curvature(a: Array, g: Mesh, k: int, j: int, i: int) -> float:
    """∇²a. Nothing passes the outer face, since the halo repeats the rim."""
    north, south = g.cosu[j] * ddy_at_v(a, g, k, j, i), g.cosu[j - 1] * ddy_at_v(a, g, k, j - 1, i)
    return net_outflow(ddx_at_u(a, g, k, j, i), ddx_at_u(a, g, k, j, i - 1), north, south, g, j, i)


@kernel
def _radiate(
    new: Array, a: Array, before: Array, flow: Array, rate: float, target: Array, first: int,
    rule: _Rule, rim: Line, faces: Line, gaps: Array, g: Mesh,
) -> None:  # fmt: skip
    """An upstream step with the speed of outgoing signals plus that of the outflow. `target` begins at `first`."""
    for k in range(g.nz):
        for n in range(len(rim.j)):
            here, inner = inward(a, rim, 0, k, n), inward(a, rim, 1, k, n)
            share = crossed_share(inner, before[n, 0, k], before[n, 1, k]) if is_wet(rim, 2, g, k, n) else 0.0
            outflow = fmax(0.0, -(rim.dj + rim.di) * inward(flow, faces, 0, k, n))
            courant = (share * gaps[1, n] + rule.dt * outflow) / gaps[0, n] if is_wet(rim, 1, g, k, n) else 0.0
            carried = here - courant * (here - inner) + rule.dt * rate * (target[k, first + n] - here)
            mixed = rule.dt * rule.diffusivity * _curvature(a, g, k, rim.j[n], rim.i[n])
            new[k, n] = (rule.least if carried < rule.least else carried) + mixed
