import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from gdss_radar.numerics.lanes import load, multiply_add, store, tally_power, times_i


def mixture(rows, results):
    z, w = load(rows, 0), load(rows, 1)
    store(results, 0, z * (0.5 - 1j) + times_i(w) - z * 3.0)
    store(results, 1, multiply_add(z, 2 + 3j, w))
    store(results, 2, tally_power(z, w))


@pytest.mark.parametrize("function", [mixture, numba.njit(mixture)], ids=["in NumPy", "compiled"])
def test_arithmetic(function):
    rows, results = np.random.default_rng(0).standard_normal((2, 16), np.float32), np.zeros((3, 16), np.float32)
    function(rows, results)
    z, w = rows[:, :8] + 1j * rows[:, 8:]
    tally = np.maximum(abs(z) ** 2, w.real) + 1j * (abs(z) ** 2 + w.imag)
    expected = np.array([z * (-2.5 - 1j) + 1j * w, z * (2 + 3j) + w, tally])
    assert results[:, :8] + 1j * results[:, 8:] == pytest.approx(expected, abs=1e-5)


def test_with_bounds_checks_a_row_beyond_the_end_stops_the_process():
    program = (
        "import numba, numpy as np; from gdss_radar.numerics.lanes import load, store\n"
        "copy, rows = numba.njit(lambda rows, row: store(rows, 0, load(rows, row))), np.zeros((3, 16), np.float32)\n"
        "for row in 1, 2: copy(rows[:2], row); print(row, flush=True)"
    )
    checked = os.environ | {"NUMBA_BOUNDSCHECK": "1"}
    done = subprocess.run([sys.executable, "-c", program], env=checked, capture_output=True, text=True)
    assert done.stdout == "1\n" and done.returncode < 0
