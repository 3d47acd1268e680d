"""Animations of a field in time."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from subprocess import CalledProcessError
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from matplotlib.animation import FFMpegWriter, PillowWriter
from matplotlib.figure import Figure

from pyom.errors import Error
from pyom.io.disk import replacing
from pyom.plot import labels, points, slices
from pyom.plot.colours import colours
from pyom.plot.defaults import non_uniform_fields
from pyom.plot.maps import field
from pyom.plot.sources import Source, dataset_with, load

_MAX_FRAMES = 200
_FRAME_RATE = 10
_OPAQUE = ["-pix_fmt", "yuv420p"]  # for WebM, ffmpeg would choose pixels that its own encoder refuses


def movie(source: Source, name: str | None = None, path: str | os.PathLike[str] | None = None, **options: Any) -> Path:
    """Write a `field` in time to a GIF file, or with ffmpeg to one of another kind. By default it is NAME.gif.

    All frames share one scale. Of more than 200 records, an evenly spaced subset is drawn.
    """
    dataset = load(source) if name is None else dataset_with(source, name)
    name = name or next(non_uniform_fields(dataset))
    if dataset[name].sizes.get("time", 0) < 2 or "time" in options:
        raise Error(f"A movie needs two or more records of {name}, and no time. Write more, as with --snapint.")
    target = Path(path or f"{name}.gif").expanduser()
    frames = dataset.isel(time=slice(None, None, -(-dataset.sizes["time"] // _MAX_FRAMES)))
    with replacing(target) as draft:
        draft.touch()  # fail before the work, not after it
        draft.write_bytes(_render(frames, name, _common_scale(frames, frames[name], options) | options, target))
    return target


def _render(frames: Any, name: str, options: dict[str, Any], target: Path) -> bytes:
    """Render the frames, and return the bytes of a movie in the target's format."""
    figure, writer = Figure(figsize=(7, 4.8), layout="constrained"), _writer(target)
    _draw_frame(Figure(), frames, name, options)  # a writer that has no frame would hide the fault of an option
    with TemporaryDirectory() as folder, _explaining(target):
        with writer.saving(figure, rendered := Path(folder, target.name), dpi=100):
            for time in labels.elapsed(frames.time):
                _draw_frame(figure, frames, name, options | {"time": time})
                writer.grab_frame()
        return rendered.read_bytes()


def _common_scale(frames: Any, array: Any, options: dict[str, Any]) -> dict[str, Any]:
    """Return the keywords of `field` that give all frames one scale, within any limits that the user has set."""
    part = points.cut(frames, array, slices.split(array, options)[0], whole=["time"])[0]
    scheme = colours(part, options)
    if "norm" in options:
        return {"cmap": scheme["cmap"]}
    return scheme if part.ndim == 3 else {"vmin": np.nanmin(part.values), "vmax": np.nanmax(part.values)}


def _draw_frame(figure: Figure, frames: Any, name: str, options: dict[str, Any]) -> None:
    """Draw one frame. Later frames keep the layout of the first, so that nothing jitters."""
    place = figure.axes[0].get_position(original=True) if figure.axes else None
    figure.clear()
    if place is not None:
        figure.set_layout_engine("none")
    field(frames, name, figure.add_subplot() if place is None else figure.add_axes(place.bounds), **options)


def _writer(target: Path) -> Any:
    kind = target.suffix.lower()
    if kind == ".gif":
        return PillowWriter(_FRAME_RATE)
    if not kind or not FFMpegWriter.isAvailable():
        raise Error(f"Cannot write {target.name}: any kind of movie but GIF needs ffmpeg. Let the name end in .gif.")
    return FFMpegWriter(_FRAME_RATE, extra_args=_OPAQUE if kind == ".webm" else None)


@contextmanager
def _explaining(target: Path) -> Iterator[None]:
    try:
        yield
    except CalledProcessError as error:
        cause = error.stderr.strip().partition("\n")[0].rpartition("] ")[2]
        raise Error(f"ffmpeg cannot write {target.name}: {cause} Let the name end in .mp4, .webm or .gif.") from None
