"""`python -m pyom` is the command `pyom`."""

import sys

from pyom.cli import main

sys.exit(main())
