"""The relief, basins and straits that the global set-ups share."""

from typing import Any

import numpy as np
import xarray

import pyom
import pyom.data
from pyom.jit.compile import Array

DRAKE_PASSAGE = (-68.0, -75.0), (-68.0, -53.5)  # from Antarctica to Tierra del Fuego


def etopo_depth(model: pyom.Setup) -> tuple[Array, Any]:
    """Return the mean depth of this rank's columns in NOAA's ETOPO relief, and which of them are ocean.

    A column is ocean if over 3/4 of it is under water. That threshold closes the Isthmus of Panama.
    """
    relief = xarray.load_dataset(pyom.data.locate("topography/etopo20.cdf"))["ROSE"]
    is_ocean = model.read(relief < 0) > 0.76
    return -model.read(relief), is_ocean


def is_atlantic(longitude: Array, latitude: Array) -> Any:
    """Whether points lie in the Atlantic Ocean north of 35°S."""
    longitude = (longitude + 180) % 360 - 180
    america = np.interp(latitude, [-34, 7, 9, 17, 20], [-68, -75, -82, -93, -101])
    africa_and_europe = np.interp(latitude, [20, 32, 42, 56], [20, -6, -3, 20])
    return (latitude > -35) & (america < longitude) & (longitude < africa_and_europe)
