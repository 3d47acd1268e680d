import os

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
