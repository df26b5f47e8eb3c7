"""The radar while it sends."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import street_scenes as scenes
from link_runs import message_of, paper_errors, sending
from street import Street
from street_radio import Faults
from street_runs import score_points

from gdss_radar.framing.data_filter import DataFilter
from gdss_radar.framing.data_pris import data_and_guard
from gdss_radar.framing.options import Options
from gdss_radar.station.levels import measure_level
from hardware.radio import Capture

SHORT = {"detector.pulses": 1024}


@pytest.mark.parametrize("first", [0, 7, 15])
def test_the_datas_pris_are_told_from_interference(first):
    random = np.random.default_rng(first)
    left = random.gamma(320, 1 / 320, 1000) + 1e4 * (random.random(50) < 0.6).repeat(20)
    assert not data_and_guard(left, 2, 320).any()
    place = (np.arange(1000) - first) % 16
    assert np.array_equal(data_and_guard(left + 3 * (place < 2), 2, 320), place < 3)


def test_under_heavy_wifi_data_leaves_no_ghost():
    scene, faults = partial(scenes.points_across, snr_db=55), Faults(wifi_airtime=0.4)
    score = score_points(sending("link", message_of("zeros", 200), **SHORT), scene, faults, [3], 8)
    assert score.ghosts == 0 and score.found_share == 1


def test_data_costs_the_pris_that_it_takes_and_moves_no_level():
    things, deviations, levels = scenes.points_across(np.random.default_rng(0), 45), [], []
    for message in None, b"x":
        street = Street(sending("link", message, **SHORT), 0, things, Faults(phase_noise=False, wifi_airtime=0))
        ((burst, frame),) = street.frames(1)
        deviations.append(sum(found.velocity_std_mps for found in frame.detections))
        levels.append(measure_level(burst.capture.samples, 320).peak_dbfs)
    assert deviations[1] / deviations[0] == pytest.approx(np.sqrt(16 / 13), abs=0.02)
    assert levels[1] == pytest.approx(levels[0], abs=0.5)


def test_a_pulse_with_data_is_measured_as_well_as_without():
    (plain, _), (loaded, ghosts) = (paper_errors(sending("paper", each), 50, [0, 1], 300) for each in (None, b"x"))
    assert np.all(loaded < 1.1 * plain) and not ghosts


def filtered(pairs, cuts=(), swap_iq=False):
    stream = DataFilter(8, 16, Options(1024, 4e6, 2.45e9, swap_iq=swap_iq), None)
    whole, captures = Capture(pairs, 0, 0.0), []
    for start, piece in zip([0, *cuts], np.split(pairs, cuts), strict=True):
        captures += stream.feed(replace(whole, samples=piece, start=start, gap=not start))
    captures += stream.flush()
    assert [capture.start for capture in captures] == np.cumsum([0, *(len(c.samples) for c in captures[:-1])]).tolist()
    return np.concatenate([capture.samples for capture in captures])


@pytest.mark.parametrize(("subcarrier", "gain"), [(-5, 1), (0.3, 1), (4, 1), (5, 0), (6.5, 0), (8, 0), (-6.5, 0)])
@pytest.mark.parametrize("swap_iq", [False, True])
def test_the_filter_passes_the_code_and_stops_the_data_however_the_stream_is_cut(subcarrier, gain, swap_iq):
    tone = np.exp(2j * np.pi * subcarrier / 16 * np.arange(6000)).view(float).reshape(-1, 2)[:, :: 1 - 2 * swap_iq]
    assert np.abs(filtered(tone, [10, 10, 150, 4000], swap_iq) - gain * tone)[100:-100].max() < 1e-4


def test_the_filter_keeps_the_signs_of_faults():
    pairs = np.random.default_rng(0).integers(-500, 500, (3000, 2), np.int16)
    pairs[500:505, 0], pairs[1000:1100] = 2047, 0
    kept = filtered(pairs)
    assert np.all(kept[500:505, 0] == kept.max()) and kept.max() == 2047 and not kept[1030:1070].any()
    spoilt = np.where(np.arange(3000)[:, None] == 2000, np.nan, pairs)
    assert np.flatnonzero(np.isnan(filtered(spoilt)[:, 0])).tolist() == [2000]
