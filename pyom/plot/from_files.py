"""Output files of one kind as one lazy dataset. No file stays open, so a run may go on writing."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray

from pyom.errors import Error
from pyom.io.netcdf4 import opened
from pyom.plot.lazy import Lazy, decoded


class _Records(NamedTuple):
    path: Path
    length: int
    shapes: dict[str, tuple[int, ...]]  # the shape of one record of each variable


def open_files(paths: Sequence[Path]) -> xarray.Dataset:
    """Concatenate files in time. The variables are those of the last file, and are NaN where a file lacks them."""
    files = [_scan(path) for path in paths]
    length, contents = sum(file.length for file in files), {}
    with opened(paths[-1]) as last:
        for name, variable in last.variables.items():
            if name in files[-1].shapes:
                dtype = variable.dtype if all(name in file.shapes for file in files) else np.dtype(float)
                values = Lazy((length, *variable.shape[1:]), dtype, partial(_fetch, files, name))
            else:
                values = variable[...]
            contents[name] = variable.dimensions, values, vars(variable)
        attrs = vars(last)
    return decoded(contents, attrs)


def _scan(path: Path) -> _Records:
    with opened(path) as file:
        if "time" not in file.dimensions:
            raise Error(f"{path} has no dimension time, so it is not pyom's. Open it with xarray, and pass that.")
        shapes = {name: v.shape[1:] for name, v in file.variables.items() if v.dimensions[:1] == ("time",)}
        return _Records(path, len(file.dimensions["time"]), shapes)


def _fetch(files: list[_Records], name: str, picks: list[Any]) -> Any:
    block, first = np.full([len(pick) for pick in picks], np.nan), 0
    for path, length, shapes in files:
        is_here = (first <= picks[0]) & (picks[0] < first + length)
        if is_here.any() and shapes.get(name) == files[-1].shapes[name]:
            with opened(path) as file:
                block[is_here] = file[name][(picks[0][is_here] - first, *picks[1:])]
        first += length
    return block
