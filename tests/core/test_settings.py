import numpy as np
import pytest
from support.models import Box, stepped

import pyom
from pyom.extend import Component


class Plain(pyom.Setup):
    width = pyom.Setting(1e4, "m", "of a cell", above=0)

    def set_parameter(self):
        s = self.settings
        s.NX, s.ny, s.nz = 4, 3, 2
        s.dt_mom = 100.0
        s.dt_tracer = 2 * s.dt_mom

    def set_grid(self):
        self.grid.dxt[:] = self.grid.dyt[:] = self.width
        self.grid.dzt = 10.0
        self.settings.x_origin = self.width


def test_an_override_wins_and_what_the_hook_derives_from_it_follows():
    model = stepped(Plain(dt_MOM=30, width="2e3"), 2)
    assert (model.settings.dt_mom, model.settings.dt_tracer, model.time, model.itt) == (30, 60, 120, 2)
    assert model.grid.xu.tolist() == [2e3, 4e3, 6e3, 8e3]


def test_models_in_one_process_share_nothing():
    first, second = Plain(nx=5), Plain()
    stepped(first, 3)
    second.setup()
    assert (first.state.u.shape, second.state.u.shape, second.itt) == ((2, 3, 5), (2, 3, 4), 0)


def test_a_misspelt_setting_suggests_the_nearest():
    with pytest.raises(pyom.Error, match="Did you mean enable_tke"):
        Plain(enable_tek=True)
    with pytest.raises(AttributeError, match="Did you mean kappaH_0"):
        Plain().settings.kapah_0 = 1
    assert not hasattr(Plain().settings, "nothing")


@pytest.mark.parametrize(
    ("name", "value", "cure"),
    [
        ("nx", 0, "at least 1"),
        ("nx", 2.5, "whole number"),
        ("dt_mom", -1, "above 0"),
        ("A_h", np.nan, "finite"),
        ("A_h", "much", "finite"),
        ("A_h", np.ones(3), "finite"),
        ("eke_diss_surfbot_frac", 1.1, "at most 1"),
        ("eq_of_state_type", 6, "one of 1, 2, 3, 4, 5"),
        ("enable_tke", "perhaps", "True or False"),
        ("tracers", 3, "names"),
    ],
)
def test_a_bad_value_is_refused_at_once(name, value, cure):
    with pytest.raises(pyom.Error, match=f"{name} .*{cure}"):
        Plain(**{name: value})


def test_required_settings_and_spacings_are_asked_for():
    with pytest.raises(pyom.Error, match="set_parameter must set nx, ny, nz, dt_mom, dt_tracer"):
        pyom.Setup().setup()
    with pytest.raises(pyom.Error, match=r"set_grid must give all of grid\.dxt"):
        pyom.Setup(nx=2, ny=2, nz=2, dt_mom=1, dt_tracer=1).setup()


@pytest.mark.parametrize(("name", "value"), [("A_h", 1.0), ("enable_tke", True), ("nx", 3), ("x_origin", 1.0)])
def test_a_setting_that_can_no_longer_act_cannot_be_changed(name, value):
    with pytest.raises(pyom.Error, match=f"{name} cannot change after set_"):
        setattr(stepped(Plain()).settings, name, value)


def test_a_switch_without_effect_is_warned_of():
    with pytest.warns(UserWarning, match="enable_eke_superbee_advection has no effect without enable_eke"):
        Box(enable_eke_superbee_advection=True).setup()
    with pytest.warns(UserWarning, match="enable_dst3_advection has no effect beside enable_superbee_advection"):
        Box(enable_dst3_advection=True, enable_superbee_advection=True).setup()


@pytest.mark.parametrize("name", ["temp", "u", "time", "2nd", "a-b", "class", "rho", "temp_source"])
def test_a_tracer_needs_a_name_of_its_own(name):
    with pytest.raises(pyom.Error, match="called"):
        Box(tracers=(name,)).setup()


def test_mistakes_that_python_lets_pass_are_warned_of():
    class Slipped(Plain):
        enable_cyclic_x = True

        def set_initial_condition(self):
            self.state.temp = 1.0

        def set_particles(self):
            self.particles = [(1.0, 1.0, -1.0)]

    with pytest.warns(UserWarning) as told:
        Slipped(snapint="1h").setup()
    assert sorted(str(warning.message) for warning in told) == [
        "The attribute enable_cyclic_x does not set the setting of that name. Use self.settings.enable_cyclic_x.",
        "self.particles has no effect without enable_diag_particles.",
        "set_initial_condition is not a hook, so pyom never calls it. Did you mean set_initial_conditions?",
        "snapint has no effect without enable_diag_snapshots.",
    ]


@pytest.mark.parametrize("use", ["setup", "step", "run", "write_restart", "settings", "state", "time", "saved"])
def test_a_constructor_that_omits_that_of_its_base_is_explained(use):
    class Forgetful(Plain):
        def __init__(self):
            pass

    with pytest.raises(pyom.Error, match=r"Forgetful .* call super\(\).__init__"):
        getattr(Forgetful(), use)()


def test_a_default_may_be_a_number_of_numpy():
    class Rooted(Plain):
        width = pyom.Setting(np.sqrt(1e8), "m", "of a cell")

    model = stepped(Rooted(width="2e3"), 0)
    assert model.grid.xu[0] == 2e3


@pytest.mark.parametrize("default", [[1.0], np.ones(1)])
def test_a_default_of_another_type_can_be_read_but_not_set(default):
    class Listed(Plain):
        widths = pyom.Setting(default, "m", "of the cells")

    assert stepped(Listed()).widths == default
    with pytest.raises(pyom.Error, match="widths cannot be set, since its default"):
        Listed(widths=[2.0])


@pytest.mark.parametrize("components", [(int,), ("TKE",), Component])
def test_components_must_be_a_list_of_such_classes(components):
    with pytest.raises(pyom.Error, match="components must list classes"):
        type("Odd", (Plain,), {"components": components})()


@pytest.mark.filterwarnings("error")
def test_a_step_too_long_for_the_rotation_is_warned_of():
    Box({"coriolis_t": 1e-4}, dt_mom=5000).setup()
    with pytest.warns(UserWarning, match=r"Coriolis force is unstable for dt_mom above 5.03e\+03 s"):
        Box({"coriolis_t": 1e-4}, dt_mom=5100).setup()
