"""The current model state, as global arrays, as an xarray dataset or as a single netCDF file."""

from pathlib import Path
from typing import Any

import numpy as np

from pyom.core.grid import as_local
from pyom.core.ocean import Ocean
from pyom.io import conventions
from pyom.io.classic import Layout
from pyom.io.variables import Variable
from pyom.io.writer import write_file


def gather_field(ocean: Ocean, name: str) -> Any:
    """Return a copy of a whole field on rank 0, and None on the other ranks."""
    if ocean.fields.computed(name).distributed:
        return ocean.decomposition.gather(ocean.fields.own(name))
    return ocean.fields[name].copy() if ocean.comm.rank == 0 else None


def gather_array(ocean: Ocean, values: Any) -> Any:
    """Join a user's arrays of each rank's cells on rank 0, with NaN for masked values. The other ranks get None."""
    decomposition = ocean.decomposition
    own = as_local(decomposition, values)
    own = np.ma.filled(own.astype(float), np.nan) if np.ma.isMaskedArray(own) else np.array(own)
    block = decomposition.y.count, decomposition.x.count
    problem = f"gather needs a field's name, or an array whose shape ends in this rank's {block}, not {own.shape}."
    ocean.comm.refuse_together(None if own.shape[-2:] == block else problem)
    return decomposition.gather(own)


def _fields(ocean: Ocean, excluded: Any) -> dict[str, Variable]:
    fields = ocean.fields
    names = [name for name in fields.current() if name not in excluded]
    return {name: conventions.field_variable(ocean, fields.declared[name], fields.own(name)) for name in names}


def as_dataset(ocean: Ocean, title: str) -> Any:
    """Return all current fields as an xarray dataset on rank 0, and None on the other ranks."""
    import xarray

    coordinates = conventions.grid_variables(ocean) | conventions.time_variables(ocean)
    contents = {
        name: (v.dims, v.to_array(), v.attrs) for name, v in (coordinates | _fields(ocean, coordinates)).items()
    }
    if ocean.comm.rank:
        return None
    dataset = xarray.Dataset(contents, attrs=conventions.file_attributes(ocean, title))
    return xarray.decode_cf(dataset.set_coords(list(coordinates)))


def write_state(path: Path, ocean: Ocean) -> None:
    """Write all current fields to a file with one record, in the layout of a snapshot."""
    grid = conventions.with_bounds(ocean, conventions.grid_variables(ocean), ocean.fields.declared)
    fields = {name: conventions.as_stored(variable, np.float64) for name, variable in _fields(ocean, grid).items()}
    record = conventions.time_variables(ocean) | fields
    layout = Layout(conventions.file_attributes(ocean, path.stem) | conventions.as_coordinates(grid), grid, record, 1)
    write_file(ocean.comm, path, layout.header, (grid | record).values())
