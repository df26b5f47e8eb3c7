"""The step that both modes take, against least squares in NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import noise

from gdss_radar.detection.fitting.echoes import ECHO, Axes
from gdss_radar.detection.fitting.joint_fit import gauss_newton_step
from gdss_radar.numerics.kernels import kernel

AXES = Axes(2.0, 0.01, 1e6, 1.0)
STEP = kernel(gauss_newton_step)


def stepped(vectors, data, least=0.0, delays=None):
    echoes = np.zeros(vectors.shape[1] // 3, ECHO)
    echoes["delay"] = 10 * np.arange(len(echoes)) if delays is None else delays
    both = np.concatenate([vectors, data[:, None]], axis=1)
    STEP(echoes, np.tril(both.conj() @ both.mT), AXES, 1e-3, least)
    return echoes


@given(st.integers(0, 1000), st.integers(1, 5), st.integers(1, 2))
def test_a_step_is_the_least_squares_solution_of_the_linearised_model(seed, count, channels):
    random = np.random.default_rng(seed)
    vectors, true = (
        noise(random, channels, 3 * count, 60) + 0j * np.ones(1),
        30 * np.exp(1j * random.uniform(0, 6, count)),
    )
    data = np.r_[true, np.tile(true, 2) * random.uniform(-0.03, 0.03, 2 * count)] @ vectors + noise(
        random, channels, 60
    )
    echoes = stepped(vectors, data)

    own, slopes = vectors[:, :count].mT, vectors[:, count:].mT
    amplitude, across = np.linalg.pinv(own) @ data[..., None], np.eye(60) - own @ np.linalg.pinv(own)
    jacobian = (across @ slopes * np.tile(amplitude.mT, 2)).reshape(-1, 2 * count)
    covariance = np.linalg.inv((jacobian.conj().T @ jacobian).real)
    step = covariance @ (jacobian.conj().T @ data.ravel()).real
    cells = np.repeat(AXES[:2], count)
    assert echoes["amplitude"][:, :channels] == pytest.approx(amplitude[..., 0].T, rel=1e-4)
    assert np.r_[echoes["delay"] - echoes["origin_delay"], echoes["doppler"]] / cells == pytest.approx(step, abs=1e-5)
    variances = np.r_[echoes["delay_variance"], echoes["doppler_variance"]]
    assert variances == pytest.approx(covariance.diagonal() * cells**2 / 2, rel=1e-3)
    # What its weights leave is orthogonal to the echoes.
    weights = echoes["weights"][:, :channels].transpose(1, 2, 0).reshape(channels, 1, -1)
    assert np.abs((data[:, None] - weights @ vectors) @ own.conj()).max() < 1e-2


def test_an_echo_that_explains_too_little_is_left_out_and_the_others_do_without_it():
    vectors = noise(np.random.default_rng(0), 1, 6, 60).astype(complex)
    data = 30 * vectors[:, 0] + 0.1 * vectors[:, 1]
    echoes, alone = stepped(vectors, data, least=5.0), stepped(vectors[:, ::2], data)
    assert echoes["significance"][1] == 0 and not echoes["weights"][1].any()
    assert echoes["weights"][0] == pytest.approx(alone["weights"][0], rel=1e-4)


@pytest.mark.parametrize(("amplitude", "cells"), [(10, 0.45), (1, 0.8)])
def test_a_weaker_echo_is_kept_off_a_stronger_one(amplitude, cells):
    vectors = noise(np.random.default_rng(0), 1, 6, 60).astype(complex)
    echoes = stepped(vectors, 30 * vectors[:, 0] + amplitude * vectors[:, 1], delays=[5, 5.2])
    assert echoes["delay"] == pytest.approx([5, 5 + cells * AXES.delay_cell], abs=1e-3)
