"""Time series, and the tracks of particles."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize

from pyom.errors import Error
from pyom.plot import labels, planes, points, slices
from pyom.plot.colours import colour_map
from pyom.plot.sources import Source, dataset_with
from pyom.time.durations import describe, seconds

_FEW_RECORDS = 30  # a series of up to this many records has markers


def series(source: Source, names: str | Sequence[str], ax: Any = None, **options: Any) -> Any:
    """Draw variables against time. A field must be reduced to a point by `x`, `y` and `z`, as in `field`.

    Along a dimension such as member, particle or station there is a line for each. Other keywords go to Matplotlib.
    """
    datasets = {name: dataset_with(source, name) for name in ([names] if isinstance(names, str) else names)}
    arrays = [points.with_cell_weights(dataset, dataset[name], options) for name, dataset in datasets.items()]
    if len({labels.unit(array) for array in arrays}) != 1:
        raise Error(f"Give series one or more names with the same unit, not {names!r}.")
    ax = planes.axes(ax)
    for array in arrays:
        part, places = _history(array, options)
        time = _time_axis(part.time, ax)
        style = {"marker": "." if len(time) <= _FEW_RECORDS else ""} | slices.split(array, options)[1]
        drawn = ax.plot(time, part.values.reshape(len(time), -1), **style)
        for line in drawn[1:] if len(arrays) > 1 else ():
            line.set_color(drawn[0].get_color())
        drawn[0].set_label(style.get("label", labels.escaped(array.name)))
        if len(arrays) == 1 and part.dims == ("time", "station"):
            ax.legend(drawn, map(labels.escaped, part.station.values), fontsize=8)
    ax.set_ylabel(labels.unit(part))
    ax.grid(True, alpha=0.3)
    if len(arrays) > 1:
        ax.legend(fontsize=8)
    else:
        labels.set_title(ax, part, *places.values())
    return ax


def _history(array: Any, options: dict[str, Any]) -> tuple[Any, dict[str, str]]:
    where = slices.split(array, options)[0]
    if "time" not in array.dims or "time" in where:
        raise Error(f"A series of {array.name} needs all its records. Give an output folder, and no time.")
    if uncut := [labels.direction(dim) for dim in slices.extent(array) if labels.direction(dim) not in where]:
        raise Error(f"{array.name} varies along {' and '.join(uncut)}. Say where, as in {uncut[0]}='mean'.")
    part, places = slices.cut(array, where, whole=[dim for dim in array.dims if labels.direction(dim) not in where])
    return part.transpose("time", ...), places


def _time_axis(time: Any, ax: Any) -> Any:
    """Label the axis, and return the times in its unit. The first series that is drawn into it chooses the unit."""
    elapsed, calendar = labels.elapsed(time), labels.calendar(time)
    symbols = [symbol for axes in ax.get_shared_x_axes().get_siblings(ax) for symbol in _time_symbols(axes)]
    symbol = symbols[0] if symbols else describe(elapsed[-1] / 2, calendar).split()[1]
    ax.set_xlabel(f"time ({symbol})")
    return elapsed / seconds(f"1{symbol}", calendar)


def _time_symbols(ax: Any) -> list[str]:
    return re.findall(r"^time \(([ydhs])\)$", ax.get_xlabel()) if ax.lines else []


def tracks(source: Source, ax: Any = None) -> Any:
    """Draw the trajectories of the particles, coloured by height, with a dot at each final position.

    The view is from above, or from the side for a vertical slice.
    """
    dataset, ax = dataset_with(source, "x_pos"), planes.axes(ax)
    plane = "xz" if dataset.attrs.get("ny") == 1 else "xy"
    paths = {axis: np.atleast_2d(dataset[f"{axis}_pos"].values) for axis in "xyz"}
    segments = np.stack([_segments(dataset, axis) for axis in plane], axis=-1)
    visible = ListedColormap(colour_map("deep")(np.linspace(1, 0.2, 256)))  # its palest end is lost on white
    colours: dict[str, Any] = {"cmap": visible, "norm": Normalize(), "zorder": 3}
    colours["norm"].autoscale(np.ma.masked_invalid(paths["z"]))
    ax.add_collection(LineCollection(list(segments), array=paths["z"][1:].ravel(), linewidths=1, **colours))
    dots = ax.scatter(*(paths[axis][-1] for axis in plane), 14, paths["z"][-1], edgecolors="k", **colours)
    planes.colour_bar(dots, "z (m)")
    if plane == "xy":
        planes.cover_land(dataset, ax)
    for plot_axis, axis in zip((ax.xaxis, ax.yaxis), plane, strict=True):
        labels.label_axis(plot_axis, dataset[f"{axis}_pos"].rename(f"{axis}t"))
    ax.set_title("tracks of the particles", fontsize=10)
    return ax


def _segments(dataset: Any, axis: str) -> Any:
    """Return the segments between records. A long jump against the flow crosses a cyclic boundary, and is left out."""
    path, speed = (np.atleast_2d(dataset[name].values) for name in (f"{axis}_pos", "uvw"["xyz".index(axis)]))
    segments = np.stack([path[:-1], path[1:]], axis=-1)
    if dataset.attrs.get(f"enable_cyclic_{axis}"):
        jumps = np.diff(path, axis=0)
        is_long = abs(jumps) > (np.nanmax(path) - np.nanmin(path)) / 2
        segments[is_long & (jumps * (speed[:-1] + speed[1:]) < 0)] = np.nan
    return segments.reshape(-1, 2)
