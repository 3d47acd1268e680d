"""Default colour scales of fields, with the colour maps of cmocean (Thyng et al. 2016)."""

from collections.abc import Mapping
from functools import cache
from importlib.metadata import distribution
from typing import Any

import numpy as np
from matplotlib.colors import ListedColormap, LogNorm, Normalize, PowerNorm

LAND = "0.72"

# These quantities keep their colour map even where they change sign.
_QUANTITIES = {"temp": "thermal", "sst": "thermal", "salt": "haline", "rho": "dense", "rhom": "dense", "age": "tempo"}
_QUANTITIES |= dict.fromkeys(("ht", "h", "depth", "mld"), "deep")
_UNITS = {"degC": "thermal", "g kg-1": "haline", "kg m-3": "dense"}
_SIGNED_UNITS = ("m s-1", "m3 s-1", "Sv")
_ENERGY_UNITS = ("m2 s-2", "m2 s-1", "m2 s-3")
_DIFFERENCE_WORDS = {"diff", "difference", "change", "anomaly", "bias"}
_DECADES = 5  # largest range of a logarithmic scale


def colours(array: Any, options: Mapping[str, Any]) -> dict[str, Any]:
    """Choose the colour map and the normalisation of a field, with the `vmin` and `vmax` among a user's options."""
    scheme = _default_scheme(array)
    for end in options.keys() & {"vmin", "vmax"}:
        setattr(scheme["norm"], end, options[end])
    return scheme


def _default_scheme(array: Any) -> dict[str, Any]:
    wet = array.values[np.isfinite(array.values)]
    least, most = (wet.min(), wet.max()) if wet.size else (0.0, 0.0)
    unit, name = array.attrs.get("units"), str(array.name)
    linear = Normalize(least, most) if varies(wet) else Normalize(least - 0.5 * bool(least), most + 0.5)
    is_difference = _is_difference(array, least, most)
    if name == "mld" and not is_difference and 0 < 10 * least < most:  # deep convection would hide all else
        return _scheme("deep", PowerNorm(0.5, least, most))
    if not is_difference and (own := _QUANTITIES.get(name) or _UNITS.get(unit)):
        return _scheme(own, linear)
    if is_difference or unit in _SIGNED_UNITS or min(-least, most) > 0.02 * max(-least, most):
        limit = (np.quantile(abs(wet), 0.998) if wet.size else 0) or max(-least, most) or 1.0
        return _scheme("balance", Normalize(-limit, limit))
    if unit in _ENERGY_UNITS and most > 0 and most > 30 * np.median(wet[wet > 0]):
        return _scheme("matter", LogNorm(max(wet[wet > 0].min(), most / 10**_DECADES), most, clip=True))
    return _scheme("ice" if least < 0 and most < -least else "amp", linear)


def _is_difference(array: Any, least: float, most: float) -> bool:
    """Recognise a difference by its name, its unit, or by negative values that the field itself would not have.

    The last test is only for the results of arithmetic, which xarray strips of their encoding.
    """
    if _DIFFERENCE_WORDS & set(str(array.name).lower().split("_")) or (array.attrs.get("units") == "K" and most < 100):
        return True
    is_salinity = array.name == "salt" or array.attrs.get("units") == "g kg-1"
    return not array.encoding and -least > (0.0 if is_salinity else 0.1) * abs(most)


def varies(values: Any) -> bool:
    """Tell whether the finite values differ by more than round-off."""
    wet = values[np.isfinite(values)]
    return bool(wet.size and np.ptp(wet) > 1e-10 * abs(wet).max())


@cache
def colour_map(name: str) -> ListedColormap:
    """Read a cmocean colour table. Importing cmocean would start pyplot and call deprecated Matplotlib code."""
    return ListedColormap(np.loadtxt(str(distribution("cmocean").locate_file(f"cmocean/rgb/{name}-rgb.txt"))), name)


def _scheme(name: str, norm: Normalize) -> dict[str, Any]:
    return {"cmap": colour_map(name), "norm": norm}
