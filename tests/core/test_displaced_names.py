"""A user's setting, field, tracer or attribute displaces a built-in one whose name is not reserved."""

import numpy as np
import pytest
from support.models import Box, stepped
from support.switches import on

import pyom
from pyom.core.overridable import overridable
from pyom.extend import OPTIONAL, T2, Component, Field, Setting
from pyom.models.primitive import PrimitiveOcean


class Novelty(Component):
    """Stands for any component that a later release adds."""

    novel_rate = Setting(2.0, "1", "a new setting")
    novel = Field(T2, "1", "a new optional field", OPTIONAL)

    def finish_step(self):
        self.seen = self.novel_rate, self.settings.novel_rate, self.ocean.settings.NOVEL_rate
        self.fields.output("novel")[...] = 5.0
        if self.wanted("novel"):
            self.novel[...] = 7.0


class LaterOcean(PrimitiveOcean):
    built_in = (*PrimitiveOcean.built_in, Novelty)


class Later(Box):
    _ocean_class = LaterOcean


class Own(Component):
    switch = "novel_rate"

    novel_rate = Setting(0.0, "1", "the user's setting")
    novel = Field(T2, "1", "the user's field", OPTIONAL)

    def set_coefficients(self):
        self.novel[...] = self.novel_rate


def test_without_a_clash_the_built_in_names_hold():
    model = stepped(Later(novel_rate=3.0, keep_fields=("novel",)))
    assert model._ocean.part(Novelty).seen == (3, 3, 3)
    assert (model.state.novel == 7).all()


def test_a_components_setting_and_field_displace_the_built_in_ones():
    model = stepped(type("Mine", (Later,), {"components": (Own,)})(novel_rate=3.0, keep_fields=("novel",)))
    assert model._ocean.part(Novelty).seen == (2, 2, 2)
    assert (model.state.novel == 3).all()
    assert model.to_xarray().attrs["novel_rate"] == 3


def test_a_setups_setting_and_tracer_displace_the_built_in_ones():
    mine = type("Mine", (Later,), {"novel_rate": Setting("fast", "", "the user's setting")})
    model = stepped(mine({"novel": 4.0}, tracers=("novel",)))
    assert (model.novel_rate, model._ocean.part(Novelty).seen) == ("fast", (2, 2, 2))
    assert np.array_equal(model.state.novel, np.full(model.state.temp.shape, 4.0))


def test_built_in_code_never_assigns_to_a_users_setting():
    model = type("Mine", (Later,), {"novel_rate": Setting(5.0, "1", "the user's setting")})()
    model.setup()
    novelty = model._ocean.part(Novelty)
    novelty.novel_rate = 2.0  # which is its default
    with pytest.raises(pyom.Error, match=r"must set novel_rate to 3\.0, .* Rename"):
        novelty.settings.NOVEL_rate = 3.0
    assert (model.novel_rate, novelty.novel_rate) == (5, 2)


@pytest.mark.parametrize(
    ("name", "options"), [("w_upward", {"vertical_grid": "partial"}), ("ice_thickness", on("bulk_formulae", "sea_ice"))]
)
def test_a_derived_field_does_not_overwrite_the_tracer_that_displaces_it(name, options):
    assert (stepped(Box({name: 4.0}, tracers=(name,), **options), 0).gather(name) == 4).all()


def test_reserved_names_are_refused():
    with pytest.raises(pyom.Error, match="Two settings are called A_h"):
        type("Mine", (Box,), {"A_h": Setting(1.0, "1", "viscosity")})()
    with pytest.raises(pyom.Error, match="Two fields are called Hd"):
        Box(tracers=("Hd",)).setup()


def test_an_overridable_attribute_can_be_assigned():
    class Thing:
        size = overridable(lambda thing: 1)

    first, second = Thing(), Thing()
    second.size = 2
    assert (first.size, second.size) == (1, 2)
