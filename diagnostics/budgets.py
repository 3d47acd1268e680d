"""Budgets of the energy cycle (Eden, Czeschel and Olbers 2014). A name X_Y is a conversion from X to Y."""

from collections import defaultdict
from collections.abc import Mapping

from pyom.core.settings import Settings
from pyom.primitive.vertical_grid.cells import follows_terrain

RESERVOIRS = {
    "KE": "kinetic energy",
    "Hd": "dynamic enthalpy",
    "EKE": "eddy kinetic energy",
    "E_iw": "internal wave energy",
    "TKE": "turbulent kinetic energy",
}

# The source, destination and meaning of each conversion. None stands for an external source or sink.
FLOWS = {
    "Wind": (None, "KE", "work of the wind"),
    "dHd_sources": (None, "Hd", "enthalpy input by interior sources of temperature and salinity"),
    "E_iw_forc": (None, "E_iw", "generation of internal waves"),
    "TKE_forc": (None, "TKE", "flux of TKE through the surface"),
    "KE_Hd": ("KE", "Hd", "buoyancy work, from kinetic energy to dynamic enthalpy"),
    "KE_EKE": ("KE", "EKE", "work against lateral and residual-mean friction"),
    "KE_IW": ("KE", "E_iw", "work against bottom friction and wave drag"),
    "KE_TKE": ("KE", "TKE", "work against vertical friction"),
    "KE_heat": ("KE", None, "heating by lateral friction"),
    "Hd_EKE": ("Hd", "EKE", "enthalpy released by the Gent-McWilliams flux and by lateral mixing"),
    "Hd_TKE": ("Hd", "TKE", "enthalpy released by vertical mixing and surface fluxes"),
    "Hd_heat": ("Hd", None, "enthalpy released by mixing that feeds no closure"),
    "EKE_IW": ("EKE", "E_iw", "dissipation of EKE into internal waves"),
    "EKE_TKE": ("EKE", "TKE", "dissipation of EKE into turbulence"),
    "E_iw_diss": ("E_iw", "TKE", "dissipation of internal waves"),
    "TKE_diss": ("TKE", None, "dissipation of TKE to heat"),
    "EKE_lost": ("EKE", None, "energy released by eddies that feeds neither EKE nor internal waves"),
    "dKE_w_adv": (None, "KE", "work of the advection of w, in a non-hydrostatic run"),
    "KE_levels": (None, "KE", "work of the truncation error of the pressure force on terrain-following levels"),
    "dE_iw_lag": (None, "E_iw", "internal wave energy gained by wave drag but not yet lost by the mean flow"),
}

MEANINGS = (
    RESERVOIRS
    | {f"d{name}": f"tendency of the {meaning}" for name, meaning in RESERVOIRS.items()}
    | {"dE_tot": "tendency of the total energy of all five reservoirs"}
    | {name: meaning for name, (_, _, meaning) in FLOWS.items()}
    | {
        "cabb": "enthalpy gained by cabbeling and thermobaricity in vertical mixing",
        "cabb_iso": "enthalpy gained by lateral and isoneutral mixing",
        "adv": "enthalpy gained by numerical mixing in the advection scheme",
    }
    | {
        f"{name}_residual": f"budget residual: d{name} minus the sum of its sources and sinks"
        for name in (*RESERVOIRS, "E_tot")
    }
)


def terms(s: Settings) -> list[str]:
    """List the terms of `MEANINGS` that a model with these settings has."""
    return [name for name in MEANINGS if name != "KE_levels" or follows_terrain(s)]


def energy_cycle(integrals: Mapping[str, float], s: Settings) -> dict[str, float]:
    """Compute all `terms` from integrals named after terms or fields. A missing one counts as 0."""
    e = defaultdict(float, integrals)
    _route_dissipation(e, s)
    _pass_through_idle_closures(e, s)
    for name in RESERVOIRS:
        e[f"{name}_residual"] = e[f"d{name}"] - _net_gain(e, name)
    e["dE_tot"] = sum(e[f"d{name}"] for name in RESERVOIRS)
    e["E_tot_residual"] = e["dE_tot"] + _net_gain(e, None)
    return {name: e[name] for name in terms(s)}


def _route_dissipation(e: dict[str, float], s: Settings) -> None:
    """Assign each dissipation rate to the conversion that the settings select."""
    e["cabb"], e["cabb_iso"], e["adv"] = e["P_diss_nonlin"], e["P_diss_hmix"] + e["P_diss_iso"], e["P_diss_adv"]
    lateral_to_heat, lateral_to_eke = _either(s.enable_store_lateral_friction_heat, e["K_diss_h"])
    bottom_to_tke, bottom_to_waves = _either(s.enable_store_bottom_friction_tke, e["K_diss_bot"])
    cabbeling_from_heat, cabbeling_from_tke = _either(s.enable_store_cabbeling_heat, e["cabb"])
    mixing_from_heat, mixing_from_eke = _either(s.enable_store_cabbeling_heat, e["cabb_iso"])
    advection_from_tke, advection_from_heat = _either(s.enable_take_P_diss_adv_from_tke, e["adv"])
    e["KE_EKE"], e["KE_heat"] = e["K_diss_gm"] + lateral_to_eke, lateral_to_heat
    e["KE_TKE"], e["KE_IW"] = e["K_diss_v"] + bottom_to_tke, bottom_to_waves + e["K_diss_idemix"]
    e["Hd_EKE"] = -e["P_diss_skew"] - mixing_from_eke
    e["Hd_TKE"] = -e["P_diss_v"] - cabbeling_from_tke - advection_from_tke
    e["Hd_heat"] = -(cabbeling_from_heat + mixing_from_heat) - advection_from_heat
    e["dHd_sources"] = e["P_diss_sources"]
    e["dHd"] += e["P_diss_sources"]
    e["EKE_IW"], e["EKE_TKE"] = e["eke_diss_iw"], e["eke_diss_tke"]
    e["E_iw_diss"], e["TKE_diss"] = e["iw_diss"], e["tke_diss"]
    e["dE_iw_lag"] = e["wave_gain"] - e["K_diss_idemix"]


def _either(switch: bool, rate: float) -> tuple[float, float]:
    """Give a rate to the first of two routes if a switch is on, and otherwise to the second."""
    return (rate, 0.0) if switch else (0.0, rate)


def _pass_through_idle_closures(e: dict[str, float], s: Settings) -> None:
    """Set the outflow of each closure that is off to its inflow, since it stores no energy."""
    if s.enable_idemix and not (s.enable_eke or s.enable_store_gm_diss_in_idemix):
        e["EKE_lost"] = e["K_diss_gm"] - e["P_diss_skew"]
    links = (s.enable_eke, "EKE", "EKE_IW"), (s.enable_idemix, "E_iw", "E_iw_diss"), (s.enable_tke, "TKE", "TKE_diss")
    for is_on, reservoir, outflow in links:
        if not is_on:
            e[outflow] = _net_gain(e, reservoir)


def _net_gain(e: dict[str, float], reservoir: str | None) -> float:
    return sum(e[name] * ((to == reservoir) - (source == reservoir)) for name, (source, to, _) in FLOWS.items())
