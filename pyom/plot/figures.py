"""Layout of whole figures."""

from typing import Any

from pyom.plot import labels
from pyom.plot.panels import panels
from pyom.plot.sources import Source, load

_WIDTHS = {1: 8.0, 2: 12.5, 3: 15.0}  # inches, by the number of columns
_MARGINS, _TALLEST = (1.6, 1.1), 5.5  # inches beside and above each panel, and in all panels of a column
_FREE_SHAPE = 0.55  # height over width of a panel without a fixed aspect ratio


def overview(source: Source, kind: str | None = None) -> Any:
    """Return a new figure of the main variables of a source, or of one `kind` of the files in a folder."""
    from matplotlib import pyplot

    figure = pyplot.figure()
    fill(figure, load(source, kind))
    return figure


def fill(figure: Any, dataset: Any) -> None:
    """Lay out the default panels of a dataset in a figure."""
    chosen = panels(dataset)
    columns = 2 if len(chosen) == 4 else min(len(chosen), 3) or 1
    rows = -(-len(chosen) // columns) or 1
    figure.set_figwidth(_WIDTHS[columns])
    for n, panel in enumerate(chosen, 1):
        panel(ax=figure.add_subplot(rows, columns, n))
    _fit(figure)
    add_heading(figure, dataset)


def fill_by_hook(figure: Any, model: Any) -> None:
    """Fill a figure by a set-up's `make_plot`, which may set its own size and heading."""
    state, size = load(model), tuple(figure.get_size_inches())  # first, since a rank that fails does not come back
    model.make_plot(figure)
    if tuple(figure.get_size_inches()) == size:
        _fit(figure)
    add_heading(figure, state)


def _fit(figure: Any) -> None:
    """Set the height of a figure from the aspect ratios of its panels."""
    drawn = [ax for ax in figure.axes if ax.get_subplotspec()]
    if drawn:
        rows, columns = drawn[0].get_subplotspec().get_topmost_subplotspec().get_geometry()[:2]
        shapes = [_FREE_SHAPE if ax.get_aspect() == "auto" else ax.get_data_ratio() * ax.get_aspect() for ax in drawn]
        height = min(max(shapes) * (figure.get_figwidth() / columns - _MARGINS[0]), _TALLEST / min(rows, 2))
        figure.set_figheight(rows * (height + _MARGINS[1]) + 0.3)


def add_heading(figure: Any, dataset: Any) -> None:
    """State the set-up and the time, unless the figure has a heading."""
    figure.set_layout_engine(figure.get_layout_engine() or "constrained")
    when = f" at {labels.time_label(dataset.time)}" if "time" in dataset.coords else ""
    if not figure.get_suptitle():
        figure.suptitle(labels.escaped(dataset.attrs.get("title", "")) + when)
