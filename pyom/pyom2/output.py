"""pyOM2's output files: the snapshots in pyOM.cdf, and one file for each time mean."""

from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pyom.errors import Error
from pyom.io.classic import Layout, record_count, set_record_count
from pyom.io.disk import blocks, sync, writing
from pyom.io.variables import Variable, described, gathered
from pyom.io.writer import Writer, write_file
from pyom.jit.compile import Array
from pyom.parallel.decomposition import OWN
from pyom.pyom2.model import ScriptModel

_MISSING = np.float32(-1e33)
_RECORD_DIM = "Time"
_AFTER_COUNT = 8  # the offset past the record count of a CDF-2 file
_MASKS = {"TTT": "maskT", "UTT": "maskU", "TUT": "maskV", "TTU": "maskW", "TT": "maskT", "UT": "maskU", "TU": "maskV"}
_GRIDS = (*_MASKS, "UUT", "UU")
_SNAPSHOT_FIELDS = {
    "rho": "TTT",
    "temp": "TTT",
    "salt": "TTT",
    "u": "UTT",
    "v": "TUT",
    "w": "TTU",
    "forc_temp_surface": "TT",
    "forc_salt_surface": "TT",
}


def _variable(model: ScriptModel, own: Array, grid: str, unit: str, meaning: str, mask_of: str = "") -> Variable:
    """Describe this rank's cells of a field. `grid` has T for a centre or U for a face along x, y and z."""
    fields, mask_of = model._ocean.fields, mask_of or grid
    mask = fields[_MASKS[mask_of]][OWN] if mask_of in _MASKS else fields.maskU[OWN] * fields.maskV[OWN]
    with np.errstate(over="ignore"):
        values = np.where(mask if own.ndim == 3 else mask[-1], own, _MISSING).astype(np.float32)
    dims = tuple({"zu": "zw"}.get(axis := "xyz"[n] + place.lower(), axis) for n, place in enumerate(grid))[::-1]
    return described(dims, gathered(model._ocean.decomposition, values), unit, meaning, missing_value=_MISSING)


def _file_contents(model: ScriptModel, fields: dict[str, Variable]) -> tuple[dict[str, Variable], dict[str, Variable]]:
    """Return the coordinates, and a record of these fields at the script's time."""
    grid, on_sphere = model._ocean.grid, model.settings.coord_degree
    units = {"x": "degrees_east" if on_sphere else "m", "y": "degrees_north" if on_sphere else "m", "z": "m"}
    constants = {
        name: described((name,), np.float32(getattr(grid, name)), units[name[0]], f"position {name}")
        for name in ("xt", "xu", "yt", "yu", "zt", "zw")
    }
    seconds = np.float32(model.variables["itt"] * model.settings.dt_tracer)
    time = described((), seconds, "Seconds", "Time", time_origin="01-JAN-1900 00:00:00")
    return constants, {_RECORD_DIM: time} | fields


def _layout(constants: dict[str, Variable], record: dict[str, Variable]) -> Layout:
    return Layout({"source": "pyom, running a script for pyOM2"}, constants, record, 1, _RECORD_DIM)


def _create(model: ScriptModel, path: Path, constants: dict[str, Variable], record: dict[str, Variable]) -> None:
    def make_folder() -> None:
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)

    model._comm.on_first_rank(make_folder)
    write_file(model._comm, path, _layout(constants, record).header, (constants | record).values())


def write_snapshot(model: ScriptModel, name: str, may_replace: bool) -> None:
    """Add the level `tau` to the snapshots. A record counts only once it is whole, so a kill leaves a valid file."""
    path, (constants, record) = model.output / name, _file_contents(model, _snapshot_fields(model))
    layout, expected = _layout(constants, record), model.saved.get("records", 0)
    kept, remark = model._comm.on_first_rank(lambda: _records_to_keep(path, layout, expected, may_replace))
    if remark:
        model.warn(remark)

    if kept:
        with Writer(model._comm, path, start=layout.size(kept)) as writer:
            writer.write(record.values())
            writer.on_first_rank(lambda: sync(path))
            writer.finish(count=kept + 1)
    else:
        _create(model, path, constants, record)
    model.saved["records"] = kept + 1


def _records_to_keep(path: Path, layout: Layout, expected: int, may_replace: bool) -> tuple[int, str]:
    """Keep the records of the file that precede the next, and count them. Set aside a file that is not this run's."""
    if not path.exists():
        remark = f"{path} is not there, so it begins with this record, without the {expected} before."
        return 0, remark if expected else ""
    with writing(path):
        header = b"".join(blocks(path, _AFTER_COUNT, len(layout.header)))
        if header == layout.header[_AFTER_COUNT:] and (expected or may_replace):
            whole = (path.stat().st_size - layout.size(0)) // (layout.size(1) - layout.size(0))
            kept = max(0, min(expected, record_count(path) or 0, whole))
            if kept:
                set_record_count(path, kept)
            return kept, "" if kept == expected else f"{path} has lost {expected - kept} records, so it has a gap."
        spare = next(name for n in count(1) if not (name := path.with_suffix(f".{n}{path.suffix}")).exists())
        path.rename(spare)
    return 0, f"{path} is of another run or has other fields. It has been renamed to {spare.name}."


def _snapshot_fields(model: ScriptModel) -> dict[str, Variable]:
    s, declared = model.settings, model._ocean.fields.declared

    def field(name: str, grid: str, mask_of: str = "") -> Variable:
        own = model.mirrors.values(name)[OWN]
        return _variable(model, own, grid, declared[name].unit, declared[name].meaning, mask_of)

    fields = {name: field(name, grid) for name, grid in _SNAPSHOT_FIELDS.items()}
    fields |= {"taux": field("surface_taux", "UT"), "tauy": field("surface_tauy", "UT", mask_of="TU")}
    if s.enable_idemix:
        fields |= {name: field(name, "TT") for name in ("forc_iw_bottom", "forc_iw_surface")}
    if s.enable_streamfunction:
        return fields | {"psi": field("psi", "UU")}
    pressure = (model.mirrors.values("p_hydro") + model.mirrors.values("psi"))[OWN]
    press = _variable(model, pressure, "TTT", "m2 s-2", "hydrostatic and surface pressure divided by rho_0")
    return fields | {"surf_press": field("psi", "TT", mask_of="UU"), "press": press}


class _Average(NamedTuple):
    meaning: str
    unit: str
    grid: str
    array: Any


class Averages:
    """The time means that a script has registered. Their sums are part of the model's restarts."""

    def __init__(self, model: ScriptModel) -> None:
        self._model, self._registered = model, dict[str, _Average]()

    def register(self, name: str, meaning: str, unit: str, grid: str, array: Any) -> None:
        if grid not in _GRIDS:
            raise Error(f"The grid of the average {name} cannot be {grid!r}. It must be one of {', '.join(_GRIDS)}.")
        shape = self._model.mirrors["temp"].view.shape[: len(grid)]
        if not isinstance(array, np.ndarray) or array.shape not in (shape, (*shape, 3)):
            raise Error(
                f"The average {name} needs an array of the shape {shape} or {(*shape, 3)}, not {np.shape(array)}."
            )
        self._registered[name] = _Average(meaning, unit, grid, array)

    def sample(self) -> None:
        saved, sums = self._model.saved, self._model.saved_fields
        for name, (_, _, grid, array) in self._registered.items():
            own = (array[..., self._model.mirrors.tau - 1] if array.ndim > len(grid) else array).T[OWN]
            if name not in sums:
                sums[name], saved[f"samples of {name}"] = np.zeros(own.shape), 0
            sums[name] += own
            saved[f"samples of {name}"] += 1

    def write(self) -> None:
        """Write the means since the last call to a file of their own."""
        model, fields = self._model, {}
        for name, (meaning, unit, grid, array) in self._registered.items():
            nothing = np.full(array.shape[: len(grid)], _MISSING).T[OWN]
            mean = model.saved_fields.pop(name, nothing) / model.saved.pop(f"samples of {name}", 1)
            fields[name] = _variable(model, mean, grid, unit, meaning)
        _create(model, model.output / f"average_{model.variables['itt']:012d}.cdf", *_file_contents(model, fields))
