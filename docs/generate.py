"""Write reference.md from the declarations of the settings and fields.

Each folder of components is one process. Its heading is the opening phrase of the docstring in its `__init__.py`.
"""

import pkgutil
import re
import sys
from collections import defaultdict
from pathlib import Path

import pyom
from pyom.cli.catalogue import load
from pyom.core.settings import Setting, Settings, declared_in, wording

PAGE = Path(__file__).with_name("reference.md")
MODELS = pyom.Setup, pyom.LayeredSetup, pyom.AxisymmetricSetup
EVERY_FIELD = {"tracers": ("TRACER",), "members": 2, "layers": 2}  # with these, fields have all their names and axes
ESCAPES = str.maketrans({"|": "&#124;", "<": "&lt;"})  # these would end a cell, and open an HTML tag
INTRODUCTION = """# Settings and fields

This page lists every setting and field of the three models: [Setup](#setup) for the primitive equations,
[LayeredSetup](#layeredsetup) for shallow water and [AxisymmetricSetup](#axisymmetricsetup) for cascades.
The [built-in set-ups](#built-in-set-ups) add some of their own. `docs/generate.py` writes the page from the
declarations in the source.

Settings may be written in any letter case. `TRACER` stands for each name in the setting `tracers`. The fields of a
process that is switched off do not exist, except for its surface inputs and its energy terms, which are then 0.
The axis `member` exists only in an ensemble, and the axis `layer` only with two layers.

| Kind of field | Meaning |
| --- | --- |
| input | The set-up provides the field, and the model leaves it unchanged. |
| state | The field is prognostic, and restarts hold it. The set-up may write to it. |
| result | The model computes the field in every step. |
| derived | The model computes the field when it is read. |
| on request | The model computes the field if `keep_fields` or a diagnostic names it. |
| fixed | The field describes the grid or the topography, and never changes. |
"""


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(cell.translate(ESCAPES) for cell in line)} |\n" for line in lines) if rows else ""


def setting_row(setting):
    default = f"{setting.default:g}" if isinstance(setting.default, float) else repr(setting.default)
    words = [repr(choice) for choice in setting.choices if isinstance(choice, str)]
    meaning = setting.meaning + (f"; one of {', '.join(words)}" if words else "")
    return f"`{setting.name}`", "required" if setting.required else default, setting.unit, meaning


def field_row(name, field):
    role = "on request" if field.on_request else field.role.value
    meaning = field.meaning + ("" if field.when is True else f"; needs {wording(field.when)}")
    return f"`{name}`", ", ".join(field.point), field.unit, role, meaning


def summary(documented):
    """Return the first paragraph of a docstring, on one line."""
    return " ".join(documented.__doc__.strip().partition("\n\n")[0].split())


def heading(folder):
    """Return the words that open a package's docstring, up to a colon, a citation, a clause or the first full stop."""
    phrase = re.split(r"[:;.](?: |$)| \(|, (?:an?|the|which|with|as) ", summary(sys.modules[folder]))[0]
    return re.sub(r"^The (\w)", lambda article: article[1].upper(), phrase)


def condition(kind):
    """Say what makes the fields of a component exist. A switch that is a function is worded by its docstring."""
    return f"These fields need {wording(kind.switch)}.\n\n" if kind.switch is not True and kind.switch.__doc__ else ""


def unlisted(rows, listed):
    """Return the rows that are not yet in the set `listed`, and add them to it."""
    new = [row for row in rows if row not in listed]
    listed.update(new)
    return new


def section(kind, settings, listed):
    """Return the caption and the tables of a component, or nothing if it declares nothing new."""
    setting_rows = [setting_row(setting) for setting in declared_in(kind, Setting).values()]
    field_rows = [field_row(name, field) for name, field in kind.declared_fields(settings).items() if field.public]
    setting_table = table(["Setting", "Default", "Unit", "Meaning"], unlisted(setting_rows, listed))
    field_table = table(["Field", "Axes", "Unit", "Kind", "Meaning"], unlisted(field_rows, listed))
    tables = [text for text in (setting_table, field_table and condition(kind) + field_table) if text]
    return [f"**{summary(kind)}**\n", *tables] if tables else []


def chapter(model):
    components = model._ocean_class.built_in
    declared = {name: setting for kind in components for name, setting in declared_in(kind, Setting).items()}
    settings = Settings(declared.values(), {name: EVERY_FIELD[name] for name in EVERY_FIELD.keys() & declared})
    folders, listed = defaultdict(list), set()
    for kind in components:
        folders[sys.modules[kind.__module__].__package__] += section(kind, settings, listed)
    yield f"## {model.__name__}\n"
    for folder, blocks in folders.items():
        if blocks:
            yield from (f"### {heading(folder)}\n", *blocks)


def setups_chapter():
    """List the settings that the built-in set-ups declare. Those that several declare alike share a row."""
    owners = defaultdict(list)
    for name in sorted(module.name for module in pkgutil.iter_modules(pyom.setups.__path__) if not module.ispkg):
        for setting in declared_in(load(name), Setting).values():
            owners[setting_row(setting)].append(f"`{name}`")
    rows = sorted(((", ".join(names), *row) for row, names in owners.items()), key=lambda row: row[0])
    return "## Built-in set-ups\n", table(["Set-ups", "Setting", "Default", "Unit", "Meaning"], rows)


def reference():
    return "\n".join([INTRODUCTION, *(text for model in MODELS for text in chapter(model)), *setups_chapter()])


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
