"""The routing of dissipated energy between the closures (Eden, Czeschel and Olbers 2014).

Energy passes down a chain: mean flow → mesoscale eddies → internal waves → turbulence → heat. A closure that is off is
skipped. Each function returns the source terms of one closure, with their signs. A `P_diss` term is a gain of dynamic
enthalpy, and so counts negative.
"""

import numpy as np

from pyom.core.component import Component
from pyom.core.settings import Settings, Switch
from pyom.errors import Error
from pyom.jit.compile import Array
from pyom.numerics.arrays import weighted_sum

Terms = dict[str, float]


def _has_waves_but_no_eddies(s: Settings) -> bool:
    """enable_idemix, with enable_eke off."""
    return s.enable_idemix and not s.enable_eke


class EnergyChain(Component):
    """The switches that choose which closure receives each kind of dissipation."""

    switch = ("enable_eke", "enable_idemix", "enable_tke")

    enable_store_cabbeling_heat = Switch(
        "convert the energy of cabbeling to heat instead of passing it to a closure", needs=switch
    )
    enable_store_lateral_friction_heat = Switch(
        "convert the dissipation by lateral friction to heat instead of passing it to a closure", needs=switch
    )
    enable_store_bottom_friction_tke = Switch(
        "pass the dissipation by bottom drag to TKE instead of internal waves", needs="enable_idemix"
    )
    enable_store_gm_diss_in_idemix = Switch(
        "without EKE, pass the energy that the Gent-McWilliams scheme releases to internal waves",
        True,
        needs=_has_waves_but_no_eddies,
    )


def eke_sources(s: Settings, with_gm: bool = True) -> Terms:
    """Return the sources of EKE. `with_gm` includes the energy that the Gent–McWilliams scheme releases."""
    terms = {"K_diss_gm": 1.0, "P_diss_skew": -1.0} if with_gm else {}
    if not s.enable_store_lateral_friction_heat:
        terms |= {"K_diss_h": 1.0}
    if not s.enable_store_cabbeling_heat:
        terms |= {"P_diss_hmix": -1.0, "P_diss_iso": -1.0}
    return terms


def wave_sources(s: Settings) -> Terms:
    """Return the interior sources of internal wave energy."""
    terms = {"eke_diss_iw": 1.0} if s.enable_eke else eke_sources(s, s.enable_store_gm_diss_in_idemix)
    return terms if s.enable_store_bottom_friction_tke else terms | {"K_diss_bot": 1.0}


def tke_sources(s: Settings) -> Terms:
    """Return the sources of TKE, which include those of the closures that are off."""
    terms = {"K_diss_v": 1.0, "P_diss_v": -1.0, "eke_diss_tke": 1.0, "iw_diss": 1.0}
    if not s.enable_store_cabbeling_heat:
        terms |= {"P_diss_nonlin": -1.0}
    if s.enable_take_P_diss_adv_from_tke:
        terms |= {"P_diss_adv": -1.0}
    if not s.enable_idemix or s.enable_store_bottom_friction_tke:
        terms |= {"K_diss_bot": 1.0}
    if not s.enable_idemix:
        terms |= {"eke_diss_iw": 1.0} if s.enable_eke else eke_sources(s)
    return terms


class EnergySource:
    """The total source of one closure. Each term that an active component provides is computed in every step."""

    def __init__(self, closure: Component, terms: Terms) -> None:
        provided = {name for component in closure.ocean.components for name in component.feeds}
        names = [name for name in terms if name in provided]
        if double := [name for name in names if closure.fields[name].dtype != closure.fields.reduced_dtype]:
            raise Error(
                f"{double[0]} feeds a closure, so it needs that closure's precision. Declare it with reduced=True."
            )
        closure.need(*names)
        self._signs: Array = np.array([terms[name] for name in names], closure.fields.reduced_dtype)
        self._terms = tuple(closure.fields[name] for name in names)
        self._mesh = closure.reduced_mesh.w

    def sum_into(self, out: Array) -> None:
        """Set `out` to the signed sum of the source terms, at W points."""
        if self._terms:
            weighted_sum(out, self._signs, self._terms, self._mesh)
        else:
            out.fill(0)
