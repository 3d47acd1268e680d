"""The tutorials of docs/own-data.md and docs/hosing.md, word for word."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from support.manual import blocks
from support.paths import DOCS
from support.processes import records

from pyom.cli import main

PAGE = (DOCS / "own-data.md").read_text("utf-8")


def test_the_tutorial_gives_two_gyres_and_a_flow_through_the_wall(real_data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    making_files, setup, commands = re.findall(r"```\w+\n(.*?)```", PAGE, re.S)
    exec(making_files, {})
    Path("atlantic.py").write_text(setup, "utf-8")
    for command in commands.splitlines():
        assert not main(shlex.split(command)[1:])

    last = records("atlantic").isel(time=-1)
    northward = last.v * last.cosu * last.dxt * last.dzt / 1e6  # Sv
    psi = northward.sum("zt").cumsum("xt")
    assert 20 < psi.sel(yu=30).max() < 80
    assert psi.sel(yu=30).idxmax() < -65
    assert psi.sel(yu=56).min() < -10
    through_wall = northward.isel(yu=0)
    assert abs(through_wall).sum() > 10
    assert abs(through_wall.sum()) < 1e-9
    assert np.nanmax(abs(last.v)) < 1


@pytest.mark.wide
def test_the_short_trial_of_hosing_freshens_the_north_atlantic(real_data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    (_, commands), (_, drawing) = blocks(DOCS / "hosing.md")
    for command in commands.replace("20", "1").replace("44", "2").splitlines():
        assert not main(shlex.split(command)[1:])
    exec(drawing, names := {})

    assert [line.get_xdata().tolist() for line in names["axes"][1, 1].lines] == [[360], [720], [720]]
    change = (records("hosed").salt - records("fixed").salt).isel(time=-1, zt=-1)
    assert change.sel(xt=330, yt=58) < -1 and 0 < change.sel(xt=slice(150, 250)).mean() < 0.1
