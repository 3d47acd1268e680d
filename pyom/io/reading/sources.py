"""Selection of the input variable that a user names, in netCDF files or in an xarray object."""

import glob
import os
import re
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray

from pyom.errors import Error, nearest
from pyom.io.netcdf4 import NETCDF_LOCK
from pyom.io.reading.files import File, open_file

_POSITION = re.compile(r"(nav_|geo)?(lon|lat|longitude|latitude)(_\w+)?")

Warn = Callable[[str, str], None]  # takes a topic and a message, and warns once for each topic


@dataclass
class Source:
    """An input variable, not yet read or decoded. Its coordinates and bounds are among the `dataset`'s variables."""

    origin: str
    name: str
    dataset: xarray.Dataset
    file: File | None
    _warn: Warn

    def __str__(self) -> str:
        return f"{self.name} in {self.origin}"

    @property
    def variable(self) -> xarray.Variable:
        return self.dataset.variables[self.name]

    @property
    def other_variables(self) -> dict[Hashable, xarray.Variable]:
        return {name: variable for name, variable in self.dataset.variables.items() if name != self.name}

    def error(self, cause: str) -> Error:
        return Error(f"Cannot use {self}: {cause}")

    def warn(self, topic: str, message: str) -> None:
        self._warn(topic, f"Check {self}: {message}")

    def load(self, variable: xarray.Variable) -> xarray.Variable:
        """Read a variable of this source, or a part of one, into memory."""
        try:
            with NETCDF_LOCK:
                if self.file:
                    self.file.keep_open()
                return variable.compute()
        except (OSError, RuntimeError) as error:
            raise self.error(f"its values cannot be read ({error}). The file may be damaged or deleted.") from None

    def close(self) -> None:
        """Release the file until the next `load`."""
        if self.file:
            with NETCDF_LOCK:
                self.file.close()


def attribute(variable: xarray.Variable, name: str) -> Any:
    """Return the attribute with this name in any letter case, or None."""
    return next((value for key, value in variable.attrs.items() if str(key).lower() == name.lower()), None)


def text(variable: xarray.Variable, name: str) -> str:
    """Return an attribute as a lower-case string, which is empty if the attribute is missing."""
    value = attribute(variable, name)
    if value is None and name == "units":
        value = attribute(variable, "unit")
    return "" if value is None else " ".join(str(value).lower().replace("\0", "").split())


def numbers(variable: xarray.Variable, name: str) -> list[float]:
    """Return the numbers in an attribute, even if they are stored as a string."""
    value = attribute(variable, name)
    if isinstance(value, str):
        return [float(number) for number in re.findall(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", value)]
    return [] if value is None else np.ravel(value).astype(float).tolist()


def find_sources(given: Any, name: str | None, warn: Warn) -> Iterator[Source]:
    """Find a variable in a path, a pattern with * or ?, a Dataset, a DataArray, or a list of these.

    Each file is closed again before the next one is opened.
    """
    if not isinstance(name, str | None):
        raise Error(f"The variable to read must be given by its name, not as {name!r}. Read one at a time.")
    if isinstance(given, xarray.DataArray):
        label = str(given.name or name or "the values")
        dataset = given.drop_vars(label, errors="ignore").to_dataset(name=label)
        yield Source("the DataArray", _variable_name(dataset, name or label, "the DataArray"), dataset, None, warn)
    elif isinstance(given, xarray.Dataset):
        origin = given.encoding.get("source", "the Dataset")
        yield Source(origin, _variable_name(given, name, origin), given, None, warn)
    elif isinstance(given, str | os.PathLike):
        for path in matching_paths(given, name or "a field"):
            file = open_file(path, name or "a field")
            try:
                yield Source(str(path), _variable_name(file.dataset, name, str(path)), file.dataset, file, warn)
            finally:
                file.close()
    elif isinstance(given, list | tuple) and given:
        for part in given:
            yield from find_sources(part, name, warn)
    else:
        raise Error(
            f"Cannot read from this {type(given).__name__}. Give the path of a netCDF file, an xarray object, or a "
            "list of these. For an array on the model's own grid, use grid.local."
        )


def datasets(given: Any, what: str) -> Iterator[tuple[Any, xarray.Dataset]]:
    """Yield each path or xarray object that was given, with its dataset. `what` names the wanted data."""
    if isinstance(given, list | tuple):
        for part in given:
            yield from datasets(part, what)
    elif isinstance(given, xarray.Dataset | xarray.DataArray):
        yield given, given if isinstance(given, xarray.Dataset) else given.to_dataset(name=given.name or "values")
    elif isinstance(given, str | os.PathLike):
        for path in matching_paths(given, what):
            with NETCDF_LOCK:
                file = open_file(path, what)
                file.close()
            yield path, file.dataset
    else:
        raise Error(f"Cannot read {what} from this {type(given).__name__}. Give paths or xarray datasets.")


def matching_paths(given: str | os.PathLike[str], what: str) -> list[Path]:
    if re.match(r"\w+://", str(given)):
        raise Error(f"Cannot read {what} from the URL {given}. Download the file, or pass xarray.open_dataset(url).")
    path = Path(os.path.expanduser(given))
    found = [path] if os.path.exists(path) else [Path(match) for match in sorted(glob.glob(str(path)))]
    if not found:
        raise Error(f"Cannot read {what} from {path.absolute()}: there is no such file.")
    return [match.absolute() for match in found]


def _field_names(dataset: xarray.Dataset) -> list[str]:
    """List the variables with two or more dimensions, or else those with one, except the bounds of coordinates."""
    bounds = {text(variable, key) for variable in dataset.variables.values() for key in ("bounds", "climatology")}
    ranks = {str(name): values.ndim for name, values in dataset.data_vars.items()}
    names = [name for name in ranks if name.lower() not in bounds and not name.lower().endswith(("bnds", "bounds"))]
    return [name for name in names if ranks[name] > 1] or [name for name in names if ranks[name]]


def _variable_name(dataset: xarray.Dataset, name: str | None, origin: str) -> str:
    fields = _field_names(dataset)
    if name is None:  # variables that serve as 2-D coordinates are no candidates
        coordinates = {word for v in dataset.variables.values() for word in text(v, "coordinates").split()}
        matches = [field for field in fields if field.lower() not in coordinates]
        matches = [field for field in matches if not _POSITION.fullmatch(field.lower())] or matches
    else:
        matches = [name] if name in dataset.variables else [f for f in fields if f.lower() == name.lower()]
    if len(matches) != 1:
        problem = "Name the variable to read from" if name is None or matches else f"There is no variable {name} in"
        raise Error(f"{problem} {origin}. It has {', '.join(fields) or 'no fields'}.{nearest(name or '', fields)}")
    variable = dataset.variables[matches[0]]
    if variable.dtype.kind not in "fiub" or not variable.size:
        raise Error(f"Cannot use {matches[0]} in {origin}: it holds no numbers.")
    return matches[0]
