"""Other users of the band cost the PRIs that they hit, and neither the lock nor the truth."""

import numpy as np
import pytest
from support.scenes import wrong_detections

from gdss_radar import detect, load_settings, simulate
from gdss_radar.detector import Detector
from gdss_radar.station.truth import Simulation
from gdss_radar.station.tuning import transmitted_period
from hardware.arrays import as_pairs
from hardware.radio import Capture, RadioInfo

SOURCES = {
    "wifi": {"kind": "wifi", "frequency_hz": 2.45e9, "airtime": 0.3, "power_dbm": -45},
    "clipping wifi": {"kind": "wifi", "frequency_hz": 2.45e9, "airtime": 0.3, "power_dbm": 0},
    "bluetooth": {"kind": "bluetooth", "airtime": 0.8, "power_dbm": -40},
    "oven": {"kind": "microwave", "frequency_hz": 2.452e9, "power_dbm": -30},
}


def run(preset, source, frames, **changes):
    settings = load_settings(preset, overrides={"scene.interference": [SOURCES[source]]} | changes)
    simulation = Simulation(settings)
    with Detector(settings, simulation.info) as detector:
        captures = (capture for capture, _ in simulation.captures(frames))
        found = [frame for batch in detector.process(captures) for frame in batch]
    assert not [wrong for frame in found for wrong in wrong_detections(frame, settings, 0)]
    tally = detector.tally
    assert len(found) + tally.dropped == tally.frames and (tally.slips, tally.clipped, tally.locked) == (0, 0, True)
    return found, tally


@pytest.mark.parametrize("source", SOURCES)
def test_a_coherent_frame_loses_only_the_share_that_was_hit(source):
    targets = [{"range_m": 60, "velocity_mps": 7, "snr_db": 50}, {"range_m": 200, "velocity_mps": -20, "snr_db": 25}]
    frames, tally = run("field", source, 4, **{"scene.targets": targets})
    assert [len(frame.detections) for frame in frames] == [2] * 4
    share = tally.interference_lost / 4
    assert share == pytest.approx(0.3, abs=0.1) if "wifi" in source else 0.1 < share < 0.55


@pytest.mark.parametrize("source", SOURCES)
def test_pulse_mode_withholds_the_pris_that_were_hit(source):
    frames, tally = run("paper", source, 2000, **{"detector.false_alarm_rate": 1e-9})
    assert tally.interfered > 20 and len(frames) > 700 and tally.frames >= 1999
    assert np.mean([len(frame.detections) == 3 for frame in frames]) > 0.97


@pytest.mark.parametrize(("first", "samples", "amplitude"), [(1024 - 12, 700, 3), (1024 - 30, 150, 30), (-500, 620, 5)])
def test_a_burst_that_barely_enters_a_pri_gives_it_no_false_target(first, samples, amplitude):
    """At a PRI's end it passes for cut echoes, and at its start it hides under the leakage."""
    settings = load_settings("paper", overrides={"scene.start_offset_samples": 0, "detector.false_alarm_rate": 1e-8})
    stream, random = simulate(settings, 1000).segments[0], np.random.default_rng(0)
    for start in range(40 * 1024 + first, len(stream) - 2048, 5 * 1024):
        stream[start : start + samples] += amplitude * np.exp(
            2j * np.pi * random.uniform(-0.2, 0.2) * np.arange(samples)
        )
    frames = detect(stream, settings)
    assert len(frames) > 590 and not [wrong for frame in frames for wrong in wrong_detections(frame, settings)]


@pytest.mark.parametrize("burst_rms", [0, 6, 400], ids=["no burst", "weak", "so loud that framing withholds it"])
@pytest.mark.parametrize(("delay", "side"), [(900, 1), (990, 1), (-20, -1)])
def test_an_echo_across_a_pris_edge_is_believed_unless_a_burst_lies_on_that_side(delay, side, burst_rms):
    """At worst, the few samples of a burst that enter a PRI are just those of an echo."""
    changes = {"scene.targets": [], "scene.start_offset_samples": 0, "detector.false_alarm_rate": 1e-8}
    settings, random = load_settings("paper", overrides=changes), np.random.default_rng(0)
    pris, chosen = np.resize(simulate(settings, 400).segments[0], (400, 1024)), np.arange(40, 390, 7)
    pulse = transmitted_period(settings)
    pris[chosen] += 5 / np.abs(pulse).max() * np.pad(pulse, 1024)[1024 - delay : 2048 - delay]
    pris[chosen + side] += burst_rms * random.normal(size=(len(chosen), 2048)).view(complex)
    pairs = as_pairs(pris.ravel())
    lost = {*chosen, *(chosen + side)} if burst_rms else set()
    for length in len(pairs), 1024, 5000:
        captures = [Capture(pairs[at : at + length], at, at / 4e6, gap=at == 0) for at in range(0, len(pairs), length)]
        with Detector(settings, RadioInfo("test", 4e6, 2.45e9), batch_samples=length) as detector:
            frames = {int(frame.time_s / 256e-6): frame for some in detector.process(captures) for frame in some}
        assert set(range(1, 399)) - set(frames) == lost and detector.tally.interfered == len(lost)
        if not burst_rms:
            assert np.mean([len(frames[index].detections) == 1 for index in chosen]) > 0.8
