"""Kills, full disks, blow-ups and other jobs: none of them loses what a run has done."""

import multiprocessing
import random
import re
import resource
import time
from contextlib import contextmanager

import netCDF4
import numpy as np
import pytest
import xarray as xr
from support.processes import PATIENCE, assert_same_run, contents, records, restarts, steps
from support.threads import on_ranks
from support.tiny import Tiny

import pyom
from pyom.core.blowup import BlowUp
from pyom.diagnostics import Averages, Diagnostic, Particles

fork = multiprocessing.get_context("fork")  # a forked job has its kernels loaded, and starts at once


class Observed(Tiny):
    """Most restarts find a window open, and particles under way."""

    def set_diagnostics(self):
        super().set_diagnostics()
        self.diagnostics += [Averages(["u", "dye"], "7h"), Particles([(1, 31, -50), (7.99, 35, -300)], "6h")]


@pytest.mark.parametrize("compression", [0, 1])
@pytest.mark.parametrize("kills", [10, pytest.param(100, marks=pytest.mark.validate(group="switches"))])
def test_kills_at_any_moment_leave_the_files_of_an_unbroken_run(tmp_path, kills, compression):
    def job(folder, is_set_up):
        model = Observed(tmp_path / folder, restart_every="5h", output_file_size=0.2, output_compression=compression)
        model.setup()
        is_set_up.set()
        model.run(until=f"{8 * kills}h")

    Observed(tmp_path / "warm").run(steps=7)
    began = time.monotonic()
    job("unbroken", fork.Event())
    share, dice = (time.monotonic() - began) / kills, random.Random(kills)
    for _ in range(kills):
        process = fork.Process(target=job, args=("killed", is_set_up := fork.Event()))
        process.start()
        assert is_set_up.wait(PATIENCE)
        time.sleep(dice.uniform(0, 2 * share))
        process.kill()
        process.join()
        assert process.exitcode in (0, -9)
        for path in tmp_path.glob("killed/*.nc"):
            netCDF4.Dataset(path).close()
    job("killed", fork.Event())
    assert_same_run(tmp_path / "killed", tmp_path / "unbroken")
    assert not list(tmp_path.glob("killed/.*draft"))


@contextmanager
def files_limited_to(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize(("size", "victim"), [(20_000, "restart"), (170_000, "snapshots")])
@pytest.mark.parametrize("ranks", [1, 2])
def test_a_write_that_fails_half_way_ends_all_ranks_and_spoils_nothing(tmp_path, size, victim, ranks):
    def attempt(comm):
        with pytest.raises(pyom.Error, match=f"Cannot write .*{victim}.*: File too large"):
            Tiny(tmp_path / "full", comm, restart_every="5h").run(until="30h")

    Tiny(tmp_path / "unbroken", restart_every="5h").run(until="30h")
    Tiny(tmp_path / "full", restart_every="5h").run(until="9h")
    with files_limited_to(size):
        on_ranks(ranks, attempt)
    written = records(tmp_path / "full")
    xr.testing.assert_equal(written, records(tmp_path / "unbroken").isel(time=slice(written.time.size)))
    Tiny(tmp_path / "full", restart_every="5h").run(until="30h")
    assert_same_run(tmp_path / "full", tmp_path / "unbroken")


def test_a_folder_that_cannot_be_made_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(pyom.Error, match=r"Cannot write .*file/run: Not a directory"):
        Tiny(tmp_path / "file/run").run(steps=1)


def test_a_second_job_is_refused_but_a_dead_job_does_not_block(tmp_path):
    class Stuck(Tiny):
        def suffer(self, mishap):
            is_stuck.set()
            time.sleep(PATIENCE)

    is_stuck = fork.Event()
    job = fork.Process(target=lambda: Stuck(tmp_path, mishap="hang").run(steps=9))
    job.start()
    try:
        assert is_stuck.wait(PATIENCE)
        before = contents(tmp_path)
        with pytest.raises(pyom.Error, match="Another job is writing"):
            Tiny(tmp_path).run(steps=9, overwrite=True)
        assert contents(tmp_path) == before
    finally:
        job.kill()
    Tiny(tmp_path).run(steps=9)
    job.join()
    assert steps(tmp_path) == [0, 3, 6, 9]


def open_unless_swapped(path):
    """netCDF opens a file twice, first to learn its format. It fails if the compressed form arrives in between."""
    inode = path.stat().st_ino
    try:
        return netCDF4.Dataset(path)
    except OSError:
        assert path.stat().st_ino != inode
        return open_unless_swapped(path)


@pytest.mark.parametrize("compression", [0, 1])
def test_a_reader_neither_stops_the_run_nor_sees_half_a_record(tmp_path, compression):
    options = {"output_file_size": 0.3, "output_compression": compression}
    Tiny(tmp_path / "unbroken", **options).run(until="45h")
    Tiny(tmp_path / "run", **options).run(until="3h")
    expected, is_open = records(tmp_path / "unbroken").dye.values, fork.Event()
    job = fork.Process(target=lambda: is_open.wait() and Tiny(tmp_path / "run", **options).run(until="45h"))
    job.start()
    with xr.open_dataset(tmp_path / "run/snapshots_step0000000000.nc") as held_open:
        is_open.set()
        while job.is_alive():
            with open_unless_swapped(max(tmp_path.glob("run/snapshots*.nc"))) as newest:
                np.testing.assert_array_equal(newest["dye"][:].filled(np.nan), expected[newest["itt"][:] // 3])
        np.testing.assert_array_equal(held_open.dye, expected[:2])
    assert job.exitcode == 0
    assert_same_run(tmp_path / "run", tmp_path / "unbroken")


@pytest.mark.filterwarnings("ignore:.*unstable")
@pytest.mark.parametrize("ranks", [1, 4])
def test_a_blow_up_is_described_and_never_becomes_a_restart(tmp_path, ranks):
    def attempt(comm):
        with pytest.raises(pyom.Error) as caught:
            Tiny(tmp_path, comm, A_h=1e7, restart_every="1h").run(steps=200)
        return str(caught.value)

    (message,) = set(on_ranks(ranks, attempt))
    told = r"step (\d+): (\w+) is (\S+) at index \((\d), (\d), (\d)\) \(z = .* x = (\S+)\).*Courant number is (\S+)\."
    step, name, value, k, j, i, x, courant = re.search(told, message).groups()
    crash = records(tmp_path, "crash").isel(time=0)
    culprit = crash[name][int(k), int(j), int(i)]
    assert (crash.itt, culprit, culprit[crash[name].dims[-1]]) == (
        int(step),
        pytest.approx(float(value), 1e-5),
        float(x),
    )
    fastest = max(abs(crash.u / crash.dxt.values / crash.cost).max(), abs(crash.v / crash.dyt.values[:, None]).max())
    assert float(courant) == pytest.approx(3600 * float(fastest), rel=0.01)
    assert restarts(tmp_path)[-1] == int(step) - 1


def test_a_nan_below_the_surface_never_becomes_a_restart(tmp_path):
    model = Tiny(tmp_path)
    model.setup()
    model._ocean.fields.own("du")[0, 2, 1] = np.nan
    with pytest.raises(pyom.Error, match=r"du is nan at index \(0, 2, 1\)"):
        model.write_restart()
    assert restarts(tmp_path) == []


def test_a_diagnostic_can_stop_the_run_with_a_crash_snapshot(tmp_path):
    class Alarm(Diagnostic):
        def write(self):
            raise BlowUp("It is too warm.")

    model = Tiny(tmp_path)
    model.diagnostics.append(Alarm("2h"))
    with pytest.raises(pyom.Error, match=r"It is too warm\. The crash snapshot is"):
        model.run(steps=9)
    assert (steps(tmp_path, "crash"), restarts(tmp_path)) == ([2], [0])


def test_a_grid_too_large_for_memory_is_refused_at_once(tmp_path):
    with pytest.raises(pyom.Error, match=r"nx = 100000, ny = 100000, nz = 500, a rank needs more than \d+\.\d GB"):
        Tiny(tmp_path / "run", nx=100_000, ny=100_000, nz=500).run(steps=1)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Say how long to run"),
        ({"steps": 1, "until": "1d"}, "only one of"),
        ({"steps": -1}, "steps cannot be -1"),
        ({"steps": 1.5}, "steps cannot be 1.5"),
        ({"runlen": "a while"}, "runlen cannot be"),
        ({"steps": 1, "walltime": "soon"}, "walltime.* cannot be"),
        ({"steps": 1, "snapint": -1}, "interval of snapshots cannot be"),
    ],
)
def test_a_bad_request_removes_nothing(tmp_path, options, message):
    Tiny(tmp_path).run(steps=0)
    before = contents(tmp_path)
    with pytest.raises(pyom.Error, match=message):
        Tiny(tmp_path).run(**options, overwrite=True)
    assert contents(tmp_path) == before
