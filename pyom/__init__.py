"""An ocean circulation model. Derive a class from `Setup`, and run it."""

from pyom.axisymmetric import AxisymmetricSetup
from pyom.errors import Error
from pyom.layered import LayeredSetup
from pyom.levels import Setup
from pyom.settings import Setting

__all__ = ["AxisymmetricSetup", "Error", "LayeredSetup", "Setting", "Setup", "__version__"]
__version__ = "0.1.0"
