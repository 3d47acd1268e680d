"""Ten years of the eddying gyre. `pytest -s -m validate` prints the figures that docs/layers.md quotes."""

import numpy as np
import pytest
from support.processes import records
from support.quoted import assert_quoted, quoted

from pyom.setups.double_gyre import DoubleGyre


def works(energy):
    """The work of each power in each year."""
    lengths = np.array([(end - start).total_seconds() for start, end in energy.time_bnds.values])
    return {name: energy[name].values * lengths for name in energy if energy[name].attrs.get("units") == "W"}


def check_ten_years(folder):
    energy, snapshots = records(folder, "energy"), records(folder)
    work = works(energy)
    residual = abs(np.diff(energy.energy, prepend=0) - sum(work.values())) / work["power_wind"]
    late = energy.isel(time=slice(5, None)).mean("time")
    psi = snapshots.psi.isel(time=slice(61, None))
    assert len(residual) == 10 and residual.max() < 1e-3
    assert late.kinetic_eddy > late.kinetic_mean
    assert psi.std("time").max() > 20e6
    assert_quoted("layers", "Kinetic energy of the mean flow", [late.kinetic_mean / 1e15, late.kinetic_eddy / 1e15])
    assert_quoted("layers", "Potential energy of the mean", [late.potential_mean / 1e15, late.potential_eddy / 1e15])
    assert_quoted("layers", "Power of the wind", [late[f"power_{name}"] / 1e9 for name in ("wind", "mixing", "drag")])
    assert_quoted("layers", "Largest residual", 100 * residual.max())
    assert_quoted("layers", "Mean transport of the", [psi.mean("time").max() / 1e6, -psi.mean("time").min() / 1e6])


@pytest.mark.validate(group="idealised")
def test_the_gyre_sheds_eddies_and_its_budget_closes(tmp_path):
    DoubleGyre(output=tmp_path).run()
    check_ten_years(tmp_path)


def check_backscatter(plain_folder, folder):
    """The fine gyre's eddy energy is the figure that the test above asserts."""
    energy = records(folder, "energy")
    plain, late = (records(f, "energy").isel(time=slice(5, None)).mean("time") for f in (plain_folder, folder))
    work, fine = works(energy), 1e15 * float(quoted("layers", "Kinetic energy of the mean flow")[1][2])
    external = sum(work[name] for name in ("power_wind", "power_drag", "power_mixing", "subgrid_gain"))
    residual = abs(np.diff(energy.energy + energy.subgrid, prepend=0) - external) / work["power_wind"]
    assert len(residual) == 10
    assert abs(late.kinetic_eddy - fine) < 0.5 * abs(plain.kinetic_eddy - fine)
    for column, means in enumerate((plain, late)):
        assert_quoted("layers", "Eddy kinetic energy (PJ)", means.kinetic_eddy / 1e15, column)
        assert_quoted("layers", "Mean-flow kinetic energy (PJ)", means.kinetic_mean / 1e15, column)
        assert_quoted("layers", "Power of biharmonic friction (GW)", means.power_mixing / 1e9, column)
    assert_quoted("layers", "Power of backscatter (GW)", late.power_backscatter / 1e9, column=1)
    assert_quoted("layers", "Sub-grid energy (PJ)", late.subgrid / 1e15, column=1)
    assert_quoted("layers", "Worst annual residual", 100 * residual.max(), column=1)


@pytest.mark.validate(group="idealised")
def test_backscatter_gives_a_coarse_gyre_the_eddy_energy_of_a_finer_one(tmp_path):
    for name in "plain", "backscatter":
        DoubleGyre(output=tmp_path / name, nx=64, ny=64, enable_backscatter=name == "backscatter").run()
    check_backscatter(tmp_path / "plain", tmp_path / "backscatter")
