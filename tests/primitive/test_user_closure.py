"""A user's frictions and tracer tendencies, with the two examples of the manual."""

import re

import numpy as np
import pytest
from support.manual import DOCS
from support.models import Box, Rough, assert_close, assert_sums_to_zero, snapshot, stepped, volumes
from support.switches import COEFFICIENTS, on
from support.threads import on_ranks

import pyom
from pyom.extend import Closure, Component

EXAMPLES = {}
_CODE = re.search(r"```python\n([^`]*class Leith[^`]*?)class Extended", (DOCS / "closures.md").read_text("utf-8"))
exec(_CODE[1], EXAMPLES)
Leith, NonLocalFlux = EXAMPLES["Leith"], EXAMPLES["NonLocalFlux"]


def extended(base, *components):
    return type("Extended", (base,), {"components": components})


def closure(phase, action, base=Closure, **attributes):
    return type("Mine", (base,), {phase: action, **attributes})


def test_leith_friction_has_its_theoretical_value_in_a_parabolic_jet():
    """With u = a y², |∇ζ| = 2a, so the friction is the uniform viscosity times 2a."""
    a, jet = 1e-10, {"u": lambda m: 1e-10 * m.grid.y**2}
    model = stepped(extended(Box, Leith)(jet, ny=12, **on("cyclic_x")))
    assert_close(model.state.du_mix[:, 3:-3], (2e4 / np.pi) ** 3 * (2 * a) ** 2, 1e-10)


@pytest.mark.parametrize("kind", ["Leith", "drag"])
def test_the_energy_that_a_friction_removes_reaches_its_term(kind):
    drag = closure("add_friction", lambda c: c.add_acceleration(-1e-6 * c.fields.u, 1e-7), feeds=("K_diss_h",))
    model = extended(Rough, Leith if kind == "Leith" else drag)({"kbot": 1}, keep_fields=["K_diss_h"])
    before = snapshot(stepped(model, 0), ["u", "v"])
    model.step()
    work = [before[name] * model.gather(f"d{name}_mix") * volumes(model, name) for name in "uv"]
    assert_sums_to_zero(*work, model.state.K_diss_h * volumes(model, "w"), within=1e-14)
    assert kind == "drag" or model.state.K_diss_h.min() >= 0


def test_the_non_local_flux_spreads_the_cooling_over_the_mixed_layer():
    inputs = {"dzt": 5.0, "forc_temp_surface": -1e-4, "temp": lambda m: 10 + 0.1 * np.minimum(0, m.grid.z + 50)}
    model, plain = (kind(inputs, nz=20) for kind in (extended(Box, NonLocalFlux), Box))
    sigma = np.minimum(1, -stepped(model, 0).grid.zw / model.state.mld[0, 0])
    change = (stepped(model).state.temp - stepped(plain).state.temp)[:, 0, 0]
    assert_close(change, -600 * np.diff(6.3e-4 * sigma * (1 - sigma) ** 2, prepend=0) / 5, 1e-11)
    assert change[-1] > 0 > change[-6] and abs(change.sum()) < 1e-13


def test_a_tracer_tendency_has_its_size_and_sign():
    warming = closure("mix_tracers", lambda c: c.add_tracer_tendency("dye", 1e-3))
    assert_close(stepped(extended(Box, warming)(tracers=("dye",)), 3).state.dye, 1.8, 1e-14)


def test_the_examples_give_the_same_bits_on_any_layout():
    def run(comm):
        return snapshot(stepped(extended(Rough, Leith, NonLocalFlux)(comm=comm, **COEFFICIENTS | on("cyclic_x")), 3))

    got, want = on_ranks(4, run)[0], run(None)
    assert all(np.array_equal(got[name], want[name]) for name in want)


@pytest.mark.parametrize("name", ["kappaH", "kappaM", "K_gm", "K_iso"])
def test_a_coefficient_that_is_set_as_the_manual_says_acts_alike_on_any_layout(name):
    def vary(part):
        scale = 1e-3 if name.startswith("kappa") else 100.0
        part.fields.own(name)[...] = scale * (1 + np.abs(part.fields.own("temp")) % 1) * part.fields.own("maskW")
        if name != "kappaH":
            part.halos.later(part.fields[name])

    def run(comm, action=vary):
        settings = COEFFICIENTS | on("neutral_diffusion", "skew_diffusion", "implicit_vert_friction")
        model = extended(Rough, closure("set_coefficients", action))(comm=comm, **settings)
        return snapshot(stepped(model, 3), ["u", "temp"])

    got, want = on_ranks(4, run)[0], run(None)
    assert all(np.array_equal(got[name], want[name]) for name in want)
    assert not np.array_equal(want["temp"], run(None, lambda part: None)["temp"])


@pytest.mark.parametrize(
    ("phase", "action", "message"),
    [
        ("finish_step", lambda c: c.add_tracer_tendency("temp", 0), "in its method mix_tracers"),
        ("mix_tracers", lambda c: c.add_vertical_flux("heat", 0), "not one of the tracers"),
        ("mix_tracers", lambda c: c.add_tracer_tendency("temp", np.ones(3)), "values of the shape"),
        ("add_friction", lambda c: c.add_acceleration(0, 0), "feeds"),
    ],
)
def test_a_wrong_call_is_refused(phase, action, message):
    with pytest.raises(pyom.Error, match=message):
        stepped(extended(Box, closure(phase, action))())


@pytest.mark.parametrize("name", ["dtemp", "dtemp_hmix", "du"])
def test_a_write_to_a_stored_tendency_is_warned_of(name):
    guess = closure("mix_tracers", lambda c: c.fields[name].fill(1e-9), Component)
    with pytest.warns(UserWarning, match=f"Mine writes to {name},"):
        model = stepped(extended(Box, guess)(), 2)
    assert model._ocean.observers == []


@pytest.mark.parametrize(
    ("feeds", "viscosity", "diffusivity"),
    [(("kappaH",), 1e-2, 0), (("kappaM",), 1e-2, 1e-3), (("kappaM", "kappaH"), 0, 0)],
)
def test_a_closure_finds_the_constant_coefficients_that_it_does_not_replace(feeds, viscosity, diffusivity):
    idle = closure("set_coefficients", lambda c: None, Component, feeds=feeds)
    state = stepped(extended(Box, idle)(**on("implicit_vert_friction", kappaM_0=1e-2, kappaH_0=1e-3))).state
    assert (state.kappaM == viscosity).all() and (state.kappaH == diffusivity).all()
