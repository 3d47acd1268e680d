"""One-way nesting: the initial state, the open boundaries and the relaxation zones from a parent's output."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from pyom.constants import grav
from pyom.core.settings import built_in_view
from pyom.core.sides import Side
from pyom.errors import Error
from pyom.io.reading import inputs
from pyom.io.reading.parents import find_fields
from pyom.io.reading.targets import Row, Target
from pyom.jit.compile import Array
from pyom.models.attachments import Attachment, ensure_open_sides
from pyom.models.base import Centre, Model

# The share of their difference from the parent that the boundary cells lose in a step. The radiation condition can
# take a whole share more, and the sum must stay below 2.
_RESTORED_SHARE = 0.5


class Nest(Attachment):
    """The parent of a model. Its fields are interpolated in space and time like any other forcing."""

    call = "nest"

    def __init__(
        self, model: Model, source: Any, renamed: Mapping[str, str], repeat: bool | None, centre: Centre
    ) -> None:
        self._model, self._source, self._renamed, self._repeat, self._centre = model, source, renamed, repeat, centre
        self._settings = built_in_view(model.settings)

    def choose_settings(self) -> None:
        s = self._settings
        self._tracers = ["temp", "salt", *s.tracers]
        self._found = found = find_fields(self._source, [*self._tracers, "u", "v", "ssh"], self._renamed)
        if ("u" in found) != ("v" in found):
            raise Error("The parent has only one of the velocities u and v. Add the files of the other.")
        self._sides = ensure_open_sides(s)
        switches = {
            "restore_TS": s.enable_thermodynamic_equation and bool(found.keys() & {"temp", "salt"}),
            "restore_tracers": s.enable_thermodynamic_equation and bool(found.keys() & set(s.tracers)),
            "prescribe_uv": s.enable_momentum_equation and "u" in found,
            "flather": s.enable_momentum_equation and s.enable_free_surface and s.enable_hydrostatic,
        }
        for side in self._sides:
            for switch in (switch for switch, is_wanted in switches.items() if is_wanted):
                if not (switch == "flather" and self._is_on("prescribe_psi", side)):
                    setattr(s, f"enable_{switch}_obc_{side}", True)
        if self._sides and (switches["restore_TS"] or switches["restore_tracers"]) and s.dt_tracer and not s.obc_tscl:
            s.obc_tscl = _RESTORED_SHARE / s.dt_tracer

    def _is_on(self, switch: str, side: Side) -> bool:
        return getattr(self._settings, f"enable_{switch}_obc_{side}")

    def set_initial_conditions(self) -> None:
        ocean, s = self._model._ocean, self._settings
        ocean.say(f"The parent gives {', '.join(self._found)}.")
        for warning in self._warnings():
            ocean.warn(warning)
        self._inputs = {name: self._series(field, at) for name, field, at in self._boundary_inputs()}
        for field in self._found:
            if field != "ssh":
                series = self._series(field, field if field in ("u", "v") else "t")
                setattr(ocean.state, field, series(0.0))
                if s.relax_sides and field in self._tracers:
                    self._inputs[f"{field}_exterior"] = series
            elif s.enable_free_surface:
                ocean.state.psi = grav * self._series(field, "t")(0.0)

    def set_forcing(self) -> None:
        state, time = self._model._ocean.state, self._model.time
        for name, at_time in self._inputs.items():
            setattr(state, name, at_time(time))

    def _boundary_inputs(self) -> Iterator[tuple[str, str, Row]]:
        """Yield the name of each input along a side, with the parent's field and the points at which to read it."""
        switches = dict.fromkeys(self._settings.tracers, "restore_tracers")
        switches |= {"temp": "restore_TS", "salt": "restore_TS", "u": "prescribe_uv", "v": "prescribe_uv"}
        has_water = self._model._ocean.geometry.has_water
        for side in (side for side in self._sides if has_water[side.edge].any()):
            for field in self._found:
                if field == "ssh" and self._is_on("flather", side):  # the condition acts in the first interior cells
                    yield f"eta_wall_{side}", field, Row(side, "t", inward=1)
                elif field != "ssh" and self._is_on(switches[field], side):
                    yield f"{field}_wall_{side}", field, Row(side, field if field in ("u", "v") else "t")

    def _series(self, field: str, at: str | Row) -> Callable[[float], Array]:
        model, (parts, name, factor, _) = self._model, self._found[field]
        target = Target(model._ocean, at, self._centre)
        target.gaps_are_zero = field in ("u", "v")
        target.may_lie_on_land = target.gaps_are_zero or isinstance(at, Row)
        series = inputs.forcing(model._ocean, parts, name, target, self._repeat, model._defer_to_restart)
        return series if factor == 1 else lambda time: factor * series(time)

    def _warnings(self) -> Iterator[str]:
        s, found = self._settings, self._found
        for name in (name for name in self._tracers if name not in found):
            switch = "restore_tracers" if name in s.tracers else "restore_TS"
            if s.relax_sides or any(self._is_on(switch, side) for side in self._sides):
                yield (
                    f"The parent has no {name}, so the boundaries restore it to 0 unless the set-up gives values. "
                    f"If the parent has it under another name, pass variables={{'{name}': NAME}}."
                )
        if "u" in found and "ssh" not in found and any(self._is_on("flather", side) for side in self._sides):
            yield "The parent has no sea level, so the Flather boundaries will distort its flow. Let it write ssh."
        if "u" in found and found["u"].follows_grid:
            yield (
                f"The parent's {found['u'].name} lies on a curvilinear grid, and is taken to point east. Rotate the "
                "velocities if need be, and then give it the standard_name eastward_sea_water_velocity."
            )
