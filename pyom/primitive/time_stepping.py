"""The time steps, and the Adams–Bashforth scheme."""

import math

from pyom.core.component import Component
from pyom.core.settings import Setting, Switch

# The conditions for switches that act only on a prognostic velocity, or only on prognostic tracers.
FLOW_MOVES, TRACERS_MOVE = "enable_momentum_equation", "enable_thermodynamic_equation"


class TimeStepping(Component):
    """The time steps, the precision, and the choice of the equations that are stepped."""

    dt_mom = Setting(0.0, "s", "time step of momentum and turbulence", above=0, required=True)
    dt_tracer = Setting(
        0.0, "s", "time step of the tracers, the eddy and wave energies, and the model clock", above=0, required=True
    )
    AB_eps = Setting(0.1, "1", "off-centring of the Adams-Bashforth weights", least=-0.5, most=1)
    precision = Setting(
        "double",
        "",
        "floating-point precision; mixed holds the closures, friction and energy terms in single precision, for speed",
        choices=("double", "mixed"),
    )
    enable_momentum_equation = Switch("step the momentum equations; otherwise u and v keep their values", True)
    enable_thermodynamic_equation = Switch("step the tracer equations; otherwise the tracers keep their values", True)
    enable_conserve_energy = Switch("compute the dissipation terms that feed the energy-based closures", True)


def adams_bashforth(dt: float, AB_eps: float, enabled: bool = True) -> tuple[float, float]:
    """Return the Adams–Bashforth weights of the current and the previous tendency, or those of a forward step.

    The first step of a run uses the same weights, with a previous tendency of 0.
    """
    return (dt * (1.5 + AB_eps), -dt * (0.5 + AB_eps)) if enabled else (dt, 0.0)


def fastest_oscillation(AB_eps: float) -> float:
    """Return the largest ω·dt of an oscillation that the Adams–Bashforth scheme does not amplify.

    The result is at least 0.1, below which any growth is negligible.
    """
    shift = max(0.0, AB_eps)
    return max(0.1, 2 * math.sqrt(shift / (1 + shift)) / (1 + 2 * shift))
