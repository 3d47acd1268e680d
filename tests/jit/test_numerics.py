import re

import numpy as np
from numba.core.caching import NullCache
from support.models import Rough, stepped
from support.switches import COEFFICIENTS, on

from pyom.jit.compile import kernel
from pyom.jit.ranges import span
from pyom.numerics.arrays import checksum
from pyom.numerics.elementary import acosh, exp, inverse_cbrt, log, small_asin, smooth_step
from pyom.primitive.tracers import advection


@kernel
def evaluate(out, x, positive):
    for n in span(0, len(x)):
        out[0, n], out[1, n], out[2, n] = exp(x[n]), log(positive[n]), inverse_cbrt(positive[n])
        out[3, n], out[4, n], out[5, n] = acosh(3 + positive[n]), small_asin(x[n] / 90), smooth_step(x[n])
        out[6, n] = smooth_step(x[n] * 1e200)


def test_elementary_functions_are_good_to_round_off():
    x = np.random.default_rng(0).uniform(-30, 30, 10000)
    positive, out = np.exp(3 * x), np.empty((7, x.size))
    evaluate(out, x, positive)
    assert np.all(abs(out[0] / np.exp(x) - 1) < 2.3e-16 * (2 + abs(x)))  # as if x had been rounded
    want = [np.log(positive), 1 / np.cbrt(positive), np.arccosh(3 + positive), np.arcsin(x / 90)]
    np.testing.assert_allclose(out[1:5], want, rtol=1e-15)
    np.testing.assert_allclose(out[5], (1 + np.tanh(x)) / 2, rtol=0, atol=3e-16)
    assert np.array_equal(out[6], x > 0)


def test_the_checksum_sees_signs_order_and_last_bits():
    a = np.random.default_rng(0).normal(size=64)
    swapped, flipped, nudged = a.copy(), a.copy(), a.copy()
    swapped[[3, 4]], flipped[[3, 4]], nudged[3] = a[[4, 3]], -a[[3, 4]], np.nextafter(a[3], 9)
    assert len({checksum(b) for b in (a, a.copy(), swapped, flipped, nudged, -a)}) == 5


def test_the_loops_of_a_typical_kernel_vectorise(monkeypatch):
    """A new Numba or LLVM can undo this without a sign, and the model would be three times slower."""
    fresh = kernel(advection._advect.py_func)
    fresh._cache = NullCache()
    monkeypatch.setattr(advection, "_advect", fresh)
    stepped(Rough(**COEFFICIENTS | on("superbee_advection")))
    (code,) = fresh.inspect_llvm().values()
    assert len(re.findall(r"^vector\.body\d*:", code, re.MULTILINE)) >= 2
