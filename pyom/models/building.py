"""The two stages of `Model.setup`: the ocean with its initial state, and then what a run needs."""

from typing import TYPE_CHECKING

from pyom.core.memory import refuse_absurd_size
from pyom.models.survey import refuse_other_depth, surveyed_depth
from pyom.run.first_forcing import set_first_forcing
from pyom.run.schedule import Schedule

if TYPE_CHECKING:
    from pyom.models.base import Model


def build_ocean(model: "Model") -> None:
    """Run the hooks from `set_parameter` to `set_initial_conditions`."""
    model._built, ocean_class = None, model._ocean_class
    check_size(model)  # an override may be absurd, and the hook may already allocate by it
    model._call("set_parameter")
    check_size(model)
    depth = model._comm.on_first_rank(lambda: surveyed_depth(model)) if ocean_class.skips_land(model.settings) else None
    ocean = ocean_class(model.settings, model._comm, model._kinds, None if depth is None else depth != 0)
    model._shape_domain(ocean)
    if depth is not None:
        refuse_other_depth(ocean, depth)
    model._call("set_initial_conditions")
    ocean.start()


def prepare_to_run(model: "Model") -> None:
    """Run the remaining hooks, start the diagnostics, and prepare the restarts."""
    forcing = set_first_forcing(model, model._restart_sources)
    schedule = model._schedule = Schedule(model, model._folder)
    model._call("set_particles")
    model._call("set_diagnostics")
    model._ocean.absorb_writes()
    schedule.add_shorthands()
    schedule.diagnostics()
    model._restarts = model._restarts_class(model, model._folder, schedule, forcing)
    model._restarts.initial_failure = forcing.failure or model._initial_failure


def check_size(model: "Model") -> None:
    """Refuse a grid that the ranks cannot hold."""
    refuse_absurd_size(model.settings, model._ocean_class.grid_settings, model._comm.size)
