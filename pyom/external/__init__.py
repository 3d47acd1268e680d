"""The external mode: the force of the surface pressure, which is the same at all depths."""

from pyom.external.mode import ExternalMode
from pyom.external.streamfunction import Streamfunction
from pyom.external.surface_pressure import SurfacePressure

EXTERNAL = (ExternalMode, Streamfunction, SurfacePressure)
