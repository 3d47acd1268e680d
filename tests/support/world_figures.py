"""The figures by which a run of `world_ocean` is judged, from its files. `python world_figures.py FOLDER YEAR…`."""

import sys
from functools import cached_property
from pathlib import Path

import numpy as np
import xarray

from pyom.constants import cp_0, rho_0
from pyom.primitive.surface.sea_ice import ICE_DENSITY, ICE_LATENT_HEAT
from pyom.setups.inputs.cubed_sphere import CubedSphere
from pyom.setups.inputs.geography import is_atlantic

YEAR, SVERDRUP = 360 * 86400.0, 1e6


class Run:
    def __init__(self, folder):
        self.folder = Path(folder)
        self.years = np.rint(self.records("fluxes", 0, np.inf).time.values / YEAR).astype(int)
        self.first = self.at("snapshots", self.years[0])
        self.area = self.first.area_t.where(self.first.kbot > 0)

    def records(self, kind, after, until):
        """The records of one kind that are dated after one year and up to another."""
        parts = []
        for path in sorted(self.folder.glob(f"{kind}*.nc")):
            with xarray.open_dataset(path, decode_times=False) as file:
                parts.append(file.sel(time=slice(after * YEAR + 1, until * YEAR + 1)).load())
        parts = [part for part in parts if part.sizes["time"]]
        return xarray.concat(parts, "time", data_vars="minimal", coords="minimal", compat="override")

    def at(self, kind, year):
        return self.records(kind, year - 1e-3, year).isel(time=0)

    @cached_property
    def observed(self):
        """The monthly sea surface temperature and salinity of the atlas."""
        grid = type("Grid", (), {name: self.first[name].values for name in ("xt", "yt", "area_t")})
        return [CubedSphere(grid).maps(f"lev_surf{name}_cs_12m") for name in "TS"]

    def mean(self, field):
        return float((field * self.area).sum() / self.area.sum())

    def thickness(self, record):
        return record.get("thickness", record.dzt * record.maskT)

    def content(self, record, tracer):
        """The integral over depth."""
        return (record[tracer] * self.thickness(record)).sum("zt")

    def transport_u(self, means):
        """Through each eastern face, in m³/s. A face is as thick as the thinner of its two cells."""
        h = self.thickness(means).fillna(0).transpose("zt", "yt", "xt").values
        return means.u * means.dyt * np.minimum(h, np.roll(h, -1, 2))

    def transport_v(self, means):
        h = self.thickness(means).fillna(0).transpose("zt", "yt", "xt").values
        return means.v * np.outer(means.cosu, means.dxt) * np.minimum(h, np.roll(h, -1, 1))

    def atlantic(self, means):
        """The overturning of the mean resolved flow in Sv, and its heat transport in PW."""
        flow = self.transport_v(means).where(is_atlantic(means.xt.values, means.yu.values[:, None]))
        overturning = -flow.sum("xt").cumsum("zt").assign_coords(zt=means.zw.values) / SVERDRUP
        temp = (means.temp + means.temp.shift(yt=-1)).values / 2
        return overturning, rho_0 * cp_0 * (flow * temp).sum(["zt", "xt"]) / 1e15

    def figures(self, year):
        end, means, fluxes = (self.at(kind, year) for kind in ("snapshots", "averages", "fluxes"))
        months, (sst, sss) = self.records("surface", year - 1, year), self.observed
        overturning, heat = self.atlantic(means)
        cover, north = months.ice_concentration, months.yt > 0
        figures = {
            "sst error": self.mean(((months.sst - sst) ** 2).mean("time")) ** 0.5,
            "sss error": self.mean((months.sss - sss).mean("time") ** 2) ** 0.5,
        }
        for what, part in (("area", cover), ("extent", cover > 0.15)):
            for where, half in (("north", north), ("south", ~north)):
                total = (part * self.area).where(half).sum(["yt", "xt"]) / 1e12
                figures |= {f"ice {what} {where} {name}": total[n] for name, n in (("March", 2), ("September", 8))}
        figures |= {
            "thickest ice north": months.ice_volume.where(north).max(),
            "thickest ice south": months.ice_volume.where(~north).max(),
            "drake passage": self.transport_u(means).sel(xu=292, yt=slice(-72, -52)).sum() / SVERDRUP,
            "overturning": overturning.sel(yu=24, zt=slice(None, -400)).max(),
            "heat transport": heat.sel(yu=24),
            "heat_net": self.mean(fluxes.heat_net),
            "peru": end.temp.sel(xt=282, yt=-10, method="nearest")[-4],
            "supercooling": (-0.054 * end.salt - end.temp).max(),
            "mean temp": self.mean(self.content(end, "temp")) / self.mean(end.ht),
            "mean salt": self.mean(self.content(end, "salt")) / self.mean(end.ht),
        }
        if "age" in end:
            figures["age excess"] = end.age.max() - year
        return {name: float(value) for name, value in figures.items()}

    def unexplained(self, year):
        """What the surface fluxes of a year leave unexplained: heat in W/m², and salt relative to its total."""
        before, after, fluxes = self.at("snapshots", year - 1), self.at("snapshots", year), self.at("fluxes", year)
        ice, brine = after.ice_volume - before.ice_volume, after.attrs["ice_salt_contrast"] * ICE_DENSITY / rho_0
        heat = rho_0 * cp_0 * (self.content(after, "temp") - self.content(before, "temp")) - ICE_LATENT_HEAT * ice
        salt = self.content(after, "salt") - self.content(before, "salt") - brine * ice
        total_salt = self.mean(self.content(after, "salt"))
        return self.mean(heat / YEAR - fluxes.heat_net), self.mean(salt - YEAR * fluxes.salt_net) / total_salt


if __name__ == "__main__":
    run, years = Run(sys.argv[1]), [int(year) for year in sys.argv[2:]]
    columns = [run.figures(year) for year in years]
    for name in columns[0]:
        print(f"{name:28}", *(f"{column.get(name, np.nan):9.4g}" for column in columns))
    print("unexplained heat and salt", *(f"{error:.1e}" for year in years for error in run.unexplained(year)))
