"""The disk cache of kernels, through a small package of the tests' own and fresh processes."""

import os
import sys

import numba
import numpy as np
import pytest
from support.models import Rough, stepped
from support.processes import finish, start
from support.switches import COEFFICIENTS, EKE, ISO, TKE, WAVES

from pyom.jit.compile import kernel
from pyom.jit.ranges import span

OPERATOR = """
from pyom.jit.compile import stencil
FACTOR = {factor}
@stencil
def scaled(x):
    return FACTOR * x {tail}
"""
PROGRAM = """
from pyom.jit.compile import kernel
from operators import scaled
@kernel
def apply(x):
    return scaled(x)
print(apply(1.0))
"""


class Project:
    def __init__(self, folder):
        self.source, self.cache = folder / "source", folder / "cache"
        self.source.mkdir()
        (self.source / "program.py").write_text(PROGRAM)
        self.edit()
        self.env = {"PYOM_CACHE": str(self.cache), "TMPDIR": str(folder), "PYTHONDONTWRITEBYTECODE": "1"}

    def edit(self, factor=2.0, tail=""):
        (self.source / "operators.py").write_text(OPERATOR.format(factor=factor, tail=tail))

    def start(self):
        return start(sys.executable, self.source / "program.py", env=self.env)

    def run(self, job=None):
        """The result, and whether it was compiled."""
        done = finish(job or self.start())
        assert done.returncode == 0, done.stderr
        return float(done.stdout), "Compiling" in done.stderr


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


def test_an_edit_to_an_operator_or_a_constant_in_another_file_is_noticed(project):
    assert [project.run(), project.run()] == [(2, True), (2, False)]
    project.edit(tail="+ 1")
    assert project.run() == (3, True)
    project.edit(factor=5.0)
    assert project.run() == (5, True)


def test_four_ranks_can_start_cold_at_once_and_a_damaged_entry_is_replaced(project):
    jobs = [project.start() for _ in range(4)]
    assert [project.run(job)[0] for job in jobs] == [2] * 4
    (entry,) = (project.cache / "kernels").iterdir()
    assert project.run() == (2, False)
    content = entry.read_bytes()
    entry.write_bytes(content[:-100] + bytes(100))
    assert [project.run(), project.run()] == [(2, True), (2, False)]


def test_a_read_only_install_and_home_still_have_a_cache(project):
    """Root can write anywhere, so this home is below a plain file, and the install is seen to be untouched."""
    project.env |= {"PYOM_CACHE": "", "XDG_CACHE_HOME": "", "HOME": os.devnull}
    project.source.chmod(0o555)
    assert [project.run(), project.run()] == [(2, True), (2, False)]
    assert sorted(path.name for path in project.source.iterdir()) == ["operators.py", "program.py"]


def test_a_new_size_or_parameter_compiles_nothing():
    def compiled():
        modules = [module for name, module in sys.modules.items() if name.startswith("pyom.")]
        values = [value for module in modules for value in vars(module).values()]
        return sum(len(value.signatures) for value in values if isinstance(value, numba.core.dispatcher.Dispatcher))

    options = COEFFICIENTS | TKE | EKE | ISO | WAVES
    stepped(Rough(**options))
    before = compiled()
    stepped(Rough(**options | {"nx": 5, "ny": 11, "nz": 3, "dt_mom": 100, "A_h": 1, "eq_of_state_type": 2, "c_k": 1}))
    assert compiled() == before > 0


def double_all(a):
    for i in span(0, len(a)):
        a[i] *= 2


def test_a_kernel_from_the_cache_can_be_called_by_a_new_one(tmp_path, monkeypatch):
    monkeypatch.setenv("PYOM_CACHE", str(tmp_path))
    a = np.ones(3)
    kernel(double_all)(a)
    loaded = kernel(double_all)

    @kernel
    def twice(a):
        loaded(a)
        loaded(a)

    twice(a)
    assert a.tolist() == [8, 8, 8] and sum(loaded.stats.cache_hits.values()) == 1
