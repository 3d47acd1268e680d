"""pyom removes or overwrites only what it can prove is its own and will write again, and a gap is never silent."""

import errno
import fcntl
import multiprocessing
import os
import shutil
import signal
import socket
import sys
import time

import pytest
import xarray as xr
from support.paths import DATA
from support.processes import PATIENCE, assert_same_run, contents, finish, records, restarts, start, steps
from support.threads import on_ranks
from support.tiny import Tiny

import pyom
import pyom.plot
from pyom.diagnostics import Averages, Snapshots
from pyom.io import lock, netcdf4
from pyom.io.folder import Folder
from pyom.io.state import write_state

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
fork = multiprocessing.get_context("fork")
FIRST = "snapshots_step0000000000.nc"


class Sea(Tiny):
    """A sea with a snapshot every 2 steps. `events` gives a function of the model to call before some steps."""

    def __init__(self, *arguments, events=None, names=("snapshots",), **options):
        super().__init__(*arguments, **options)
        self.events, self.names = events or {}, names

    def set_forcing(self):
        super().set_forcing()
        if self._comm.rank == 0:
            self.events.get(self.itt, id)(self)

    def set_diagnostics(self):
        self.diagnostics += [Snapshots(["temp", "u"], "2h", name=name) for name in self.names]


def die(*_):
    os.kill(os.getpid(), signal.SIGKILL)


def killed(job):
    process = fork.Process(target=job)
    process.start()
    process.join(PATIENCE)
    assert process.exitcode == -signal.SIGKILL


def restart(folder, step):
    return folder / f"restart_step{step:010d}.nc"


def cut(path, length=1000):
    os.truncate(path, path.stat().st_size - length)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    model = Sea(tmp_path_factory.mktemp("unbroken"))
    model.run(until="10h")
    return model.output


@pytest.fixture
def folder(tmp_path, unbroken):
    """A run with restarts at steps 2 and 6, beside a copy of it at step 2."""
    Sea(tmp_path / "run").run(until="2h")
    shutil.copytree(tmp_path / "run", tmp_path / "older")
    Sea(tmp_path / "run").run(until="6h")
    return tmp_path / "run"


LOSSES = {
    "cut": (cut, "truncated: it ends at step 4", [0, 2, 4]),
    "older": (lambda path: shutil.copy(path.parents[1] / "older" / FIRST, path), "ends at step 2", [0, 2]),
    "removed": (os.remove, "missing, with the records of steps 0 to 6", []),
    "no header": (lambda path: os.truncate(path, 100), "damaged", None),
    "foreign": (lambda path: path.write_text("notes"), "another file", None),
}


@pytest.mark.parametrize("when", ["between runs", "during a run"])
@pytest.mark.parametrize("loss", LOSSES)
def test_a_gap_is_reported_once_and_a_whole_copy_closes_it(folder, unbroken, loss, when):
    (spoil, message, left), whole = LOSSES[loss], (folder / FIRST).read_bytes()
    events = {7: lambda model: spoil(folder / FIRST)} if when == "during a run" else spoil(folder / FIRST) and None
    with pytest.warns(match=f"gap: .*{FIRST} is .*{message}"):
        on_ranks(2, lambda comm: Sea(folder, comm, events=events).run(until="8h"))
    if left is not None:
        Sea(folder).run(until="10h")
        xr.testing.assert_equal(records(folder), records(unbroken).isel(time=[n // 2 for n in (*left, 8, 10)]))
    (folder / FIRST).write_bytes(whole)
    Sea(folder).run(until="10h")
    xr.testing.assert_equal(records(folder), records(unbroken))


@pytest.mark.parametrize("compression", [0, 1])
@pytest.mark.parametrize("spoil", [cut, os.remove])
def test_a_gap_in_a_closed_file_is_reported(tmp_path, spoil, compression):
    options = {"output_file_size": 1e-6, "output_compression": compression}
    Sea(tmp_path, **options).run(until="6h")
    spoil(tmp_path / "snapshots_step0000000002.nc")
    with pytest.warns(match="gap: .*snapshots_step0000000002"):
        Sea(tmp_path, **options).run(until="8h")


def test_a_truncated_file_of_the_first_release_is_not_padded(tmp_path):
    shutil.copytree(DATA / "format1", tmp_path / "old")
    cut(tmp_path / "old" / FIRST)
    with pytest.warns(match="truncated: it ends at step 6"):
        Tiny(tmp_path / "old").run(until="12h")
    assert steps(tmp_path / "old") == [0, 3, 6, 12]


def test_an_archived_restart_is_asked_for_and_can_be_named(folder, tmp_path, unbroken):
    archived = restart(folder, 6).rename(tmp_path / "archived.nc")
    before = contents(folder)
    with pytest.raises(pyom.Error, match="that of step 6 is missing"):
        Sea(folder).run(until="10h")
    assert contents(folder) == before
    Sea(folder).run(until="10h", restart=archived)
    assert_same_run(folder, unbroken)


def test_without_a_ledger_records_that_would_not_be_written_again_stay(folder):
    restart(folder, 6).unlink(), (folder / ".ledger").unlink()
    with pytest.raises(pyom.Error, match="holds output up to step 6"):
        Sea(folder).run(steps=2)
    assert steps(folder) == [0, 2, 4, 6]


@pytest.mark.parametrize("has_ledger", [True, False])
@pytest.mark.parametrize(
    "names", [{6: "restart_last"}, {2: "restart_9", 6: "restart_20"}, {2: "restart_step0000000099"}]
)
def test_the_newest_restart_is_known_by_its_step_and_not_its_name(folder, unbroken, names, has_ledger, caplog):
    for step, name in names.items():
        restart(folder, step).rename(folder / f"{name}.nc")
    if not has_ledger:
        (folder / ".ledger").unlink()
    Sea(folder).run(steps=4)
    xr.testing.assert_equal(records(folder), records(unbroken))
    assert all((folder / f"{name}.nc").exists() for name in names.values())


def test_a_named_restart_of_an_overwritten_run_is_not_continued(folder):
    shutil.copy(restart(folder, 6), folder / "restart_keep.nc")
    Sea(folder, A_h=2e4).run(steps=2, overwrite=True)
    Sea(folder, A_h=2e4).run(steps=2)
    assert steps(folder) == [0, 2, 4]


def test_records_of_a_killed_run_that_a_shorter_one_does_not_reach_are_set_aside(folder):
    killed(lambda: Sea(folder, events={11: die}).run(until="20h"))
    with pytest.warns(match="later records are kept in .*set_aside"):
        Sea(folder).run(until="8h")
    assert (steps(folder), steps(folder / "set_aside")) == ([0, 2, 4, 6, 8], [0, 2, 4, 6, 8, 10])


def test_records_of_a_diagnostic_that_is_now_off_stay(folder):
    killed(lambda: Sea(folder, events={9: die}, names=("snapshots", "extra")).run(until="20h"))
    with pytest.warns(match="extra_step.* They stay"):
        Sea(folder).run(until="10h")
    assert steps(folder, "extra") == [6, 8]


def test_overwrite_from_the_own_folder_keeps_its_output_and_restarts(folder, unbroken):
    killed(lambda: Sea(folder, events={6: die}).run(until="10h", restart=folder, overwrite=True))
    assert restarts(folder) == [2, 6]
    Sea(folder).run(until="10h", restart=folder, overwrite=True)
    assert_same_run(folder, unbroken)


def test_overwrite_removes_nothing_before_it_has_a_restart(folder):
    before, model = contents(folder), Sea(folder)
    model.saved["bad"] = object()
    with pytest.raises(pyom.Error, match="cannot hold"):
        model.run(steps=2, overwrite=True)
    assert contents(folder) == before


@pytest.mark.parametrize("is_one_model", [False, True])
def test_a_chain_of_jobs_with_overwrite_comes_to_its_end(folder, unbroken, is_one_model):
    model = Sea(folder)
    legs = [(model if is_one_model else Sea(folder)).run(until="10h", walltime=0, overwrite=True) for _ in range(10)]
    assert legs == [False] * 9 + [True]
    assert_same_run(folder, unbroken)
    Sea(folder).run(until="10h", walltime=0, overwrite=True)
    assert restarts(folder) == [0, 1]


def test_a_chain_with_overwrite_may_change_its_ranks(folder):
    for ranks in (1, 4, 2):
        on_ranks(ranks, lambda comm: Sea(folder, comm).run(until="10h", walltime=0, overwrite=True))
    assert restarts(folder) == [2, 3]


@pytest.mark.parametrize("change", ["setting", "state", "goal"])
def test_overwrite_starts_anew_if_anything_has_changed(folder, change):
    Sea(folder).run(until="10h", walltime=0, overwrite=True)
    model = Sea(folder, A_h=2e4 if change == "setting" else 1e4)
    model.setup()
    model.state.temp[0, 1, 1] += change == "state"
    model.run(until="12h" if change == "goal" else "10h", walltime=0, overwrite=True)
    assert restarts(folder) == [0, 1]


def test_after_ctrl_c_the_advice_is_to_leave_out_overwrite(folder, caplog):
    with pytest.raises(SystemExit):
        Sea(folder, mishap="SIGINT").run(until="10h", overwrite=True)
    assert "Run again without --overwrite to continue." in caplog.text


@pytest.mark.parametrize("overwrite", [False, True])
def test_the_files_of_the_user_and_of_the_live_page_stay(folder, overwrite):
    model = Sea(folder)
    model.read_restart(), model.step()
    write_state(folder / "live_snapshot_step0000000007.nc", model._ocean)
    shutil.copy(folder / "live_snapshot_step0000000007.nc", folder / "copy_step0000000007.nc")
    shutil.copy(folder / FIRST, folder / "snapshots_step0000000098.nc")
    for name in ("analysis_step0000000099.nc", "snapshots_step0000000099.nc", "restart_notes.nc"):
        (folder / name).write_text("the user's")
    theirs = {name: data for name, data in contents(folder).items() if name != FIRST and "restart_step" not in name}
    Sea(folder).run(steps=4, overwrite=overwrite)
    assert len(theirs) == 6 and theirs.items() <= contents(folder).items()


def test_a_file_that_is_in_the_way_is_set_aside(tmp_path):
    (tmp_path / FIRST).write_text("the user's")
    with pytest.warns(match="needs its name"):
        Sea(tmp_path).run(steps=2)
    assert (tmp_path / "set_aside" / FIRST).read_text() == "the user's"


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_a_folder_of_links_leaves_the_original_alone(folder, tmp_path, unbroken, link):
    before = contents(folder)
    shutil.copytree(folder, tmp_path / "links", copy_function=link, ignore=shutil.ignore_patterns(".*"))
    Sea(tmp_path / "links").run(until="10h")
    assert contents(folder) == before
    assert_same_run(tmp_path / "links", unbroken)


def test_a_job_whose_folder_was_removed_writes_nothing_into_its_successor(tmp_path, unbroken):
    def replace(model):
        shutil.rmtree(model.output)
        Sea(model.output).run(until="10h")

    with pytest.raises(pyom.Error, match="removed, moved or taken over"):
        Sea(tmp_path / "run", events={3: replace}, A_h=2e4).run(steps=20)
    assert_same_run(tmp_path / "run", unbroken)


def test_a_removed_lock_file_is_taken_again(tmp_path, unbroken):
    Sea(tmp_path, events={3: lambda model: (tmp_path / ".lock").unlink()}).run(until="10h")
    assert_same_run(tmp_path, unbroken)


@pytest.mark.parametrize("failure", [None, errno.ENOLCK, 524])
def test_jobs_on_two_nodes_exclude_each_other_without_locks(tmp_path, monkeypatch, unbroken, failure):
    def flock(*_):
        if failure:
            raise OSError(failure, "No locks")

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(lock, "_HEARTBEAT", 0.02)
    is_stuck = fork.Event()
    hang = {3: lambda model: (is_stuck.set(), time.sleep(PATIENCE))}
    job = fork.Process(target=lambda: Sea(tmp_path, events=hang).run(until="10h"))
    job.start()
    try:
        assert is_stuck.wait(PATIENCE)
        monkeypatch.setattr(socket, "gethostname", lambda: "another node")
        with pytest.raises(pyom.Error, match="Another job is writing"):
            Sea(tmp_path).run(steps=2, overwrite=True)
    finally:
        job.kill(), job.join()
    monkeypatch.setattr(lock, "_HEARTBEAT_TIMEOUT", 0.2)
    Sea(tmp_path).run(until="10h")
    assert_same_run(tmp_path, unbroken)


NO_LOCKS = """
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>
int flock(int descriptor, int operation) {
    char link[64], path[4096] = "";
    sprintf(link, "/proc/self/fd/%d", descriptor);
    if (readlink(link, path, 4095) < 0 || !strstr(path, "lockless")) return 0;
    errno = 524;
    return -1;
}
"""


@pytest.mark.wide
@pytest.mark.skipif(not shutil.which("cc") or sys.platform != "linux", reason="it needs Linux and a C compiler")
@pytest.mark.parametrize("first", ["pyom", "netCDF4"])
def test_files_are_compressed_and_read_where_locks_fail(tmp_path, first):
    (tmp_path / "shim.c").write_text(NO_LOCKS)
    assert finish(start("cc", "-shared", "-fPIC", "-o", tmp_path / "shim.so", tmp_path / "shim.c")).returncode == 0
    program = f"""import os; os.environ.pop("HDF5_USE_FILE_LOCKING", None)
import {first}
from support.tiny import Tiny
for _ in range(2):
    Tiny({str(tmp_path / "lockless")!r}, output_compression=1).run(steps=3)"""
    environment = {"LD_PRELOAD": str(tmp_path / "shim.so"), "PYTHONPATH": str(DATA.parent)}
    result = finish(start(sys.executable, "-W", "error::UserWarning", "-c", program, env=environment))
    assert result.returncode == 0, result.stderr
    assert steps(tmp_path / "lockless") == [0, 3, 6]


def test_a_kill_during_the_closing_compression_does_not_lengthen_the_run(tmp_path, unbroken):
    def job():
        netcdf4.compress = die
        Sea(tmp_path, output_compression=1).run(steps=2)

    killed(job)
    Sea(tmp_path, output_compression=1).run(steps=2)
    assert (steps(tmp_path), (tmp_path / FIRST).read_bytes()[1:4]) == ([0, 2], b"HDF")
    killed(lambda: Sea(tmp_path, events={3: die}, output_compression=1).run(steps=2))
    Sea(tmp_path, output_compression=1).run(steps=2)
    assert steps(tmp_path) == [0, 2, 4]


@pytest.mark.parametrize("move", [shutil.move, shutil.copytree])
def test_a_branch_can_be_moved_with_its_parent(tmp_path, move):
    Sea(tmp_path / "a/parent").run(steps=2)
    Sea(tmp_path / "a/branch").run(steps=2, restart=tmp_path / "a/parent")
    Sea(tmp_path / "a/parent", restart_every="1h").run(steps=3)
    move(tmp_path / "a", tmp_path / "b")
    Sea(tmp_path / "b/branch").run(steps=2, restart=tmp_path / "b/parent")
    assert steps(tmp_path / "b/branch") == [2, 4, 6]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems accept only UTF-8 names")
def test_a_folder_may_have_a_latin1_name(tmp_path, unbroken, caplog):
    caplog.set_level("WARNING", "pyom")  # pytest-xdist cannot pass on a log that names this folder
    folder = tmp_path / os.fsdecode(b"oc\xe9an")
    for until in ("4h", "10h"):
        Sea(folder, output_compression=1).run(until=until)
    xr.testing.assert_equal(records(folder.rename(tmp_path / "plain")), records(unbroken))


@pytest.mark.parametrize("name", ["oce\u0301an", "समुद्र"])
def test_a_diagnostic_may_have_combining_marks_in_its_name(tmp_path, name):
    def model(folder, **options):
        sea = Sea(tmp_path / folder, names=(), **options)
        sea.diagnostics.append(Averages(["temp"], "3h", name=name))
        return sea

    model("whole").run(until="9h")
    model("parts").run(until="4h")
    killed(lambda: model("parts", events={7: die}).run(until="9h"))
    model("parts").run(until="9h")
    assert_same_run(tmp_path / "parts", tmp_path / "whole")
    assert pyom.plot.load(tmp_path / "parts").itt.values.tolist() == [3, 6, 9]


def test_the_folder_is_not_listed_again_for_each_file(tmp_path, monkeypatch):
    def listings(count):
        calls, glob = [], type(tmp_path).glob
        with monkeypatch.context() as patch:
            patch.setattr(type(tmp_path), "glob", lambda *arguments: calls.append(1) or glob(*arguments))
            Sea(tmp_path / str(count), output_file_size=1e-6, restart_every="2h").run(steps=2 * count)
        assert len(Folder(tmp_path / str(count)).files("snapshots")) == count + 1
        return len(calls)

    assert listings(2) == listings(12) > 0
