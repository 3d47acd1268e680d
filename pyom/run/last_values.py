"""The fields that a restart holds beside the prognostic state, so that hooks and diagnostics read what they would have.

These are the results of the last step, such as `kappaH`, and the inputs that hooks have changed since the set-up.
"""

import json
import zlib
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np

from pyom.core.fields import DERIVED, FIXED
from pyom.core.ocean import Ocean
from pyom.io import restart, saved
from pyom.io.restart import Restart
from pyom.numerics.arrays import checksum
from pyom.run.fingerprint import field_checksums, inputs_of, physical_settings


class LastValues:
    """The choice and the restoration of those fields. All ranks call every method together."""

    def __init__(self, ocean: Ocean, forced: Iterable[str], is_at_start: bool) -> None:
        """Note the inputs after the set-up, whose call of `set_forcing` has fetched the fields `forced`."""
        self._ocean, self._is_at_start = ocean, is_at_start
        computed = {name for part in ocean.components for name in part.feeds}  # such as the fluxes of bulk formulae
        self._initial = field_checksums(ocean, [name for name in inputs_of(ocean) if name not in computed])
        self._forced = self._on_any_rank(self._initial, set(forced))
        self._restored: set[str] = set()

    def _on_any_rank(self, names: Iterable[str], chosen: set[str]) -> list[str]:
        flags = np.array([name in chosen for name in names], np.int64)
        self._ocean.comm.add_up(flags)
        return [name for name, flag in zip(names, flags, strict=True) if flag]

    def _results(self) -> list[str]:
        fields = self._ocean.fields
        others = {*fields.for_restart(), *self._initial}
        return [n for n in fields.current() if n not in others and fields.declared[n].role not in (FIXED, DERIVED)]

    def _settings_checksum(self) -> int:
        return zlib.crc32(json.dumps(saved.plain(physical_settings(self._ocean))).encode())

    def to_store(self) -> tuple[list[str], dict[str, Any]]:
        """Return the fields to be stored, and the metadata for `restore`. Results that are all 0 are only listed."""
        ocean, results = self._ocean, self._results()
        nonzero = self._on_any_rank(results, {name for name in results if _has_bits(self._stored(name))})
        fetched = self._on_any_rank(self._initial, {*self._forced, *self._restored, *ocean.watch.backup.fetched})
        changed = [name for name, now in field_checksums(ocean, fetched).items() if now != self._initial[name]]
        inputs = {name: [self._initial[name], name in self._forced] for name in changed}
        return [*changed, *nonzero], {"results": results, "inputs": inputs, "settings": self._settings_checksum()}

    def _stored(self, name: str) -> Any:
        """Return this rank's values of a field as a restart would hold them."""
        own, is_distributed = self._ocean.fields.own(name), self._ocean.fields.declared[name].distributed
        return self._ocean.decomposition.without_inland(own) if is_distributed else own

    def withdraw(self) -> None:
        """Put back the values that `restore` has covered."""
        self._ocean.make_pending_calls()

    def restore(self, found: Restart, is_fresh: bool) -> None:
        """Read the fields, after the prognostic state. `is_fresh` tells that no step or restart has changed inputs."""
        if stored := found.metadata["run"].get("last_values"):
            self._restore_inputs(found, stored, is_fresh)
            self._restore_results(found, [name for name in self._results() if name in stored["results"]])

    def _restore_inputs(self, found: Restart, stored: dict[str, Any], is_fresh: bool) -> None:
        """Restore the inputs that this set-up treats as the one that wrote the restart did. Others are the user's."""
        ocean, touched = self._ocean, set(self._ocean.watch.touched)
        has_same_settings = stored["settings"] == self._settings_checksum()
        names = []
        for name, now in field_checksums(ocean, [name for name in self._initial if name in stored["inputs"]]).items():
            initial, is_forced = stored["inputs"][name]
            if is_forced and name in self._forced and not self._is_at_start:
                self._initial[name] = now = initial  # the forcing of time 0 is no longer there to be compared
            is_alike = (initial, is_forced) == (self._initial[name], name in self._forced)
            if is_alike and (is_forced or has_same_settings) and (now == initial or not is_fresh):
                names.append(name)
        for name, values in restart.last_values(found, ocean, names):
            ocean.watch.lend(name)[...] = values
            self._restored.add(name)
            if name not in self._forced:
                ocean.say(f"{name} was changed during the run, and goes on with its values from the restart.")
        ocean.absorb_writes()
        ocean.watch.touched = touched

    def _restore_results(self, found: Restart, names: list[str]) -> None:
        """Show the results of the last step until the next begins.

        That step must not use them: a field that is computed only at the start, such as a constant diffusivity, has to
        follow a setting that has changed.
        """
        ocean = self._ocean
        for name, values in restart.last_values(found, ocean, names):
            own = ocean.fields.own(name)
            if (own != values).any() or (np.signbit(own) != np.signbit(values)).any():
                covered = own.copy() if _has_bits(own) else 0
                own[...] = values
                ocean.before_next_step.append(partial(self._uncover, name, covered, self._checksum(name)))
        ocean.watch.accept()

    def _uncover(self, name: str, covered: Any, shown: int) -> None:
        if self._checksum(name) == shown:  # otherwise the model has derived the field anew from a user's write
            self._ocean.fields.own(name)[...] = covered

    def _checksum(self, name: str) -> int:
        return checksum(self._ocean.fields[name].reshape(-1))


def _has_bits(values: Any) -> bool:
    """Return whether any value differs from +0."""
    return bool(values.any() or np.signbit(values).any())
