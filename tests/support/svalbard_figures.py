"""The figures by which runs of `cascade_svalbard` are compared with Wobus et al. (2013), from their files."""

import numpy as np
from support.processes import records

from pyom.setups.cascade_svalbard import EDGE, SECTIONS

SPRING = 76, 137  # April and May, in days after the middle of January
FORTNIGHT = 15  # days
MOUTH, CAPE, SILL = 19.6, SECTIONS["trough"][1][0], 77.0  # °E, °E and °N
ROUND_THE_CAPE = {"xt": slice(15.56, 18.04), "yt": slice(76.2, 76.6)}  # 65 × 45 km


class Run:
    """The daily means of a run. `spring` is their mean over April and May, or over the last fortnight before April."""

    def __init__(self, folder):
        self.folder, self.days = folder, records(folder, "averages")
        self.length = self.days.sizes["time"]
        self.spring_days = max(0, min(SPRING[0], self.length - FORTNIGHT)), min(SPRING[1], self.length)
        means = self.days[[name for name in self.days if name.startswith(("floor", "plume", "dye", "Q_"))]]
        self.spring = means.isel(time=slice(*self.spring_days)).mean("time")
        self.depth = self.days.ht.where(self.days.ht > 0)
        self.section = float(self.days.xt.sel(xt=CAPE, method="nearest"))
        self.trough = {"xt": slice(self.section, MOUTH), "yt": slice(75.78, 76.7)}

    def path(self):
        """Where the plume lies in spring. The trough's axis is its deepest point on each meridian."""
        spring, depth = self.spring.sel(self.trough), self.depth.sel(self.trough)
        axis, is_deep, plume = depth.idxmax("yt"), depth > 200, spring.floor_dye >= EDGE
        north = 111.2 * (spring.yt - axis).weighted(spring.dye_height.fillna(0)).mean()
        filled = spring.plume_thickness / depth
        reached = (self.days.floor_dye >= EDGE).any("time")
        return {
            "Axis of the trough under the plume (%)": 100 * plume.sel(yt=axis).mean(),
            "Floor of the trough below 200 m under the plume (%)": 100 * (plume & is_deep).sum() / is_deep.sum(),
            "Centre of the dye north of the axis (km)": north,
            "Thickness of the plume in the trough (m)": spring.plume_thickness.where(plume).mean(),
            "The same over the floor below 200 m (m)": spring.plume_thickness.where(plume & is_deep).mean(),
            "Share of the water column that it fills there (%)": 100 * filled.where(plume & is_deep).mean(),
            "Westward transport of dye past the cape (mSv)": -self.spring.Q_trough / 1e3,
            "Northern end of the plume west of the cape (°N)": reached.yt.where(reached & (reached.xt < CAPE)).max(),
        }

    def descent(self):
        """How far the plume sinks, and which way it takes west of Spitsbergen, over the whole run."""
        days, monthly = self.days, self.days.isel(time=[*range(29, self.length - 1, 30), -1])
        deep = days.plume_thickness.where((self.depth > 1000) & (days.floor_dye >= EDGE))
        slope, shelf = float(days.Q_slope.mean()), float(days.Q_shelf.mean())
        depths = self.depth.where(monthly.floor_dye >= EDGE).max(("xt", "yt"))
        return {
            "Greatest depth of the plume every 30 days and at the end (m)": depths,
            "Thickness of the plume below 1000 m (m)": deep.mean(),
            "Northward transport of dye across 78°N (mSv)": (slope + shelf) / 1e3,
            "Share of the slope in that transport (%)": 100 * slope / (slope + shelf) if slope + shelf else np.nan,
        }

    def tidal_effects(self):
        """What the published tide changes. The mixing is that of the lowest 50 m."""
        section = self.spring.sel(self.trough).sel(xt=self.section)
        amounts = (self.days.dye_height[-1] * self.days.area_t).fillna(0)
        cape = self.spring.sel(ROUND_THE_CAPE)
        return {
            "Thickness of the plume at the cape (m)": section.plume_thickness.where(section.floor_dye >= EDGE).mean(),
            "Dye north of the sill at the end (km³)": amounts.where(amounts.yt > SILL).sum() / 1e9,
            "Lateral diffusivity round the cape (m²/s)": cape.floor_K_smagorinsky.mean(),
            "The same over less than 100 m (m²/s)": cape.floor_K_smagorinsky.where(self.depth < 100).mean(),
            "Period of its strongest beat (days)": self.beat(),
            "Vertical viscosity round the cape (1e-3 m²/s)": 1e3 * cape.floor_kappaM.mean(),
        }

    def cape_diffusivity(self):
        return self.days.floor_K_smagorinsky.sel(ROUND_THE_CAPE).mean(("xt", "yt")).values

    def beat(self):
        """The period between 5 and 30 days at which the change of the diffusivity from day to day is strongest."""
        change, periods = np.diff(self.cape_diffusivity()[3:]), np.arange(5, 30, 0.1)
        waves = np.exp(2j * np.pi * np.arange(len(change)) / periods[:, None])
        return periods[abs(waves @ (change - change.mean())).argmax()]

    def figures(self):
        return {name: np.asarray(x, float) for name, x in (self.path() | self.descent() | self.tidal_effects()).items()}
