"""An ocean circulation model. Derive a class from `Setup`, and run it."""

from pyom.errors import Error
from pyom.levels import Setup
from pyom.settings import Setting

__all__ = ["Error", "Setting", "Setup", "__version__"]
__version__ = "0.1.0"
