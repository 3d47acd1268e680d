"""Draws the pictures of gallery.md: it runs each command there, and then the set-up's `make_plot`.

    python docs/gallery.py RUNS [NAME ...]

RUNS is a folder for the output. A run that is there already is only drawn.
"""

import io
import re
import shlex
import sys
from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

from pyom.cli.parser import parser
from pyom.cli.run import make_model
from pyom.plot.figures import fill_by_hook

DOCS = Path(__file__).parent


def commands():
    """The arguments of each, by the name of its set-up."""
    lines = re.findall(r"^pyom (run .*)", (DOCS / "gallery.md").read_text(encoding="utf-8"), re.MULTILINE)
    return {arguments.setup: arguments for arguments in (parser().parse_args(shlex.split(line)) for line in lines)}


def draw(model, path):
    """With a palette, a picture takes a third of the room."""
    figure, png = Figure(figsize=(10, 5.5), layout="constrained"), io.BytesIO()
    fill_by_hook(figure, model)
    figure.savefig(png, dpi=90, bbox_inches="tight")
    Image.open(png).convert("RGB").quantize(dither=Image.Dither.NONE).save(path, optimize=True)


def cut_for_readme(path):
    """The README shows the upper of two panels."""
    whole = Image.open(path)
    whole.crop((0, 0, whole.width, round(0.515 * whole.height))).save(path.with_name("readme.png"), optimize=True)


if __name__ == "__main__":
    runs, *names = sys.argv[1:] or sys.exit(__doc__)
    for name in names or commands():
        arguments = commands()[name]
        model = make_model(arguments, str(Path(runs) / name))
        model.run(arguments.runlen, arguments.until, arguments.steps)
        draw(model, path := DOCS / "pictures" / f"{name}.png")
        if name == "global_1deg":
            cut_for_readme(path)
