"""Streams that are cut up, damaged or interrupted."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.scenes import light_settings, wrong_detections

from gdss_radar import load_settings, simulate
from gdss_radar.detector import Detector
from hardware.arrays import as_pairs
from hardware.radio import Capture, RadioInfo

SETTINGS = light_settings(**{"scene.start_offset_samples": 300.4})
STREAM = simulate(SETTINGS, 100).segments[0]
COHERENT = light_settings(**{"detector.mode": "coherent", "detector.pulses": 16})


def run(captures, settings=SETTINGS):
    radio = RadioInfo("test", settings.radio.sample_rate_hz, 2.45e9, full_scale=2047, steady_gain=True)
    with Detector(settings, radio) as detector:
        frames = [frame for batch in detector.process(captures) for frame in batch]
    assert not [found for frame in frames for found in wrong_detections(frame, settings)]
    assert all(len(frame.detections) == 2 for frame in frames)
    assert len(frames) + detector.tally.dropped == detector.tally.frames
    return [frame.number for frame in frames], detector.tally


def capture(samples, start=0, **fields):
    return Capture(as_pairs(samples), start, 0.0, **fields)


@given(st.lists(st.integers(0, len(STREAM)), max_size=8))
def test_where_captures_end_makes_no_difference(cuts):
    starts = [0, *sorted(cuts)]
    assert run(map(capture, np.split(STREAM, starts[1:]), starts))[0] == list(range(100))


@given(st.lists(st.integers(0, 100_000), max_size=8))
def test_frames_taken_as_they_come_have_the_same_detections_to_the_last_digit(cuts):
    """Within a group, each frame's search starts from the frame before."""
    settings = load_settings("paper", overrides={"detector.workers": 0})
    stream, radio = simulate(settings, 100).segments[0], RadioInfo("test", 4e6, 2.45e9, full_scale=2047)

    def detections(starts):
        pieces = list(map(capture, np.split(stream, starts[1:]), starts))
        with Detector(settings, radio) as detector:
            batches = [batch for piece in pieces for batch in detector.process([piece], last=piece is pieces[-1])]
        return [frame.detections for batch in batches for frame in batch]

    whole = detections([0])
    assert len(whole) == 100 and detections([0, *sorted(cuts)]) == whole


@given(st.integers(1500, 80_000), st.integers(1, 1023))
def test_samples_lost_with_no_flag(position, count):
    """Once a whole leakage pulse has been seen: before that there is no place for it to leave."""
    numbers, tally = run([capture(np.delete(STREAM, slice(position, position + count)))])
    assert len(numbers) >= 80 and tally.locked


@pytest.mark.parametrize("filler", [0, np.nan, np.inf])
@pytest.mark.parametrize("sync", ["leakage", "none"])
def test_blank_stretches_are_skipped_and_counted(filler, sync):
    settings = light_settings(**{"detector.sync": sync, "scene.start_offset_samples": 0})
    samples = simulate(settings, 100).segments[0]
    samples[: 20 * 1024] = samples[40 * 1024 + 320 : 43 * 1024 + 500] = filler
    numbers, tally = run([capture(samples)], settings)
    assert numbers == [*range(20, 40), *range(44, 100)]
    assert tally.blank == 24


def test_a_counted_hole_keeps_the_lock_and_the_numbers():
    numbers, tally = run([capture(STREAM[:30_000]), capture(STREAM[50_000:], 50_000)])
    assert numbers == [*range(29), *range(49, 100)] and not tally.slips


def test_a_gap_locks_again_and_counts_what_was_lost():
    numbers, _ = run([capture(STREAM[:30_000]), capture(STREAM[50_111:], 50_000, gap=True, lost_samples=20_000)])
    assert numbers == [*range(29), *range(49, 100)]


def test_clipped_frames_are_withheld():
    samples = STREAM.copy()
    as_pairs(samples)[30 * 1024 + 300 : 50 * 1024 + 300] = np.clip(
        20 * as_pairs(samples)[30 * 1024 + 300 : 50 * 1024 + 300], -2048, 2047
    )
    numbers, tally = run([capture(samples)])
    assert not set(numbers) & set(range(30, 50)) and len(numbers) >= 78 and tally.clipped >= 19


def test_a_coherent_frame_never_spans_a_slip():
    samples = simulate(COHERENT, 8).segments[0]
    numbers, tally = run([capture(np.delete(samples, slice(40_000, 40_003)))], COHERENT)
    assert len(numbers) == 7 and tally.slips == 1


def test_a_moving_target_is_never_taken_for_the_leakage():
    """Each 59.75 m/s shifts it by the pulse rate, so the echo seems to stand still from pulse to pulse."""
    targets = [{"range_m": 40_000, "velocity_mps": 3 * 59.75, "snr_db": 55}]
    settings = light_settings(**{"scene.leakage": False, "scene.targets": targets})
    numbers, tally = run([capture(simulate(settings, 100).segments[0])], settings)
    assert not numbers and tally.state == "no lock" and tally.dropped >= 99


def test_clutter_is_not_taken_for_leakage_that_has_gone():
    scene = {"scene.clutter": [{"range_m": 5000, "snr_db": 40}], "scene.targets": []}
    with_leakage, without = (
        simulate(light_settings(**scene, **{"scene.leakage": on}), 30).segments[0] for on in (True, False)
    )
    with Detector(SETTINGS, RadioInfo("test", 1e6, 2.45e9, steady_gain=True)) as detector:
        batches = list(detector.process([capture(with_leakage), capture(without, 10**6, gap=True)]))
    assert sum(map(len, batches)) == 30 and not detector.tally.locked


def test_worker_threads_give_the_same_frames():
    results = []
    for workers in 0, 1:
        settings = load_settings("paper", overrides={"detector.workers": workers})
        with Detector(settings, RadioInfo("test", 4e6, 2.45e9)) as detector:
            results.append(list(detector.process([capture(simulate(settings, 2500).segments[0])])))
    assert results[0] == results[1] and len(results[0]) > 4


def test_a_target_that_stops_is_not_taken_for_the_leakage():
    turning = {"range_m": 9000, "velocity_mps": 50, "snr_db": 50, "patrol_m": [8000, 9008], "turn_s": 0.2}
    settings = load_settings("paper", overrides={"scene.leakage": False, "scene.targets": [turning]})
    simulated = simulate(settings, 1300)
    assert simulated.truth[0][0]["velocity_mps"] == 50 and simulated.truth[-1][0]["velocity_mps"] < 0
    with Detector(settings, RadioInfo("test", 4e6, 2.45e9)) as detector:
        assert not list(detector.process([capture(simulated.segments[0])]))


def test_what_a_movers_fit_leaves_is_not_taken_for_the_leakage():
    """Preset `paper` has a target whose shift is the pulse rate. Here it lies across the edge of every stretch."""
    for offset in range(0, 160, 20):
        scene = {"leakage": False, "start_offset_samples": 500 + offset, "seed": offset}
        settings = load_settings("paper", overrides={"scene": scene})
        with Detector(settings, RadioInfo("test", 4e6, 2.45e9)) as detector:
            assert not list(detector.process([capture(simulate(settings, 100).segments[0])]))
