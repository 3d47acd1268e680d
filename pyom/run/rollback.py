"""The return to the last good state when a hook fails, so that a restart can be written."""

import copy
import pickle
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np

from pyom.core.backup import FailedElsewhere
from pyom.errors import Error

if TYPE_CHECKING:
    from pyom.models.base import Model


class Rollback:
    """A guard around the hooks that run between two steps. All ranks call every method together.

    A rank whose hook has failed says so in the reduction with which the ranks look for a user's writes. An ordinary
    step therefore communicates no more than without the guard.
    """

    def __init__(self, model: "Model") -> None:
        self._model, self._ocean, self._backup = model, model._ocean, model._ocean.watch.backup
        self._saved: list[dict[str, tuple[Any, Any]]] = []
        self._is_repeated = False  # whether a run that continues from this step calls the hook again
        self.can_undo = True  # cleared on all ranks once a diagnostic, whose changes are not copied, has been called
        self.has_good_state = False  # whether all ranks have agreed on a failure, and undone what the hook did

    @contextmanager
    def guarding(self, is_repeated: bool) -> Iterator[None]:
        """Guard a block up to the start of the step, or else to its end, which must be a call of `absorb_writes`."""
        self._saved, self._is_repeated, self.has_good_state = self._copy_saved(), is_repeated, False
        self.can_undo = True
        self._backup.begin()
        try:
            yield
        except (Exception, SystemExit, FailedElsewhere) as error:
            if not self._backup.is_on:
                raise
            self._backup.is_on = False
            failure = self._agree_on(error)
            if self._backup.is_complete and self.can_undo:
                self._swap()
                self.has_good_state = True
            if failure is error:
                raise
            raise failure from None
        finally:
            self._backup.is_on = False

    def _agree_on(self, error: BaseException) -> BaseException:
        """Return this rank's exception, or else a copy of that of the first rank that has failed."""
        comm, has_failed = self._ocean.comm, not isinstance(error, FailedElsewhere)
        if comm.size == 1:
            return error
        try:
            if has_failed:
                self._ocean.watch.report_failure(error)
            reports = comm.allgather(_report(error, comm.rank) if has_failed else None)
            pickled, text = next(filter(None, reports))
        except Exception:
            raise error from None
        if has_failed:
            return error
        try:
            failure = pickle.loads(pickled)
        except Exception:
            return Error(text)
        failure.add_note(text)
        return failure

    @contextmanager
    def before_hook(self) -> Iterator[None]:
        """Undo, for the length of the block, what the forcing of the coming step has changed so far."""
        is_undone = self._backup.is_on and self._is_repeated and self._backup.is_complete
        if is_undone:
            self._backup.is_on = False
            self._swap()
        try:
            yield
        finally:
            if is_undone:
                self._swap()
                self._backup.is_on = True

    def _swap(self) -> None:
        """Exchange the state and the saved values with their copies."""
        before, self._saved = self._saved, self._copy_saved()
        for values, copies in zip((self._model.saved, self._model.saved_fields), before, strict=True):
            values.clear()
            values.update({key: _put_back(*pair) for key, pair in copies.items()})
        self._backup.swap()
        if self._backup.absorbed:
            self._ocean.do("derive", self._backup.absorbed)
        self._ocean.watch.accept()

    def _copy_saved(self) -> list[dict[str, tuple[Any, Any]]]:
        """Pair each saved object with a copy of its contents."""
        model = self._model
        return [{key: (value, _contents(value)) for key, value in d.items()} for d in (model.saved, model.saved_fields)]


def _contents(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.copy()
    if isinstance(value, np.random.Generator):
        return value.bit_generator.state
    if isinstance(value, list | dict):
        try:
            return pickle.dumps(value, pickle.HIGHEST_PROTOCOL)  # many times faster than a deep copy
        except (pickle.PickleError, AttributeError, TypeError):
            return copy.deepcopy(value)
    return None


def _put_back(value: Any, contents: Any) -> Any:
    """Restore the contents of an object in place, since the set-up may hold it under another name too."""
    if isinstance(value, np.ndarray) and value.flags.writeable:
        value[...] = contents
    elif isinstance(value, np.random.Generator):
        value.bit_generator.state = contents
    elif isinstance(value, list | dict) and not (isinstance(contents, bytes) and contents == _contents(value)):
        items = pickle.loads(contents) if isinstance(contents, bytes) else contents
        value.clear()
        value.extend(items) if isinstance(value, list) else value.update(items)
    return value


def _report(error: BaseException, rank: int) -> tuple[bytes, str]:
    text = f"A hook failed on rank {rank}:\n{''.join(traceback.format_exception(error))}".rstrip()
    try:
        return pickle.dumps(error), text
    except Exception:
        return b"", text
