"""Builds the package. The folders diagnostics/ and setups/ are installed inside it."""

import re
from pathlib import Path

from setuptools import find_packages, setup

HERE = Path(__file__).parent
README = HERE / "README.md"
LIVE = ["aiohttp>=3.9"]
OUTSIDE = {"pyom.diagnostics": "diagnostics", "pyom.setups": "setups", "pyom.setups.inputs": "setups/inputs"}

setup(
    name="pyom-ocean",
    version=re.findall(r'__version__ = "(.+)"', (HERE / "pyom/version.py").read_text("utf-8"))[0],
    description="An energetically consistent ocean circulation model, after pyOM2, in Python and Numba",
    long_description=README.read_text("utf-8") if README.exists() else "",
    long_description_content_type="text/markdown",
    author="The pyom developers",
    license="MIT",
    python_requires=">=3.11",
    packages=[*find_packages(include=["pyom", "pyom.*"]), *OUTSIDE],
    package_dir={"pyom": "pyom", **OUTSIDE},
    package_data={"": ["py.typed", "*.csv", "*.html"]},
    install_requires=[
        "cftime",
        "cmocean>=4,<5",  # its tables are read from its files
        "matplotlib",
        "mpi4py>=4.1",
        "netCDF4>=1.7",
        "numba>=0.68,<0.69",  # the kernel cache and the loop bounds build on its internals
        "numpy>=2",
        "platformdirs",
        "pooch",
        "rich",
        "scipy",
        "utide>=0.4,<0.5",  # for the astronomical arguments in utide.harmonics
        "xarray>=2025.1.1",
    ],
    extras_require={
        "mpi": ["mpich"],  # not on a cluster, where it would shadow the site's MPI
        "live": LIVE,
        "docs": ["zensical>=0.1,<0.2"],
        "dev": [
            *LIVE,
            "dask",
            "gsw",
            "hypothesis",
            "import-linter>=2.18",
            "mypy",
            "pytest>=8.3",  # it selects tests by the arguments of a mark
            "pytest-mpi",
            "pytest-xdist>=3.2",
            "ruff",
            "selenium",
            "setuptools>=77",
            "xgcm",
        ],
    },
    entry_points={"console_scripts": ["pyom = pyom.cli:main"]},
)
