"""The search for the fields of a parent model, in an output folder of pyom or among the files of another model."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import xarray

from pyom.constants import grav
from pyom.errors import Error, nearest
from pyom.io.folder import Folder
from pyom.io.reading.dimensions import find_2d_positions
from pyom.io.reading.sources import Source, datasets, text

# The names of pyom, of CMIP and GLORYS, of NEMO, of HYCOM and of others, in any letter case.
_NAMES = {
    "temp": "temp thetao votemper water_temp temperature theta",
    "salt": "salt so vosaline salinity",
    "u": "u uo vozocrtx water_u uvel",
    "v": "v vo vomecrty water_v vvel",
    "ssh": "ssh zos sossheig surf_el zeta etan",
}
_PRESSURE = "psi"  # g times the sea level, in the output of a pyom run without a streamfunction


class ParentField(NamedTuple):
    """The paths or datasets that hold a field, its name there, and the factor that gives the model's field."""

    parts: list[Any]
    name: str
    factor: float
    follows_grid: bool  # whether it lies on a curvilinear grid, and is not declared to point east or north


def find_fields(given: Any, fields: Iterable[str], renamed: Mapping[str, str]) -> dict[str, ParentField]:
    """Return those of the model's fields that a parent has. `renamed` gives the parent's own names for some."""
    fields, is_folder = list(fields), isinstance(given, str | os.PathLike) and Path(given).expanduser().is_dir()
    if unknown := sorted(renamed.keys() - set(fields)):
        raise Error(f"A parent cannot give {unknown[0]}, but only {', '.join(fields)}.{nearest(unknown[0], fields)}")
    groups = [list(datasets(group, "the parent")) for group in (_series_in(given) if is_folder else [given])]
    found = {}
    for field in fields:
        names = [renamed[field]] if field in renamed else _NAMES.get(field, field).split()
        names += [_PRESSURE] if field == "ssh" and field not in renamed else []
        candidates = [parts for group in groups if (parts := _holding(group, names, field, is_folder))]
        if candidates:
            found[field] = _described(max(candidates, key=_records), field)
        elif field in renamed:
            raise Error(f"The parent has no variable {renamed[field]} to give {field}. It has {_contents(groups)}.")
    if not found.keys() & {"temp", "salt", "u", "v"}:
        raise Error(
            f"The parent has no temperature, salinity or velocity, but {_contents(groups)}. Let it write them with "
            "Snapshots or Averages, or name them as in variables={'temp': 'T'}."
        )
    return found


def _series_in(path: Any) -> list[list[Path]]:
    """List the files of each diagnostic in an output folder."""
    folder = Folder(Path(path).expanduser())
    if not (kinds := folder.record_kinds()):
        raise Error(
            f"The folder {path} holds no snapshots or means of pyom to nest in. Let the parent write them, or give "
            f"other files by a pattern such as {Path(path) / '*.nc'}."
        )
    return [folder.files(kind) for kind in kinds]


_Part = tuple[Any, xarray.Dataset, str]  # a path or a dataset as it was given, its contents, and a variable's name


def _holding(group: list[tuple[Any, xarray.Dataset]], names: list[str], field: str, is_folder: bool) -> list[_Part]:
    """List the members of a group that have the first of these names that any has."""
    for name in names:
        parts = [
            (part, dataset, str(own))
            for part, dataset in group
            for own, values in dataset.data_vars.items()
            if str(own).lower() == name.lower()
            and (not is_folder or _is_whole(values, field))
            and (name != _PRESSURE or field != "ssh" or text(values.variable, "units") == "m2 s-2")
        ]
        if parts:
            return parts
    return []


def _is_whole(values: xarray.DataArray, field: str) -> bool:
    """Whether a variable of pyom extends in every direction of its field, unlike a plane or a station."""
    extended = {str(dim)[0] for dim, size in values.sizes.items() if size > 1}
    return extended >= set("xy" if field == "ssh" else "xyz")


def _records(parts: list[_Part]) -> int:
    return sum(dataset.sizes.get("time", 1) for _, dataset, _ in parts)


def _described(parts: list[_Part], field: str) -> ParentField:
    _, dataset, name = parts[0]
    source = Source("the parent", name, dataset, None, lambda topic, message: None)
    follows_grid = bool(find_2d_positions(source)) and not text(source.variable, "standard_name").startswith(
        ("east", "north")
    )
    factor = 1 / grav if (field, name) == ("ssh", _PRESSURE) else 1.0
    return ParentField([part for part, _, _ in parts], name, factor, follows_grid)


def _contents(groups: list[list[tuple[Any, xarray.Dataset]]]) -> str:
    names = (str(name) for group in groups for _, dataset in group for name in dataset.data_vars)
    return ", ".join(dict.fromkeys(names)) or "nothing"
