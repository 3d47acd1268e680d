"""Following a page of the manual as a reader would, but with every run cut down to two steps."""

import inspect
import re
import runpy
import shlex
import shutil
from pathlib import Path

from matplotlib.figure import Figure
from support.paths import DATA, DOCS, ROOT
from support.processes import MPIRUN, PYOM, finish, start

from pyom.cli.catalogue import load
from pyom.cli.parser import parser
from pyom.models.base import Model

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(DOCS.glob("*.md"))]
PROGRAMS = re.compile(r"(pyom|mpirun|make|pip|pytest|python3?|ssh|git|ruff|mypy|srun|sbatch)\s")
OF_PYOM = re.compile(r"(mpirun -n \w+ )?pyom ")  # test_docs_commands.py answers for all other commands
NEED_DATA = re.compile(r"north_sea|global_|world_ocean|north_atlantic|surge_ensemble|svalbard")
SLOW = re.compile(
    r"refine=|global_1deg|global_quarter|global_4deg_45|north_atlantic|cascade_cone|_3d|svalbard|pyom sweep"
)
PYOM2_SCRIPT = "my_pyom2_script.py"


def blocks(page):
    """The language and text of each example. A block without a language is a formula, unless it is a command."""
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)
    named = [(kind or "sh" * bool(PROGRAMS.match(text)), text) for kind, text in found]
    return [(kind, text) for kind, text in named if kind]


def lines(script):
    """Without their comments. A batch script is known by its first."""
    found = [re.sub(r"(^| +)#.*", "", line) for line in script.replace("\\\n", " ").splitlines()]
    return list(filter(None, found))[: 1 if script.startswith("#!") else None]


def quoted(page):
    """The commands within its sentences and tables."""
    prose = re.sub(r"(?ms)^```.*?^```", "", page.read_text(encoding="utf-8"))
    return [" ".join(code.split()) for code in re.findall(r"`([^`]+)`", prose) if PROGRAMS.match(code)]


def shortened(words):
    """The arguments of a `pyom` command."""
    if words[0] not in ("run", "sweep"):
        return words
    ends = [n + m for n, word in enumerate(words) if word in ("--until", "--runlen", "--steps") for m in (0, 1)]
    kept = [word for n, word in enumerate(words) if n not in ends and word != "--paused"]
    return [*kept, "--steps", "2", "--snapint", "0"] if words[0] == "run" else [*kept, "--until", "1d"]


def drawn(model):
    model.make_plot(figure := Figure())
    return figure.axes


class Reader:
    """Works in the current folder. Unless it is `thorough`, it leaves out slow commands and takes a single rank."""

    def __init__(self, request, thorough, host="acc"):
        self._request, self._thorough, self._host, self.names = request, thorough, host, {}

    def follow(self, page):
        for number, (kind, text) in enumerate(blocks(page)):
            if kind == "python":
                self.python(text, Path(f"example_{number}.py"))
            else:
                assert kind == "sh"
                for line in filter(OF_PYOM.match, lines(text)):
                    self.shell(line)

    def python(self, code, file):
        """A set-up is saved under its name, and run. Hooks on their own are tried in the set-up `host`."""
        self._need_data_for(code)
        file.write_text(code, encoding="utf-8")
        before, self.names = self.names, runpy.run_path(str(file), self.names)
        new = {name: value for name, value in self.names.items() if before.get(name) is not value}
        own = {name: value for name, value in new.items() if getattr(value, "__module__", "") == "<run_path>"}
        setups = [value for value in own.values() if inspect.isclass(value) and issubclass(value, Model)]
        for setup in setups:
            Path(f"{setup.__name__.lower()}.py").write_text(code, encoding="utf-8")
        if hooks := {name: value for name, value in own.items() if inspect.isfunction(value) and hasattr(Model, name)}:
            setups.append(self._hosting(hooks))
        for setup in setups:
            model = setup(f"{file.stem}_{setup.__name__}")
            assert model.run(steps=2)
            model.user_defined_signal()
            drawn(model)

    def _hosting(self, hooks):
        host = load(self._host)

        def after_its_own(name):
            return lambda model: (getattr(host, name)(model), hooks[name](model))

        added = {name: after_its_own(name) for name in hooks.keys() - {"set_diagnostics"}}
        return type("Host", (host,), hooks | added)

    def shell(self, line):
        if self._thorough or not SLOW.search(line):
            words = shlex.split(line)
            launcher = [MPIRUN, *words[1:3]] if words[0] == "mpirun" else []
            self._pyom(words[len(launcher) + 1 :], launcher)

    def _pyom(self, words, launcher):
        self._need_data_for(" ".join(words))
        arguments = parser().parse_args(shortened(words))
        if PYOM2_SCRIPT in words:  # it changes the modules of its process
            shutil.copy(DATA / "pyom2" / "seiche.py", PYOM2_SCRIPT)
            shutil.copytree(DATA / "pyom2" / "seiche_restart", "old_run", dirs_exist_ok=True)
            done = finish(start(*PYOM, *shortened(words))) if MPIRUN or not arguments.ranks else None
            assert done is None or done.returncode == 0, done.stderr
        elif self._thorough and MPIRUN and (launcher or getattr(arguments, "ranks", None)):
            done = finish(start(*launcher, *PYOM, *shortened(words)))
            assert done.returncode == 0, done.stderr
        else:
            arguments.ranks = None
            assert not arguments.command(arguments)

    def _need_data_for(self, text):
        if NEED_DATA.search(text):
            self._request.getfixturevalue("real_data")
