"""Loading of the source of a plot as a dataset."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import xarray

from pyom.errors import Error, nearest
from pyom.io.folder import CRASH, Folder
from pyom.plot.from_files import open_files
from pyom.plot.from_model import state_dataset

Source = Any  # a folder, a file, an xarray dataset or array, or a model

_FIRST_KINDS = ("snapshots", "averages")


def load(source: Source, kind: str | None = None) -> xarray.Dataset:
    """Return the dataset that the plot functions draw from. Its values are read when they are used.

    A folder gives all its files of one `kind`, such as "energy"; by default the snapshots. A model gives its present
    state, whole on every rank and valid until the next step.
    """
    if isinstance(source, xarray.Dataset):
        return source
    if isinstance(source, xarray.DataArray):
        return source.to_dataset(name=source.name or "values")
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        return open_files([path]) if path.is_file() else _with_land(open_files(_files(path, kind)), path)
    if not hasattr(source, "to_xarray") or not hasattr(source, "setup"):
        raise Error(f"Cannot draw a {type(source).__name__}. Give an output folder, an xarray dataset or a model.")
    source.setup()
    return state_dataset(source._ocean, type(source).__name__)


def kinds(folder: Path) -> list[str]:
    """List the kinds of output file in a folder, with snapshots and averages first."""
    found = Folder(folder).record_kinds() + ([CRASH] if Folder(folder).files(CRASH) else [])
    if not found:
        cure = "`pyom run` writes them when it is given --snapint" if folder.is_dir() else "There is no such folder"
        raise Error(f"There are no snapshots or other records in {folder}. {cure}.")
    return [*(kind for kind in _FIRST_KINDS if kind in found), *(kind for kind in found if kind not in _FIRST_KINDS)]


def _files(folder: Path, kind: str | None) -> list[Path]:
    known = kinds(folder)
    if kind is not None and kind not in known:
        raise Error(f"{folder} has no {kind} files, only {', '.join(known)}. Switch that diagnostic on.")
    return Folder(folder).files(kind or known[0])


def _with_land(dataset: xarray.Dataset, folder: Path) -> xarray.Dataset:
    """Add the land mask of the snapshots or averages to a dataset of particles, which has no grid."""
    others = [path for kind in _FIRST_KINDS for path in Folder(folder).files(kind)] if "x_pos" in dataset else []
    land = open_files(others[-1:]).get("kbot") if others else None
    return dataset if land is None else dataset.assign_coords(kbot=land.reset_coords(drop=True))


def dataset_with(source: Source, name: str) -> xarray.Dataset:
    """Return a dataset of the source that has this variable. In a folder, the first such kind of file is used."""
    if (dataset := find(source, name)) is not None:
        return dataset
    seen = [str(other) for dataset in _datasets(source) for other in dataset.data_vars]
    cure = nearest(str(name), seen) or " Let a diagnostic write it, or for a model name it in settings.keep_fields."
    raise Error(f"There is no {name} in {source if _is_folder(source) else 'this source'}.{cure}")


def find(source: Source, name: str) -> xarray.Dataset | None:
    """Return a dataset of the source that has this variable, or None."""
    return next((dataset for dataset in _datasets(source) if name in dataset.variables), None)


def _datasets(source: Source) -> Iterator[xarray.Dataset]:
    return (load(source, kind) for kind in (kinds(Path(source).expanduser()) if _is_folder(source) else [None]))


def _is_folder(source: Source) -> bool:
    return isinstance(source, str | os.PathLike) and Path(source).expanduser().is_dir()
