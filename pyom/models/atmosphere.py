"""The atmosphere of a reanalysis, which sets the inputs of the bulk formulae."""

from typing import Any

from pyom.core.settings import built_in_view
from pyom.io.reading.reanalysis import Reanalysis
from pyom.models.attachments import Attachment
from pyom.models.base import Model


class Atmosphere(Attachment):
    """The files of ERA5 or JRA55-do, with the heights and the kind of humidity that go with them."""

    call = "attach_atmosphere"

    def __init__(self, model: Model, files: Any, repeat: bool | None) -> None:
        self._model, self._files = model, Reanalysis(files, repeat)
        product, settings = self._files.product, built_in_view(model.settings)
        settings.enable_bulk_formulae, settings.enable_dew_point = True, "dew_point" in product.inputs
        settings.wind_height, settings.air_height = 10.0, product.air_height

    def set_forcing(self) -> None:
        self._files.set_inputs(self._model._ocean, self._model.time)
