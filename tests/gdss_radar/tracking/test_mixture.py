import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gdss_radar import load_settings
from gdss_radar.tracking.mixture import Mixture
from gdss_radar.tracking.sensor import SensorModel


@given(st.integers(0, 1000), st.sampled_from([0.01, 1, 30]))
def test_merging_keeps_each_tracks_mean_and_variance(seed, spread):
    random, track = np.random.default_rng(seed), np.arange(30) % 3
    mean, variance, weight = random.normal(0, spread, (30, 5)), random.random((30, 5)), random.random(30)
    mixture = Mixture(np.eye(4)[:3], track, np.arange(30) % 2, weight, mean, variance[..., None] * np.eye(5))
    reduced = mixture.weighed().reduced(SensorModel.of(load_settings()))
    assert spread > 0.01 or len(reduced.weight) == 6
    for row in range(3):
        own = track == row
        centre = np.average(mean[own], 0, weight[own])
        assert reduced.state[row] == pytest.approx(centre)
        assert reduced.variance[row] == pytest.approx(
            np.average((variance + (mean - centre) ** 2)[own], 0, weight[own])
        )
