"""The built-in components, in the order in which they take their turns within each phase of a step."""

from pyom.closures.eddy_diffusivities import EddyDiffusivities
from pyom.closures.eke import EddyEnergy
from pyom.closures.energy_chain import EnergyChain
from pyom.closures.idemix.directed import DirectedEnergies
from pyom.closures.idemix.drag import WaveDrag
from pyom.closures.idemix.energy import WaveEnergy
from pyom.closures.idemix.first_mode import FirstMode
from pyom.closures.idemix.low_modes import InertialMode, TidalMode
from pyom.closures.idemix.waves import InternalWaves
from pyom.closures.isoneutral.mixing import IsoneutralMixing
from pyom.closures.k_epsilon import KEpsilon
from pyom.closures.lee_waves import LeeWaves
from pyom.closures.numerical_mixing import NumericalMixing
from pyom.closures.residual_friction import ResidualFriction
from pyom.closures.rims import RimEnergies
from pyom.closures.smagorinsky import Deformation, SmagorinskyFriction, SmagorinskyMixing
from pyom.closures.tke import TurbulentEnergy
from pyom.closures.transport import FlowOfWCells
from pyom.component import Component
from pyom.diagnostics import SHORTHANDS
from pyom.domain import Domain
from pyom.dynamics.dissipation import Dissipation
from pyom.dynamics.drag import BottomFriction, MomentumSources, RayleighFriction
from pyom.dynamics.inflow import Inflow, InflowExchange
from pyom.dynamics.lateral_friction import BiharmonicFriction, HarmonicFriction
from pyom.dynamics.momentum import Momentum
from pyom.dynamics.non_hydrostatic import VerticalMomentum
from pyom.dynamics.non_hydrostatic_friction import FrictionOnW
from pyom.dynamics.non_hydrostatic_pressure import NonHydrostaticPressure
from pyom.dynamics.open_boundaries.damping import DampingZones
from pyom.dynamics.open_boundaries.rim_flow import RimFlow
from pyom.dynamics.open_boundaries.rim_tracers import RimTracers
from pyom.dynamics.open_boundaries.streamfunction import OpenStreamfunction
from pyom.dynamics.open_boundaries.tides import TidalOutflow, TidalWalls
from pyom.dynamics.open_boundaries.transport import WallTransport
from pyom.dynamics.open_boundaries.walls import OpenWalls
from pyom.dynamics.tilt import TiltedGravity
from pyom.dynamics.vertical_friction import VerticalFriction
from pyom.external import EXTERNAL
from pyom.run.control import RunControl
from pyom.step import TimeStep
from pyom.tracers.density import Density
from pyom.tracers.enthalpy_budget import EnthalpyBudget
from pyom.tracers.lateral_mixing import LateralMixing
from pyom.tracers.moving_surface import MovingSurface
from pyom.tracers.relaxation import Relaxation
from pyom.tracers.tracers import Tracers
from pyom.tracers.vertical_mixing import VerticalMixing

BUILT_IN: tuple[type[Component], ...] = (
    Domain,
    TimeStep,
    OpenWalls,
    Inflow,
    # Eddies come first: their diffusivities act on the flow and the tracers, and their dissipation feeds the waves.
    EnergyChain,
    FlowOfWCells,
    EddyDiffusivities,
    EddyEnergy,
    LeeWaves,
    # The flow
    Momentum,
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
    WallTransport,
    TidalWalls,
    *EXTERNAL,
    TidalOutflow,
    OpenStreamfunction,
    VerticalMomentum,
    FrictionOnW,
    NonHydrostaticPressure,
    RimFlow,
    # Tracers and density
    Tracers,
    InflowExchange,
    MovingSurface,
    LateralMixing,
    SmagorinskyMixing,
    IsoneutralMixing,
    VerticalMixing,
    RimTracers,
    Relaxation,
    Density,
    EnthalpyBudget,
    NumericalMixing,
    # The rest of the energy chain
    InternalWaves,
    WaveEnergy,
    WaveDrag,
    DirectedEnergies,
    FirstMode,
    TidalMode,
    InertialMode,
    TurbulentEnergy,
    KEpsilon,
    RimEnergies,
    # Settings of the run
    RunControl,
    *SHORTHANDS,
)
