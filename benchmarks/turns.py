"""Steps a model in short turns, so that two processes can be compared on a machine whose speed drifts.

    turns.py CASE [script] [NAME=VALUE]...

For each line of input it takes that many steps, and prints their CPU time and its peak memory as JSON. CASE is that of
timing.py. With "script" the case runs through the front end for pyOM2's scripts.
"""

import logging
import sys
import time

import numpy as np
from case import report
from timing import make


def as_script(native):
    """Return the model of a script for pyOM2 that copies a set-up like `acc`, and restores its surface."""
    from pyom.pyom2.classes import pyOM
    from pyom.pyom2.session import Session

    fields, settings = native._ocean.fields, native.settings

    class Script(pyOM):
        _session = Session({}, lambda model, **options: model.run(**options))

        def copy(self, kind, value, names=None):
            for module, contents in self._model.contents.items():
                for key, (found, name) in contents.items():
                    if found == kind and (names is None or name in names):
                        value(getattr(self.fortran, module), key, name)

        def set_parameter(self):
            self.copy("setting", lambda module, key, name: setattr(module, key, getattr(settings, name)))

        def set_grid(self):
            M, grid = self.fortran.main_module, native.grid
            M.dxt[2:-2], M.dyt[2:-2], M.dzt[:] = grid.dxt * M.mtodeg, grid.dyt * M.mtodeg, grid.dzt

        def fill(self, *names):
            def assign(module, key, name):
                array = getattr(module, key)
                array[...] = fields[name].T[(..., *[None] * (array.ndim - fields[name].ndim))]

            self.copy("field", assign, names)

        def set_coriolis(self):
            self.fill("coriolis_t")

        def set_topography(self):
            self.fill("kbot")

        def set_initial_conditions(self):
            self.fill(*"temp salt tke eke E_iw surface_taux forc_tke_surface forc_iw_bottom forc_iw_surface".split())
            self.target = np.asfortranarray(fields.temp[-1].T)

        def set_forcing(self):
            M = self.fortran.main_module
            M.forc_temp_surface[:] = 2e-5 * (self.target - M.temp[:, :, -1, M.tau - 1])

    return Script()._model


def main(case, *others):
    logging.disable(logging.INFO)
    model = make(case, dict(word.split("=") for word in others if "=" in word))
    model.setup()
    if "script" in others:
        model = as_script(model)
    for line in sys.stdin:
        began = time.process_time()
        for _ in range(int(line)):
            model.step()
        report((time.process_time() - began) / int(line))
        sys.stdout.flush()


if __name__ == "__main__":
    main(*sys.argv[1:])
