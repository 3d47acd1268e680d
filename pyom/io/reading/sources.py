"""Finding the variable that a user means, in files or in an xarray object."""

import glob
import os
import warnings
from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray

from pyom.errors import Error, nearest


@dataclass
class Source:
    """One variable, unread and as it is stored. `around` has all that may describe its axes."""

    origin: str
    name: str
    variable: xarray.Variable
    around: dict[Hashable, xarray.Variable]
    is_file: bool

    def __str__(self) -> str:
        return f"{self.name} in {self.origin}"

    def error(self, cause: str) -> Error:
        return Error(f"Cannot use {self}: {cause}")


def attribute(variable: xarray.Variable, name: str) -> Any:
    """An attribute in any letter case, or None."""
    return next((value for key, value in variable.attrs.items() if key.lower() == name.lower()), None)


def text(variable: xarray.Variable, name: str) -> str:
    """An attribute as lower-case text, which is empty if there is none."""
    value = attribute(variable, name)
    return "" if value is None else str(value).strip().lower()


def find_sources(given: Any, name: str | None) -> list[Source]:
    """`given` is a path, a pattern with * or ?, a Dataset, a DataArray, or a list of those."""
    if isinstance(given, xarray.DataArray):
        return [_chosen(given.to_dataset(name=given.name or name or "the values"), name, "the DataArray")]
    if isinstance(given, xarray.Dataset):
        return [_chosen(given, name, given.encoding.get("source", "the Dataset"))]
    if isinstance(given, str | os.PathLike):
        return [_from_file(path, name) for path in _paths(given, name)]
    if isinstance(given, list | tuple) and given:
        return [source for part in given for source in find_sources(part, name)]
    raise Error(
        f"Cannot read from this {type(given).__name__}. Give the path of a netCDF file, an xarray object, or a list "
        "of some. For an array on the model's own grid, use grid.local."
    )


def _paths(given: str | os.PathLike[str], name: str | None) -> list[Path]:
    path = Path(given).expanduser()
    found = [path] if path.exists() else [Path(match) for match in sorted(glob.glob(str(path)))]
    if not found:
        raise Error(f"Cannot read {name or 'a field'} from {path.absolute()}: there is no such file.")
    return [match.absolute() for match in found]


def _from_file(path: Path, name: str | None) -> Source:
    """Xarray opens the file again when values are wanted, and keeps only so many files open."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about other variables; ours is checked here
            dataset = xarray.open_dataset(path, engine="netcdf4", decode_cf=False, cache=False)
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", error)
        raise Error(f"Cannot read {name or 'a field'} from {path}: it is damaged or not netCDF ({cause}).") from None
    with dataset, path.open("rb") as file:
        # The library would give zeros for what a classic file lacks.
        if file.read(3) == b"CDF" and path.stat().st_size < _least_header(dataset) + dataset.nbytes:
            raise Error(f"Cannot read {name or 'a field'} from {path}: the file is cut short. Fetch it again.")
        return _chosen(dataset, name, str(path), is_file=True)


def _least_header(dataset: xarray.Dataset) -> int:
    """The bytes that a classic file spends on these dimensions, variables and attributes, or a few less."""

    def padded(value: Any) -> int:
        return -(-(len(value) if isinstance(value, str) else np.asarray(value).nbytes) // 4) * 4

    def attributes(owner: Any) -> int:
        return 8 + sum(12 + padded(name) + padded(value) for name, value in owner.attrs.items())

    variables = (20 + padded(name) + 4 * v.ndim + attributes(v) for name, v in dataset.variables.items())
    return 24 + sum(8 + padded(name) for name in dataset.sizes) + attributes(dataset) + sum(variables)


def _maps_in(dataset: xarray.Dataset) -> list[str]:
    """The variables with two dimensions or more, but for the bounds of coordinates."""
    bounds = {text(variable, key) for variable in dataset.variables.values() for key in ("bounds", "climatology")}
    names = [str(name) for name, values in dataset.data_vars.items() if values.ndim > 1]
    return [name for name in names if name.lower() not in bounds and not name.lower().endswith(("bnds", "bounds"))]


def _chosen(dataset: xarray.Dataset, name: str | None, origin: str, is_file: bool = False) -> Source:
    variables, fields = dict(dataset.variables), _maps_in(dataset)
    matches = [name] if name and name in variables else [f for f in fields if name is None or f.lower() == name.lower()]
    if len(matches) != 1:
        problem = "Name the variable to read from" if name is None or matches else f"There is no variable {name} in"
        raise Error(f"{problem} {origin}. It has {', '.join(fields) or 'no maps'}.{nearest(name or '', fields)}")
    source = Source(origin, matches[0], variables.pop(matches[0]), variables, is_file)
    if source.variable.dtype.kind not in "fiub" or not source.variable.size:
        raise source.error("it holds no numbers.")
    return source
