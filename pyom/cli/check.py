"""`pyom check`."""

from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import numpy as np

from pyom.cli.models import make_model
from pyom.component import Limit
from pyom.external.land import LandMasses
from pyom.external.seas import Seas
from pyom.log import table
from pyom.memory import bytes_needed
from pyom.ocean import Ocean
from pyom.runaway import courant
from pyom.step import fastest_oscillation

_NAMED_CELLS = 5


def check(arguments: Namespace) -> None:
    """Set a model up and describe it, without a step or a file."""
    model = make_model(arguments)
    model.setup()
    ocean = model._ocean
    kbot = ocean.decomposition.allgather(ocean.fields.own("kbot"))
    ocean.say(table([*_size(ocean, kbot), *_topography(ocean, kbot)]))
    ocean.say("\n" + table([("Stability", "Chosen", "Limit", ""), *_limits(ocean)]))


def _size(ocean: Ocean, kbot: Any) -> Iterator[tuple[str, str]]:
    s, y, x = ocean.settings, ocean.decomposition.y, ocean.decomposition.x
    wet = (s.nz + 1 - kbot[kbot > 0]).sum() / (kbot.size * s.nz)
    needs = ocean.comm.allgather(bytes_needed(ocean))
    block = f"{-(-x.cells // x.parts)} × {-(-y.cells // y.parts)}"
    yield "Grid", f"{s.nx} × {s.ny} × {s.nz} cells, {100 * wet:.0f} % wet"
    yield "Layout", f"{x.parts} × {y.parts} ranks, each with at most {block} columns"
    yield "Memory", f"about {sum(needs) / 1e6:.0f} MB of fields in all, at most {max(needs) / 1e6:.0f} MB on a rank"


def _topography(ocean: Ocean, kbot: Any) -> Iterator[tuple[str, str]]:
    cyclic = ocean.settings.enable_cyclic_y, ocean.settings.enable_cyclic_x
    seas = Seas(ocean, kbot > 0)
    corners = LandMasses(seas.points, kbot > 0).unknown
    masses = len({*corners[1:, 1:][kbot == 0], *([] if all(cyclic) else [corners[0, 0], corners[-1, -1]])})
    floors = np.where(kbot > 0, kbot, np.inf)
    lowest_neighbour = np.minimum.reduce(
        [_shifted(floors, axis, step, cyclic[axis]) for axis in (0, 1) for step in (-1, 1)]
    )
    isolated = (kbot > 0) & np.isinf(lowest_neighbour)
    yield "Seas", str(seas.count)
    yield "Islands", f"{max(0, masses - 1)} beside the first land mass; walls count as land"
    yield "Isolated cells", _cells(isolated, "have no wet neighbour")
    yield "Pits", _cells((floors < lowest_neighbour) & ~isolated, "are deeper than all four neighbours")


def _shifted(floors: Any, axis: int, step: int, cyclic: bool) -> Any:
    shifted = np.roll(floors, step, axis)
    if not cyclic:
        np.moveaxis(shifted, axis, 0)[0 if step > 0 else -1] = np.inf
    return shifted


def _cells(where: Any, fault: str) -> str:
    cells = np.argwhere(where)
    named = ", ".join(f"({j}, {i})" for j, i in cells[:_NAMED_CELLS]) + (", …" if len(cells) > _NAMED_CELLS else "")
    return f"{len(cells)} {fault}, at (j, i) = {named}" if len(cells) else "none"


def _internal_waves(ocean: Ocean) -> Limit:
    """The first mode at the grid's shortest wavelength, which feels the geometric mean of the two steps."""
    s, grid, N = ocean.settings, ocean.grid, np.sqrt(np.maximum(0, ocean.fields.own("Nsqr")))
    wavenumber = np.hypot(2 * (s.nx > 1) / np.outer(grid.cost, grid.dxt), 2 * (s.ny > 1) / grid.dyt[:, None])
    frequency = np.tensordot(grid.dzt, N, 1) / np.pi * grid.local(wavenumber)
    fastest = max(ocean.comm.allgather((frequency if s.enable_hydrostatic else np.minimum(frequency, N.max(0))).max()))
    rate = fastest / fastest_oscillation(s.AB_eps) * np.sqrt(s.dt_mom / s.dt_tracer)
    return Limit.of_rate("Internal waves in the initial state", "dt_tracer", rate, "dt_mom")


def _limits(ocean: Ocean) -> Iterator[tuple[str, str, str, str]]:
    fastest = max(courant(ocean, "u"), courant(ocean, "v")).number
    advection = Limit.of_rate(
        "Advection by the initial flow", "dt_tracer", fastest / ocean.settings.dt_tracer, "u and v"
    )
    waves = _internal_waves(ocean)
    limits = [
        advection,
        waves,
        *(limit for part in ocean.components for limit in part.stability_limits()),
    ]
    for process, step, longest, coefficient in limits:
        chosen = getattr(ocean.settings, step)
        fault = "needs friction to be stable; or" if process == waves.process else "UNSTABLE:"
        verdict = "stable" if chosen <= longest else f"{fault} lower {step} or {coefficient}"
        yield process, f"{step} = {chosen:g} s", f"{longest:.4g} s" if np.isfinite(longest) else "none", verdict
