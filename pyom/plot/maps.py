"""Maps and sections."""

from typing import Any

import numpy as np
import xarray

from pyom.errors import Error
from pyom.plot import labels, planes, points, slices
from pyom.plot.defaults import drawable_fields, without_failed_members
from pyom.plot.sources import Source, dataset_with, load

# The prefixes of the resolved transports and of their bolus counterparts.
_EDDY_DRIVEN = {"vsf_": "bolus_", "trans": "bolus_trans"}


def field(source: Source, name: str | None = None, ax: Any = None, *, lines: str | None = None, **options: Any) -> Any:
    """Draw a map, a section or a profile of a field, with the contours of the field `lines` over it.

    The keywords `x`, `y`, `z`, `time`, and any other dimension of the field, cut it at the point nearest to their
    value, or average it if that is "mean". By default it is the top level at the last time. Other keywords, such as
    `cmap`, `vmin` and `vmax`, go to Matplotlib.
    """
    dataset = load(source) if name is None else dataset_with(source, name)
    array = dataset[name or drawable_fields(dataset)[0]]
    where, style = slices.split(array, options)
    array = without_failed_members(dataset, array) if where.get("member") == slices.MEAN else array
    part, places = points.cut(dataset, array, where)
    if ax is not None and "time" not in where:
        places.pop("time", None)  # whoever lays out a figure states the time once
    ax = planes.draw(dataset, part, ax, style)
    if lines and (part.ndim == 2 or lines != name):
        other = dataset_with(dataset, lines)[lines]
        shared = {key: value for key, value in where.items() if key in map(labels.direction, other.dims)}
        planes.draw_contours(dataset, points.cut(dataset, other, shared)[0], part, ax)
    labels.set_title(ax, part, *places.values(), f"lines of {lines}" if lines not in (None, name) else "")
    return ax


def difference(first: Source, second: Source, name: str, ax: Any = None, **options: Any) -> Any:
    """Draw a field of one source minus that of another, on a scale centred on 0. Both are cut as in `field`."""
    datasets = [dataset_with(source, name) for source in (first, second)]
    where, style = slices.split(datasets[0][name], options)
    (part, places), (other, others) = (points.cut(dataset, dataset[name], where) for dataset in datasets)
    if part.sizes != other.sizes or not all(np.allclose(part[dim], other[dim]) for dim in part.dims):
        raise Error(f"The two sources have {name} on different grids. Interpolate one to the other with xarray first.")
    if places.get("time") != others.get("time"):
        places["time"] = f"{places.get('time', 'first')} minus {others.get('time', 'second')}"
    change = part.copy(data=part.values - other.values).rename(f"{name}_difference")
    ax = planes.draw(datasets[0], change, ax, style)
    labels.set_title(ax, change, *places.values())
    return ax


def streamfunction(source: Source, ax: Any = None, **options: Any) -> Any:
    """Draw the barotropic streamfunction in Sv. The flow has higher values on its right."""
    dataset = dataset_with(source, "psi")
    if dataset.psi.attrs.get("units") != "m3 s-1":
        dataset = slices.one_record(dataset, options.get("time"))
        dataset = dataset.assign(psi=_integrated_streamfunction(dataset_with(dataset, "u")))
    return field(dataset, "psi", ax, lines="psi", **options)


def _integrated_streamfunction(dataset: xarray.Dataset) -> xarray.DataArray:
    """Integrate u to a barotropic streamfunction, for runs in which psi is the surface pressure."""
    is_full = dataset.attrs.get("vertical_grid", "full") == "full"
    faces = dataset.dzt.values if is_full else points.thickness(dataset, dataset.u.dims).values
    rows = (dataset.u.isel(zt=k).reset_coords(drop=True).fillna(0) * dz for k, dz in enumerate(faces))
    psi = -(sum(rows) * dataset.dyt.variable).cumsum("yt").rename(yt="yu").assign_coords(yu=dataset.yu.variable)
    return psi.drop_attrs(deep=False).assign_attrs(units="m3 s-1", long_name="streamfunction, summed from u")


def overturning(source: Source, name: str = "vsf_depth", ax: Any = None, *, eddies: bool = True, **options: Any) -> Any:
    """Draw an `Overturning` streamfunction in Sv. With `eddies` it includes any Gent–McWilliams transport."""
    if not isinstance(name, str):
        raise Error("The second argument of overturning names a streamfunction. Give the axes as ax=.")
    dataset = dataset_with(source, name)
    bolus = next((name.replace(old, new, 1) for old, new in _EDDY_DRIVEN.items() if name.startswith(old)), None)
    flow = resolved = dataset[name].compute()
    if eddies and bolus in dataset:
        meaning = f"{resolved.attrs.get('long_name', name)}, eddies included"
        flow = resolved.copy(data=resolved.values + dataset[bolus].values).assign_attrs(long_name=meaning)
    if "zw" in flow.dims and resolved.any():  # nothing has ever passed below the deepest floor
        flow = flow.copy(data=flow.where(resolved.any(set(flow.dims) - {"zw", "yu"})).values)
    return field(flow, name, ax, lines=name, **options)
