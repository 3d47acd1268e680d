"""pyOM2's Fortran modules, which hold the model's settings and fields under their names in lower case."""

from typing import TYPE_CHECKING, Any

import numpy as np

from pyom.core.component import Component
from pyom.core.fields import DERIVED, Field
from pyom.core.foreign import advice_on_setting
from pyom.core.settings import Setting, Settings, declared_in
from pyom.errors import Error, UnknownName, nearest
from pyom.primitive.step import COMPONENTS
from pyom.pyom2.grid import CONSTANTS, GRID_NAMES

if TYPE_CHECKING:
    from pyom.pyom2.model import ScriptModel

MAIN = "main_module"
_MODULE_OF_FILE = {  # by the start of a component's path within pyom.primitive
    "isoneutral_module": ("closures.eddy_diffusivities", "closures.isoneutral", "closures.residual_friction"),
    "tke_module": ("closures.tke",),
    "eke_module": ("closures.eke", "closures.lee_waves"),
    "idemix_module": ("closures.idemix",),
    "obc_module": ("boundaries.",),
}
MODULES = (MAIN, *_MODULE_OF_FILE, "tracer_module")
_IN_MAIN = ("psi", "enable_noslip_lateral")  # declared by components of several modules
_HIDDEN = ("dpsi", "tracers", "n_pes_i", "n_pes_j", "skip_land", "maskZ")
_SPELLINGS = {"dE_M2": "de_m2p", "dE_niw": "de_niwp"}
_LEVELS = ("taum1", "tau", "taup1")
_ABSENT = {  # the only value that each switch may have, and what the other would ask for
    "enable_ml_para": (0, "the parameterisation of mixed-layer eddies"),
    "enable_leewaves": (0, "the energy of lee waves"),
    "enable_set_zero_at_surface": (1, "an advective flux through the surface of a rigid lid"),
}


def field_declarations(settings: Settings) -> dict[str, Field]:
    """The fields of all built-in components, whether they are on or off."""
    return {name: field for kind in COMPONENTS for name, field in kind.declared_fields(settings).items()}


def _module_of(kind: type[Component], name: str) -> str:
    if name in _IN_MAIN or name.startswith("P_diss_"):
        return MAIN
    path = kind.__module__.removeprefix("pyom.primitive.")
    return next((module for module, starts in _MODULE_OF_FILE.items() if path.startswith(starts)), MAIN)


def contents(settings: Settings) -> dict[str, dict[str, tuple[str, str]]]:
    """Map each name of each module to the kind of thing that it stands for, and to the model's name for that."""
    found: dict[str, dict[str, tuple[str, str]]] = {module: {} for module in MODULES}
    for kind in COMPONENTS:
        fields = kind.declared_fields(settings).items()
        names = dict.fromkeys(declared_in(kind, Setting), "setting")
        names |= {name: "field" for name, field in fields if field.public and field.role is not DERIVED}
        for name in names.keys() - _HIDDEN:
            found[_module_of(kind, name)][_SPELLINGS.get(name, name.lower())] = names[name], name
    found[MAIN] |= {name: ("grid", name) for name in GRID_NAMES} | {name: ("level", name) for name in _LEVELS}
    found[MAIN]["itt"] = "variable", "itt"
    found["tracer_module"] |= {name: ("variable", name) for name in ("enable_tracer", "n_trac")}
    found["tracer_module"] |= {name: ("field", name) for name in ("trac", "dtrac", "trac_source", "forc_trac_surface")}
    return found


class Module:
    """One module. A name that it lacks can be set and read back, as in pyOM2, but has no effect."""

    _name: str
    _model: "ScriptModel"
    _contents: dict[str, tuple[str, str]]

    def __init__(self, name: str, model: "ScriptModel") -> None:
        vars(self).update(_name=name, _model=model, _contents=model.contents[name])
        if name == MAIN:
            vars(self).update(CONSTANTS, my_pe=np.int64(model._comm.rank), n_pes=np.int64(model._comm.size))

    def __dir__(self) -> list[str]:
        return [*self._contents, *(name for name in vars(self) if not name.startswith("_"))]

    def __getattr__(self, name: str) -> Any:
        model = self._model
        match self._contents.get(name):
            case "setting", setting:
                return _as_fortran(model.setting(setting))
            case "variable", _:
                return np.int64(model.variables[name])
            case "level", _:
                return np.int64(getattr(model.mirrors, name))
            case "grid", _:
                return vars(self).setdefault(name, model.grid_arrays.arrays[name])
            case "field", field if not model.declaration(field).point:
                return _as_fortran(model._ocean.fields[field][()] if field in model._ocean.fields.declared else 0)
            case "field", field:
                return vars(self).setdefault(name, model.mirror(field))  # a mirror is never replaced
        if self._name == MAIN and name in model.layout:
            return model.layout[name]
        if name in _ABSENT:
            return np.int64(_ABSENT[name][0])
        raise UnknownName(f"pyom has no {self._name}.{name}.{self._suggestion(name)}")

    def __setattr__(self, name: str, value: Any) -> None:
        model = self._model
        match self._contents.get(name):
            case "setting", setting:
                setattr(model.settings, setting, _as_setting(name, value, model.defaults[setting]))
            case "variable", _:
                model.set_variable(name, _as_setting(name, value, 0))
            case "level", _:
                setattr(model.mirrors, name, _as_setting(name, value, 0))
            case "grid" | "field", _:
                _copy_into(getattr(self, name), name, value)
            case _ if name in _ABSENT:
                if bool(_as_setting(name, value, 0)) != _ABSENT[name][0]:
                    raise Error(f"{name} = {value} asks for {_ABSENT[name][1]}, which pyom lacks. Remove that line.")
            case _:
                vars(self)[name] = value
                model.warn(f"Setting {self._name}.{name} has no effect, as in pyOM2.{self._suggestion(name)}")

    def _suggestion(self, name: str) -> str:
        homes = [module for module, names in self._model.contents.items() if name.lower() in names]
        return (
            f" Write {homes[0]}.{name.lower()}." if homes else advice_on_setting(name) or nearest(name, self._contents)
        )


def _as_fortran(value: Any) -> Any:
    """Convert a number or a switch to the NumPy type in which a script gets it from Fortran."""
    if isinstance(value, str | tuple):
        return value
    return np.float64(value) if isinstance(value, float) else np.int64(value)


def _as_setting(name: str, value: Any, default: Any) -> Any:
    """Convert a value as Fortran does, which cuts whole numbers and switches towards zero."""
    if isinstance(default, str | tuple):
        return value
    try:
        number = float(np.asarray(value).item())
        return number if isinstance(default, float) else type(default)(int(number))
    except (TypeError, ValueError, OverflowError):
        raise Error(f"{name} cannot be {value!r}. It must be one finite number.") from None


def _copy_into(array: Any, name: str, value: Any) -> None:
    if value is array:  # as in M.u += 1
        return
    if not array.flags.writeable:
        raise Error(f"{name} follows from the grid and the topography, so it cannot be set any more.")
    if np.shape(value) != array.shape:
        raise Error(f"{name} has the shape {array.shape}, not {np.shape(value)}. To broadcast, write {name}[...] = …")
    array[...] = value
