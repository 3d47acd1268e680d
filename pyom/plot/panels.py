"""The default panels for each kind of output file."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import Any

from pyom.constants import cp_0, rho_0
from pyom.plot import labels, slices
from pyom.plot.cycle import energy_cycle
from pyom.plot.defaults import non_uniform_fields
from pyom.plot.ensembles import odds
from pyom.plot.lines import series, tracks
from pyom.plot.maps import field, overturning, streamfunction

Panel = Callable[..., Any]  # draws into the axes `ax`

_BOOKKEEPING = ("itt", "samples", "time_bnds", "failed")
_MAPS, _MOST = 4, 12  # the most maps, and the most panels of all sorts, for a file of no particular kind


def panels(dataset: Any) -> list[Panel]:
    """Choose the panels of a dataset. Files may have any name, so their kind is recognised by a variable."""
    for marker, choose in _KINDS.items():
        if marker in dataset:
            return list(choose(dataset))
    return list(_transports(dataset)) or [*_fields(dataset), *_time_series(dataset)][:_MOST]


def _particles(dataset: Any) -> Iterator[Panel]:
    yield partial(tracks, dataset)
    if "time" in dataset.dims:
        yield partial(series, dataset, "z_pos")


def _layer_energy(dataset: Any) -> Iterator[Panel]:
    energies = "kinetic", "kinetic_eddy", "potential", "potential_eddy"
    yield partial(series, dataset, [name for name in dataset.data_vars if name.startswith("power_")])
    yield partial(series, dataset, [name for name in energies if name in dataset])
    yield from (partial(field, dataset, name) for name in ("kinetic_mean_map", "kinetic_eddy_map") if name in dataset)


def _ensemble(dataset: Any) -> Iterator[Panel]:
    """Yield the statistics of each field that has exceedance probabilities, or else of all fields."""
    names = [name.removesuffix("_spread") for name in dataset.data_vars if name.endswith("_spread")]
    for name in [name for name in names if f"{name}_probability" in dataset] or names:
        yield partial(field, dataset, f"{name}_mean")
        yield partial(field, dataset, f"{name}_spread")
        if "quantile" in dataset.dims:
            yield partial(field, dataset, f"{name}_quantile", quantile=dataset["quantile"].values.max())
        for level in dataset[f"{name}_level"].values if f"{name}_level" in dataset else ():
            yield partial(odds, dataset, name, level=level)


def _energy(dataset: Any) -> Iterator[Panel]:
    yield partial(energy_cycle, dataset)
    yield partial(series, dataset, ["Wind", "KE_Hd", "Hd_EKE", "Hd_TKE", "E_iw_diss", "TKE_diss"])
    yield partial(series, dataset, [name for name in ("KE", "EKE", "E_iw", "TKE") if dataset[name].any()] or "KE")
    yield partial(series, dataset, "Hd")


def _overturning(dataset: Any) -> Iterator[Panel]:
    for region in (name.removeprefix("vsf_depth") for name in dataset.data_vars if name.startswith("vsf_depth")):
        for name, surface in (("depth", "height"), ("iso", "mean height of the isopycnals")):
            moc = _clockwise(dataset, f"{name}{region}", surface)
            yield partial(overturning, moc, moc.name)
        if dataset.sizes["yu"] > 1:
            yield partial(field, _heat_transport(dataset, region))


def _clockwise(dataset: Any, suffix: str, surface: str) -> Any:
    """Return a streamfunction with its eddy-driven part, and with the sign of `moc`."""
    parts = [dataset[name] for name in (f"vsf_{suffix}", f"bolus_{suffix}") if name in dataset]
    meaning = f"overturning by {surface}" + (", eddies included" if len(parts) > 1 else "")
    name = f"moc{suffix.removeprefix('depth')}" if suffix.startswith("depth") else f"moc_{suffix}"
    return (-sum(parts[1:], parts[0])).rename(name).assign_attrs(units="m3 s-1", long_name=meaning)


def _heat_transport(dataset: Any, region: str) -> Any:
    if f"heat_transport{region}" in dataset:
        heat = dataset[f"heat_transport{region}"]
        return heat.where(heat != 0) if region and heat.any() else heat
    parts = [dataset[name] for name in (f"heat_tr{region}", f"heat_tr_bolus{region}") if name in dataset]
    petawatts = (sum(parts[1:], parts[0]) * rho_0 * cp_0 / 1e15).rename(f"heat{region}")
    meaning = "northward transport, eddies included" if len(parts) > 1 else "northward transport"
    return petawatts.assign_attrs(units="PW", long_name=meaning)


def _transports(dataset: Any) -> Iterator[Panel]:
    """Yield the volume and heat transport through each section, or nothing for another kind of file."""
    for name, array in dataset.data_vars.items():
        if array.attrs.get("standard_name") == "ocean_volume_transport_across_line" and "time" in array.dims:
            yield partial(series, dataset, name)
            if (heat := f"{name.removesuffix('volume')}heat") in dataset:
                petawatts = dataset[heat].copy(data=dataset[heat].values / 1e15).assign_attrs(units="PW")
                yield partial(series, petawatts, heat)


def _stations(dataset: Any) -> Iterator[Panel]:
    """Yield a series of each field at the top level, with a line for each station."""
    names = [name for name, array in dataset.data_vars.items() if {"time", "station"} <= set(array.dims)]
    for name in names[:_MOST]:
        tops = (dataset[dim].values[-1] for dim in dataset[name].dims if labels.direction(dim) == "z")
        yield partial(series, dataset, name, z=next(tops, None))


def _fields(dataset: Any) -> Iterator[Panel]:
    """Yield maps of the first few non-uniform fields, and two central sections of the first 3-D one."""
    if not any(map(slices.extent, dataset.data_vars.values())):
        return
    names = list(islice(non_uniform_fields(dataset), _MAPS))
    for name in names:
        is_flow = name == "psi" and _has_flow(dataset)
        draw = partial(streamfunction, dataset) if is_flow else partial(field, dataset, name)
        yield from (partial(draw, layer=n) for n in dataset.layer.values) if "layer" in dataset[name].dims else [draw]
    if name := next((name for name in names if len(slices.extent(dataset[name])) == 3), ""):
        _, y, x = slices.extent(dataset[name])
        for dim in x, y:
            middle = dataset[dim].values[dataset.sizes[dim] // 2]
            yield partial(field, dataset, name, **{labels.direction(dim): middle})


def _has_flow(dataset: Any) -> bool:
    return len(slices.extent(dataset.psi)) == 2 and (dataset.psi.attrs.get("units") == "m3 s-1" or "u" in dataset)


def _time_series(dataset: Any) -> Iterator[Panel]:
    names = [name for name, array in dataset.data_vars.items() if "time" in array.dims and name not in _BOOKKEEPING]
    return (partial(series, dataset, name) for name in names if not slices.extent(dataset[name]))


_KINDS = {
    "KE_Hd": _energy,
    "power_wind": _layer_energy,
    "vsf_depth": _overturning,
    "x_pos": _particles,
    "members_left": _ensemble,
    "station": _stations,
}
