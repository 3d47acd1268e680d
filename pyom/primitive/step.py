"""One time step of the primitive equations, from level n to n+1, as a list of its processes."""

from pyom.core.component import Component
from pyom.core.ocean import Ocean, StepTable
from pyom.primitive.barotropic.mode import BarotropicMode
from pyom.primitive.barotropic.split_explicit import SplitExplicit
from pyom.primitive.barotropic.streamfunction import Streamfunction
from pyom.primitive.barotropic.surface_pressure import SurfacePressure
from pyom.primitive.boundaries.damping import DampingZones
from pyom.primitive.boundaries.energies import BoundaryEnergies
from pyom.primitive.boundaries.flather import FlatherBoundaries
from pyom.primitive.boundaries.open_sides import OpenSides
from pyom.primitive.boundaries.profiles import BoundaryProfiles
from pyom.primitive.boundaries.streamfunction import OpenStreamfunction
from pyom.primitive.boundaries.tracers import BoundaryTracers
from pyom.primitive.boundaries.transport import BoundaryTransport
from pyom.primitive.boundaries.velocity import BoundaryVelocity
from pyom.primitive.closures.eddy_diffusivities import EddyDiffusivities
from pyom.primitive.closures.eke import EddyKineticEnergy
from pyom.primitive.closures.energy_chain import EnergyChain
from pyom.primitive.closures.energy_transport import WCellVelocity
from pyom.primitive.closures.idemix.directional import DirectionalEnergies
from pyom.primitive.closures.idemix.drag import WaveDrag
from pyom.primitive.closures.idemix.energy import WaveEnergy
from pyom.primitive.closures.idemix.first_mode import FirstMode
from pyom.primitive.closures.idemix.low_modes import InertialMode, TidalMode
from pyom.primitive.closures.idemix.waves import InternalWaves
from pyom.primitive.closures.isoneutral.mixing import IsoneutralMixing
from pyom.primitive.closures.k_epsilon import KEpsilon
from pyom.primitive.closures.lee_waves import LeeWaves
from pyom.primitive.closures.numerical_mixing import NumericalMixing
from pyom.primitive.closures.residual_friction import ResidualFriction
from pyom.primitive.closures.smagorinsky import Deformation, SmagorinskyFriction, SmagorinskyMixing
from pyom.primitive.closures.tke import TurbulentKineticEnergy
from pyom.primitive.closures.user import TendencyCheck
from pyom.primitive.derived.fields import DerivedFields
from pyom.primitive.derived.momentum_budget import MomentumBudget
from pyom.primitive.derived.sea_level import SeaLevel
from pyom.primitive.domain import Domain
from pyom.primitive.dynamics.dissipation import Dissipation
from pyom.primitive.dynamics.drag import BottomFriction, MomentumSources, RayleighFriction
from pyom.primitive.dynamics.inflow import Inflow
from pyom.primitive.dynamics.lateral_friction import BiharmonicFriction, HarmonicFriction
from pyom.primitive.dynamics.momentum import Momentum
from pyom.primitive.dynamics.non_hydrostatic import NonHydrostaticMomentum
from pyom.primitive.dynamics.non_hydrostatic_friction import NonHydrostaticFriction
from pyom.primitive.dynamics.non_hydrostatic_pressure import NonHydrostaticPressure
from pyom.primitive.dynamics.surface_advection import SurfaceMomentumFlux
from pyom.primitive.dynamics.terrain_pressure import TerrainPressure
from pyom.primitive.dynamics.tilt import TiltedGravity
from pyom.primitive.dynamics.vertical_friction import VerticalFriction
from pyom.primitive.surface.air import Atmosphere
from pyom.primitive.surface.bulk import BulkFormulae
from pyom.primitive.surface.freezing import Freezing, PrescribedIce
from pyom.primitive.surface.fresh_water import FreshWater
from pyom.primitive.surface.ice_drift import IceDrift
from pyom.primitive.surface.sea_ice import SeaIce
from pyom.primitive.surface.sunlight import Sunlight
from pyom.primitive.time_stepping import TimeStepping
from pyom.primitive.tracers.background_mixing import BackgroundMixing
from pyom.primitive.tracers.density import Density
from pyom.primitive.tracers.enthalpy_budget import EnthalpyBudget
from pyom.primitive.tracers.fluxes import TracerFluxes
from pyom.primitive.tracers.lateral_mixing import LateralMixing
from pyom.primitive.tracers.moving_surface import MovingSurface
from pyom.primitive.tracers.relaxation import Relaxation
from pyom.primitive.tracers.tracers import Tracers
from pyom.primitive.tracers.vertical_mixing import VerticalMixing
from pyom.primitive.vertical_grid.cells import VerticalGrid
from pyom.primitive.vertical_grid.upward_flow import UpwardFlow


def advance(ocean: Ocean) -> None:
    """Take one step. The flow comes last, so every other process reads its old values and no field needs a copy."""
    do, settings = ocean.do, ocean.settings
    do("set_surface_fluxes")
    do("set_coefficients")
    ocean.exchange_halos()
    if settings.enable_momentum_equation:
        do("add_friction")
    if settings.enable_thermodynamic_equation:
        do("advect_tracers")
        do("mix_tracers")
        do("step_tracers")
        do("update_density")
    do("step_energies")
    if settings.enable_momentum_equation:
        _send_scalars(ocean)
        do("add_tendencies")
        _send_scalars(ocean)
        do("step_flow")
        do("constrain_flow")
    ocean.exchange_halos()
    do("finish_step")


def _send_scalars(ocean: Ocean) -> None:
    """Let the halos of the new tracers and energies travel while the flow is stepped, where no solver limits speed."""
    if ocean.settings.enable_split_explicit:
        ocean.halos.send_early()


# The calls of each phase, in order. Components that are off are skipped, and a user's own come last in each phase.
STEP: StepTable = {
    "set_surface_fluxes": (
        (IceDrift, "drift"),  # first, because the fluxes depend on the ice cover
        (Atmosphere, "describe_air"),
        (BulkFormulae, "apply_bulk_formulae"),  # starts the heat flux and the evaporation
        (PrescribedIce, "cool_under_ice"),
        (SeaIce, "grow_and_melt"),
        (FreshWater, "set_salt_flux"),  # needs the evaporation and the brine
    ),
    "set_coefficients": (
        (MomentumBudget, "open_budget"),  # before anything changes the flow
        (BoundaryTransport, "make_way_for_inflow"),  # this and the next can change the flow, which the others read
        (Inflow, "admit_inflow"),
        (WCellVelocity, "average_flow_to_w_cells"),
        (EddyKineticEnergy, "set_gm_diffusivity"),
        (LeeWaves, "set_dissipation_rates"),
        (Momentum, "integrate_hydrostatic_pressure"),
        (TerrainPressure, "integrate_density"),  # before the density changes
        (TiltedGravity, "set_downslope_gravity"),  # before the density changes
        (ResidualFriction, "set_residual_viscosity"),  # needs K_gm
        (Deformation, "compute_deformation_rate"),
        (SmagorinskyFriction, "set_viscosity"),  # needs the deformation rate
        (BoundaryTransport, "predict_outflow"),
        (SmagorinskyMixing, "set_diffusivity"),  # needs the deformation rate
        (VerticalMixing, "set_constant_coefficients"),
        (Relaxation, "check_exterior_once"),
        (InternalWaves, "set_wave_properties"),
        (WaveDrag, "set_wave_coupling"),
        (DirectionalEnergies, "exchange_wave_properties"),  # needs the wave properties
        (FirstMode, "set_mode_structure"),
        (TurbulentKineticEnergy, "set_mixing_coefficients"),  # needs the wave dissipation
        (KEpsilon, "step_k_epsilon"),
        (BoundaryEnergies, "prepare_radiation"),
        (TracerFluxes, "record_advection"),
    ),
    "add_friction": (
        (Momentum, "reset_friction"),
        (Dissipation, "reset_dissipation"),
        (VerticalFriction, "add_vertical_friction"),
        (ResidualFriction, "add_residual_friction"),  # acts on the flow as vertical friction leaves it
        (HarmonicFriction, "add_lateral_friction"),
        (BiharmonicFriction, "add_lateral_friction"),
        (SmagorinskyFriction, "add_lateral_friction"),
        (DampingZones, "add_lateral_friction"),
        (RayleighFriction, "add_rayleigh_drag"),
        (BottomFriction, "add_bottom_drag"),
        (MomentumSources, "add_forward_sources"),
        (NonHydrostaticFriction, "add_friction_on_w"),
        (WaveDrag, "add_wave_drag"),
    ),
    "advect_tracers": (
        (Tracers, "advect"),  # first, because it starts the tracer increments
        (Inflow, "add_tracer_sources"),
        (MovingSurface, "advect_through_surface"),
        (BoundaryTracers, "prepare_radiation"),
        (EnthalpyBudget, "diagnose_advection"),  # needs the complete advective tendencies
        (Sunlight, "absorb_sunlight"),  # adds to P_diss_sources
        (NumericalMixing, "redistribute_advective_work"),  # needs P_diss_adv
    ),
    "mix_tracers": (
        (LateralMixing, "diffuse_laterally"),
        (IsoneutralMixing, "add_redi_and_gm_fluxes"),
    ),
    "step_tracers": (
        (BackgroundMixing, "limit_diffusivity"),  # here, so that it follows a user's closure too
        (VerticalMixing, "diffuse_vertically_and_step"),  # applies the increments
        (BoundaryTracers, "radiate"),
        (Relaxation, "relax_to_exterior"),
        (Freezing, "form_frazil"),  # after all that can cool the water
        (SeaIce, "collect_frazil"),
    ),
    "update_density": (
        (Density, "apply_equation_of_state"),
        (EnthalpyBudget, "diagnose_vertical_mixing"),  # needs the new N²
    ),
    "step_energies": (
        (EddyKineticEnergy, "step_eke"),  # eddies dissipate into waves and turbulence
        (WaveEnergy, "step_wave_energy"),
        (WaveDrag, "refract_in_fixed_flow"),
        (DirectionalEnergies, "step_directional_energies"),
        (TidalMode, "step_low_mode"),
        (InertialMode, "step_low_mode"),
        (TurbulentKineticEnergy, "step_tke"),  # collects the dissipation of all the others
        (BoundaryEnergies, "radiate"),
    ),
    "add_tendencies": (
        (Momentum, "compute_tendencies"),  # first, because it starts the momentum tendencies
        (SurfaceMomentumFlux, "advect_through_surface"),
        (TerrainPressure, "add_slope_force"),
        (TiltedGravity, "add_downslope_gravity"),
        (MomentumSources, "add_adams_bashforth_sources"),
        (NonHydrostaticMomentum, "compute_w_tendency"),
        (Inflow, "add_momentum_sinks"),
    ),
    "step_flow": (
        (SplitExplicit, "integrate_old_flow"),  # before the flow changes
        (Momentum, "step_u_and_v"),
        (BoundaryTransport, "impose_outflow"),
        (FlatherBoundaries, "impose_known_outflow"),  # before the free surface is solved for
        (NonHydrostaticMomentum, "step_w"),
    ),
    "constrain_flow": (
        (Streamfunction, "solve_streamfunction"),
        (SurfacePressure, "apply_surface_pressure"),
        (SplitExplicit, "take_substeps"),
        (FlatherBoundaries, "apply_flather_condition"),  # needs the new sea level
        (OpenStreamfunction, "apply_surface_pressure"),
        (BoundaryProfiles, "impose_normal_shear"),  # keeps the final transports
        (NonHydrostaticPressure, "apply_non_hydrostatic_pressure"),  # needs the barotropic mode
        (BoundaryVelocity, "extend_flow_to_boundary"),  # copies the final flow of the interior
        (BoundaryProfiles, "impose_tangential_flow"),
    ),
    "finish_step": (
        (Momentum, "diagnose_w"),
        (OpenStreamfunction, "diagnose_streamfunction"),
        (MomentumBudget, "close_budget"),
    ),
}

# The order in which components declare their settings and fields, are checked, and start.
COMPONENTS: tuple[type[Component], ...] = (
    Domain,
    VerticalGrid,
    TimeStepping,
    OpenSides,
    Inflow,
    # Mesoscale eddies
    EnergyChain,
    WCellVelocity,
    EddyDiffusivities,
    EddyKineticEnergy,
    LeeWaves,
    # Momentum
    Momentum,
    UpwardFlow,
    TerrainPressure,
    SurfaceMomentumFlux,
    TiltedGravity,
    Dissipation,
    VerticalFriction,
    ResidualFriction,
    HarmonicFriction,
    BiharmonicFriction,
    Deformation,
    SmagorinskyFriction,
    DampingZones,
    RayleighFriction,
    BottomFriction,
    MomentumSources,
    BoundaryTransport,
    FlatherBoundaries,
    BoundaryProfiles,
    BarotropicMode,
    Streamfunction,
    SurfacePressure,
    SplitExplicit,
    OpenStreamfunction,
    NonHydrostaticMomentum,
    NonHydrostaticFriction,
    NonHydrostaticPressure,
    BoundaryVelocity,
    # Tracers and density
    Tracers,
    TracerFluxes,
    MovingSurface,
    LateralMixing,
    SmagorinskyMixing,
    IsoneutralMixing,
    VerticalMixing,
    BackgroundMixing,
    BoundaryTracers,
    Relaxation,
    Density,
    EnthalpyBudget,
    NumericalMixing,
    # The sea surface
    Atmosphere,
    Freezing,
    PrescribedIce,
    SeaIce,
    IceDrift,
    BulkFormulae,
    FreshWater,
    Sunlight,
    # Internal waves and turbulence
    InternalWaves,
    WaveEnergy,
    WaveDrag,
    DirectionalEnergies,
    FirstMode,
    TidalMode,
    InertialMode,
    TurbulentKineticEnergy,
    KEpsilon,
    BoundaryEnergies,
    # What the step itself never reads
    DerivedFields,
    SeaLevel,
    MomentumBudget,
    TendencyCheck,
)
