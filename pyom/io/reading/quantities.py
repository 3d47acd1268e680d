"""The kind of quantity that a variable holds, as far as its name, unit and description tell."""

import math
import re

from pyom.io.reading import units
from pyom.io.reading.sources import Source, attribute, text

_TEMPERATURE = re.compile(r".*temp.*|.*sst|theta.*|tos")
_SALINITY = re.compile(r"psu|pss.*|g/kg|gkg-1|sal(?:t|inity)?|so|sss")  # matches a unit or a name
_SALINITY_UNITS = re.compile(
    r"|1|1\.?e-0*3|0\.001|ppt|p\.?s\.?u\.?|pss.*|g ?/ ?kg|g ?kg\W*-1|.*salinity.*|.*thousand|.*mil+e?"
)
_DERIVED = re.compile(r"anom|error|differ|deviation|varian|increment|tenden|bias|trend|change|uncertain|number")
_RUNOFF = re.compile(r"run.?off|\bf?river|discharge|calving|\b(?:rnf|rof+[il]?|licalvf)\b")
_NOT_RUNOFF = re.compile(r"veloc|speed|depth|mask|salin|temp|precip|evap|\bnet\b|without|[ie][nx]clu")
_PER_AREA = {(-2, 1, -1, 0), (1, 0, -1, 0), (-2, 1, 0, 0)}  # the powers of kg m⁻² s⁻¹, m/s and kg/m²
_PER_CELL = {(3, 0, -1, 0), (0, 1, -1, 0)}  # those of m³/s and kg/s


def _description(source: Source) -> str:
    labels = (text(source.variable, key) for key in ("standard_name", "long_name"))
    return " ".join([source.name.lower(), *labels]).replace("_", " ")


def is_celsius(source: Source) -> bool:
    unit = text(source.variable, "units")
    return units.temperature_scale(unit) == "°C" if unit else bool(_TEMPERATURE.fullmatch(source.name.lower()))


def is_plainly_salinity(source: Source) -> bool:
    unit = text(source.variable, "units").replace(" ", "")
    return bool(_SALINITY.fullmatch(unit) or _SALINITY.fullmatch(source.name.lower()))


def water_property(source: Source) -> str:
    """Return "temperature" or "salinity" for these quantities themselves, and "" for others, such as their errors."""
    unit, description = text(source.variable, "units"), _description(source)
    if _DERIVED.search(description):
        return ""
    is_named_temperature = is_celsius(source) or re.search(r"^t\b|temperature", description)
    if units.temperature_scale(unit) if unit else is_named_temperature:
        return "temperature"
    is_named = re.search(r"salin|^(?:s|so|sos|sss|sal|salt)\b", description) or unit.startswith(("psu", "pss"))
    return "salinity" if is_named and _SALINITY_UNITS.fullmatch(unit) else ""


def is_unitless_relief(source: Source) -> bool:
    is_named = re.search(r"elev|topo|bathy|depth|relief|^[zh]\b", _description(source))
    return bool(is_named) and not text(source.variable, "units")


def is_classes(source: Source) -> bool:
    return any(attribute(source.variable, f"flag_{key}") is not None for key in ("values", "meanings", "masks"))


def full_turn(source: Source) -> float:
    """Return the size of a full turn if the variable is an angle, and otherwise 0."""
    unit = text(source.variable, "units")
    if re.fullmatch(r"rad(?:ians?)?", unit):
        return 2 * math.pi
    is_named = re.search(r"phase|direction|angle|heading|bearing", _description(source))
    in_degrees = re.fullmatch(r"(?:degs?|degrees?|°)(?:[ _]?t(?:rue)?)?", unit)
    return 360.0 if in_degrees or (is_named and (not unit or unit.startswith(("deg", "°")))) else 0.0


def runoff_measure(source: Source) -> str:
    """Return "area" for runoff per area, "cell" for runoff per cell of the source, and "" for anything else."""
    spelling, description = text(source.variable, "units"), _description(source)
    if not _RUNOFF.search(description) or _NOT_RUNOFF.search(description):
        return ""
    if not (unit := units.parse(spelling.removesuffix(" of water equivalent"))):
        return "area" if not spelling and re.search(r"runoff|friver|from rivers", description) else ""
    is_depth_of_water = unit.powers == units.LENGTH and "runoff" in description
    return "cell" if unit.powers in _PER_CELL else "area" if unit.powers in _PER_AREA or is_depth_of_water else ""
