"""Cotidal charts, from the output of `Harmonics`."""

from typing import Any

import numpy as np

from pyom.errors import Error
from pyom.plot import labels, planes, points, slices
from pyom.plot.sources import Source, dataset_with
from pyom.time.tides import standard_name

_PHASE_STEP = 30  # degrees between cotidal lines


def cotidal(source: Source, constituent: str = "M2", ax: Any = None, *, name: str = "ssh", **options: Any) -> Any:
    """Draw the amplitude of a tidal constituent of a field, with lines of equal phase that meet at the amphidromes.

    The thick line has the phase 0. The other keywords are those of `field`.
    """
    prefix = f"{name}_{standard_name(constituent)}"
    dataset = dataset_with(source, f"{prefix}_amplitude")
    where, style = slices.split(dataset[f"{prefix}_amplitude"], options)
    (amplitude, places), (phase, _) = (slices.cut(dataset[f"{prefix}_{n}"], where) for n in ("amplitude", "phase"))
    if amplitude.ndim != 2 or slices.MEAN in where.values():
        raise Error("A cotidal chart needs a plane, and phases cannot be averaged. Choose a time and a level.")
    ax = planes.draw(dataset, amplitude, ax, {"vmin": 0} | style)
    x, y = points.centres(dataset, phase)
    for angle in range(0, 360, _PHASE_STEP):
        # The phase has a jump, but the imaginary part of the turned wave is smooth. Its zeros are two opposite lines.
        turned = amplitude.values * np.exp(1j * np.radians(phase.values - angle))
        for line in _zero_lines(x, y, turned):
            ax.plot(*line.T, color="0.15", linewidth=0.5 if angle else 1.6)
    heading = amplitude.drop_attrs().rename(f"{standard_name(constituent)} amplitude of {name}")
    labels.set_title(ax, heading, *places.values(), f"phase every {_PHASE_STEP}°")
    return ax


def _zero_lines(x: Any, y: Any, wave: Any) -> list[Any]:
    """Return the lines on which a complex field is real and positive, with NaN for their other points."""
    from contourpy import contour_generator
    from scipy.ndimage import map_coordinates

    found = []
    for line in contour_generator(z=np.ma.masked_invalid(wave.imag), corner_mask=False).lines(0.0):
        real, *position = (
            map_coordinates(a, np.asarray(line).T[::-1], order=1) for a in (np.nan_to_num(wave.real), x, y)
        )
        found.append(np.where(real > 0, position, np.nan).T)
    return found
