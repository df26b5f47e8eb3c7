"""The table of method.md's "Dynamic range"."""

import numpy as np
import pytest

from gdss_radar.detection.fitting.echoes import ECHO, Axes
from gdss_radar.detection.fitting.ghosts import Smear, find_ghosts


@pytest.mark.parametrize(
    ("delay_cells", "doppler_cells", "level_db", "acceleration_cells", "is_ghost"),
    [
        (0.3, 0.4, -1, 0, True),
        (1.9, 1.4, -25, 0, True),
        (1.9, 1.4, -23, 0, False),
        (3.4, 0, -25, 0, True),
        (3.4, 0.2, -50, 0, False),
        (3.6, 0, -50, 0, False),
        (0.4, 3.9, -25, 4, True),
        (0.4, 3.9, -25, 0, False),
        (0.4, 4.1, -50, 4, False),
    ],
)
def test_how_faint_an_echo_may_be_beside_another(delay_cells, doppler_cells, level_db, acceleration_cells, is_ghost):
    echoes = np.zeros(3, ECHO)
    echoes["frame"], echoes["significance"] = [0, 0, 1], 10 ** (np.array([0, level_db, level_db]) / 10)
    echoes["delay"][1:], echoes["doppler"][1:] = 2 * delay_cells, 1 - 0.01 * doppler_cells
    smear = Smear(0.06**2, 0.06**2, 3.0, acceleration_cells, 128)
    found = find_ghosts(echoes, echoes["significance"], np.ones(3), Axes(2.0, 0.01, 1e6, 1.0), smear)
    assert found.tolist() == [False, is_ghost, False]
