"""Smagorinsky's coefficients, and the zones of flow relaxation, in which lateral mixing is stronger."""

import warnings

import numpy as np
import pytest
from support.models import Box, Rough, assert_close, assert_sums_to_zero, rough_floor, stepped, volumes
from support.switches import on

import pyom

INNER = np.s_[:, 2:-2, 2:-2]
EXTERIOR = {"temp_exterior": 10.0, "salt_exterior": 35.0}


def linear_flow(tension, shear, vorticity=0.0):
    return {
        "u": lambda m: (tension * m.grid.x_u + (shear - vorticity) * m.grid.y) / 2,
        "v": lambda m: (-tension * m.grid.y_v + (shear + vorticity) * m.grid.x) / 2,
    }


def test_the_coefficients_follow_the_deformation_and_not_the_rotation_up_to_their_limit():
    inputs = linear_flow(3e-6, 4e-6, vorticity=7e-6) | {"dyt": 2e4}
    state = stepped(Box(inputs, smagorinsky_viscosity=2.0, smagorinsky_diffusivity=30.0)).state
    assert state.A_smagorinsky[INNER] == pytest.approx((2 / np.pi) ** 2 * 1e4 * 2e4 * 5e-6)
    assert state.K_smagorinsky[INNER] == pytest.approx(1 / (4 * 600 * (1e-8 + 0.25e-8)))


def test_at_its_limit_it_is_harmonic_mixing():
    """Also along coasts, where the mean is that of the wet cells."""
    inputs, largest = {"dxt": 4e4, "dyt": 4e4}, 4e4**2 / (8 * 600)
    options = on("noslip_lateral", "cyclic_x", keep_fields=("dtemp_hmix",))
    ours = stepped(Rough(inputs, smagorinsky_viscosity=1e6, smagorinsky_diffusivity=1e6, **options)).state
    plain = stepped(Rough(inputs, **options | on("hor_friction", "hor_diffusion", A_h=largest, K_h=largest))).state
    for name in ("u", "v", "dtemp_hmix"):
        assert_close(getattr(ours, name), getattr(plain, name), within=1e-12)


def test_it_keeps_the_heat_and_books_the_energy_that_it_takes():
    constants = {"smagorinsky_viscosity": 3.0, "smagorinsky_diffusivity": 3.0}
    floor = {"kbot": lambda model: rough_floor(model, least_levels=2)}
    model = Rough(floor, keep_fields=("dtemp_hmix", "K_diss_h"), **constants | on("noslip_lateral", "cyclic_x"))
    state = stepped(model, 0).state
    u, v = state.u.copy(), state.v.copy()
    model.step()
    work = u * state.du_mix * volumes(model, "u"), v * state.dv_mix * volumes(model, "v")
    assert_sums_to_zero(*work, state.K_diss_h * volumes(model, "w"), within=1e-13)
    assert_sums_to_zero(state.dtemp_hmix * volumes(model), within=1e-12)


def test_a_zone_draws_the_tracers_to_the_exterior_by_its_weights():
    inputs = EXTERIOR | {"dye_exterior": 1.0}
    dye = stepped(Box(inputs, nx=12, relax_sides="east south", relax_width=3, tracers=("dye",))).state.dye[0]
    weights = 1 - np.tanh([0, 0.5, 1])
    assert dye[-1, -4:] == pytest.approx([0, *weights[::-1]])
    assert dye[:4, 0] == pytest.approx([*weights, 0])
    assert dye[1, -2] == pytest.approx(1 - (1 - weights[1]) ** 2)


def test_lateral_mixing_is_four_times_as_strong_in_a_zone():
    options = on("hor_friction", "hor_diffusion", A_h=100.0, K_h=100.0, nx=20, keep_fields=("dtemp_hmix",))
    options |= {"smagorinsky_viscosity": 1.0, "smagorinsky_diffusivity": 1.0}
    zoned, plain = (stepped(Rough(relax_sides=sides, **options)).state for sides in ("west", ()))
    for name in ("du_mix", "dv_mix", "dtemp_hmix"):
        assert_close(getattr(zoned, name)[..., :5], 4 * getattr(plain, name)[..., :5], within=1e-12)
        assert_close(getattr(zoned, name)[..., 9:], getattr(plain, name)[..., 9:], within=0)


@pytest.mark.parametrize(("side", "name", "position"), [("west", "u", "x_u"), ("south", "v", "y_v")])
def test_the_normal_stress_changes_at_the_face_where_a_zone_ends(side, name, position):
    """The flow stretches uniformly, so only the jump of the viscosity between two cells exerts a force."""
    stretching = {name: lambda m: 1e-7 * getattr(m.grid, position)}
    model = stepped(Box(EXTERIOR | stretching, relax_sides=side, relax_width=3, **on("hor_friction", A_h=100.0)))
    friction = model.state.du_mix[0, 4] if name == "u" else model.state.dv_mix[0, :, 4]
    assert_close(friction[1:5], np.array([0, -300 * 1e-7 / 1e4, 0, 0]), within=1e-12)


def test_a_zone_needs_a_side_and_an_exterior_and_lowers_the_stable_step():
    with pytest.raises(pyom.Error, match="relax_sides cannot hold 'top'"):
        Box(relax_sides="top").setup()
    with pytest.raises(pyom.Error, match="temp_exterior and salt_exterior, which are still 0"):
        Box(relax_sides="west").step()
    with pytest.warns(UserWarning, match="Harmonic friction is unstable for dt_mom above 312 s"):
        Box(EXTERIOR, relax_sides="west", enable_hor_friction=True, A_h=2e4).setup()


def test_the_stronger_friction_counts_beside_a_damping_zone_and_frozen_tracers():
    options = {"relax_sides": "west", "enable_hor_friction": True, "A_h": 2e4, "enable_obc_east_damping": True}
    with pytest.warns(UserWarning) as told:
        Box(EXTERIOR, **options, enable_thermodynamic_equation=False).setup()
    said = " ".join(str(warning.message) for warning in told)
    assert "damping zones is unstable for dt_mom above 312 s" in said and "relax_sides has no effect" not in said


@pytest.mark.parametrize(("given", "left"), [("temp", "salt"), ("salt", "temp")])
def test_an_exterior_that_is_left_at_zero_is_warned_of(given, left):
    inputs = {f"{given}_exterior": 10.0}
    with pytest.warns(UserWarning, match=f"{left}_exterior is 0 everywhere"):
        Box(inputs, relax_sides="west").step()
    with warnings.catch_warnings(action="error"):
        Box(inputs | {left: 0.0}, relax_sides="west").step()
