"""Prints the figures of two runs of `cascade_svalbard` for validation.md, and draws their maps.

python docs/svalbard.py CONTROL TIDE [PICTURE]
"""

import io
import sys
from pathlib import Path

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from PIL import Image

DOCS = Path(__file__).parent
sys.path.insert(0, str(DOCS.parent / "tests"))

from support.svalbard_figures import EDGE, Run  # noqa: E402


def print_table(control, tide):
    print(f"Runs of {tide.length} days. Spring is days {tide.spring_days[0]} to {tide.spring_days[1]}.\n")
    print("| | No tide | Tide |\n|---|---|---|")
    columns = control.figures(), tide.figures()
    for name in columns[0]:
        cells = (", ".join(f"{x:.0f}" if x >= 100 else f"{x:.3g}" for x in np.ravel(each[name])) for each in columns)
        print(f"| {name} | {' | '.join(cells)} |")


def draw_map(ax, run, title, field, **colours):
    ax.contour(field.xt, field.yt, run.depth, (100, 200, 300, 1000, 2000), colors="0.4", linewidths=0.4)
    mesh = ax.pcolormesh(field.xt, field.yt, field.where(run.depth > 0), **colours)
    ax.figure.colorbar(mesh, ax=ax, extend="both")
    ax.set(title=title, facecolor="0.75", xlabel="longitude, °E", ylabel="latitude, °N")


def draw(control, tide, path):
    figure = Figure(figsize=(13, 8), layout="constrained")
    rows = figure.subplots(2, 3)
    for (left, middle, _), label, run in zip(rows, ("No tide", "Tide"), (control, tide), strict=True):
        dye, thickness = run.spring.floor_dye.clip(EDGE / 10), run.spring.plume_thickness
        draw_map(left, run, f"{label}: dye on the floor", dye, cmap="Blues", norm=LogNorm(EDGE / 10, 1))
        draw_map(middle, run, f"{label}: thickness of the plume, m", thickness, cmap="Purples", vmin=0, vmax=300)
        rows[0, 2].plot(-run.days.Q_trough.values / 1e3, label=label)
        rows[1, 2].plot(run.cape_diffusivity())
    rows[0, 2].set(title="Dye transport past the cape, mSv", xlabel="day")
    rows[1, 2].set(title="Lateral diffusivity round the cape, m²/s", xlabel="day")
    rows[0, 2].legend()
    figure.suptitle("The maps are means over days {} to {}.".format(*tide.spring_days))
    figure.savefig(png := io.BytesIO(), dpi=80)
    Image.open(png).convert("RGB").quantize(dither=Image.Dither.NONE).save(path, optimize=True)


if __name__ == "__main__":
    control, tide = map(Run, sys.argv[1:3] if len(sys.argv) > 2 else sys.exit(__doc__))
    print_table(control, tide)
    draw(control, tide, sys.argv[3] if len(sys.argv) > 3 else DOCS / "pictures" / "cascade_svalbard_tide.png")
