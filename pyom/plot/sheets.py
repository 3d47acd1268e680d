"""A whole figure for whatever a dataset holds."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from pyom.constants import cp_0, rho_0
from pyom.plot import cuts, labels
from pyom.plot.colours import varies
from pyom.plot.cycle import energy_cycle
from pyom.plot.lines import series, tracks
from pyom.plot.maps import field, overturning, streamfunction, usual
from pyom.plot.sources import Source, load

Panel = Callable[..., Any]  # draws into the axes `ax`

_BOOKKEEPING = ("itt", "samples", "time_bnds")
_MAPS, _SERIES = 4, 9  # the most of each in a figure
_WIDTHS = {1: 8.0, 2: 12.5, 3: 15.0}  # inches, by the number of columns
_MARGINS, _TALLEST = (1.6, 1.1), 7.0  # inches beside and above each panel, and in all panels of a column
_FREE_SHAPE = 0.55  # height over width of a panel that has no shape of its own


def overview(source: Source, kind: str | None = None) -> Any:
    """A new figure with the main things in a source, or in one `kind` of the files in a folder."""
    from matplotlib import pyplot

    figure = pyplot.figure()
    fill(figure, load(source, kind))
    return figure


def fill(figure: Any, dataset: Any) -> None:
    panels = list(_panels(dataset))
    columns = 2 if len(panels) == 4 else min(len(panels), 3) or 1
    rows = -(-len(panels) // columns) or 1
    figure.set_figwidth(_WIDTHS[columns])
    for n, panel in enumerate(panels, 1):
        panel(ax=figure.add_subplot(rows, columns, n))
    _fit(figure)
    head(figure, dataset)


def fill_by_hook(figure: Any, model: Any) -> None:
    """With a set-up's `make_plot`, which may give the figure a size and a heading of its own."""
    state, size = load(model), tuple(figure.get_size_inches())  # first, since a rank that fails does not come back
    model.make_plot(figure)
    if tuple(figure.get_size_inches()) == size:
        _fit(figure)
    head(figure, state)


def _fit(figure: Any) -> None:
    """Give a figure the height that the shapes of its panels ask for."""
    panels = [ax for ax in figure.axes if ax.get_subplotspec()]
    if panels:
        rows, columns = panels[0].get_subplotspec().get_topmost_subplotspec().get_geometry()[:2]
        shapes = [_FREE_SHAPE if ax.get_aspect() == "auto" else ax.get_data_ratio() * ax.get_aspect() for ax in panels]
        height = min(max(shapes) * (figure.get_figwidth() / columns - _MARGINS[0]), _TALLEST / rows)
        figure.set_figheight(rows * (height + _MARGINS[1]) + 0.3)


def head(figure: Any, dataset: Any) -> None:
    """State the set-up and the time, unless the figure has a heading."""
    figure.set_layout_engine(figure.get_layout_engine() or "constrained")
    when = f" at {labels.moment(dataset.time)}" if "time" in dataset.coords else ""
    if not figure.get_suptitle():
        figure.suptitle(labels.plain(dataset.attrs.get("title", "")) + when)


def _panels(dataset: Any) -> Iterator[Panel]:
    if "KE_Hd" in dataset:
        return _energy(dataset)
    if "vsf_depth" in dataset:
        return _overturning(dataset)
    if "x_pos" in dataset:
        return iter([partial(tracks, dataset), partial(series, dataset, "z_pos")])
    has_fields = any(cuts.extent(array) for array in dataset.data_vars.values())
    return _fields(dataset) if has_fields else _numbers(dataset)


def _energy(dataset: Any) -> Iterator[Panel]:
    yield partial(energy_cycle, dataset)
    yield partial(series, dataset, ["Wind", "KE_Hd", "Hd_EKE", "Hd_TKE", "E_iw_diss", "TKE_diss"])
    yield partial(series, dataset, [name for name in ("KE", "EKE", "E_iw", "TKE") if dataset[name].any()] or "KE")
    yield partial(series, dataset, "Hd")


def _overturning(dataset: Any) -> Iterator[Panel]:
    for region in (name.removeprefix("vsf_depth") for name in dataset.data_vars if name.startswith("vsf_depth")):
        yield partial(overturning, dataset, f"vsf_depth{region}")
        yield partial(overturning, dataset, f"vsf_iso{region}")
        yield partial(field, _heat_transport(dataset, region))


def _heat_transport(dataset: Any, region: str) -> Any:
    total: Any = sum(dataset[name] for name in (f"heat_tr{region}", f"heat_tr_bolus{region}") if name in dataset)
    petawatts = (total * rho_0 * cp_0 / 1e15).rename(f"heat{region}")
    return petawatts.assign_attrs(units="PW", long_name="northward transport, with the eddy-driven")


def _fields(dataset: Any) -> Iterator[Panel]:
    """Maps of the first few that are not uniform, and two sections through the middle."""
    names = _varied(dataset, usual(dataset))
    for name in names:
        yield (
            partial(streamfunction, dataset) if name == "psi" and _has_flow(dataset) else partial(field, dataset, name)
        )
    solid = [name for name in names if len(cuts.extent(dataset[name])) == 3]
    for name, axis in zip(solid[:1] + solid, "xy", strict=False):
        positions = dataset[next(dim for dim in dataset[name].dims if labels.direction(dim) == axis)].values
        yield partial(field, dataset, name, **{axis: positions[len(positions) // 2]})


def _has_flow(dataset: Any) -> bool:
    return len(cuts.extent(dataset.psi)) == 2 and (dataset.psi.attrs.get("units") == "m3 s-1" or "u" in dataset)


def _varied(dataset: Any, names: list[str]) -> list[str]:
    widest = max(min(2, len(cuts.extent(dataset[name]))) for name in names)
    found: list[str] = []
    for name in (name for name in names if len(cuts.extent(dataset[name])) >= widest and len(found) < _MAPS):
        values = cuts.cut(dataset[name], {})[0].values
        found += [name] * varies(values)
    return found or names[:1]


def _numbers(dataset: Any) -> Iterator[Panel]:
    names = [name for name, array in dataset.data_vars.items() if "time" in array.dims and name not in _BOOKKEEPING]
    return (partial(series, dataset, name) for name in names[:_SERIES])
