"""The front end for scripts that were written for pyOM2 (Eden and Olbers 2014). See docs/pyom2-scripts.md.

`launch` runs a script, which derives from one of the `classes`. Behind it stands one `model`. The script reaches that
model through `fortran`, whose `modules` hold the settings and the `mirrors` of the fields, and writes pyOM2's `output`.
"""
