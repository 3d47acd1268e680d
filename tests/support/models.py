"""Small models for tests, built through the public interface."""

import zlib
from itertools import product

import numpy as np
from scipy.ndimage import label

import pyom
from pyom.primitive.surface.bulk import COMPUTED_FLUXES

DEFAULTS = {"nx": 9, "ny": 8, "nz": 5, "dt_mom": 600.0, "dt_tracer": 600.0}
GEOMETRY = ("dxt", "dyt", "dzt", "coriolis_t", "kbot", "floor_depth", "thickness")


class Box(pyom.Setup):
    """Water at rest in a flat box of 10 km × 10 km × 100 m cells.

    `inputs` has spacings and fields: numbers, global arrays, or functions of the model that give this rank's values.
    `floor_depth` goes to `set_depth`, with `thickness` if there is one.
    """

    def __init__(self, inputs=None, **settings):
        self.inputs = self.default_inputs(settings) | (inputs or {})
        super().__init__(**DEFAULTS | settings)

    def default_inputs(self, settings):
        return {"dxt": 1e4, "dyt": 1e4, "dzt": 100.0, "coriolis_t": 0.0, "kbot": 1, "temp": 10.0, "salt": 35.0}

    def value(self, name):
        value = self.inputs[name]
        return value(self) if callable(value) else value

    def local(self, name):
        value = self.value(name)
        is_global = np.ndim(value) > 1 and not callable(self.inputs[name]) and "_wall_" not in name
        if is_global:
            value = self.grid.local(np.broadcast_to(value, (*np.shape(value)[:-2], self.settings.ny, self.settings.nx)))
        return value

    def put(self, name):
        setattr(self.state, name, self.local(name))

    def set_grid(self):
        self.grid.dxt, self.grid.dyt, self.grid.dzt = (self.value(name) for name in ("dxt", "dyt", "dzt"))

    def set_coriolis(self):
        self.put("coriolis_t")

    def set_topography(self):
        given = ["thickness"] if "thickness" in self.inputs and "thickness" not in self.settings.tracers else []
        if "floor_depth" in self.inputs:
            self.set_depth(*map(self.local, ["floor_depth", *given]))
        else:
            for name in ("kbot", *given):
                self.put(name)

    def set_initial_conditions(self):
        for name in self.inputs:
            if name not in GEOMETRY or name in self.settings.tracers:
                self.put(name)


def generator(name, seed=0):
    return np.random.default_rng([seed, zlib.crc32(name.encode())])


def stretched(n, width):
    """Widths whose distances between centres are smooth too."""
    gaps = width * (1 + 0.25 * np.cos(np.linspace(0, 4, n)))
    return np.append(gaps[0], (gaps[1:] + gaps[:-1]) / 2)


def rough_floor(model, land=0.15, least_levels=1):
    s, random = model.settings, generator("kbot", model.seed)
    kbot = random.integers(1, max(2, s.nz - least_levels + 2), (s.ny, s.nx))
    kbot[random.random(kbot.shape) < 0.5] = 1
    kbot[random.random(kbot.shape) < land] = 0
    kbot[s.ny // 2, s.nx // 2] = 1
    return model.grid.local(kbot)


def cut_floor(model):
    """Depths that cut the deepest cells of the model's input `kbot` at random."""
    kbot, grid = model.local("kbot"), model.grid
    share = grid.local(generator("cut", model.seed).uniform(0.15, 1.0, (model.settings.ny, model.settings.nx)))
    return np.where(kbot > 0, share * grid.dzt[kbot - 1] - grid.zw[kbot - 1], np.nan)


def uneven_thickness(model):
    """Random terrain-following cells over the model's input `kbot`, with rubbish in the dry ones."""
    s, kbot = model.settings, model.local("kbot")
    factor = model.grid.local(generator("thickness", model.seed).uniform(0.8, 1.2, (s.nz, s.ny, s.nx)))
    is_wet = (kbot > 0) & (np.arange(1, s.nz + 1)[:, None, None] >= kbot)
    return np.where(is_wet, factor * model.grid.dzt[:, None, None], model.rubbish)


# The lowest and highest random value of the fields that `Rough` fills, if the model has them.
RANGES = {
    "u v": (-0.1, 0.1),
    "salt": (34.98, 35.02),
    "rho_ambient": (-0.1, 0.1),
    "surface_taux surface_tauy": (-1e-4, 1e-4),
    "forc_temp_surface forc_salt_surface forc_dye_surface": (-1e-5, 1e-5),
    "temp_source salt_source dye_source u_source v_source": (-1e-7, 1e-7),
    "r_bot_var_u r_bot_var_v": (0, 1e-5),
    "dye inflow_dye dye_exterior": (0, 1),
    "inflow_temp temp_exterior temp_reference": (8, 12),
    "inflow_salt salt_exterior salt_reference": (34.9, 35.1),
    "tke": (0, 1e-4),
    "forc_tke_surface forc_iw_bottom forc_iw_surface": (0, 1e-6),
    "eke": (0, 1e-2),
    "eke_topo_hrms": (50, 200),
    "eke_topo_lam": (2e3, 1e4),
    "E_iw F_s G_s O_s P_s": (0, 1e-3),
    "forc_iw_bottom_u forc_iw_bottom_v forc_iw_surface_u forc_iw_surface_v": (0, 1e-6),
    "E_M2 E_niw": (0, 0.1),
    "forc_M2 forc_niw": (0, 1e-6),
    "topo_hrms": (50, 200),
    "topo_lam": (2e3, 1e4),
    "wind_u wind_v air_temperature dew_point": (-15, 10),
    "wind_gustiness ice_volume": (0, 4),
    "specific_humidity": (0, 5e-3),
    "sea_level_pressure": (9.8e4, 1.03e5),
    "shortwave_down longwave_down": (150, 350),
    "precipitation runoff snowfall salt_flux_adjustment": (0, 1e-4),
    "salt_target": (34, 36),
    "ice_concentration": (0, 1),
    "coriolis_h": (5e-5, 1e-4),
}

# The same for the inputs along each wall, with the switch that makes use of them.
WALL_RANGES = {
    "psi_wall": ("enable_prescribe_psi_obc", -1e5, 1e5),
    "temp_wall": ("enable_restore_TS_obc", 8, 12),
    "salt_wall": ("enable_restore_TS_obc", 34.98, 35.02),
    "dye_wall": ("enable_restore_tracers_obc", 0, 1),
    "eta_wall": ("enable_flather_obc", -0.1, 0.1),
    "tide_wall": ("enable_flather_obc", -0.01, 0.01),
    "u_wall": ("enable_prescribe_uv_obc", -0.02, 0.02),
    "v_wall": ("enable_prescribe_uv_obc", -0.02, 0.02),
    "outflow_wall": ("enable_flather_obc", -0.01, 0.02),
}


def balanced_inflow(model):
    """Random sources and sinks in the sea that holds the middle column, but not in the outermost cells."""
    wet = model._ocean.decomposition.allgather(model.state.maskT) > 0
    seas = label(np.pad(wet[-1, 1:-1, 1:-1], 1))[0]
    wet &= seas == seas[model.settings.ny // 2, model.settings.nx // 2]
    inflow = generator("inflow", model.seed).uniform(-1e5, 1e5, wet.shape)
    return model.grid.local(wet * (inflow - inflow[wet].mean()))


class Rough(Box):
    """A stretched grid with islands and steps, and random values in every input. Dry points are given `rubbish`."""

    def __init__(self, inputs=None, seed=0, rubbish=0.0, **settings):
        self.seed, self.rubbish = seed, rubbish
        super().__init__(inputs, **settings)

    def default_inputs(self, settings):
        width = 0.5 if settings.get("coord_degree") else 4e4
        return {
            "dxt": lambda m: stretched(m.settings.nx, width),
            "dyt": lambda m: stretched(m.settings.ny, width),
            "dzt": lambda m: stretched(m.settings.nz, 100.0),
            "coriolis_t": lambda m: 1e-4 + 1e-6 * (m.grid.y - m.grid.yt[0]) / width,
            "kbot": rough_floor,
        } | {"partial": {"floor_depth": cut_floor}, "terrain": {"thickness": uneven_thickness}}.get(
            settings.get("vertical_grid"), {}
        )

    def noise(self, name, low, high):
        shape, random = getattr(self.state, name).shape, generator(name, self.seed)
        if "_wall_" in name:
            return random.uniform(low, high, shape)
        return self.grid.local(random.uniform(low, high, (*shape[:-2], self.settings.ny, self.settings.nx)))

    def set_initial_conditions(self):
        known = set(dir(self.state)).difference(COMPUTED_FLUXES if self.settings.enable_bulk_formulae else ())
        self.state.temp = 15 + self.grid.z / 50 + self.noise("temp", -1.2, 1.2)
        for names, bounds in RANGES.items():
            for name in names.split():
                if name in known:
                    setattr(self.state, name, self.noise(name, *bounds))
        for (name, (switch, *bounds)), side in product(WALL_RANGES.items(), ("south", "north", "west", "east")):
            if getattr(self.settings, f"{switch}_{side}") and f"{name}_{side}" in known:
                setattr(self.state, f"{name}_{side}", self.noise(f"{name}_{side}", *bounds))
        if "inflow" in known:
            self.state.inflow = balanced_inflow(self)
        super().set_initial_conditions()
        for name in ("temp", *" ".join(RANGES).split(), *self.inputs):
            if name not in GEOMETRY and name in known:
                np.copyto(getattr(self.state, name), self.rubbish, where=~self._ocean.fields.wet(name))


def stepped(model, steps=1):
    model.setup()
    for _ in range(steps):
        model.step()
    return model


def snapshot(model, names=None):
    """Copies of whole fields: by default, of all that a restart holds, and w. None on ranks other than the first."""
    fields = model._ocean.fields
    names = names or [name for name in dict.fromkeys([*fields.for_restart(), "w"]) if fields.declared[name].public]
    return {name: model.gather(name) for name in names}


def volumes(model, point="t"):
    """Of the wet cells around the "t", "u", "v" or "w" points, on one rank. The top W cell is half as thick."""
    grid = model.grid
    if model.settings.vertical_grid != "full":
        return _uneven_volumes(model, point)
    thickness = np.append(grid.dzw[:-1], grid.dzw[-1] / 2) if point == "w" else grid.dzt
    area = getattr(grid, f"area_{'t' if point == 'w' else point}")
    return getattr(model.state, f"mask{point.upper()}") * area * thickness[:, None, None]


def _uneven_volumes(model, point):
    h, is_cut = model.state.thickness, model.settings.vertical_grid == "partial"
    if point == "w":
        h = (h + np.append(h[1:], 0 * h[:1], axis=0)) / 2
        h = np.append(model.grid.dzw[:-1], model.grid.dzw[-1] / 2)[:, None, None] if is_cut else h
    elif point != "t":
        beyond = np.roll(h, -1, {"u": 2, "v": 1}[point])
        h = np.minimum(h, beyond) if is_cut else (h + beyond) / 2
    return getattr(model.state, f"mask{point.upper()}") * getattr(model.grid, f"area_{point.replace('w', 't')}") * h


def assert_sums_to_zero(*terms, within):
    """The sum of all elements of all terms, relative to the sum of their magnitudes, which must not be zero."""
    total, size = sum(np.sum(term) for term in terms), sum(np.sum(np.abs(term)) for term in terms)
    assert size > 0
    assert abs(total) <= within * size, f"{abs(total) / size:.1e} of the terms is left"


def assert_close(got, want, within):
    """The largest difference, relative to the largest value, which must not be zero."""
    size = np.max(np.abs(want))
    assert size > 0
    assert np.max(np.abs(got - want)) <= within * size, f"off by {np.max(np.abs(got - want)) / size:.1e}"
