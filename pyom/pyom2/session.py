"""One execution of a script: its model, and the options of the command line that apply to its runs."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pyom.errors import Error
from pyom.io import pyom2_restart
from pyom.io.restart_files import candidates
from pyom.pyom2.model import ScriptModel
from pyom.time.durations import Duration, seconds

_DEFAULT_STEPS, _DEFAULT_STEPS_BETWEEN_SNAPSHOTS = 100, 10


class ScriptEnded(BaseException):
    """The signal that ends a script early, past any `except Exception` of its own."""


@dataclass
class Session:
    """The model of a script, and how it is run.

    `run_model` takes the model and the arguments of `Model.run`, and returns whether the script may go on.
    Without it the script ends as soon as its model is set up.
    """

    keywords: dict[str, Any]  # for the model's constructor
    run_model: Callable[..., bool] | None = None
    goal: dict[str, Any] = field(default_factory=dict)  # replaces the length of each run
    snapint: Duration | None = None
    restart: str | None = None
    overwrite: bool = False
    model: ScriptModel | None = None
    has_run: bool = False

    def make_model(self, script: Any) -> ScriptModel:
        if self.model:
            raise Error("The script makes a second model, but pyOM2 has only one. Give each a script of its own.")
        self.model = ScriptModel(script, **self.keywords)
        return self.model

    @property
    def _model(self) -> ScriptModel:
        assert self.model
        return self.model

    @property
    def may_replace_output(self) -> bool:
        """Whether earlier records in the output folder are this run's own, or are to be overwritten."""
        return self.overwrite or self._model.has_read_restart

    def set_up(self) -> None:
        self._model.setup()
        if not self.run_model:
            raise ScriptEnded

    def steps_between_snapshots(self, snapint: float | None) -> int:
        s = self._model.settings
        interval = snapint if self.snapint is None else seconds(self.snapint, s.calendar, "--snapint")
        return _DEFAULT_STEPS_BETWEEN_SNAPSHOTS if interval is None else max(1, int(interval / s.dt_tracer))

    def run(self, runlen: float | None) -> None:
        assert self.run_model
        model, is_first = self._model, not self.has_run
        steps = _DEFAULT_STEPS if runlen is None else int(runlen / model.settings.dt_tracer)
        continues = is_first and not model.has_read_restart and self._output_has_restart()
        if is_first and self.restart and not continues:
            model.read_restart(self.restart)
        elif not continues:  # a model whose clock has moved would not continue from the output folder
            model.follow_script()
        model.copy_in()
        self.has_run = True
        if not self.run_model(model, **self.goal or {"steps": steps}, overwrite=self.overwrite and is_first):
            raise ScriptEnded

    def write_restart(self) -> None:
        self._model.follow_script()
        self._model.write_restart()

    def read_restart(self) -> None:
        """Read the newest restart in the output folder, or else the one of `--restart` or of the current folder."""
        model, source, self.restart = self._model, self.restart, None
        if self._output_has_restart():
            model.read_restart()
        elif source or model._comm.on_first_rank(lambda: pyom2_restart.is_in(Path())):
            model.read_restart(source or ".")
        else:
            model._ocean.say("There is no restart to read, so the run starts from the initial conditions.")

    def _output_has_restart(self) -> bool:
        is_cleared = self.overwrite and not self.has_run
        return not is_cleared and self._model._comm.on_first_rank(lambda: bool(candidates(self._model._folder)))
