"""The built-in set-ups. Each module is an example to copy: `pyom new acc my_setup.py`."""
