"""The meridional overturning on depth and on density (McDougall and McIntosh 2001), and heat and salt transport."""

import math
import zlib
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pyom.constants import cp_0, rho_0
from pyom.core.settings import Switch
from pyom.diagnostics import zonal_sections
from pyom.diagnostics.tracer_transport import SORTS_LAST, TracerTransport
from pyom.diagnostics.zonal_sections import Faces, compute_faces, gather_rows
from pyom.errors import Error
from pyom.io.variables import Variable, described
from pyom.jit.compile import Array, Indices
from pyom.primitive.tracers.density import Density
from pyom.primitive.tracers.fluxes import ADVECTION, MIXING, SKEW
from pyom.primitive.tracers.tracers import ACTIVE
from pyom.run.control import interval
from pyom.run.diagnostic import Shorthand
from pyom.time.durations import Duration

# Names of the resolved and the Gent–McWilliams (bolus) transport, then the dimensions, unit and meaning.
_RESULTS = (
    ("vsf_depth", "bolus_depth", ("zw", "yu"), "m3 s-1", "transport below this height"),
    ("trans", "bolus_trans", ("sigma", "yu"), "m3 s-1", "transport of water denser than sigma"),
    ("vsf_iso", "bolus_iso", ("zw", "yu"), "m3 s-1", "transport below the isopycnal of this mean height"),
    ("heat_tr", "heat_tr_bolus", ("yu",), "K m3 s-1", "transport of temperature"),
    ("salt_tr", "salt_tr_bolus", ("yu",), "g kg-1 m3 s-1", "transport of salinity"),
)
_KINDS = ("northward", "eddy-driven northward")
_TRACERS = _RESULTS[-ACTIVE:]
# What the model carries beyond those transports of temperature and salinity.
_ADDITIONS = {
    "mixing": "by lateral and Redi diffusion",
    "scheme": "that the advection schemes add to the centred estimates",
}
_WHOLE = ""  # the region that is the whole domain
_SIGMA_HELP = "sigma must be an ascending list of densities minus rho_0, in kg/m³, such as np.linspace(6, 14, 81)."
_HEIGHTS_HELP = "heights must be an ascending list in metres, up to 0 at most, such as np.linspace(-4000, 0, 41)."


class Overturning(TracerTransport):
    """Writes mean northward transports for the whole domain, and for each of `regions` with its name as a suffix.

    A region is a mask of V points: a global (ny, nx) array, or this rank's, as made from `grid.x` and `grid.y_v`.
    `sigma` are ascending classes of the density minus `rho_0` at `p_ref` dbar. By default they span 30 to −2 °C.
    `heights` replace `zw` as the vertical axis. On terrain-following levels they default to nz equal steps.
    """

    def __init__(
        self, every: Duration = 0, sample_every: Duration = 0, *, regions: Mapping[str, ArrayLike] | None = None,
        p_ref: float = 2000.0, sigma: ArrayLike | None = None, heights: ArrayLike | None = None,
        name: str | None = None,
    ) -> None:  # fmt: skip
        super().__init__(every, sample_every, name)
        if not (isinstance(p_ref, int | float | np.number) and 0 <= p_ref < math.inf):
            raise Error(f"p_ref of {self.name} cannot be {p_ref!r}. Give a pressure in dbar, 0 or more.")
        if not isinstance(regions, Mapping | None):
            raise Error(f"The regions of {self.name} need names, as in regions={{'atlantic': mask}}.")
        self._regions, self._p_ref = regions or {}, float(p_ref)
        self._chosen = None if sigma is None else _ascending(sigma, _SIGMA_HELP)
        self._heights = None if heights is None else _ascending(heights, _HEIGHTS_HELP)

    def start(self) -> None:
        super().start()
        ocean, nz = self.ocean, self.ocean.settings.nz
        if ocean.levels_follow_floor and self._heights is None:
            self._heights = np.linspace(-ocean.grid.max(ocean.fields.own("ht")), 0, nz + 1)[1:]
        if self._heights is not None and self._heights[-1] > 0:
            raise Error(_HEIGHTS_HELP)
        self._eos = ocean.part(Density).equation
        lightest, densest = (zonal_sections.density(self._eos, 35.0, temp, self._p_ref) for temp in (30.0, -2.0))
        self._classes = np.linspace(lightest, densest, 4 * nz) if self._chosen is None else self._chosen
        self._has_bolus = ocean.settings.enable_skew_diffusion
        self.need(["B1_gm"] if self._has_bolus else [])
        ny, nx = ocean.fields.own("kbot").shape
        self._faces = np.zeros((len(Faces._fields), ny, nz, nx))
        masks = {_WHOLE: np.ones((ny, nx), bool)} | {name: self._mask(name, m) for name, m in self._regions.items()}
        self._masks = {name: gather_rows(ocean.decomposition, mask[:, None]) for name, mask in masks.items()}
        cut, wet = ocean.decomposition, ocean.fields.own("maskV")[-1] > 0
        self._keys = {name: self._key(name, cut.allgather(mask & wet)) for name, mask in masks.items()}
        given = {name: m for name, m in self._regions.items() if np.shape(m) == (cut.y.cells, cut.x.cells)}
        with_land = {name: cut.allgather(mask, True) for name, mask in masks.items()} | given
        self._released_keys = {name: self._key(name, np.asarray(mask)) for name, mask in with_land.items()}

    def _mask(self, name: str, given: ArrayLike) -> Any:
        """Check the mask of a region, and return this rank's part of it."""
        if not (isinstance(name, str) and name.isidentifier() and name != "bolus"):
            raise Error(f"A region cannot be called {name!r}. Give it another name, of letters, digits and _.")
        ocean, mask = self.ocean, np.asarray(given)
        whole, wet = (ocean.settings.ny, ocean.settings.nx), ocean.fields.own("maskV")[-1] > 0
        own = ocean.grid.local(mask) if mask.shape == whole else mask
        fits = own.ndim == 2 and all(n in (1, m) for n, m in zip(own.shape, wet.shape, strict=True))
        shape = f"has the shape {mask.shape}. Give (ny, nx) = {whole}, or make it from grid.x and grid.y_v"
        problem = shape if not fits else "" if np.isin(own, (0, 1)).all() else "must hold only True and False"
        ocean.comm.refuse_together(problem and f"The region {name} {problem}.")
        if not any(ocean.comm.allgather(bool((own * wet).any()))):
            raise Error(f"The region {name} holds no wet V point. Check its limits against grid.xt and grid.yu.")
        return np.broadcast_to(own == 1, wet.shape)

    def _key(self, name: str, mask: Any) -> str:
        """Return a checksummed key, so that sums from a restart continue only for the same cells and classes."""
        definition = np.concatenate([mask.ravel(), self._classes, [self._p_ref]])
        definition = definition if self._heights is None else np.append(definition, self._heights)
        return f"{name} {zlib.crc32(definition.tobytes())}"

    def after_restart(self) -> None:
        """Continue a window that release 0.1 began.

        Its keys covered a region's land too. It did not sum what mixing and the schemes add, so that is NaN.
        """
        for region, old in self._released_keys.items():
            for sums in (self.saved, self._weights.counts):
                for key in [key for key in sums if key.endswith(f" {old}")]:
                    sums[key.removesuffix(old) + self._keys[region]] = sums.pop(key)
        super().after_restart()
        for (name, *_), part, key in product(_TRACERS, _ADDITIONS, self._keys.values()):
            if f"{name} {key}" in self.saved and (added := f"{SORTS_LAST}{name}_{part} {key}") not in self.saved:
                self.saved[added], self._weights.counts[added] = np.nan * self.saved[f"{name} {key}"], self.samples

    def sample(self) -> None:
        ocean, f = self.ocean, self.ocean.fields
        B1_gm = f.B1_gm if self._has_bolus else None
        compute_faces(Faces(*self._faces), f.v, B1_gm, f.temp, f.salt, self._eos, self._p_ref, ocean.meshes.t)
        faces = Faces(*gather_rows(ocean.decomposition, self._faces))
        order = np.argsort(-_flat(faces.sigma), kind="stable")
        fluxes = gather_rows(ocean.decomposition, self.face_fluxes()[:, :ACTIVE, 1, :, None])
        parts = ocean.comm.allgather(dict(self._results(faces, order, fluxes)))
        sums = {key: np.concatenate([part[key] for part in parts]).T for key in parts[0]}
        self._separate_schemes(sums)
        for key, values in sums.items():
            self.add(key, values)

    def _separate_schemes(self, sums: dict[str, Array]) -> None:
        """Replace the advective and skew fluxes of the step by what they add to the centred transports."""
        names = [(resolved, bolus, key) for resolved, bolus, *_ in _TRACERS for key in self._keys.values()]
        stepped = self.as_stepped({f"{name} {key}": sums.pop(f"{name}_advection {key}") for name, _, key in names})
        for name, bolus, key in names:
            centred = sums[f"{name} {key}"] + sums.get(f"{bolus} {key}", 0.0)
            sums[f"{SORTS_LAST}{name}_mixing {key}"] = sums.pop(f"{name}_mixing {key}")
            sums[f"{SORTS_LAST}{name}_scheme {key}"] = (
                stepped[f"{name} {key}"] + sums.pop(f"{name}_skew {key}") - centred
            )

    def _results(self, faces: Faces, order: Indices, fluxes: Array) -> Iterator[tuple[str, Array]]:
        for region, mask in self._masks.items():
            area = faces.area * mask
            for kind, flow in enumerate((faces.flow, faces.bolus)[: 1 + self._has_bolus]):
                sums = _transports(flow * mask, area, faces, order, self._classes, self._heights)
                for names, total in zip(_RESULTS, sums, strict=True):
                    yield f"{names[kind]} {self._keys[region]}", total
            for process, label in ((ADVECTION, "advection"), (MIXING, "mixing"), (SKEW, "skew")):
                for (name, *_), flux in zip(_TRACERS, fluxes[process], strict=True):
                    yield f"{name}_{label} {self._keys[region]}", (flux * mask).sum(axis=(1, 2))

    def write(self) -> None:
        means = {key.removeprefix(SORTS_LAST): values for key, values in self.close_window().items()}
        variables, totals = dict[str, Variable](), dict[str, Variable]()
        for region, key in self._keys.items():
            suffix, where = (f"_{region}", f", in the region {region}") if region else ("", "")
            own = {name.partition(" ")[0]: values for name, values in means.items() if name.partition(" ")[2] == key}
            for *names, dims, unit, meaning in _RESULTS:
                for name, kind in zip(names, _KINDS[: 1 + self._has_bolus], strict=False):
                    variables[f"{name}{suffix}"] = described(dims, own[name], unit, f"{kind} {meaning}{where}")
            if not self._series.began_without("moc"):  # xarray cannot join files with different variables
                totals |= {f"{name}{suffix}": variable for name, variable in self._totals(own, where)}
        axes = {
            "sigma": described(("sigma",), self._classes, "kg m-3", "potential density minus rho_0", p_ref=self._p_ref)
        }
        if self._heights is not None:
            axes["zw"] = described(("zw",), self._heights, "m", "height", positive="up")
        self.record(totals | variables, axes, mean=True)  # a region called "mixing" keeps its heat_tr_mixing

    def _totals(self, means: Mapping[str, Array], where: str) -> Iterator[tuple[str, Variable]]:
        """Yield the overturning and the heat transport as papers show them, and the further parts of the latter."""

        def total(*names: str) -> Any:
            return sum(means[name] for name in names if self._has_bolus or "bolus" not in name)

        moc = -total("vsf_depth", "bolus_depth") / 1e6
        heat = rho_0 * cp_0 / 1e15 * total("heat_tr", "heat_tr_bolus", *(f"heat_tr_{part}" for part in _ADDITIONS))
        eddies = ", eddies included" if self._has_bolus else ""
        yield "moc", described(("zw", "yu"), moc, "Sv", f"meridional overturning{eddies}{where}; positive clockwise")
        yield "heat_transport", described(("yu",), heat, "PW", f"northward heat transport{where}")
        for name, _, dims, unit, meaning in _TRACERS:
            for part, cause in _ADDITIONS.items():
                yield (
                    f"{name}_{part}",
                    described(dims, means[f"{name}_{part}"], unit, f"northward {meaning} {cause}{where}"),
                )


def _transports(
    flow: Array, area: Array, faces: Faces, order: Indices, classes: Array, heights: Array | None
) -> tuple[Array, ...]:
    """Sum the resolved or the bolus transport in each of the ways listed in `_RESULTS`."""
    heat, salt = np.empty((2, *flow.shape[:2]))
    below, area_below, below_isopycnal = np.empty((3, len(flow), flow.shape[1] if heights is None else len(heights)))
    denser = np.empty((len(flow), len(classes)))
    for total, values in ((below, flow), (area_below, area)):
        if heights is None:
            zonal_sections.sum_upward(total, values, None)
        else:
            zonal_sections.sum_below(total, values, faces.top, faces.bottom, -heights)
    zonal_sections.sum_upward(heat, flow, faces.temp)
    zonal_sections.sum_upward(salt, flow, faces.salt)
    zonal_sections.sum_denser(denser, _flat(flow), _flat(faces.sigma), order, classes)
    zonal_sections.sum_densest(below_isopycnal, _flat(flow), _flat(faces.sigma), order, _flat(area), area_below)
    return below, denser, below_isopycnal, heat[:, -1], salt[:, -1]


def _flat(a: Array) -> Array:
    return a.reshape(len(a), a.shape[1] * a.shape[2])


def _ascending(values: ArrayLike, message: str) -> Array:
    classes = np.asarray(values)
    is_list = classes.ndim == 1 and classes.size and classes.dtype.kind in "iuf"
    if not (is_list and np.isfinite(classes).all() and (classes[1:] > classes[:-1]).all()):
        raise Error(message)
    return classes.astype(float)


class OverturningShorthand(Shorthand):
    """Meridional overturning and heat transport of the whole domain."""

    name = "overturning"

    enable_diag_overturning = Switch("write the overturning and the heat transport", until="set_diagnostics")
    overint = interval("averaging period of the overturning; 0 for one step")
    overfreq = interval("sampling interval of the overturning; 0 for every step")

    def diagnostic(self) -> Overturning:
        return Overturning(self.overint, self.overfreq)
