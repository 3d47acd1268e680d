"""An ocean circulation model. Derive a class from `Setup`, and run it."""

from importlib import import_module
from typing import TYPE_CHECKING

from pyom.core.settings import Setting
from pyom.errors import Error
from pyom.models.axisymmetric import AxisymmetricSetup
from pyom.models.primitive import Setup
from pyom.models.shallow_water import LayeredSetup
from pyom.primitive.tracers.tracers import Tracer
from pyom.version import __version__

__all__ = ["AxisymmetricSetup", "Error", "LayeredSetup", "Setting", "Setup", "Tracer", "__version__"]

if not TYPE_CHECKING:  # a type checker would take any name for an attribute

    def __getattr__(name):
        """Import a public module when it is first used, so that `import pyom` is enough for `pyom.recipes`."""
        if name in ("cascades", "constants", "data", "diagnostics", "extend", "plot", "recipes", "setups"):
            return import_module(f"pyom.{name}")
        raise AttributeError(f"module 'pyom' has no attribute {name!r}")
