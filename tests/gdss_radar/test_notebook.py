import numpy as np
import pytest

import gdss_radar
from gdss_radar import InputError, detect, load_settings, plot_map, simulate


@pytest.mark.parametrize(("preset", "frames", "cell"), [("paper", 20, (75, 300)), ("field", 1, (7.5, 1.2))])
def test_the_map_peaks_at_the_strongest_target(preset, frames, cell):
    settings = load_settings(preset)
    simulated = simulate(settings, frames)
    levels = plot_map(simulated, settings).collections[0]
    row, column = np.unravel_index(levels.get_array().argmax(), levels.get_array().shape)
    target = simulated.truth[-1][0]
    assert np.all(np.abs(levels.get_coordinates()[row, column] - (target["range_m"], target["velocity_mps"])) < cell)
    assert levels.get_array().max() == pytest.approx(target["snr_db"], abs=1.5)


def test_real_samples_are_refused():
    with pytest.raises(InputError, match="complex"):
        detect(np.zeros(2048), load_settings("paper"))


def test_every_public_name_loads():
    assert all(getattr(gdss_radar, name).__name__ == name for name in gdss_radar.__all__)
