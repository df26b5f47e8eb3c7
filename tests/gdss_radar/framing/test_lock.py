"""The lock's steps, on samples made here, against their equations in double precision."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import scipy.signal
from hypothesis import given
from hypothesis import strategies as st

from gdss_radar import load_settings
from gdss_radar.framing.calibration import Calibration
from gdss_radar.framing.compression import cut_out, peaks_of
from gdss_radar.framing.conditioning import Raw
from gdss_radar.framing.earliest import distinct, earliest
from gdss_radar.framing.lock import Locker
from gdss_radar.framing.mean import candidates, turned_mean
from gdss_radar.framing.movers import MoverMemory
from gdss_radar.framing.options import Options
from gdss_radar.framing.quiet import pick_quiet
from gdss_radar.framing.tally import Fault
from gdss_radar.waveform.template import Template
from hardware.arrays import as_pairs

WAVEFORM = load_settings("paper").waveform
TEMPLATE = Template(np.array(WAVEFORM.code), WAVEFORM.samples_per_slot, 61)
PERIOD = len(TEMPLATE.period)
OPTIONS = Options(PERIOD, 4e6, 2.45e9, coherent=True)
CALIBRATION = Calibration(TEMPLATE, OPTIONS)
NO_IMAGE = np.zeros((2, 3), np.complex64)


def noise(seed, *shape):
    return np.random.default_rng(seed).standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)


def raw_of(pris, full_scale=None):
    """From shape (channels, PRIs, P)."""
    channels, _, period = pris.shape
    pairs = as_pairs(np.moveaxis(pris, 0, -1).astype(np.complex64)).reshape(-1, 2 * channels)
    return Raw(pairs, Options(period, 4e6, 2.45e9, channels=channels), full_scale)


def path(delay, amplitude, rad_per_pri=0.0, pris=16):
    shifted = np.fft.ifft(np.fft.fft(TEMPLATE.period) * np.exp(-2j * np.pi * np.fft.fftfreq(PERIOD) * delay))
    return amplitude * shifted * np.exp(1j * rad_per_pri * np.arange(pris * PERIOD) / PERIOD).reshape(1, pris, -1)


@given(st.integers(20, 200), st.integers(1, 2), st.integers(-300, 300))
def test_pairs_that_are_hit_blank_or_clipped_are_not_quiet(period, channels, first):
    pris = 30 * noise(0, channels, 1, period) * np.exp(0.3j * np.arange(16))[:, None] + noise(1, channels, 16, period)
    pris[:, 3] += 9 * noise(2, period)
    pris[0, 6, 5] = np.nan
    pris[-1, 10:12, 0] = 1000
    quiet = pick_quiet(raw_of(pris + 5, full_scale=1000), 8, NO_IMAGE, 1.0)
    kept = np.array([0, 2, 4, 6, 7])
    expected = (pris - pris.mean(axis=2, keepdims=True)).reshape(channels, 8, 2, period)[:, kept]
    assert np.allclose(quiet.samples, expected, 0, 1e-4)
    assert quiet.weight == pytest.approx(np.sin(np.pi * (kept + 0.5) / 8))
    turn = np.exp(1j * np.angle(np.vecdot(expected[:, :, 0], expected[:, :, 1])))[..., None]
    power = np.mean(abs(expected[:, :, 1] - turn * expected[:, :, 0]) ** 2, axis=1) / 2
    assert quiet.variance(first, 17) == pytest.approx(np.roll(power, -first, 1)[:, :17].mean(axis=1), rel=1e-3)
    size = min(32, period)
    blocks = np.sort(power[:, : period // size * size].reshape(channels, -1, size).mean(axis=2))
    assert quiet.noise() == pytest.approx(blocks[:, blocks.shape[1] // 2], rel=1e-3)


@pytest.mark.parametrize(
    ("pris", "fault"),
    [
        (np.zeros((1, 8, 50)), Fault.BLANK),
        (np.full((1, 8, 50), np.inf), Fault.BLANK),
        (np.tile(100 * noise(0, 50), (1, 8, 1)), Fault.CLIPPING),
        (100 * noise(0, 1, 8, 50), Fault.INTERFERENCE),
    ],
)
def test_with_no_quiet_pair_the_cause_is_given(pris, fault):
    assert pick_quiet(raw_of(pris, full_scale=20), 4, NO_IMAGE, 1.0) is fault


@given(st.integers(3, 100))
def test_peaks_are_the_tops_of_parabolas_and_wrap_around(length):
    power = abs(noise(length, length)) ** 2
    root = np.sqrt(np.r_[power[-1], power, power[0]])
    tops = sorted(scipy.signal.find_peaks(root, height=np.sqrt(0.5))[0], key=lambda at: -root[at])
    fits = [np.polynomial.Polynomial.fit([at - 2, at - 1, at], root[at - 1 : at + 2], 2) for at in tops]
    position, height = peaks_of(power, 0.5)
    assert position == pytest.approx([fit.deriv().roots()[0] for fit in fits])
    assert height == pytest.approx([fit(at) ** 2 for fit, at in zip(fits, position, strict=True)])


@given(st.integers(1, 90), st.integers(-200, 200), st.sampled_from([0, 1e-3, -0.2]))
def test_a_window_wraps_turns_and_loses_its_mean(width, first, rate):
    periods = noise(width, 2, 90).astype(np.complex64)
    expected = np.roll(periods, -first, 1)[:, :width] * np.exp(2j * np.pi * rate * np.arange(width))
    assert np.allclose(cut_out(periods, first, width, rate), expected - expected.mean(axis=1, keepdims=True), 0, 1e-5)


@pytest.mark.parametrize(
    ("delay", "energy_db", "chosen", "copies"),
    [
        ([5, PERIOD - 9], [0, -20], 1, []),
        ([5, PERIOD - 9], [0, -25], 0, []),
        ([2, PERIOD - 2], [0, -20], 0, [1]),
        ([100, 200], [-9, 0], 0, []),
        ([100, 200], [-11, 0], 1, []),
        ([100, 600], [-1, 0], 1, []),
    ],
)
def test_the_earliest_path_is_believed_if_it_is_near_or_strong(delay, energy_db, chosen, copies):
    arguments = np.array(delay, float), 10 ** (np.array(energy_db) / 10), CALIBRATION.band, OPTIONS
    assert earliest(*arguments) == chosen and np.flatnonzero(~distinct(*arguments)).tolist() == copies


@pytest.mark.parametrize(("rad_per_pri", "expected"), [(0.7, (250, 5000)), (0.9, (300.3, 3000))])
def test_a_path_that_turns_faster_than_oscillators_do_is_no_candidate(rad_per_pri, expected):
    pris = path(300.3, 3000) + path(250, 5000, rad_per_pri) + noise(0, 1, 16, PERIOD)
    (delay, energy), _ = candidates(
        pick_quiet(raw_of(pris), 8, NO_IMAGE, 1.0), 1.0, CALIBRATION.sharp, OPTIONS, MoverMemory()
    )
    assert delay == pytest.approx(expected[0], abs=0.3) and energy == pytest.approx(expected[1] ** 2, rel=0.1)


@given(st.floats(0, PERIOD), st.floats(-0.6, 0.6))
def test_the_mean_holds_the_path_still_and_leaves_out_a_pair_that_slipped(delay, rad_per_pri):
    pris = path(delay, 3000, rad_per_pri)
    pris[:, 10:12] = np.roll(pris[:, 10:12], 3, axis=2)
    quiet, sharp = pick_quiet(raw_of(pris + noise(0, 1, 16, PERIOD)), 8, NO_IMAGE, 1.0), CALIBRATION.sharp
    mean = turned_mean(quiet, delay + 0.2, sharp, sharp, OPTIONS)
    taper = np.delete(quiet.weight, 5)
    assert mean.noise_share == pytest.approx(taper @ taper / taper.sum() ** 2 / 2)
    assert (mean.peak, mean.offset * 2 * np.pi * PERIOD) == pytest.approx((delay, rad_per_pri), abs=0.02)
    assert abs(np.vdot(np.fft.fft(path(delay, 1)[0, 0], norm="ortho"), mean.scene[0])) == pytest.approx(3000, rel=0.01)


def test_a_leakage_is_learned_again_only_once_it_or_its_image_has_changed(monkeypatch):
    locker, lessons = Locker(TEMPLATE, OPTIONS, 200), []
    learn = locker.calibration.learn
    monkeypatch.setattr(locker.calibration, "learn", lambda *arguments: lessons.append(1) or learn(*arguments))
    for seed, (delay, neighbour, image, learned) in enumerate(
        [(40.3, 0, 0, 1), (333.1, 0, 0, 1), (333.1, 0, 0.02, 2), (20.2, 0, 0.02, 2), (20.2, 3000, 0.02, 3)]
    ):
        pris = (path(delay, 1e4, pris=64) + path(delay + 3, neighbour, pris=64)) * np.exp(0.1j * np.arange(64))[:, None]
        lock = locker.lock(raw_of(pris + image * pris.conj() + noise(seed, 1, 64, PERIOD)))
        assert len(lessons) == learned and lock.offset + lock.fraction == pytest.approx(delay, abs=0.1)
        assert lock.magnitude == pytest.approx([1e4], rel=0.05)


def test_a_long_filter_span_takes_little_memory():
    locker = Locker(TEMPLATE, replace(OPTIONS, filter_span=1000.0), 200)
    tracemalloc.start()
    lock = locker.lock(raw_of(path(40.3, 1e4, pris=64) + noise(0, 1, 64, PERIOD)))
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert lock.offset + lock.fraction == pytest.approx(40.3, abs=0.1) and peak_bytes < 50e6
