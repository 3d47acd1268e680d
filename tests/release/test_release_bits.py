"""After ten steps, every built-in set-up of release 1 has the bits that the release gives on this machine."""

import io
import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import bits
import pytest
import surface

RELEASE = "60b9173"
ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    """A folder that holds the released package, laid out as it is when installed."""
    archive = subprocess.run(
        ["git", "archive", RELEASE, "pyom", "diagnostics", "setups"], cwd=ROOT, capture_output=True
    )
    if archive.returncode:
        pytest.skip(f"needs a clone with commit {RELEASE}: {archive.stderr.decode().strip()}")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    for name in ("diagnostics", "setups"):
        (folder / name).rename(folder / "pyom" / name)
    return folder


def run_bits(*arguments, **environment):
    command = [sys.executable, bits.__file__, *arguments]
    result = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, timeout=1800)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.mark.validate(group="manual")
@pytest.mark.parametrize("name", bits.IDEALISED + bits.WITH_DATA)
def test_a_built_in_setup_has_the_bits_of_the_release(name, release, tmp_path, request):
    if name in bits.WITH_DATA:
        request.getfixturevalue("real_data")
    hashes = tmp_path / "release.json"
    assert str(release) in run_bits("--save", hashes, name, PYTHONPATH=str(release))
    assert "u" in json.loads(hashes.read_text())[name]
    assert str(release) not in run_bits("--compare", hashes, name)


def test_the_comparison_of_bits_covers_every_setup_of_the_release():
    modules = {path.partition(":")[0] for path in json.loads(surface.STORED.read_text(encoding="utf-8"))["names"]}
    setups = {module.removeprefix("pyom.setups.") for module in modules if module.startswith("pyom.setups.")}
    assert setups == {*bits.IDEALISED, *bits.WITH_DATA}
