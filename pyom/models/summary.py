"""The text that a model prints, as in a notebook."""

from typing import TYPE_CHECKING

from pyom.core.settings import changed_settings
from pyom.log import table
from pyom.time.durations import describe

if TYPE_CHECKING:
    from pyom.models.base import Model


def summary(model: "Model", is_set_up: bool) -> str:
    """Describe a model. This runs no hook and needs no other rank."""
    name = f"{type(model).__name__}, a pyom.{model._ocean_class.kind}"
    if not is_set_up:
        return f"{name}, which is not set up yet. Call setup() or run()."
    ocean, changed = model._ocean, {setting.name: value for setting, value in changed_settings(model.settings)}
    switches = {name.removeprefix("enable_"): value for name, value in changed.items() if isinstance(value, bool)}
    ranks, calendar = ocean.comm.size, ocean.settings.calendar
    rows = {
        "grid": f"{' × '.join(map(str, ocean.shape))} cells on {ranks} rank{'s' * (ranks > 1)}",
        "time": f"{describe(model.time, calendar)}, {ocean.calendar.date(model.time)}",
        "steps": f"{model.itt} so far, now of {ocean.dt:g} s",
        "switched on": ", ".join(name for name, is_on in switches.items() if is_on),
        "switched off": ", ".join(name for name, is_on in switches.items() if not is_on),
        "fields": ", ".join(ocean.usual_fields()) + "; dir(model.state) lists all",
        "diagnostics": ", ".join(diagnostic.name for diagnostic in model.diagnostics),
        "output": str(model.output),
    }
    return f"{name}\n" + table((f"  {label}", text) for label, text in rows.items() if text)
