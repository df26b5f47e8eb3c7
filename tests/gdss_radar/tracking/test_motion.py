from dataclasses import replace

import numpy as np
import pytest

from gdss_radar import load_settings
from gdss_radar.tracking.echoes import LEVEL
from gdss_radar.tracking.motion import born, predicted
from gdss_radar.tracking.sensor import SensorModel


def straight_on(state, time_s):
    """The same step in x and y."""
    range_m, along_mps, level_db, bearing, across_mps = state
    outward, right = np.array([np.sin(bearing), np.cos(bearing)]), np.array([np.cos(bearing), -np.sin(bearing)])
    velocity = along_mps * outward + across_mps * right
    x_m, y_m = range_m * outward + velocity * time_s
    range_m = np.hypot(x_m, y_m)
    along_mps, across_mps = velocity @ (x_m, y_m) / range_m, velocity @ (y_m, -x_m) / range_m
    return np.array([range_m, along_mps, level_db, np.arctan2(x_m, y_m), across_mps])


@pytest.mark.parametrize("seed", range(5))
def test_a_polar_state_moves_in_a_straight_line(seed):
    random = np.random.default_rng(seed)
    state, root = random.uniform([10, -4, 50, -1, -4], [40, 4, 90, 1, 4]), random.normal(0, 0.1, (5, 5))
    mixture = replace(
        born(state[None], np.ones((1, 5)), np.eye(4)[:1]), mean=state[None], covariance=(root @ root.T)[None]
    )
    later = predicted(mixture, 1.5, 0, SensorModel.of(load_settings()))
    slopes = np.array([straight_on(state + d, 1.5) - straight_on(state - d, 1.5) for d in 1e-6 * np.eye(5)]).T / 2e-6
    error = later.covariance[0] - slopes @ root @ root.T @ slopes.T
    error[LEVEL, LEVEL] = 0  # It alone wanders without any acceleration.
    assert later.mean[0] == pytest.approx(straight_on(state, 1.5))
    assert error == pytest.approx(0, abs=1e-7)
