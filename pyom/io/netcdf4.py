"""All that needs the netCDF library: reading, and the compressed form of a file that no longer grows."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from pyom.errors import Error
from pyom.io.classic import RECORDS, Layout, encoded, set_record_count
from pyom.io.disk import replacing
from pyom.io.variables import Planes, Variable

_SLAB = 1 << 20  # values
ONE_THREAD = threading.RLock()  # the library cannot bear two


@contextmanager
def opened(path: Path) -> Iterator[Any]:
    """A netCDF dataset that gives its values as they are stored. Do not wait for another rank while it is open."""
    import netCDF4

    with ONE_THREAD:
        try:
            dataset = netCDF4.Dataset(path)
        except (OSError, ValueError) as error:
            raise Error(f"Cannot read {path}: {getattr(error, 'strerror', error)}. Mend it, or move it away.") from None
        with dataset:
            dataset.set_auto_maskandscale(False)
            yield dataset


def compress(path: Path, level: int) -> None:
    """Replace a classic file by a netCDF-4 file with the same content."""
    import netCDF4

    with replacing(path) as draft, opened(path) as source:
        try:
            with netCDF4.Dataset(draft, "w") as target:
                target.setncatts(vars(source))
                for name, dimension in source.dimensions.items():
                    target.createDimension(name, None if dimension.isunlimited() else dimension.size)
                for variable in source.variables.values():
                    _copy_compressed(variable, target, level)
        except RuntimeError as error:
            raise OSError(f"compressing it failed, as when the disk is full ({error})") from None


def _copy_compressed(variable: Any, target: Any, level: int) -> None:
    attrs, dims, shape = vars(variable), variable.dimensions, variable.shape
    options = {"compression": "zlib", "complevel": level, "shuffle": True} if dims else {}
    if len(dims) > 2:
        options["chunksizes"] = (1,) * (len(dims) - 2) + shape[-2:]
    copy = target.createVariable(variable.name, variable.dtype, dims, fill_value=attrs.get("_FillValue"), **options)
    copy.set_auto_maskandscale(False)
    copy.setncatts({name: value for name, value in attrs.items() if name != "_FillValue"})
    for slab in _slabs(shape):
        copy[slab] = variable[slab]


def _slabs(shape: tuple[int, ...]) -> Iterator[tuple[Any, ...]]:
    """Indices of the parts of an array, in order: planes, or as much more as takes little memory."""
    cut = next(n for n in range(len(shape) + 1) if math.prod(shape[n:]) <= _SLAB or n >= len(shape) - 2)
    return ((*index, ...) for index in np.ndindex(shape[:cut]))


def expand(path: Path) -> None:
    """Undo `compress`, so that the file can grow or be cut back."""
    with replacing(path) as draft, opened(path) as source:
        growing = [name for name, variable in source.variables.items() if RECORDS in variable.dimensions]
        constants = {name: _part(variable) for name, variable in source.variables.items() if name not in growing}
        count = source.dimensions[RECORDS].size
        layout = Layout(vars(source), constants, {name: _part(source[name], 0) for name in growing})
        records = (_part(source[name], n) for n in range(count) for name in growing)
        with draft.open("wb") as file:
            file.writelines(chain([layout.header], encoded(chain(constants.values(), records))))
        set_record_count(draft, count)


def _part(variable: Any, *record: int) -> Variable:
    shape = variable.shape[len(record) :]

    def pieces() -> Iterator[Any]:
        return (variable[(*record, *slab)] for slab in _slabs(shape))

    return Variable(variable.dimensions[len(record) :], Planes(shape, variable.dtype, pieces), vars(variable))
