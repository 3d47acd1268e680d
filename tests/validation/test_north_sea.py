"""The tides of the set-up north_sea."""

import numpy as np
import pytest
from support.models import snapshot, stepped
from support.processes import records
from support.quoted import assert_quoted
from support.threads import on_ranks

from pyom.diagnostics import Snapshots
from pyom.setups.north_sea import NorthSea
from pyom.setups.world_ocean import WorldOcean

pytestmark = [
    pytest.mark.validate(group="world"),
    pytest.mark.usefixtures("real_data"),
    pytest.mark.filterwarnings("error::UserWarning"),
]


def amphidromes(phase):
    """The cell corners west of the Kattegat around which the phase turns, from south to north, with the sense."""
    a = phase.values
    ring = a[:-1, :-1], a[:-1, 1:], a[1:, 1:], a[1:, :-1], a[:-1, :-1]
    turns = np.round(((np.diff(ring, axis=0) + 180) % 360 - 180).sum(axis=0) / 360)
    x, y = ((axis.values[1:] + axis.values[:-1]) / 2 for axis in (phase.xt, phase.yt))
    return [(x[i], y[j], turns[j, i]) for j, i in np.argwhere(abs(turns) > 0) if x[i] < 10]


def test_m2_has_three_amphidromes(tmp_path):
    NorthSea(tmp_path).run(until="30d")
    found = amphidromes(records(tmp_path, "harmonics").ssh_M2_phase[-1])
    assert [sense for _, _, sense in found] == [1, 1, 1]
    for name, (x, y, _) in zip(("Southern Bight", "West of Denmark", "South of Norway"), found, strict=True):
        assert_quoted("nesting", name, [x, y])


def test_ranks_and_a_restart_change_no_bit(tmp_path):
    model, continued = stepped(NorthSea(), 3), NorthSea()
    continued.read_restart(model.write_restart(tmp_path / "restart.nc"))
    whole, shared = snapshot(stepped(model, 3)), on_ranks(2, lambda comm: snapshot(stepped(NorthSea(comm=comm), 6)))[0]
    for other in (snapshot(stepped(continued, 3)), shared):
        assert all(np.array_equal(other[name], values) for name, values in whole.items())


def test_it_nests_in_the_world_ocean(tmp_path):
    world = WorldOcean(tmp_path / "world")
    world.diagnostics += [Snapshots(["u", "v", "temp", "salt", "ssh"], every="1d", name="daily")]
    world.run(until="2d")
    model = NorthSea(tmp_path / "child", parent=str(world.output))
    model.run(until="1d")
    state, wet = model.state, model.state.maskT > 0
    print({name: (a.min(), a.max()) for name in ("temp", "salt", "u", "v") for a in [getattr(state, name)[wet]]})
    assert state.v_wall_north.any() and state.eta_wall_north.any()
    assert 4 < state.temp[wet].min() < state.temp[wet].max() < 14 and abs(state.v).max() < 3
