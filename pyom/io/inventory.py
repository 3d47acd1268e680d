"""The record files that a run has written, and their comparison with what the folder holds.

Each restart stores the inventory as its manifest, so a run that continues knows which records should precede it. One
rank uses this module.
"""

import shutil
import warnings
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from pyom.io import netcdf4
from pyom.io.classic import record_count, set_record_count
from pyom.io.contents import Contents, inspect
from pyom.io.disk import sync, unshare, writing
from pyom.io.folder import CRASH, SET_ASIDE, Folder, first_step, normalised

Manifest = dict[str, list[list[int]]]  # for each kind, the numbers of each `Entry`

_NAMES_SHOWN = 5


@dataclass
class Entry:
    """A record file, with the steps of its first and last records and their number."""

    path: Path
    first: int
    last: int
    count: int
    size: int = 0  # in bytes, once the file is closed for good; 0 while it may grow

    def close(self) -> None:
        self.size = max(1, _size(self.path))


class Inventory:
    """The record files of each kind, in chronological order."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self.entries: dict[str, list[Entry]] = {}

    def of(self, kind: str) -> list[Entry]:
        return self.entries.setdefault(normalised(kind), [])

    def manifest(self) -> Manifest:
        kinds = sorted(kind for kind, entries in self.entries.items() if entries)
        return {kind: [[e.first, e.last, e.count, e.size] for e in self.entries[kind]] for kind in kinds}

    def sync(self) -> None:
        """Flush the growing files to disk, so that a restart never gets there before the records that precede it."""
        for entry in (entries[-1] for entries in self.entries.values() if entries):
            with writing(entry.path), suppress(FileNotFoundError):
                sync(entry.path)

    def check_last(self, kind: str) -> Entry | None:
        """Return the last file of a kind if it may still grow. Warn if it has lost records since they were written."""
        entries = self.of(kind)
        if not entries or entries[-1].size:
            return None
        expected, found = entries[-1], inspect(entries[-1].path)
        if _entry(expected.path, found) == expected:
            return expected
        warn_of_gaps([_loss(expected, found)])
        entries[-1:] = _remains(expected.path, found)
        return None


@dataclass
class Audit:
    """The difference between a folder and the manifest of a restart. Making it changes no file."""

    folder: Folder
    itt: int  # the step from which the run continues
    entries: dict[str, list[Entry]] = field(default_factory=dict)  # the files as they will be after `apply`
    gaps: list[str] = field(default_factory=list)
    later: dict[Path, Contents] = field(default_factory=dict)  # files with records after `itt`, which must go
    left: list[Path] = field(default_factory=list)  # such files of diagnostics that are now off, which stay
    _torn: dict[Path, Contents] = field(default_factory=dict)  # files that claim more records than they hold

    def examine(self, manifest: Manifest | None, kinds: Collection[str], rewound: Collection[str]) -> "Audit":
        """Look at the files of these kinds. Those of the kinds `rewound` are to lose their records after `itt`."""
        listing = self.folder.listing()
        for kind in sorted({*kinds, *(manifest or ())}):
            paths = {first_step(path): path for path in listing.get(kind, [])}
            rows = {row[0]: row for row in (manifest or {}).get(kind, [])}
            entries = self.entries[kind] = []
            for first in sorted(step for step in paths.keys() | rows.keys() if step is not None):
                path = paths.get(first) or self.folder.file(kind, first)
                expected = Entry(path, *rows[first]) if first in rows else None
                entries += self._examine_file(path, first, expected, kind in rewound)
            for entry in entries[:-1]:
                if not entry.size:
                    entry.close()
        return self

    def _examine_file(self, path: Path, first: int, expected: Entry | None, is_rewound: bool) -> list[Entry]:
        if expected and expected.size == _size(path) > 0 and expected.last <= self.itt:
            return [expected]  # it is not opened, since it may have gone to tape
        found = inspect(path)
        steps = found.steps if _entry(path, found) else []
        if steps and steps[-1] > self.itt and not is_rewound:
            self.left.append(path)
        elif is_rewound and (steps[-1] > self.itt if steps else found.is_damaged and first > self.itt):
            self.later[path], steps = found, [step for step in steps if step <= self.itt]
        elif steps and found.is_damaged:
            self._torn[path] = found
        entry = _entry(path, Contents(steps))
        if expected and expected.last <= self.itt:
            has_gap = steps[expected.count - 1 : expected.count] != [expected.last]
        else:
            has_gap = found.is_damaged and path not in self.later
        if has_gap:
            self.gaps.append(_loss(expected or Entry(path, first, first, 0), found))
        if entry and (has_gap or (expected and expected.size and path not in self.later)):
            entry.close()
        return [entry] if entry else []

    @property
    def last_later_step(self) -> int:
        return max((step for found in self.later.values() for step in found.steps[-1:]), default=self.itt)

    def apply(self, keeps_copies: bool) -> None:
        """Remove the later records, newest first, and make the count of each truncated file true."""
        self.folder.confirm_lock()
        for path, found in reversed(self.later.items()):
            count = sum(step <= self.itt for step in found.steps)
            with writing(path):
                if count and keeps_copies:
                    shutil.copy(path, self.folder.place_aside(path))
                if count:
                    _keep_records(path, count)
                elif keeps_copies or not found.steps:
                    path.rename(self.folder.place_aside(path))
                else:
                    path.unlink()
        for path, found in self._torn.items():
            with writing(path):
                _keep_records(path, len(found.steps))


def own_files(folder: Folder, kinds: Collection[str]) -> dict[Path, Contents]:
    """Find the files of these kinds that pyom has written, and those that are too damaged to tell."""
    found = {path: inspect(path) for kind, paths in folder.listing().items() if kind in kinds for path in paths}
    return {path: contents for path, contents in found.items() if _entry(path, contents) or contents.is_damaged}


def remove_files(folder: Folder, kinds: Collection[str]) -> None:
    """Remove the records of these kinds and the crash snapshots. What cannot be identified is set aside."""
    for path, contents in own_files(folder, {*kinds, CRASH}).items():
        with writing(path):
            if _entry(path, contents):
                path.unlink()
            else:
                path.rename(folder.place_aside(path))
                warnings.warn(f"{path} is unreadable. It was moved to the subfolder {SET_ASIDE}.", stacklevel=1)


def warn_of_gaps(gaps: list[str]) -> None:
    warnings.warn(describe_gaps(gaps), stacklevel=2)


def describe_gaps(gaps: list[str]) -> str:
    more = f"; and {len(gaps) - _NAMES_SHOWN} more files" if len(gaps) > _NAMES_SHOWN else ""
    return (
        f"The output has a gap: {'; '.join(gaps[:_NAMES_SHOWN])}{more}. The run goes on in a new file. Put back a "
        "whole copy at any time, or write the records again from an earlier restart, with --restart and --overwrite."
    )


def _loss(expected: Entry, found: Contents) -> str:
    path, entry = expected.path, _entry(expected.path, found)
    wanted = f" and should reach step {expected.last}" if expected.count else ""
    if not path.exists():
        return f"{path} is missing, with the records of steps {expected.first} to {expected.last}"
    if entry:
        return f"{path} is {'truncated' if found.is_damaged else 'another copy'}: it ends at step {entry.last}{wanted}"
    return f"{path} is {'damaged' if found.is_damaged else 'another file'}: it has no whole record{wanted}"


def _remains(path: Path, found: Contents) -> list[Entry]:
    """Close a file that has lost records, so that a whole copy can later take its place."""
    if not (entry := _entry(path, found)):
        return []
    if found.is_damaged:
        with writing(path):
            _keep_records(path, entry.count)
    entry.close()
    return [entry]


def _entry(path: Path, found: Contents) -> Entry | None:
    """Describe a file if it is pyom's own: it has pyom's attributes, and begins at the step that its name gives."""
    steps = found.steps
    return Entry(path, steps[0], steps[-1], len(steps)) if steps and steps[0] == first_step(path) else None


def _keep_records(path: Path, count: int) -> None:
    if record_count(path) is None:
        netcdf4.decompress(path)
    unshare(path)
    set_record_count(path, count)


def _size(path: Path) -> int:
    try:
        return path.stat().st_size
    except OSError:
        return 0
