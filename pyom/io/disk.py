"""Writing so that a kill or a full disk leaves every file whole."""

import os
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pyom.errors import Error

DRAFTS = ".*.pyom-draft"  # what a killed job can leave behind

_BLOCK = 1 << 20


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Explain a failure to write."""
    try:
        yield
    except OSError as error:
        raise Error(
            f"Cannot write {path}: {error.strerror or error}. Earlier files are whole. Make room or mend the "
            "permissions and run again, or choose another output folder."
        ) from None


@contextmanager
def drafting(path: Path) -> Iterator[Path]:
    """Yield a hidden name beside `path`. Unless it is published, the file of that name is removed."""
    draft = path.with_name(DRAFTS.replace("*", path.name))
    try:
        with writing(path):
            yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


def publish(draft: Path, path: Path) -> None:
    """Put a complete file in the place of another, at one stroke."""
    sync(draft)
    os.replace(draft, path)
    with suppress(OSError):  # not every file system can sync a folder
        sync(path.parent)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a draft, and publish it if all goes well."""
    with drafting(path) as draft:
        yield draft
        publish(draft, path)


def write_whole(path: Path, stream: Iterable[bytes]) -> None:
    with replacing(path) as draft, draft.open("wb") as file:
        file.writelines(stream)


def sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def blocks(path: Path, start: int, stop: int) -> Iterator[bytes]:
    with path.open("rb") as file:
        file.seek(start)
        yield from (file.read(min(_BLOCK, stop - offset)) for offset in range(start, stop, _BLOCK))


def crc32(stream: Iterable[bytes]) -> int:
    checksum = 0
    for block in stream:
        checksum = zlib.crc32(block, checksum)
    return checksum
