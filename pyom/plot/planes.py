"""Drawing a field that has been cut to a plane or a line."""

from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap

from pyom.errors import Error
from pyom.plot import labels, points
from pyom.plot.colours import LAND, colours, varies

_MAX_ASPECT = 5  # beyond this ratio of its sides a picture is stretched


def axes(ax: Any) -> Any:
    """Return the user's axes, or new pyplot axes, which a notebook will show."""
    if ax is None:
        from matplotlib import pyplot

        return pyplot.figure(layout="constrained").add_subplot()
    if not hasattr(ax, "pcolormesh"):
        raise Error(f"ax must be Matplotlib axes, such as figure.add_subplot(), not a {type(ax).__name__}.")
    return ax


def draw(dataset: Any, part: Any, ax: Any, style: dict[str, Any]) -> Any:
    """Draw a plane in colours or a line as a profile, and return the axes."""
    if part.ndim == 0:
        raise Error(f"That leaves a single value of {part.name}. Cut it in fewer directions, or use plot.series.")
    ax = axes(ax)
    if part.ndim == 1:
        _profile(points.positions(dataset, part)[0], part, ax, style)
        return ax
    y, x = points.positions(dataset, part)
    mesh = ax.pcolormesh(*points.corners(dataset, part), part.values, rasterized=True, **_scheme(part, style))
    colour_bar(mesh, labels.unit(part))
    ax.set_facecolor(LAND)
    ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())  # what is drawn over it later leaves these alone
    _frame(ax, x, y)
    if floor := points.cut_floor(dataset, part):
        ax.stairs(*floor, baseline=ax.get_ylim()[0], fill=True, color=LAND, linewidth=0, zorder=2.2)
    if part.dims == ("yu", "xu"):
        cover_land(dataset, ax)
    return ax


def colour_bar(coloured: Any, unit: str) -> None:
    """Add a colour bar that is as tall as the plot, whatever its aspect ratio."""
    ax = coloured.axes
    ax.figure.colorbar(coloured, cax=ax.inset_axes((1.02, 0, 0.03, 1)), label=unit)


def _scheme(part: Any, style: dict[str, Any]) -> dict[str, Any]:
    return colours(part, style) | {name: value for name, value in style.items() if name not in ("vmin", "vmax")}


def _profile(axis: Any, part: Any, ax: Any, style: dict[str, Any]) -> None:
    style, is_vertical = dict(style), labels.direction(axis.name) in ("z", "depth")
    limits = style.pop("vmin", None), style.pop("vmax", None)
    ax.plot(*((part.values, axis) if is_vertical else (axis, part.values)), **style)
    labels.label_axis(ax.yaxis if is_vertical else ax.xaxis, axis)
    (ax.xaxis if is_vertical else ax.yaxis).set_label_text(labels.unit(part))
    if limits != (None, None):
        (ax.set_xlim if is_vertical else ax.set_ylim)(*limits)
    ax.yaxis.set_inverted(axis.name == "depth")
    ax.grid(True, alpha=0.3)


def _frame(ax: Any, x: Any, y: Any) -> None:
    """Label the axes, and keep angles true where the shape of the domain allows."""
    labels.label_axis(ax.xaxis, x)
    labels.label_axis(ax.yaxis, y)
    units = x.attrs.get("units"), y.attrs.get("units")
    aspect = 1 / np.cos(np.radians(y.values.mean())) if units[0] == "degrees_east" else 1.0
    is_true = 1 / _MAX_ASPECT < aspect * np.ptp(y.values) / np.ptp(x.values) < _MAX_ASPECT
    if is_true and units in (("m", "m"), ("degrees_east", "degrees_north")):
        ax.set_aspect(aspect)
    ax.yaxis.set_inverted(y.name == "sigma")


def cover_land(dataset: Any, ax: Any) -> None:
    """Mask the land, for particle tracks and for fields at cell corners, which have values on land too."""
    floor = next((dataset[name] for name in ("kbot", "depth") if name in dataset.variables), None)
    if floor is not None and floor.dims == ("yt", "xt"):
        land = np.where(floor.values > 0, np.nan, 1.0)
        ax.pcolormesh(floor.xt, floor.yt, land, shading="nearest", cmap=ListedColormap([LAND]), zorder=2.2)


def draw_contours(dataset: Any, part: Any, under: Any, ax: Any) -> None:
    """Draw contours of `part` over the plot of `under`."""
    if part.ndim != 2 or list(map(labels.direction, part.dims)) != list(map(labels.direction, under.dims)):
        raise Error(f"The lines of {part.name} do not lie in the plane of {under.name}. Draw them separately.")
    if varies(part.values):
        contours = ax.contour(
            *points.centres(dataset, part), part.values, levels=10, colors="0.1", linewidths=0.5, zorder=2
        )
        ax.clabel(contours, contours.levels[::2], fontsize=7, fmt="%g", zorder=2.1)
