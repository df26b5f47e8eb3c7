import numpy as np
import pytest

from gdss_radar import load_settings
from gdss_radar.tracking.motion import KIND, ImmState
from gdss_radar.tracking.sensor import SensorModel


def straight_on(state, time_s):
    """The same step in x and y."""
    range_m, along_mps, bearing, across_mps = state
    outward, right = np.array([np.sin(bearing), np.cos(bearing)]), np.array([np.cos(bearing), -np.sin(bearing)])
    velocity = along_mps * outward + across_mps * right
    x_m, y_m = range_m * outward + velocity * time_s
    range_m = np.hypot(x_m, y_m)
    return np.array([range_m, velocity @ (x_m, y_m) / range_m, np.arctan2(x_m, y_m), velocity @ (y_m, -x_m) / range_m])


@pytest.mark.parametrize("seed", range(5))
def test_a_polar_state_moves_in_a_straight_line(seed):
    random, models = np.random.default_rng(seed), len(KIND)
    state = random.uniform([10, -4, -1, -4], [40, 4, 1, 4])
    root = random.normal(0, 0.1, (4, 4))
    weight, covariance = np.full((1, models), 1 / models), np.tile(root @ root.T, (1, models, 1, 1))
    imm = ImmState(weight, np.tile(state, (1, models, 1)), covariance, np.array([30.0]))
    later = imm.predicted(1.5, 0, SensorModel.of(load_settings()))
    slopes = np.array([straight_on(state + d, 1.5) - straight_on(state - d, 1.5) for d in 1e-6 * np.eye(4)]).T / 2e-6
    assert later.overall[0][0] == pytest.approx(straight_on(state, 1.5))
    assert later.covariance[0, 0] == pytest.approx(slopes @ root @ root.T @ slopes.T, abs=1e-7)
