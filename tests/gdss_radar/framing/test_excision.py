"""Carriers that never pause, and steps of the receiver's gain, added to the street's second simulator."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
import reference
import street_scenes as scenes
import trials
from street import Street
from street_runs import street_settings
from street_things import Point, Route

from gdss_radar import load_settings
from gdss_radar.detector import Detector
from gdss_radar.framing.compression import Band, Compressor
from gdss_radar.framing.excision import Exciser
from gdss_radar.station.cautions import Cautions
from gdss_radar.station.truth import Simulation
from gdss_radar.waveform.template import Template

PRESETS = pytest.mark.parametrize("preset", ["field", "outdoor", "paper"])


@cache
def stream(preset):
    if preset == "paper":
        settings = load_settings(
            preset, overrides={"scene.targets": [{"range_m": 9e3, "velocity_mps": 9, "snr_db": 50}]}
        )
        simulation = Simulation(settings)
        captures = [capture for capture, _ in simulation.captures(200)]
        samples = np.concatenate([capture.samples for capture in captures])
        return settings, simulation.info, replace(captures[0], samples=samples)
    settings = street_settings(preset, **{"detector.pulses": {"field": 256, "outdoor": 768}[preset]})
    things = [Point(Route(40, 19), snr_db=60), Point(Route(230, -31), snr_db=35)]
    street = Street(settings, 1, things + scenes.buildings(np.random.default_rng(0)))
    return settings, street.radio, street.burst(0).capture


def detected(preset, change=lambda x, t: x):
    """Each frame's ranges and SNRs, and the tally, once the samples are changed and rounded again."""
    settings, radio, capture = stream(preset)
    x = capture.samples @ np.array([1, 1j])
    pairs = np.rint(change(x, np.arange(len(x)))).view(float).reshape(-1, 2).clip(-2048, 2047).astype(np.int16)
    with Detector(settings, radio) as detector:
        frames = [frame for batch in detector.process([replace(capture, samples=pairs)]) for frame in batch]
    return np.array([[(each.range_m, each.snr_db) for each in frame.detections] for frame in frames]), detector.tally


def air_warnings(tally):
    return Cautions(load_settings()).of_air(tally)


def assert_as_without(preset, found):
    plain = cache(detected)(preset)[0]
    assert found.shape == plain.shape
    assert found[..., 0].mean(axis=0) == pytest.approx(plain[..., 0].mean(axis=0), abs=0.3)
    assert found[..., 1].mean(axis=0) == pytest.approx(plain[..., 1].mean(axis=0), abs=1)


@PRESETS
@pytest.mark.parametrize(
    "carriers",
    [[(1 / 8, -10, 0)], [(-0.2517, -30, 0)], [(0.0009, -10, 0)], [(0.1, -14, 1e-10), (-0.17, -20, 0), (0.21, -28, 0)]],
    ids=["on a line of the radar's", "weak", "beside DC", "several, and one drifts"],
)
def test_carriers_cost_under_a_db_and_are_named(preset, carriers):
    def with_carriers(x, t):
        peak = np.median(np.abs(x[: 1024 * 100]).reshape(100, -1).max(axis=1))
        return x + sum(
            peak * 10 ** (db / 20) * np.exp(2j * np.pi * (f + drift * t / 2) * t) for f, db, drift in carriers
        )

    (found, tally), radio = detected(preset, with_carriers), stream(preset)[1]
    assert_as_without(preset, found)
    named = (np.array(tally.carriers_hz) - radio.carrier_hz) / radio.sample_rate_hz
    assert named == pytest.approx([f for f, _, _ in carriers], abs=0.6 / stream(preset)[0].waveform.period)
    assert f"{tally.carriers_hz[0] / 1e6:.3f}" in air_warnings(tally)[0]


@PRESETS
def test_the_radars_own_signal_and_bursts_are_no_carriers_and_no_steps(preset):
    assert air_warnings(detected(preset)[1]) == []


def test_faint_pulses_of_any_code_are_no_carriers():
    random = np.random.default_rng(0)
    exciser = Exciser(template := Template(trials.PAPER_CODE, 16, 64), Compressor(Band(template), 6.0, 3e-3))
    for count in np.arange(60) % 8 + 1:
        echoes = [reference.Echo(random.uniform(0, 860), 0, random.uniform(20, 32)) for _ in range(count)]
        pris = reference.pulse_frame(random, random.choice([-1, 1], (8, 8)), echoes) + reference.noise(random, 15, 1024)
        exciser.search(pris.astype(np.complex64))
        assert exciser.frequencies == []


@pytest.mark.parametrize("preset", ["field", "outdoor"])
@pytest.mark.parametrize("steps_db", [(1, -1, 3), (-6, -6, 9)])
def test_steps_of_gain_are_undone_and_named(preset, steps_db):
    def stepped(x, t):
        after = t[:, None] > len(t) * np.array([0.13, 0.52, 0.8])
        return x * 10 ** (after @ np.array(steps_db) / 20) * np.exp(0.4j * after[:, 1])

    found, tally = detected(preset, stepped)
    assert_as_without(preset, found)
    assert tally.gain_steps == 3 and "automatic gain" in air_warnings(tally)[0]
    assert tally.interference_lost < detected(preset)[1].interference_lost + 0.05
