"""The report of a parameter sweep: the plume regime of each run, as a table and as a regime diagram."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pyom.diagnostics.plume import LAYERS, REGIMES
from pyom.io.disk import writing
from pyom.io.netcdf4 import opened
from pyom.log import table
from pyom.models.base import Model
from pyom.time.durations import Duration

_STYLES = dict(zip(REGIMES, [("#e0b341", "^"), ("#c8553d", "s"), ("#4c9f70", "D"), ("#28527a", "v")], strict=True))
_LAYER_COLOURS = ("#e0b341", "#c8553d", "#28527a")


class Outcome(NamedTuple):
    """The settings and the final plume regime of one run of a sweep."""

    case: dict[str, Any]
    units: dict[str, str]
    regime: str
    shares: list[float]  # fraction of the tracer in each layer
    energy: float  # change of the potential energy, J/m³


def outcome_of(model: Model, plume: str, case: dict[str, Any], end: Duration) -> Outcome:
    """Read a run's outcome from its last record up to `end`, since an earlier sweep may have run further."""
    names = ("time", "regime", "potential_energy", *(f"share_{layer}" for layer in LAYERS))
    records: list[Any] = []
    for path in model._folder.files(plume):
        with opened(path) as dataset:
            records += zip(*(dataset[name][:] for name in names), strict=True)
    latest = model._ocean.calendar.time_until(end) + model._ocean.dt / 2
    _, regime, energy, *shares = [record for record in records if record[0] <= latest][-1]
    units = {name: model.settings._declaration(name).unit for name in case}
    return Outcome(case, units, REGIMES[regime], shares, energy)


def regime_table(outcomes: list[Outcome], names: list[str]) -> str:
    rows = [
        (*(str(o.case[name]) for name in names), *(f"{share:.2f}" for share in o.shares), f"{o.energy:.1f}", o.regime)
        for o in outcomes
    ]
    return table([(*names, *LAYERS, "ΔPE (J/m³)", "regime"), *rows])


def draw_regimes(outcomes: list[Outcome], names: list[str], path: Path) -> Path:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 4.2), layout="constrained")
    left, right = figure.subplots(1, 2)
    _diagram(left, outcomes, names)
    for n, (layer, colour) in enumerate(zip(LAYERS, _LAYER_COLOURS, strict=True)):
        right.plot([o.energy for o in outcomes], [o.shares[n] for o in outcomes], ".", color=colour, label=layer)
    right.axhline(0.5, color="0.5", linewidth=0.8, linestyle=":")
    right.set(xlabel="change of potential energy (J m-3)", ylabel="share of the tracer", ylim=(-0.02, 1.02))
    right.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False, title="layer")
    with writing(path):
        figure.savefig(path, dpi=90)
    return path


def _diagram(axes: Any, outcomes: list[Outcome], names: list[str]) -> None:
    for regime, (colour, marker) in _STYLES.items():
        points = [[o.case[name] for o in outcomes if o.regime == regime] for name in names]
        axes.plot(*points, marker, color=colour, markersize=8, label=regime)
    xs, ys = (sorted({o.case[name] for o in outcomes}) for name in names)
    if len(outcomes) == len(xs) * len(ys) and min(len(xs), len(ys)) > 1 and np.asarray(xs + ys).dtype.kind in "if":
        energy = np.reshape([o.energy for o in outcomes], (len(xs), len(ys))).T
        axes.clabel(axes.contour(xs, ys, energy, colors="0.6", linewidths=0.7, zorder=1), fmt="%g J m-3", fontsize=8)
    axes.use_sticky_edges = False
    xlabel, ylabel = (f"{name} ({unit})" if (unit := outcomes[0].units[name]) else name for name in names)
    axes.set(xlabel=xlabel, ylabel=ylabel)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False, title="regime", columnspacing=0.8)
