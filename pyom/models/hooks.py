"""The hooks that a set-up overrides, and the checks that follow each call of one."""

from typing import Any

from pyom.core.ocean import Ocean
from pyom.core.settings import Settings, close_hook
from pyom.io.saved import Saver
from pyom.models.attachments import Attachment, install_attachments
from pyom.parallel.communicator import Communicator


class Hooks(Saver):
    """The part of `Model` that a set-up fills in. Each hook does nothing by default."""

    settings: Settings
    _comm: Communicator
    _built: Ocean | None  # exists once `set_parameter` has returned
    _attachments: list[Attachment]

    def set_parameter(self) -> None:
        """Set `self.settings`."""

    def set_grid(self) -> None:
        """Fill the spacings of `self.grid`."""

    def set_coriolis(self) -> None:
        """Set the Coriolis parameter."""

    def set_topography(self) -> None:
        """Set the depth of the sea floor."""

    def set_initial_conditions(self) -> None:
        """Fill the initial fields, and the forcing that never changes."""

    def set_forcing(self) -> None:
        """Fill the forcing for `self.time`. Called once in `setup`, and then before every step."""

    def set_diagnostics(self) -> None:
        """Add to `self.diagnostics`."""

    def set_particles(self) -> None:
        """Give `self.particles` a row (x, y, z) for each float that `enable_diag_particles` is to follow."""

    def make_plot(self, figure: Any) -> None:
        """Draw into this Matplotlib figure, for the live page. All ranks call it, and rank 0's figure is shown."""

    def user_defined_signal(self) -> None:
        """Respond to the signal button of the live page. All ranks call this, between two steps."""

    def _call(self, hook: str) -> None:
        """Call a hook, and fix the settings that no later hook may change."""
        getattr(self, hook)()
        if hook == "set_parameter":
            install_attachments(self)
        close_hook(self.settings, hook)
        self._require_same()

    def _require_same(self, **others: Any) -> None:
        """Refuse settings, and these other values, that differ between ranks."""
        values = {f"The setting {name}": value for name, value in self.settings} | others
        self._comm.require_same(values, "Compute it from global values, and give random numbers a fixed seed.")

    def _shape_domain(self, ocean: Ocean) -> None:
        """Run the hooks from the grid to the topography."""
        self._built = ocean
        self._call("set_grid")
        self._require_same(**{f"grid.{name}": getattr(ocean.grid, name) for name in ("dxt", "dyt", "dzt")})
        ocean.finish_grid()
        self._call("set_coriolis")
        self._call("set_topography")
        ocean.finish_topography()
        ocean.geometry.has_water = ocean.gather_kbot() > 0
