"""A buffer of many PRIs, at the radar's own receiver and at a distant one, against sums of its lines."""

import numpy as np
import pytest

from hardware.radio import SPEED_OF_LIGHT_MPS, Tuning
from sim_backend.channel import Channel
from sim_backend.distant import DistantChannel, Emission
from sim_backend.link_budget import LinkBudget
from sim_backend.scene import Distant, Scene, Target

TUNING = Tuning(4e6, 2.45e9, 4e6, -10, 30, 1024, burst=False, channels=1)
LINES = np.array([-3301, -17, 2, 1200, 3100]) / 8192


def sent(times):
    return 1000 * np.exp(2j * np.pi * np.outer(times, LINES)).sum(axis=1)


def misfit(samples, *shapes):
    """The amplitudes of the `shapes`, and the rms of what they leave over that of the last."""
    amplitudes = np.linalg.lstsq(np.transpose(shapes), samples)[0]
    return amplitudes, np.std(samples - amplitudes @ shapes) / np.std(amplitudes[-1] * shapes[-1])


def test_echoes_of_a_long_buffer_have_their_delay_and_doppler_shift():
    targets = Target(3000.7, -90, rcs_m2=1e9), Target(21_000, 25, rcs_m2=1e11)
    channel = Channel(Scene(targets=targets, start_offset_samples=100.3), TUNING, 1, pri_samples=256)
    channel.transmit(sent(np.arange(8192)))
    channel.restart(5000)
    index = np.arange(5000, 25_000)
    delays_s = [
        0 * index,
        *(2 * (one.range_m + one.velocity_mps * index / 4e6) / SPEED_OF_LIGHT_MPS for one in targets),
    ]
    shapes = [sent(index - 5100.3 - 4e6 * delay_s) * np.exp(-2j * np.pi * 2.45e9 * delay_s) for delay_s in delays_s]
    amplitudes, left = misfit(channel.signal(5000, 20_000), *shapes)
    budget = LinkBudget(channel.scene, TUNING)
    gains = [budget.leakage_gain, *(budget.echo_gain(one.rcs_m2, one.range_m) for one in targets)]
    assert np.abs(amplitudes) == pytest.approx(gains, rel=2e-3) and left < 0.01


def test_a_distant_radio_hears_by_friis_with_one_crystals_offset():
    scene = Scene(distant=Distant(range_m=500, offset_ppm=-50, echo_db=-200))
    emission = Emission(sent(np.arange(8192)), 4e6, 2.45e9, -10)
    channel, index = DistantChannel(scene, TUNING, lambda: emission), np.arange(70_000, 90_000)
    lines = np.exp(2j * np.pi * np.outer(LINES * (1 - 50e-6) - 122_500 / 4e6, index))
    amplitudes, left = misfit(channel.signal(70_000, 20_000), *lines)
    arriving_dbm = 7 - 10 + 20 * np.log10(1000 / 2**15) + 2 * 15 - 94.21
    assert np.abs(amplitudes) == pytest.approx(LinkBudget(scene, TUNING).counts(arriving_dbm), rel=0.01) and left < 0.06
    emission = emission._replace(carrier_hz=2.46e9)
    assert not channel.signal(0, 1000).any()
