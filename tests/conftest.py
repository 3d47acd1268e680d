import os

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

# Seeded, and without deadlines, since a first example may have kernels to compile.
settings.register_profile(
    "pyom", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("pyom")


@pytest.fixture
def real_data():
    if not os.environ.get("PYOM_DATA"):
        pytest.skip("needs the ocean data: set PYOM_DATA to their folder")


@pytest.fixture
def spoil_work_arrays(monkeypatch):
    """Call this to have every work array filled with NaN when it is lent, and again when it is returned."""
    from pyom.core.workspace import Workspace

    borrow, give_back = Workspace.borrow, Workspace.give_back

    def spoiled(stack):
        stack.fill(np.nan)
        return stack

    def spoil():
        monkeypatch.setattr(Workspace, "borrow", lambda pool, count: spoiled(borrow(pool, count)))
        monkeypatch.setattr(Workspace, "give_back", lambda pool, stack: give_back(pool, spoiled(stack)))

    return spoil
