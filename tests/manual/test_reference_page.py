"""docs/reference.md lists exactly the settings and fields that each model has with every process switched on."""

import re

import pytest
from support.paths import DOCS
from support.switches import COEFFICIENTS, SWITCHES

import pyom

PAGE = (DOCS / "reference.md").read_text(encoding="utf-8")
TRACER = {"tracers": ("TRACER",)}
BOX = {"nx": 12, "ny": 12, "nz": 4, "dt_mom": 600.0} | COEFFICIENTS
PLANE = {"nx": 30, "ny": 30, "dx": 1e3, "dy": 1e3, "members": 2, "layers": 2}
PLANE |= {"enable_eta_max": True, "enable_backscatter": True}

# Some switches exclude each other, so it takes several models to have everything on.
EVERYTHING = {
    pyom.Setup: [BOX | others | {name: value} | TRACER for name, value, others in SWITCHES],
    pyom.LayeredSetup: [
        PLANE | {"open_sides": "west", "exterior": "given", "scheme": scheme, "linear": True}
        for scheme in ("rk4", "ab3", "forward_backward", "leapfrog")
    ],
    pyom.AxisymmetricSetup: [{"nx": 8, "nz": 4, "dx": 1.0, "dt": 1.0, "enable_k_epsilon": True} | TRACER],
}


class FieldsExist(Exception):
    """Ends the set-up before any kernel is compiled."""


def unstarted_ocean(kind, settings):
    class Interrupted(kind):
        def set_grid(self):
            raise FieldsExist(self._ocean)

    with pytest.raises(FieldsExist) as interruption:
        Interrupted(**{name: value for name, value in settings.items() if name != "inputs"}).setup()
    return interruption.value.args[0]


def rows(kind, header):
    """The cells of each row in those tables of a model's chapter whose first column has this header."""
    chapter = PAGE.split(f"\n## {kind.__name__}\n")[1].split("\n## ")[0]
    tables = [block.splitlines()[2:] for block in chapter.split("\n\n") if block.startswith(f"| {header} |")]
    return [[cell.strip(" `") for cell in line.split("|")[1:-1]] for table in tables for line in table]


@pytest.mark.parametrize("kind", EVERYTHING, ids=lambda kind: kind.__name__)
def test_each_setting_is_listed_once(kind):
    assert sorted(row[0] for row in rows(kind, "Setting")) == sorted(dir(kind().settings))


@pytest.mark.parametrize("kind", EVERYTHING, ids=lambda kind: kind.__name__)
def test_each_field_is_listed_with_its_axes_and_unit(kind):
    declared = [unstarted_ocean(kind, settings).fields.declared for settings in EVERYTHING[kind]]
    expected = {(name, ", ".join(f.point), f.unit) for fields in declared for name, f in fields.items() if f.public}
    assert {tuple(row[:3]) for row in rows(kind, "Field")} == expected


def test_generated_fields_are_listed():
    generated = {"E_M2", "forc_M2", "E_niw", "TRACER", "forc_TRACER_surface", "TRACER_exterior", "temp_wall_east"}
    assert generated <= {row[0] for row in rows(pyom.Setup, "Field")}


def test_no_heading_is_the_name_of_a_class():
    assert re.findall(r"(?m)^###+ [A-Z][a-z]+[A-Z]\w+$", PAGE) == []


def test_no_words_are_hidden_as_an_html_tag():
    assert re.findall(r"<\w+>", PAGE) == []
