"""The inputs of the bulk formulae, found by their variables' names among the files of ERA5 or JRA55-do."""

from collections.abc import Callable
from typing import Any, NamedTuple

from pyom.core.ocean import Ocean
from pyom.errors import Error
from pyom.io.reading import inputs, units
from pyom.io.reading.forcing import Forcing
from pyom.io.reading.periods import INSTANT, MEAN_BEFORE, statistic
from pyom.io.reading.sources import datasets, text
from pyom.io.reading.targets import Target
from pyom.io.reading.values import conversion_factor
from pyom.jit.compile import Array
from pyom.time.durations import DAY

_HOUR = 3600.0
_WATER_DENSITY = 1000.0  # kg/m³
_WATER_FLUXES = ("precipitation", "snowfall", "runoff")
_DISPENSABLE = {"msl", "sf", "psl", "friver", "licalvf"}  # a run can do without these, after a warning


class Product(NamedTuple):
    """A reanalysis: the height of its air temperature, and the variables whose sum is each input of the model."""

    name: str
    air_height: float
    inputs: dict[str, str]

    @property
    def variables(self) -> list[str]:
        return list(dict.fromkeys(" ".join(self.inputs.values()).split()))


_ERA5 = Product(
    "ERA5",
    2.0,
    {
        "wind_u": "u10",
        "wind_v": "v10",
        "air_temperature": "t2m",
        "dew_point": "d2m",
        "sea_level_pressure": "msl",
        "shortwave_down": "ssrd",
        "longwave_down": "strd",
        "precipitation": "tp",
        "snowfall": "sf",
    },
)
_JRA55_DO = Product(
    "JRA55-do",
    10.0,
    {
        "wind_u": "uas",
        "wind_v": "vas",
        "air_temperature": "tas",
        "specific_humidity": "huss",
        "sea_level_pressure": "psl",
        "shortwave_down": "rsds",
        "longwave_down": "rlds",
        "precipitation": "prra prsn",
        "snowfall": "prsn",
        "runoff": "friver licalvf",
    },
)


class Reanalysis:
    """The files of one product. Their values are first read when the model has its topography."""

    def __init__(self, given: Any, repeat: bool | None) -> None:
        self._repeat = repeat
        self._series: dict[str, Callable[[float], Array]] = {}
        self._parts: dict[str, list[Any]] = {}
        self._units: dict[str, str] = {}
        for part, dataset in datasets(given, "the atmosphere"):
            for name, values in dataset.data_vars.items():
                self._parts.setdefault(str(name).lower(), []).append(part)
                self._units.setdefault(str(name).lower(), text(values.variable, "units"))
        self.product = max(_ERA5, _JRA55_DO, key=lambda product: len(self._parts.keys() & product.variables))
        if not self._parts.keys() & self.product.variables:
            raise Error(
                f"These files hold {', '.join(self._parts) or 'nothing'}, which are no variables of ERA5, such as u10, "
                "or of JRA55-do, such as uas. For another atmosphere, set each input in set_forcing."
            )
        if missing := self._missing(dispensable=False):
            raise Error(f"The {self.product.name} files lack {missing}. Download that too, and add its files.")

    def _missing(self, dispensable: bool) -> str:
        pairs = ((name, field) for field, names in self.product.inputs.items() for name in names.split())
        absent = {name: field for name, field in pairs if name not in self._parts}
        return ", ".join(f"{name} ({absent[name]})" for name in absent if (name in _DISPENSABLE) == dispensable)

    def set_inputs(self, ocean: Ocean, time: float) -> None:
        """Set the atmosphere for a model time. All ranks call this together."""
        self._series = self._series or self._open(ocean)
        values = {name: at_time(time) for name, at_time in self._series.items()}
        for field, names in self.product.inputs.items():
            if terms := [values[name] for name in names.split() if name in values]:
                setattr(ocean.state, field, sum(terms))

    def _open(self, ocean: Ocean) -> dict[str, Callable[[float], Array]]:
        if missing := self._missing(dispensable=True):
            ocean.warn(f"The {self.product.name} files lack {missing}, so the run does without.")
        fields = {name: field for field, names in self.product.inputs.items() for name in names.split()}
        return {name: self._as_input(ocean, name, field) for name, field in fields.items() if name in self._parts}

    def _as_input(self, ocean: Ocean, name: str, field: str) -> Callable[[float], Array]:
        """Return a variable as a function of time, in the unit of a field."""
        series = inputs.forcing(ocean, self._parts[name], name, Target(ocean, "t"), self._repeat)
        wanted = ocean.fields.declared[field].unit
        if wanted == "degC":  # the reader converts temperatures
            return series
        factor, is_sum = _conversion(name, self._units[name], wanted, field in _WATER_FLUXES)
        period, lead = _summed_period(series) if is_sum else (1.0, 0.0)
        return lambda time: factor / period * series(time + lead)


def _conversion(name: str, spelling: str, wanted: str, is_water: bool) -> tuple[float, bool]:
    """Return the factor from a variable as it is read to an SI unit, and whether it is also a sum over time."""
    unit, target = units.parse(spelling.removesuffix(" of water equivalent")), units.parse(wanted.lower())
    if unit and target:
        factor, (metre, kilogram, second, kelvin) = unit.factor / conversion_factor(units.parse(spelling)), unit.powers
        if is_water and (metre, kilogram) == (1, 0):
            factor, metre, kilogram = factor * _WATER_DENSITY, -2, 1
        if (metre, kilogram, second, kelvin) == target.powers:
            return factor, False
        if (metre, kilogram, second - 1, kelvin) == target.powers and (is_water or wanted == "W m-2"):
            return factor, True
    raise Error(f"{name} has the unit {spelling!r}, which cannot be converted to {wanted}. Correct its `units`.")


def _summed_period(series: Callable[[float], Array]) -> tuple[float, float]:
    """Return the seconds over which ERA5 has summed a variable, and by how much the reader dates it too late."""
    if not isinstance(series, Forcing):
        return _HOUR, 0.0
    file, records = series.timeline.records[0][0], series.timeline.series
    kind = statistic(file.source, file.dimensions["t"])
    if records.months == 1:  # the monthly means are those of daily sums
        return DAY, 0.0
    if records.spacing < 0.99 and kind in (MEAN_BEFORE, INSTANT, ""):
        return _HOUR, 0.0 if kind == MEAN_BEFORE else _HOUR / 2
    raise file.source.error(
        "it is neither hourly nor monthly ERA5, so the time over which it was summed is unknown. Divide it by that "
        "time in seconds, and append ' s-1' to its attribute `units`."
    )
