"""The command `pyom plot`, which draws the contents of an output folder."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from pyom.cli.terminal import say
from pyom.errors import Error
from pyom.io.disk import writing


def plot(arguments: Namespace) -> None:
    """Plot an output folder into PNG files there: overview.png, and one for each further kind of output."""
    from pyom.plot.sources import kinds

    folder = Path(arguments.folder)
    if arguments.at and arguments.movie is None:
        raise Error("--at says where to slice the field of a movie. Give --movie too.")
    found = kinds(folder)
    if arguments.movie is not None:
        _write_movie(folder, arguments.movie, dict(map(_parse_position, arguments.at)))
    for kind in found:
        _draw(folder, kind, folder / ("overview.png" if kind == found[0] else f"{kind}.png"))


def _draw(folder: Path, kind: str, picture: Path) -> None:
    from matplotlib.figure import Figure

    from pyom.plot import figures, load

    figure = Figure()
    figures.fill(figure, load(folder, kind))
    with writing(picture):
        figure.savefig(picture, dpi=100)
    say(f"Wrote {picture}.")


def _write_movie(folder: Path, request: str, where: dict[str, Any]) -> None:
    from pyom.plot import defaults, load, movie, slices, sources

    name, _, kind = request.partition(".")
    name = name or next(defaults.non_uniform_fields(load(folder)))
    if unknown := slices.split(sources.dataset_with(folder, name)[name], where)[1]:
        raise Error(f"--at cannot slice {name} along {next(iter(unknown))}. Give x, y, z or another of its dimensions.")
    path = movie(folder, name, folder / f"{name}.{kind or 'gif'}", **where)
    say(f"Wrote {path}.")


def _parse_position(assignment: str) -> tuple[str, Any]:
    axis, _, value = (part.strip() for part in assignment.partition("="))
    try:
        return axis, value if value == "mean" else float(value)
    except ValueError:
        raise Error(f"--at takes AXIS=VALUE, such as z=-500 or x=mean, not {assignment!r}.") from None
