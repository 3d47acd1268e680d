"""What snapshots and averages share: the choice of fields."""

from pyom.durations import Duration
from pyom.errors import Error
from pyom.ocean import Ocean
from pyom.run.diagnostic import Diagnostic
from pyom.run.quantity import Quantity, Wishes, quantities
from pyom.settings import Condition, Settings, holds

_DEFAULTS: list[tuple[Condition, str]] = [
    (True, "u v w temp salt psi surface_taux surface_tauy forc_temp_surface forc_salt_surface"),
    (lambda s: not s.enable_hydrostatic, "p_hydro p_non_hydro"),
    ("enable_skew_diffusion", "K_gm B1_gm B2_gm"),
    ("enable_tke", "tke kappaH mxl Prandtlnumber tke_diss tke_surf_corr"),
    ("enable_eke", "eke K_gm L_rossby L_rhines eke_diss_iw eke_diss_tke"),
    ("enable_idemix", "E_iw iw_diss c0 v0"),
]


def default_fields(ocean: Ocean) -> list[str]:
    """Those of pyOM2's usual fields that this model has."""
    settings, declared = ocean.settings, ocean.fields.declared
    names = [name for when, group in _DEFAULTS if _applies(when, settings) for name in group.split()]
    if _applies("enable_conserve_energy", settings):
        names += [name for name in declared if name.startswith(("K_diss_", "P_diss_"))]
    return [name for name in (*names, *settings.tracers) if name in declared and declared[name].public]


def _applies(when: Condition, settings: Settings) -> bool:
    try:
        return holds(when, settings)
    except AttributeError:  # a model of another kind has no such setting
        return False


class FieldDiagnostic(Diagnostic):
    """A diagnostic of `fields`: names, `Quantity`s and functions of the model, or by default the usual ones."""

    quantities: list[Quantity]  # from `start` on

    def __init__(self, fields: Wishes | None, every: Duration, sample_every: Duration | None, name: str | None) -> None:
        super().__init__(every, sample_every, name)
        self._chosen = None if fields is None else quantities(fields)
        if self._chosen == []:
            raise Error(f"{self.name} was given no fields. Name some, or leave out the list to get the usual ones.")

    def start(self) -> None:
        self.quantities = self._chosen or quantities(default_fields(self.ocean))
        self.need(name for quantity in self.quantities for name in quantity.needs)
