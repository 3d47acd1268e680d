"""Lists the public surface of pyom: names, signatures, settings, fields and command-line flags.

Run with the Python of release 1 (commit 60b9173), this script writes tests/data/release1/surface.json, to which
test_release_surface.py holds all later code. Descriptions and messages may be reworded, so they are not listed.
"""

import ast
import contextlib
import enum
import importlib
import inspect
import io
import json
import pkgutil
import re
import warnings
from pathlib import Path

import pyom
import pyom.cli
import pyom.setups
from pyom import extend
from pyom.diagnostics import Diagnostic

STORED = Path(__file__).parents[1] / "data" / "release1" / "surface.json"
MODELS = "Setup", "LayeredSetup", "AxisymmetricSetup"
MODULES = "cascades", "constants", "data", "diagnostics", "extend", "plot", "recipes"

# Modules, classes and functions


def resolve(path):
    """The object at a path such as "pyom.extend:Component.need"."""
    return pkgutil.resolve_name(path)


def literal(value):
    """A value as JSON holds it. A role stands for its exported name, and an object that is no plain data for "..."."""
    if isinstance(value, enum.Enum):
        return next((name for name in extend.__all__ if getattr(extend, name) is value), value.name)
    if isinstance(value, tuple | list):
        return [literal(item) for item in value]
    if isinstance(value, dict):
        return {str(key): literal(item) for key, item in value.items()}
    return value if value is None or isinstance(value, bool | int | float | str) else "..."


def parameters(function):
    """The name, kind and, if there is one, default of each parameter."""
    return [
        [p.name, p.kind.name, *([] if p.default is p.empty else [literal(p.default)])]
        for p in inspect.signature(function).parameters.values()
    ]


def describe(thing):
    if isinstance(thing, pyom.Setting):
        return {"setting": describe_setting(thing)}
    if inspect.isclass(thing) and issubclass(thing, Exception):
        return {"error": issubclass(thing, pyom.Error)}
    if callable(thing):
        return {"parameters": parameters(thing)}
    return {}


def _public(names):
    return sorted(name for name in names if not name.startswith("_"))


def _defined_in(module):
    """The names that a module without `__all__` binds itself, as opposed to those that it imports."""
    for statement in ast.parse(inspect.getsource(module)).body:
        if isinstance(statement, ast.FunctionDef | ast.ClassDef):
            yield statement.name
        elif isinstance(statement, ast.Assign | ast.AnnAssign):
            nodes = (node for node in ast.walk(statement) if isinstance(node, ast.Name))
            yield from (node.id for node in nodes if isinstance(node.ctx, ast.Store))


def _members(cls):
    """The public members of a class. A built-in set-up lists only those that it adds to its kind of model."""
    if issubclass(cls, Exception):
        return []
    if cls.__module__.startswith("pyom.setups."):
        return _public(set(dir(cls)) - {name for kind in MODELS for name in dir(getattr(pyom, kind))})
    if issubclass(cls, Diagnostic) and cls is not Diagnostic:
        return _public(set(dir(cls)) - set(dir(Diagnostic)))
    return _public(dir(cls))


def paths():
    setups = [f"setups.{module.name}" for module in pkgutil.iter_modules(pyom.setups.__path__)]
    for name in ("pyom", *(f"pyom.{name}" for name in (*MODULES, *setups))):
        module = importlib.import_module(name)
        for export in getattr(module, "__all__", None) or _public(_defined_in(module)):
            yield f"{name}:{export}"
            if inspect.isclass(cls := getattr(module, export)):
                yield from (f"{name}:{export}.{member}" for member in _members(cls))
    yield "pyom.health:BlowUp"
    yield "pyom.cli:main"


def constants():
    """The values of the physical constants and of the grid points."""
    names = [f"pyom.constants:{name}" for name in resolve("pyom.constants:__all__")]
    names += [f"pyom.extend:{name}" for name in ("T", "U", "V", "W", "T2", "U2", "V2")]
    return {name: literal(resolve(name)) for name in names}


# Settings


def describe_setting(setting):
    """The default, the unit, the last hook that may set it, and the limits that it has."""
    limits = {name: getattr(setting, name) for name in ("above", "least", "most")} | {
        "choices": setting.choices or None
    }
    default = None if setting.required else literal(setting.default)
    found = {"default": default, "unit": setting.unit, "until": setting.until}
    return found | {name: literal(limit) for name, limit in limits.items() if limit is not None}


def settings_of(kind):
    """Each setting of a kind of model. No public name leads to the declarations, so they are searched for."""
    tables = [table for table in vars(getattr(pyom, kind)().settings).values() if isinstance(table, dict)]
    found = [entry for table in tables for entry in table.values() if isinstance(entry, pyom.Setting)]
    return {setting.name: describe_setting(setting) for setting in found}


# Fields, and the attributes of objects that exist only in a model that is set up


class Probe(extend.Component):
    def start(self):
        Probe.latest = self


class Box(pyom.Setup):
    components = (Probe,)

    def set_parameter(self):
        s = self.settings
        s.nx, s.ny, s.nz, s.dt_mom, s.dt_tracer, s.tracers = 8, 8, 4, 60.0, 60.0, ("dye",)

    def set_grid(self):
        self.grid.dxt[:], self.grid.dyt[:], self.grid.dzt[:] = 1e4, 1e4, 100.0

    def set_coriolis(self):
        self.state.coriolis_t[...] = 1e-4


class Lake(pyom.LayeredSetup):
    def set_parameter(self):
        s = self.settings
        s.nx, s.ny, s.dx, s.dy, s.f0 = 8, 8, 1e4, 1e4, 1e-4

    def set_topography(self):
        self.state.depth[...] = 400.0


class Cone(pyom.AxisymmetricSetup):
    def set_parameter(self):
        s = self.settings
        s.nx, s.nz, s.dx, s.dt, s.inner_radius, s.tracers = 8, 4, 1e3, 10.0, 1e3, ("dye",)

    def set_topography(self):
        self.set_depth(100 + self.grid.x / 100)

    def set_initial_conditions(self):
        self.set_ambient(temp=5.0, salt=35.0)


def on(switches, **settings):
    return {f"enable_{name}": True for name in switches.split()} | settings


def _sides(*patterns):
    return " ".join(pattern.format(side) for pattern in patterns for side in ("south", "north", "west", "east"))


_CLOSURES = """implicit_vert_friction hor_friction biharmonic_friction ray_friction bottom_friction bottom_friction_var
quadratic_bottom_friction momentum_sources tempsalt_sources hor_diffusion biharmonic_mixing neutral_diffusion
skew_diffusion TEM_friction tke tke_superbee_advection eke eke_superbee_advection eke_leewave_dissipation idemix
idemix_superbee_advection idemix_M2 idemix_niw streamfunction"""
_OPEN = _sides("obc_{}", "restore_TS_obc_{}")
_SMAGORINSKY = {"smagorinsky_viscosity": 3.0, "smagorinsky_diffusivity": 3.0}

# Some switches exclude each other, so it takes several models to have every field.
CASES = {
    "closures": (Box, on(_CLOSURES, np=8, **_SMAGORINSKY)),
    "wave drag": (Box, on("idemix idemix3 implicit_vert_friction")),
    "non-hydrostatic": (Box, on("k_epsilon implicit_vert_friction inflow", enable_hydrostatic=False, slope_angle=1.0)),
    "open boundaries": (Box, on(f"streamfunction {_OPEN} {_sides('prescribe_psi_obc_{}')}")),
    "tides": (Box, on(f"free_surface {_OPEN} {_sides('flather_obc_{}')}")),
    "relaxation": (Box, {"relax_sides": ("west",), "relax_width": 3}),
    "one layer": (Lake, {}),
    "ensemble": (Lake, on("eta_max", members=2, layers=2, open_sides=("west",), exterior="given", relax_width=3)),
    "axisymmetric": (Cone, on("k_epsilon")),
}


def build(case, keep_fields=()):
    kind, settings = CASES[case]
    model = kind(keep_fields=tuple(keep_fields), **settings)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # these models take no step, so advice on their settings is beside the point
        model.setup()
    return model


def fields_of(case, names, on_request):
    """The grid point and the unit of each of these fields. Only those `on_request` are named in `keep_fields`."""
    model = build(case, on_request)
    dataset = model.to_xarray()
    assert not set(names) - set(dir(model.state))
    units = {name: (dataset[name].encoding | dataset[name].attrs)["units"] for name in names}
    return {name: [" ".join(dataset[name].dims), units[name]] for name in names}


def _released_fields():
    """Only this function reads internals, which are those of the release. A field is listed once for each model."""
    seen, result = {}, {}
    for case, (kind, _) in CASES.items():
        ocean = build(case)._ocean
        public = {name: field for name, field in ocean.fields.declared.items() if field.public}
        on_request = [name for name, field in public.items() if field.on_request]
        fields = fields_of(case, public, on_request)
        known = seen.setdefault(kind, [])
        new = {name: field for name, field in fields.items() if (name, field) not in known}
        result[case] = {"fields": new, "on request": [name for name in on_request if name in new]}
        known += fields.items()
    for kind, known in seen.items():
        declared = {name: vars(part)[name] for part in kind._ocean_class.built_in for name in vars(part)}
        public = {name for name, field in declared.items() if isinstance(field, extend.Field) and field.public}
        assert not (missed := public - dict(known).keys()), f"No case has {missed}."
    return result


def instances():
    box = build("relaxation")
    component, diagnostic = Probe.latest, Diagnostic()
    diagnostic.model = box
    meshes = {f"mesh.{point}": getattr(component.mesh, point) for point in "tuvw"}
    return meshes | {
        "model": box,
        "grid": box.grid,
        "layered grid": build("ensemble").grid,
        "axisymmetric grid": build("axisymmetric").grid,
        "component": component,
        "halos": component.halos,
        "comm": component.comm,
        "diagnostic": diagnostic,
        "diagnostic.ocean": diagnostic.ocean,
        "setting": pyom.Setting(1.0, "m", "a length"),
        "field": extend.Field(extend.T, "m", "a length"),
    }


def _attributes(label, instance):
    if label.startswith("mesh"):
        spacings = "dxt dxu dyt dyu dzt dzw cost cosu".split()
        return [*spacings, *(f"inv_{name}" for name in spacings), *"nx ny nz tantr depth floor floor_u floor_v".split()]
    if label == "diagnostic.ocean":
        return ["fields", "meshes", "comm", "decomposition", "clock"]
    if label == "halos":
        return ["later", "exchange"]
    if label == "comm":
        return ["rank", "size"]
    return _public(dir(instance) if label.endswith("grid") else vars(instance))


# The command line


def _help(*words):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        pyom.cli.main([*words, "--help"])
    return text.getvalue()


def flags_of(command):
    """The flags of a sub-command, or of `pyom` itself for "", each with whether it takes a value."""
    found = re.findall(r"^  (-[-\w]+)( \[?)?(?(2)([^ ]|))", _help(*command.split()), re.MULTILINE)
    return {flag: "optional" if "[" in gap else "value" if value else "none" for flag, gap, value in found}


def commands():
    return ["", *re.findall(r"^    (\w+)  ", _help(), re.MULTILINE)]


def released_surface():
    return {
        "names": {path: describe(resolve(path)) for path in paths()},
        "constants": constants(),
        "settings": {kind: settings_of(kind) for kind in MODELS},
        "fields": _released_fields(),
        "attributes": {
            label: {name: describe(getattr(instance, name)) for name in _attributes(label, instance)}
            for label, instance in instances().items()
        },
        "commands": {command: flags_of(command) for command in commands()},
    }


if __name__ == "__main__":
    STORED.write_text(json.dumps(released_surface(), separators=(",", ":")) + "\n", encoding="utf-8")
