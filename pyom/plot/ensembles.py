"""Exceedance probabilities of an ensemble."""

from typing import Any

import xarray

from pyom.errors import Error
from pyom.plot import slices
from pyom.plot.defaults import without_failed_members
from pyom.plot.maps import field
from pyom.plot.sources import Source, dataset_with, find


def odds(source: Source, name: str, ax: Any = None, *, level: float, **options: Any) -> Any:
    """Draw the percentage of an ensemble's members in which a field exceeds `level`.

    The probability is the one that `EnsembleStatistics` wrote for that level, or else is counted from the members.
    """
    statistics = find(source, f"{name}_probability")
    if statistics is not None and (level in statistics[f"{name}_level"] or find(source, name) is None):
        fraction = _stored_probability(statistics, name, level)
        unit = statistics[f"{name}_level"].attrs.get("units", "")
    else:
        members = slices.one_record(dataset_with(source, name), options.get("time"))
        fraction = _fraction_above(without_failed_members(members, members[name]), level)
        unit = members[name].attrs.get("units", "")
    percent = fraction.copy(data=100 * fraction.values).rename("odds")
    percent.attrs = {"units": "%", "long_name": f"{name} above {level:g} {unit}"}
    options = {"vmin": 0, "vmax": 100} | options
    return field(percent, None, ax, **options)


def _stored_probability(statistics: xarray.Dataset, name: str, level: float) -> xarray.DataArray:
    stored, axis = statistics[f"{name}_probability"], f"{name}_level"
    return slices.cut(stored, {axis: level}, whole=[str(dim) for dim in stored.dims if dim != axis])[0]


def _fraction_above(array: xarray.DataArray, level: float) -> xarray.DataArray:
    if "member" not in array.dims:
        raise Error(f"Odds need an ensemble, but {array.name} has no members here. Set members to 2 or more.")
    values = array.reset_coords(drop=True).compute()
    fraction = (values > level).where(values.notnull()).mean("member")
    return array.isel(member=0, drop=True).copy(data=fraction.values)
