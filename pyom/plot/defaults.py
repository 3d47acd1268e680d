"""Default choices of the fields and ensemble members to draw."""

from collections.abc import Iterator, Sequence

import xarray

from pyom.errors import Error
from pyom.plot import slices
from pyom.plot.colours import varies

_PRIORITY = ("temp", "eta", "psi", "ssh", "mld", "vorticity", "dye", "salt", "u", "v", "w")


def drawable_fields(dataset: xarray.Dataset, preferred: Sequence[str] = ()) -> list[str]:
    """List the fields that can be drawn, the most informative first."""
    names = [str(name) for name, array in dataset.data_vars.items() if slices.extent(array)]
    if not names:
        raise Error(f"There is no field to draw, only {', '.join(map(str, dataset.data_vars))}. Try plot.series.")
    return [name for name in dict.fromkeys([*_PRIORITY, *preferred, *names]) if name in names]


def non_uniform_fields(dataset: xarray.Dataset) -> Iterator[str]:
    """Yield the drawable fields that are not uniform at the last time, or else the first.

    Fields that give only a line are left out if any gives a plane.
    """
    names = drawable_fields(dataset)
    widest = max(min(2, len(slices.extent(dataset[name]))) for name in names)
    wide = (name for name in names if len(slices.extent(dataset[name])) >= widest)
    found = (name for name in wide if varies(slices.cut(dataset[name], {})[0].values))
    yield next(found, names[0])
    yield from found


def without_failed_members(dataset: xarray.Dataset, array: xarray.DataArray) -> xarray.DataArray:
    """Drop the failed ensemble members from an array."""
    if "failed" not in dataset or "member" not in array.dims:
        return array
    return array.isel(member=dataset.failed.values.reshape(-1, array.sizes["member"])[-1] == 0)
