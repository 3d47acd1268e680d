"""Files of format 1, which every release must read. Never replace them: a new format gets a folder of its own.

They come from `pyom run tests/tiny.py --until 9h` with pyom 0.1.0.
"""

import shutil
from pathlib import Path

import pytest
from helpers import assert_close
from jobs import records, steps
from tiny import Tiny


@pytest.mark.filterwarnings("error")
def test_a_run_of_format_1_can_be_continued(tmp_path):
    shutil.copytree(Path(__file__).with_name("format1"), tmp_path / "old")
    for folder in ("old", "new"):
        Tiny(tmp_path / folder).run(until="15h")
    assert steps(tmp_path / "old") == [0, 3, 6, 9, 12, 15]
    for kind, name in [("snapshots", "u"), ("snapshots", "psi"), ("means", "temp"), ("means", "gusts")]:
        old, new = (records(tmp_path / folder, kind)[name].fillna(0).values for folder in ("old", "new"))
        assert_close(old, new, within=1e-9)
