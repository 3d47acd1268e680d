"""`pyom plot`."""

from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np

from pyom.cli.terminal import say
from pyom.durations import describe
from pyom.errors import Error
from pyom.io.disk import writing
from pyom.io.folder import Folder
from pyom.io.netcdf4 import opened

_FIRST_CHOICES = ("psi", "temp", "u", "v")
_PANELS = 4


def plot(arguments: Namespace) -> None:
    """Draw the last snapshot in an output folder: maps at the surface, or sections of a slice."""
    from matplotlib.figure import Figure

    folder = Folder(Path(arguments.folder))
    files = folder.files("snapshots") or folder.files("averages")
    if not files:
        raise Error(f"There are no snapshots in {folder.path}. `pyom run` writes them when it is given --snapint.")
    figure = Figure(figsize=(11, 9), layout="constrained")
    with opened(files[-1]) as dataset:
        names = [name for name, v in dataset.variables.items() if v.dimensions[:1] == ("time",) and v.ndim > 2]
        chosen = list(dict.fromkeys([*(name for name in _FIRST_CHOICES if name in names), *names]))
        planes = [(name, *plane) for name in chosen if (plane := _plane(dataset[name]))][:_PANELS]
        for n, (name, dims, values) in enumerate(planes, 1):
            _draw(figure.add_subplot(2, 2, n), dataset, name, dims, values)
        figure.suptitle(f"{dataset.title} at {describe(float(dataset['time'][-1]), dataset.calendar)}")
    picture = folder.path / "overview.png"
    with writing(picture):
        figure.savefig(picture, dpi=100)
    say(f"Wrote {picture}.")


def _plane(variable: Any) -> tuple[list[str], Any] | None:
    """The last two dimensions that are longer than 1, at the end of all others."""
    dims = [dim for dim, length in zip(variable.dimensions[1:], variable.shape[1:], strict=True) if length > 1][-2:]
    if len(dims) < 2:
        return None
    return dims, variable[tuple(slice(None) if dim in dims else -1 for dim in variable.dimensions)]


def _draw(axes: Any, dataset: Any, name: str, dims: list[str], values: Any) -> None:
    y, x = (dataset[dim] for dim in dims)
    least, most = np.nanmin(values), np.nanmax(values)
    is_signed = least < 0 < most and min(-least, most) > 0.1 * max(-least, most)
    colours = {"cmap": "RdBu_r", "vmin": min(least, -most), "vmax": max(most, -least)} if is_signed else {}
    mesh = axes.pcolormesh(x[:], y[:], values, shading="nearest", **colours)
    axes.figure.colorbar(mesh, ax=axes, label=getattr(dataset[name], "units", ""))
    is_top = dataset[name].ndim == 4 and dims[0].startswith("y")
    axes.set(facecolor="0.6", xlabel=f"{x.name} ({x.units})", ylabel=f"{y.name} ({y.units})")
    axes.set_title(f"{name}: {dataset[name].long_name}{', top level' if is_top else ''}", fontsize=10, wrap=True)
