"""The atmosphere of a reanalysis, which sets the inputs of the bulk formulae."""

from typing import Any

from pyom.errors import Error
from pyom.io.reading.reanalysis import Reanalysis
from pyom.models.attachments import Attachment
from pyom.models.base import Model


class Atmosphere(Attachment):
    """The files of ERA5 or JRA55-do, with the heights and the kind of humidity that go with them."""

    call = "attach_atmosphere"

    def __init__(self, model: Model, files: Any, repeat: bool | None) -> None:
        self._model, self._files = model, Reanalysis(files, repeat)
        product = self._files.product
        self._choose(enable_bulk_formulae=True, enable_dew_point="dew_point" in product.inputs)
        self._choose(wind_height=10.0, air_height=product.air_height)

    def _choose(self, **values: Any) -> None:
        """Assign built-in settings. One that a user's setting has displaced must already have the value."""
        settings = self._model.settings
        for name, value in values.items():
            if name not in settings._displaced:
                setattr(settings, name, value)
            elif settings._displaced[name].default != value:
                raise Error(
                    f"{self.call} must set {name} to {value}, but the set-up has a setting of its own with that name. "
                    "Rename that setting."
                )

    def set_forcing(self) -> None:
        self._files.set_inputs(self._model._ocean, self._model.time)
