"""The command `pyom`, each time in a process of its own."""

import os
import random
import re
import signal
import sys
import time
from pathlib import Path

import pytest
from matplotlib.image import imread
from support.processes import (
    MPIRUN,
    PATIENCE,
    PYOM,
    TINY,
    assert_same_run,
    call,
    finish,
    needs_mpirun,
    restarts,
    run_tiny,
    start,
)
from support.tiny import Tiny

import pyom
from pyom.cli import catalogue


def wait_for(job, condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert job.poll() is None and time.monotonic() < deadline
        time.sleep(0.005)


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    model = Tiny(tmp_path_factory.mktemp("unbroken"))
    model.run(until="40h")
    return model.output


@needs_mpirun
def test_17_steps_on_two_ranks_and_23_in_a_new_process_are_40(tmp_path, unbroken):
    first = run_tiny(tmp_path, "--steps", 17, "-n", 2, "--profile")
    second = run_tiny(tmp_path, "--until", "40h")
    assert (first.returncode, first.stderr, second.returncode, second.stderr) == (0, "", 0, "")
    assert re.search(r"Momentum +\d.*messages.*Finished at step 17", first.stdout, re.S)
    assert first.stdout.count("model years per day") >= first.stdout.count("Finished") == 1
    assert "Continuing from the restart" in second.stdout
    assert_same_run(tmp_path, unbroken)


@pytest.mark.parametrize("name", ["SIGTERM", "SIGUSR1", "SIGINT"])
def test_a_signal_stops_a_run_with_a_restart(tmp_path, name):
    before = signal.getsignal(signal.Signals[name])
    with pytest.raises(SystemExit, match="75"):
        Tiny(tmp_path, mishap=name).run(steps=9)
    assert restarts(tmp_path) == [0, 4]
    assert signal.getsignal(signal.Signals[name]) is before


@needs_mpirun
@pytest.mark.wide
def test_a_signal_to_one_rank_stops_all_and_is_resumable(tmp_path):
    job = run_tiny(tmp_path, "--steps", 9, "-n", 2, "--set", "mishap=SIGUSR1")
    assert (job.returncode, restarts(tmp_path)) == (75, [0, 4])
    assert job.stdout.count("Stopped by SIGUSR1 at step 4") == 1


def test_a_signal_in_the_last_step_ends_a_script_but_the_run_counts_as_finished(tmp_path):
    with pytest.raises(SystemExit):
        Tiny(tmp_path / "script", mishap="SIGTERM").run(steps=4)
    assert call("run", TINY, "--output", tmp_path, "--steps", 4, "--set", "mishap=SIGTERM") == 0


@needs_mpirun
@pytest.mark.wide
def test_a_signal_to_the_launcher_stops_all_ranks(tmp_path):
    job = start(*PYOM, "run", TINY, "--output", tmp_path, "--until", "100y", "-n", 2)
    wait_for(job, lambda: restarts(tmp_path))
    job.send_signal(signal.SIGUSR1)
    job = finish(job)
    assert job.returncode == 75
    assert f"Stopped by SIGUSR1 at step {restarts(tmp_path)[-1]}," in job.stdout


def test_walltime_is_resumable(tmp_path):
    assert call("run", TINY, "--output", tmp_path, "--until", "100y", "--walltime", "0.2s") == 75
    assert restarts(tmp_path)[-1] > 0


@pytest.mark.parametrize("kills", [1, pytest.param(20, marks=pytest.mark.validate(group="mpi"))])
@needs_mpirun
@pytest.mark.wide
def test_a_killed_mpi_job_is_finished_by_the_same_command(tmp_path, kills):
    length, dice = 100 + 30 * kills, random.Random(1)
    Tiny(tmp_path / "unbroken", restart_every="5h").run(steps=length)
    command = *PYOM, "run", TINY, "--output", tmp_path / "run", "--steps", length, "-n", 2, "--set", "restart_every=5h"
    for _ in range(kills):
        reached, job = max(restarts(tmp_path / "run"), default=0), start(*command)
        wait_for(job, lambda reached=reached: max(restarts(tmp_path / "run"), default=0) > reached)
        time.sleep(dice.uniform(0, 0.03))
        job.kill()
        assert finish(job).returncode == -signal.SIGKILL
    assert finish(start(*command)).returncode == 0
    assert_same_run(tmp_path / "run", tmp_path / "unbroken")


@needs_mpirun
@pytest.mark.parametrize(
    "command", [(*PYOM, "run", TINY, "--steps", 9, "--set", "mishap=raise"), (sys.executable, TINY)]
)
@pytest.mark.wide
def test_an_exception_on_one_rank_ends_the_job_with_its_traceback(tmp_path, command):
    job = finish(start(MPIRUN, "-n", 2, *command, cwd=tmp_path))
    assert job.returncode not in (0, 75)
    assert re.search(r"Traceback.*in set_forcing.*ZeroDivisionError: a mishap", job.stderr, re.S)
    assert restarts(tmp_path / "tiny") == [0, 3]  # the last good state


@needs_mpirun
@pytest.mark.parametrize(
    ("setting", "message"),
    [("A_hh=1", "Did you mean A_h?"), ("mishap=refuse", "a mishap"), ("mishap=exit", "called exit")],
)
def test_an_error_is_told_once_without_a_traceback(tmp_path, setting, message):
    job = run_tiny(tmp_path, "--steps", 9, "-n", 2, "--set", setting)
    assert job.returncode not in (0, 75)
    assert job.stderr.count(message) == 1 and "Traceback" not in job.stderr


@needs_mpirun
@pytest.mark.parametrize("variable", ["OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"])
def test_a_launcher_of_another_mpi_is_refused_before_any_file_is_touched(tmp_path, variable, monkeypatch):
    job = run_tiny(tmp_path / "run", "--steps", 1, env={variable: "4"})
    assert job.returncode == 1 and f"started 4 tasks ({variable})" in job.stderr
    assert not list(tmp_path.iterdir())
    monkeypatch.setenv(variable, "4")
    monkeypatch.setenv("PYOM_INDEPENDENT_RUNS", "1")
    assert call("run", TINY, "--output", tmp_path, "--steps", 1) == 0


def test_a_terminal_gets_a_bar_and_a_warning_is_one_line(tmp_path):
    code = f"import pty, sys; sys.exit(pty.spawn({[*PYOM, 'run', TINY, '--steps', '3', '--set', 'A_h=1e7']}) >> 8)"
    job = finish(start(sys.executable, "-c", code, cwd=tmp_path, env={"TERM": "xterm", "COLUMNS": "100"}))
    assert job.returncode == 0
    assert "━" in job.stdout and re.search(r"^Warning: .* is unstable for dt_mom .*A_h\.$", job.stdout, re.M)
    assert "warnings.warn" not in job.stdout


def test_a_run_imports_no_slow_library_that_it_does_not_need():
    code = "import sys, pyom.cli; print(sorted({'xarray', 'matplotlib', 'pooch', 'rich', 'mpi4py'} & set(sys.modules)))"
    assert finish(start(sys.executable, "-c", code)).stdout == "[]\n"


def test_every_listed_setup_is_described_and_can_be_copied(tmp_path, capsys):
    call("list")
    listed = [line.split(maxsplit=1) for line in capsys.readouterr().out.splitlines()]
    assert {"acc", "acc_simple", "global_4deg"} <= dict(listed).keys()
    for name, _ in listed:
        call("new", name, tmp_path / f"my {name}.py")
        assert catalogue.load(str(tmp_path / f"my {name}.py")).__name__ == catalogue.load(name).__name__


def test_a_file_from_windows_runs_into_a_folder_of_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("my sea.py").write_bytes(b"\xef\xbb\xbf" + Path(TINY).read_bytes().replace(b"\n", b"\r\n"))
    assert call("run", "my sea.py", "--runlen", "2 hours", "--set", "a_h = 2e3", "--set", "enable_cyclic_x=false") == 0
    assert restarts("my sea") == [0, 2]


@pytest.mark.parametrize(
    ("argv", "message"),
    [
        (["run", "ac"], "no file or built-in set-up ac. Did you mean acc?"),
        (["run", "empty.py"], "must define one class .* defines none"),
        (["run", "two.py"], "defines A, B"),
        (["run", "acc", "--set", "nx"], "NAME=VALUE"),
        (["run", "acc", "-n", "0"], "at least 1"),
        (["new", "acc", "two.py"], "exists already"),
        (["plot", "."], "no snapshots"),
    ],
)
def test_a_bad_command_is_explained(tmp_path, monkeypatch, argv, message):
    monkeypatch.chdir(tmp_path)
    Path("empty.py").write_text("from pyom.setups.acc import ACC")
    Path("two.py").write_text("import pyom\nclass A(pyom.Setup): pass\nclass B(pyom.Setup): pass")
    with pytest.raises(pyom.Error, match=message):
        call(*argv)


@pytest.mark.filterwarnings("ignore:.*unstable")
def test_a_constructor_without_keywords_is_explained(tmp_path):
    (tmp_path / "own.py").write_text("import pyom\nclass Own(pyom.Setup):\n    def __init__(self): pass\n")
    with pytest.raises(pyom.Error, match=r"Own cannot be given .* \*\*keywords"):
        call("check", tmp_path / "own.py")


def test_a_constructor_that_drops_the_options_is_warned_of(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    constructor = "    def __init__(self, size=0, **keywords): super().__init__()\n"
    Path("deaf.py").write_text(f"from support.tiny import Tiny\nclass Deaf(Tiny):\n{constructor}")
    with pytest.warns(UserWarning, match="Deaf did not pass on --set A_h and --output"):
        call("run", "deaf.py", "--steps", 1, "--set", "size=3", "--set", "A_h=1", "--output", "elsewhere")


def test_check_describes_a_model_without_a_step_or_a_file(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    Path("lake.py").write_text(
        "from support.tiny import Tiny\n"
        "class Lake(Tiny):\n"
        "    def set_topography(self):\n"
        "        self.state.kbot[...] = 2\n"
        "        self.state.kbot[2:5, [8, 0, 1]] = 0\n"
        "        self.state.kbot[3, 0] = self.state.kbot[6, 4] = 1\n"
    )
    call("check", "lake.py", "--set", "A_h=1e7")
    for line in (
        r"Layout +1 × 1 ranks",
        r"Memory +about \d+ MB",
        r"Basins +2$",
        r"Islands +2 ",
        r"Isolated cells +1 .*\(3, 0\)$",
        r"Pits +1 .*\(6, 4\)$",
        r"dt_mom = 3600 s +\d+.* s +UNSTABLE: lower dt_mom or A_h",
    ):
        assert re.search(line, caplog.text, re.M), line
    assert os.listdir() == ["lake.py"]


def test_plot_draws_the_last_snapshot(unbroken):
    call("plot", unbroken)
    pixels = imread(unbroken / "overview.png")
    assert (pixels[..., 0] != pixels[..., 2]).mean() > 0.3  # much of it is in colour
