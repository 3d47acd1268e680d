"""What a script for pyOM2 sees and may do, and what it is refused."""

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from support.pyom2_scripts import Lake, made, variant
from support.threads import on_ranks

import pyom
from pyom.pyom2.classes import pyOM_gui


def turns(script, count):
    for _ in range(count):
        script._model.step()
    return script.fortran.main_module


def test_values_at_dry_points_have_no_effect(tmp_path):
    def with_rubbish(self):
        M = self.fortran.main_module
        for name, mask in (("temp", M.maskt), ("salt", M.maskt), ("u", M.masku), ("v", M.maskv), ("du", M.masku)):
            getattr(M, name)[mask == 0] = np.nan
        M.surface_taux[M.masku[..., -1] == 0] = np.nan

    clean, dirty = (turns(made(script, tmp_path), 3) for script in (Lake, variant(set_forcing=with_rubbish)))
    for name in ("u", "temp"):
        assert np.array_equal(getattr(dirty, name)[..., dirty.tau - 1], getattr(clean, name)[..., clean.tau - 1])
    assert clean.u.any()


def test_an_advective_tendency_is_zero_in_the_rock(tmp_path, spoil_work_arrays):
    def with_plateau(self):
        self.fortran.main_module.kbot[:] = 3

    script = made(variant(set_topography=with_plateau), tmp_path)
    M = turns(script, 2)
    spoil_work_arrays()
    tendency = np.ones_like(M.temp[..., 0])
    script.fortran.advect_tracer(M.is_pe - 2, M.ie_pe + 2, M.js_pe - 2, M.je_pe + 2, M.temp[..., M.tau - 1], tendency)
    assert not tendency[2:-2, 2:-2, :2].any() and 0 < abs(tendency[2:-2, 2:-2, 2]).max() < 1e-6


def test_the_hooks_are_called_in_order_and_set_forcing_once_at_set_up(tmp_path):
    calls, hooks = [], "parameter grid coriolis topography initial_conditions forcing diagnostics".split()
    logged = {f"set_{n}": lambda self, n=n: (calls.append(n), getattr(Lake, f"set_{n}")(self)) for n in hooks}
    script = made(variant(**logged), tmp_path)
    assert calls == hooks
    turns(script, 2)
    assert calls[len(hooks) :] == ["forcing"] * 2


def test_mirrors_have_pyom2s_shapes_and_stay_the_same_objects(tmp_path):
    extra = {"tracer_module": {"enable_tracer": 1, "n_trac": 2}, "obc_module": {"enable_obc_west": 1}}
    F = (script := made(variant(extra=extra), tmp_path)).fortran
    M, temp = F.main_module, F.main_module.temp
    assert (temp.shape, F.tracer_module.trac.shape, M.kbot.dtype) == ((12, 11, 3, 3), (12, 11, 3, 3, 2), np.int32)
    assert temp.flags.f_contiguous and F.obc_module.temp_wall_west.shape == (11, 3)
    assert F.tke_module.tke.shape == temp.shape and F.idemix_module.de_m2p.shape[3] == 3  # both are off
    assert not M.du_cor.any() and M.hd.any()
    M.coriolis_t[:] = 1e-4
    assert turns(script, 3).temp is temp and M.du_cor.any()
    assert (M.itt, M.taum1, M.tau, M.taup1, M.enable_hydrostatic) == (3, 1, 2, 3, 1)


@pytest.mark.parametrize(
    ("module", "name", "advice"),
    [
        ("main_module", "A_h", "Write main_module.a_h."),
        ("main_module", "k_gm_0", "Write isoneutral_module.k_gm_0."),
        ("tke_module", "c_epsilon", "Did you mean c_eps"),
    ],
)
def test_a_name_that_misses_its_setting_is_kept_but_has_no_effect(module, name, advice, tmp_path):
    with pytest.warns(UserWarning, match=f"{name} has no effect.*{advice}"):
        script = made(variant(extra={module: {name: 7.25}}), tmp_path)
    assert getattr(getattr(script.fortran, module), name) == 7.25
    assert 7.25 not in dict(script._model.settings).values()


def test_set_wins_over_the_script(tmp_path):
    assert made(Lake, tmp_path, nx="10").fortran.main_module.u.shape[0] == 14


def late(action):
    return variant(set_initial_conditions=lambda self: action(self.fortran))


@pytest.mark.parametrize(
    ("script", "told"),
    [
        (variant(extra={"main_module": {"enable_ml_para": 1}}), "mixed-layer eddies"),
        (variant(extra={"idemix_module": {"enable_leewaves": 1}}), "lee waves"),
        (variant(extra={"main_module": {"enable_set_zero_at_surface": 0}}), "through the surface"),
        (variant(extra={"main_module": {"nx": "many"}}), "one finite number"),
        (variant(extra={"main_module": {"temp": 1.0}}), "only after set_parameter"),
        (variant(set_topography=lambda self: None), "no water"),
        (variant(set_parameter=lambda self: self._model.settings.__setattr__("nx", 4)), "must set ny, nz"),
        (late(lambda F: setattr(F.main_module, "nx", 3)), "cannot change after set_parameter"),
        (late(lambda F: setattr(F.tracer_module, "n_trac", 3)), "cannot change after set_parameter"),
        (late(lambda F: setattr(F.main_module, "temp", 3.0)), r"has the shape \(12, 11, 3, 3\)"),
        (late(lambda F: setattr(F.main_module, "ht", np.ones((12, 11)))), "cannot be set any more"),
        (late(lambda F: F.main_module.flux_east), "no main_module.flux_east"),
        (late(lambda F: F.solve_pressure()), "no fortran.solve_pressure"),
        (late(lambda F: F.border_exchg_xy(1, 2, 3, 4, np.zeros((3, 3)))), "12 × 11 columns"),
        (variant(set_diagnostics=lambda self: self.register_average("a", "", "", "TW", None)), "must be one of"),
        (variant(set_diagnostics=lambda self: self.register_average("a", "", "", "TT", np.ones(3))), "of the shape"),
    ],
)
def test_refusals(script, told, tmp_path):
    with pytest.raises(pyom.Error, match=told):
        made(script, tmp_path)


def test_a_missing_time_step_and_a_second_model_are_refused(tmp_path):
    def without_steps(self):
        M = self.fortran.main_module
        M.nx, M.ny, M.nz = 8, 7, 3

    with pytest.raises(pyom.Error, match="must set dt_mom and dt_tracer"):
        made(variant(set_parameter=without_steps), tmp_path)
    with pytest.raises(pyom.Error, match="second model"):
        type(made(Lake, tmp_path))()


def test_a_plain_number_cannot_receive_a_reduction(tmp_path):
    def reduce(comm):
        F = made(Lake, tmp_path, comm).fortran
        F.global_max(2.0)
        F.global_sum_int(count := np.array([comm.rank + 1]))
        with pytest.raises(pyom.Error, match="global_min was given a plain number"):
            F.global_min(float(comm.rank))
        return count.tolist()

    assert on_ranks(2, reduce) == [[3], [3]]


class Drawing(Lake):
    def user_defined_signal(self):
        M = self.fortran.main_module
        self.surface = np.zeros((M.nx, M.ny), order="F")
        self.surface[M.is_pe - 1 : M.ie_pe, M.js_pe - 1 : M.je_pe] = M.u[2:-2, 2:-2, -1, M.tau - 1]
        self.fortran.pe0_recv_2d(self.surface)

    def make_plot(self):
        for _ in range(2):
            self.set_signal("user_defined")
            self.user_defined_signal()
        self.figure.add_subplot().imshow(self.surface + 0 * self.fortran.main_module.du_adv.max())


def test_make_plot_on_two_ranks_draws_what_it_draws_on_one(tmp_path):
    """Only rank 0 fetches `du_adv`, and the ranks must still exchange the same fields afterwards."""

    def draw(comm):
        script = made(Drawing, tmp_path, comm)
        for _ in range(2):
            turns(script, 2)
            script._model.make_plot(figure := Figure(layout="constrained"))
        return [ax.images[0].get_array() for ax in figure.axes]

    ((alone,),), ((together,), others) = on_ranks(1, draw), on_ranks(2, draw)
    assert alone.any() and np.array_equal(alone, together) and others == []
    assert made(Drawing, tmp_path)._model._defines("make_plot") and not made(Lake, tmp_path)._model._defines(
        "make_plot"
    )


class Averaged(Lake):
    def set_diagnostics(self):
        self.register_average("flow", "Flow", "m/s", "UTT", self.fortran.main_module.u)


def test_a_continued_run_writes_the_files_of_an_unbroken_one(tmp_path):
    made(Averaged, tmp_path / "whole").run(2400, 7200)
    for steps in (6, 6):
        made(Averaged, tmp_path / "parts").run(2400, 600 * steps)
    for name in ("pyOM.cdf", "average_000000000008.cdf"):
        assert (tmp_path / "whole" / name).read_bytes() == (tmp_path / "parts" / name).read_bytes()


def test_a_restart_in_the_middle_of_a_turn_holds_the_new_state(tmp_path):
    def time_step(self):
        pyOM_gui.time_step(self)
        if self.fortran.main_module.itt == 2:
            self._model.follow_script()
            self._model.write_restart(tmp_path / "early.nc")

    want = turns(made(variant(time_step=time_step), tmp_path), 4)
    (script := made(Lake, tmp_path / "new", session={"restart": tmp_path / "early.nc"})).read_restart()
    got = turns(script, 2)
    assert got.itt == 4 and np.array_equal(got.u[..., got.tau - 1], want.u[..., want.tau - 1])


def test_foreign_snapshots_are_set_aside_and_lost_ones_are_reported(tmp_path):
    (tmp_path / "pyOM.cdf").write_text("from pyOM2")
    with pytest.warns(UserWarning, match="renamed to pyOM.1.cdf"):
        made(Lake, tmp_path).run(600, 1800)
    assert (tmp_path / "pyOM.1.cdf").read_text() == "from pyOM2"
    (tmp_path / "pyOM.cdf").write_bytes((tmp_path / "pyOM.cdf").read_bytes()[:-100])
    with pytest.warns(UserWarning, match="has lost 1 records"):
        made(Lake, tmp_path).run(600, 600)
    assert xr.load_dataset(tmp_path / "pyOM.cdf", decode_times=False).Time.values.tolist() == [600, 1200, 2400]
