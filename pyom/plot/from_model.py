"""A model's present state as a dataset on every rank. Only the part of a field that is used gets gathered."""

from functools import partial
from typing import Any

import numpy as np
import xarray

from pyom.core.ocean import Ocean
from pyom.io import conventions
from pyom.io.variables import Planes, Variable
from pyom.plot.lazy import Lazy, decoded


def state_dataset(ocean: Ocean, title: str) -> xarray.Dataset:
    """Return the model's state as a dataset, valid until the next step. All ranks must use it in the same way."""
    ocean.absorb_writes()
    constants = conventions.grid_variables(ocean) | conventions.time_variables(ocean)
    names = *ocean.fields.current(), *ocean.fields.collective
    variables = {name: _described(ocean, name) for name in names} | constants
    contents = {name: (v.dims, _values(ocean, name, v.values), v.attrs) for name, v in variables.items()}
    return decoded(contents, conventions.file_attributes(ocean, title) | conventions.as_coordinates(constants))


def _described(ocean: Ocean, name: str) -> Variable:
    """Describe a field as a variable, without allocating or deriving it if it is distributed."""
    fields, declared = ocean.fields, ocean.fields.declared[name]
    own = np.broadcast_to(0.0, fields.own_shape(declared.point)) if declared.distributed else fields.own(name).copy()
    return conventions.field_variable(ocean, declared, own)


def _values(ocean: Ocean, name: str, values: Any) -> Any:
    return Lazy(values.shape, np.dtype(float), partial(_fetch, ocean, name)) if isinstance(values, Planes) else values


def _fetch(ocean: Ocean, name: str, picks: list[Any]) -> Any:
    if name in ocean.fields.collective:
        ocean.fields.collective[name]()
    own = ocean.fields.own(name)
    local = [pick - first for pick, first in zip(picks, ocean.decomposition.origin(own.ndim), strict=True)]
    is_mine = [(index >= 0) & (index < length) for index, length in zip(local, own.shape, strict=True)]
    cells = np.ix_(*(index[mine] for index, mine in zip(local, is_mine, strict=True)))
    is_wet = np.broadcast_to(ocean.fields.wet(name), own.shape)[cells] | (own.dtype.kind != "f")
    block = np.full([len(pick) for pick in picks], np.nan if own.dtype.kind == "f" else 0.0)  # where there is no rank
    for place, part in ocean.comm.allgather((is_mine, np.where(is_wet, own[cells], np.nan))):
        block[np.ix_(*place)] = part
    return block
