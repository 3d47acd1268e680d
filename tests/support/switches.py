"""Settings that exercise each switch. `test_switches.py` fails if a switch of the model is missing here."""

# While their processes are off, these only draw a warning that they have no effect.
COEFFICIENTS = {
    "dt_tracer": 900.0,
    "kappaM_0": 1e-2,
    "kappaH_0": 1e-3,
    "A_h": 1e4,
    "A_hbi": 1e12,
    "r_ray": 1e-6,
    "r_bot": 1e-5,
    "r_quad_bot": 3e-3,
    "K_h": 1e3,
    "K_hbi": 1e11,
    "K_iso_0": 500.0,
    "K_gm_0": 500.0,
    "K_iso_steep": 100.0,
    "eq_of_state_type": 3,
    "y_origin": 30.0,
    "congr_epsilon": 1e-15,
    "congr_epsilon_non_hydro": 1e-16,
}


def on(*names, **settings):
    return {f"enable_{name}": True for name in names} | settings


# The iterative solver leaves a divergence of round-off, which grows with the cells' aspect ratio. A tracer's tendency
# shows it times the tracer's mean, so that mean must not dwarf the contrasts.
NARROW_AND_FRESH = {"inputs": {"dxt": 4e3, "dyt": 4e3, "salt": lambda model: model.noise("salt", 0, 0.04)}}
SPHERE = {"coord_degree": True}
ISO = on("neutral_diffusion", "skew_diffusion")
TKE = on("tke", "implicit_vert_friction")
EKE = on("eke", "hor_friction")
WAVES = on("idemix")
DRAG = WAVES | on("idemix3")
OPEN = on("obc_south", "obc_north", "obc_west", "obc_east", obc_K_h=500.0, obc_tscl=1e-5)
TIDES = OPEN | on("free_surface")
AIR = on("bulk_formulae")
FROZEN = AIR | {"inputs": {"temp": lambda m: m.noise("temp", -2.0, -1.0)}}
TERRAIN = {"vertical_grid": "terrain"}
ADVECTED = TKE | EKE | WAVES | on("tke_superbee_advection", "eke_superbee_advection", "idemix_superbee_advection")


def zone(side):
    return {f"obc_{side}_damping_amp": 2e4, f"obc_{side}_damping_len": 1e5}


# The setting under test, its value, and the other settings with which it has an effect.
SWITCHES = [
    ("coord_degree", True, {}),
    ("precision", "mixed", on("hor_friction")),
    ("enable_cyclic_x", True, SPHERE),
    ("enable_cyclic_y", True, on("cyclic_x", "superbee_advection", "biharmonic_friction")),
    ("vertical_grid", "partial", on("cyclic_x", "cyclic_y", "superbee_advection", "hor_diffusion")),
    ("vertical_grid", "terrain", on("cyclic_x", "cyclic_y", "superbee_advection", "hor_diffusion")),
    ("enable_cubic_pressure", False, TERRAIN | SPHERE),
    ("enable_anomaly_diffusion", True, TERRAIN | on("cyclic_x", "obc_north", "hor_diffusion", tracers=("dye",))),
    ("enable_momentum_equation", False, {}),
    ("enable_thermodynamic_equation", False, {}),
    ("enable_conserve_energy", False, TKE),
    ("enable_streamfunction", True, on("cyclic_x", "hor_friction")),
    ("enable_streamfunction", True, on("cyclic_y", "hor_friction")),
    ("enable_free_surface", True, {}),
    ("enable_pyom2_free_surface", True, on("free_surface")),
    ("enable_split_explicit", True, SPHERE | on("free_surface", "cyclic_x", "implicit_vert_friction")),
    ("enable_split_explicit", True, TIDES | on("flather_obc_west", "prescribe_psi_obc_north", "inflow")),
    ("enable_hydrostatic", False, TKE | on("hor_friction", "biharmonic_friction", "cyclic_x")),
    ("enable_hydrostatic", False, on("streamfunction", "explicit_vert_friction")),
    ("enable_hydrostatic", False, on("free_surface", "cyclic_x", "cyclic_y") | NARROW_AND_FRESH),
    ("enable_implicit_vert_friction", True, {}),
    ("enable_explicit_vert_friction", True, {}),
    ("enable_noslip_bottom", True, TKE | {"inputs": {"coriolis_t": 0.0}}),  # no Ekman layer to warn of
    ("enable_implicit_wind", True, TKE | on("cyclic_x", "TEM_friction")),
    ("slope_angle", 1.0, on("cyclic_y", ambient_temp=10.0)),
    ("enable_inflow", True, on("superbee_advection", tracers=("dye",))),
    ("enable_inflow", True, on("free_surface", "cyclic_x") | SPHERE),
    ("enable_inflow", True, on("obc_north", enable_hydrostatic=False)),
    ("smagorinsky_viscosity", 3.0, SPHERE | EKE | on("cyclic_x", "noslip_lateral")),
    ("smagorinsky_diffusivity", 3.0, TKE | on("obc_west", tracers=("dye",))),
    ("relax_sides", ("west", "north"), on("hor_friction", "hor_diffusion", relax_width=3, tracers=("dye",))),
    ("enable_hor_friction", True, {}),
    ("enable_hor_friction_cos_scaling", True, SPHERE | on("hor_friction", "hor_diffusion")),
    ("enable_biharmonic_friction", True, TKE),
    ("enable_noslip_lateral", True, TKE | on("hor_friction", "biharmonic_friction", "cyclic_x")),
    ("enable_ray_friction", True, TKE),
    ("enable_bottom_friction", True, TKE),
    ("enable_bottom_friction_var", True, TKE | on("bottom_friction")),
    ("enable_quadratic_bottom_friction", True, TKE),
    ("enable_momentum_sources", True, TKE),
    ("enable_momentum_sources_with_AB", True, TKE),
    ("enable_bulk_formulae", True, TKE | SPHERE | on("cyclic_x", salt_piston_velocity=1e-5)),
    ("enable_dew_point", True, AIR | {"air_height": 2.0}),
    ("enable_fresh_water_balance", True, AIR),
    ("enable_sea_ice", True, FROZEN | TKE | SPHERE | on("cyclic_x")),
    ("enable_sea_ice", True, FROZEN | OPEN),
    ("enable_prescribed_ice", True, FROZEN),
    ("kappaH_min", 1e-2, TKE),
    ("enable_superbee_advection", True, {"tracers": ("dye",)}),
    ("enable_upwind3_advection", True, {}),
    ("enable_dst3_advection", True, {}),
    ("enable_AB_time_stepping", False, {}),
    ("enable_tempsalt_sources", True, {}),
    ("enable_kappaH_profile", True, TKE),
    ("enable_hor_diffusion", True, TKE),
    ("enable_biharmonic_mixing", True, TKE | {"tracers": ("dye",)}),
    *(("eq_of_state_type", kind, TKE | ISO) for kind in (1, 2, 4, 5)),
    ("enable_neutral_diffusion", True, {"tracers": ("dye",)}),
    ("enable_skew_diffusion", True, on("neutral_diffusion", tracers=("dye",))),
    ("enable_pyom2_skew_flux", True, ISO),
    ("enable_TEM_friction", True, TKE),
    ("enable_tke", True, on("implicit_vert_friction")),
    ("enable_k_epsilon", True, on("implicit_vert_friction", "cyclic_x", k_min=1e-5)),
    ("tke_mxl_choice", 2, TKE),
    ("enable_tke_hor_diffusion", True, TKE),
    ("enable_tke_superbee_advection", True, TKE),
    ("enable_tke_dst3_advection", True, TKE),
    ("enable_tke_AB_time_stepping", False, TKE | on("tke_superbee_advection")),
    ("enable_take_P_diss_adv_from_tke", True, TKE | on("superbee_advection")),
    ("enable_store_cabbeling_heat", True, TKE | ISO),
    ("enable_store_lateral_friction_heat", True, EKE),
    ("enable_store_bottom_friction_tke", True, TKE | WAVES | on("bottom_friction")),
    ("enable_store_gm_diss_in_idemix", False, ISO | WAVES),
    ("enable_eke", True, ISO),
    ("enable_eke_isopycnal_diffusion", True, EKE | ISO),
    ("enable_eke_superbee_advection", True, EKE),
    ("enable_eke_dst3_advection", True, EKE),
    ("enable_eke_AB_time_stepping", False, EKE | on("eke_superbee_advection")),
    ("enable_eke_leewave_dissipation", True, EKE | TKE | {"eke_r_bot": 2e-3}),
    ("enable_idemix", True, TKE),
    ("enable_idemix_hor_diffusion", True, WAVES),
    ("enable_idemix_hor_diffusion_iter", True, WAVES | {"idemix_hor_diffusion_iter": 2}),
    ("enable_idemix_superbee_advection", True, WAVES),
    ("enable_idemix_dst3_advection", True, WAVES),
    ("enable_idemix_AB_time_stepping", False, WAVES | on("idemix_superbee_advection")),
    ("enable_eke_diss_bottom", True, WAVES | EKE),
    ("enable_eke_diss_surfbot", True, WAVES | EKE | {"eke_diss_surfbot_frac": 0.3}),
    ("enable_idemix3", True, WAVES | TKE | on("cyclic_x", "idemix_hor_diffusion_iter", idemix_hor_diffusion_iter=2)),
    ("enable_idemix3_obc_taper_north", True, DRAG | on("cyclic_y", id3_north_taper_len=1e5)),
    ("enable_idemix3_obc_taper_south", True, DRAG | SPHERE),
    ("enable_idemix3_cut_negative_energy", True, DRAG | on("momentum_sources", tau_v=1e7)),
    ("enable_idemix_M2", True, WAVES | SPHERE | on("cyclic_x", np=10)),
    ("enable_idemix_niw", True, WAVES | on("cyclic_y", np=8)),
    ("enable_obc_south", True, SPHERE | ISO | on("cyclic_x", "streamfunction", tracers=("dye",))),
    ("enable_obc_north", True, ADVECTED | on("free_surface", "biharmonic_friction")),
    ("enable_obc_west", True, DRAG | on("cyclic_y", "superbee_advection")),
    ("enable_obc_east", True, ADVECTED | on("obc_south", "obc_north", "obc_west", "streamfunction")),
    *((f"enable_prescribe_psi_obc_{side}", True, OPEN) for side in ("south", "north", "west", "east")),
    *((f"enable_restore_TS_obc_{side}", True, OPEN) for side in ("south", "north", "west", "east")),
    *(
        (f"enable_restore_tracers_obc_{side}", True, OPEN | {"tracers": ("dye",)})
        for side in ("south", "north", "west", "east")
    ),
    ("enable_flather_obc_south", True, TIDES | SPHERE | on("prescribe_psi_obc_north")),
    ("enable_flather_obc_north", True, on("free_surface", "obc_north", "cyclic_x")),
    ("enable_flather_obc_west", True, TIDES | on("inflow")),
    ("enable_flather_obc_east", True, TIDES | on("flather_obc_south", "flather_obc_north", "flather_obc_west")),
    ("enable_prescribe_uv_obc_south", True, on("obc_south", "cyclic_x", "streamfunction", "hor_friction")),
    ("enable_prescribe_uv_obc_north", True, OPEN | on("prescribe_psi_obc_north", "inflow")),
    ("enable_prescribe_uv_obc_west", True, TIDES | on("flather_obc_west", "split_explicit")),
    ("enable_prescribe_uv_obc_east", True, OPEN | on("prescribe_uv_obc_north", enable_hydrostatic=False)),
    ("enable_obc_south_damping", True, zone("south") | TKE | on("noslip_lateral", "hor_friction")),
    ("enable_obc_north_damping", True, zone("north") | OPEN),
    ("enable_obc_west_damping", True, zone("west") | on("cyclic_x")),
    ("enable_obc_east_damping", True, zone("east") | OPEN | TKE),
]
