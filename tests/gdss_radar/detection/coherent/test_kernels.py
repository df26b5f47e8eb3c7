"""The fast forms against the sums that they stand for."""

from functools import cache

import numpy as np
import pytest
import scipy.ndimage
from hypothesis import given
from hypothesis import strategies as st
from reference import noise

from gdss_radar import load_settings
from gdss_radar.detection.coherent.cfar import CoherentCfar, NormalisedMap
from gdss_radar.detection.coherent.clean import clean
from gdss_radar.detection.coherent.clutter_cancellation import cancel_clutter
from gdss_radar.detection.coherent.echo_model import EchoModel, Terms
from gdss_radar.detection.coherent.fit import gram_matrix, products_of, weighted_sum
from gdss_radar.detection.coherent.grid import CoherentGrid
from gdss_radar.detection.coherent.peaks import local_maxima, pick_peaks
from gdss_radar.detection.coherent.range_doppler import RangeDopplerMap
from gdss_radar.detection.coherent.range_subspace import empty_subspace, spanning
from gdss_radar.detection.fitting.echoes import ECHO
from gdss_radar.framing.presummed import Presummed
from gdss_radar.settings.units import Units
from gdss_radar.waveform.template import Template


@given(st.lists(st.integers(2, 4), min_size=1, max_size=3), st.integers(1, 2))
def test_products_of_factors_are_those_of_whole_echoes(counts, channels):
    random, first = np.random.default_rng(sum(counts)), np.cumsum([0, *counts])
    weight, slow, fast = random.random(first[-1]), noise(random, first[-1], 7), noise(random, channels, first[-1], 19)
    echo = np.repeat(np.arange(len(counts)), counts)
    products = products_of(Terms(echo, np.arange(first[-1]) - first[echo], weight))

    def vector(mover, slow_ahead, fast_ahead):
        orders = range(first[mover], first[mover + 1] - slow_ahead - fast_ahead)
        parts = [weight[n] * slow[n + slow_ahead] * fast[:, n + fast_ahead, :, None] for n in orders]
        return (2j * np.pi) ** slow_ahead * np.sum(parts, axis=0).reshape(channels, -1)

    whole = np.stack([vector(mover, *ahead) for ahead in ((0, 0), (0, 1), (1, 0)) for mover in range(len(counts))], 1)
    series, weights = noise(random, channels, 19, 7), noise(random, channels, whole.shape[1]).astype(complex)
    both = np.concatenate([whole, series.reshape(channels, 1, -1)], axis=1)
    expected = np.tril(both.conj() @ both.mT)
    assert gram_matrix(products, slow, fast, series)[..., :-1] == pytest.approx(expected[..., :-1], rel=1e-4, abs=1e-2)
    combined = weighted_sum(products, slow, fast, weights.reshape(channels, 3, -1))
    assert combined.ravel() == pytest.approx((weights[:, None] @ whole).ravel(), abs=1e-2)


class Scene:
    """Rows of noise with uneven weights and times, a still scene, and movers made by the equation of `echo_model`."""

    def __init__(self, seed, channels, places):
        random = np.random.default_rng(seed)
        settings = load_settings("outdoor", overrides={"detector.pulses": 1600, "radio.channels": channels})
        waveform, radio = settings.waveform, settings.radio
        template = Template(np.array(waveform.code), waveform.samples_per_slot, waveform.slots)
        self.grid = CoherentGrid(template, Units(settings, radio.sample_rate_hz, radio.carrier_hz).options())
        grid, period = self.grid, waveform.period
        weight = 1600 / grid.rows * random.choice([0, 0.5, 1], grid.rows, p=[0.05, 0.1, 0.85])
        time = (np.arange(grid.rows) - grid.rows / 2 + random.uniform(0.3, 0.7, grid.rows)) / grid.axes.doppler_period
        self.movers = movers = np.zeros(len(places), ECHO)
        movers["delay"], movers["doppler"], movers["energy"] = np.transpose(places) * [
            [1],
            [grid.axes.doppler_cell],
            [1],
        ]
        movers["amplitude"] = np.sqrt(movers["energy"])[:, None] * np.exp(2j * np.pi * random.random((len(places), 2)))

        self.spectrum, self.frequency = np.fft.fft(template.period), np.fft.fftfreq(period)
        self.gain, self.echoes = np.sqrt(weight / 1600), 0
        for mover in movers:
            delay = mover["delay"] - mover["doppler"] * time * radio.sample_rate_hz / radio.carrier_hz
            shape = self.delayed(delay) * np.exp(2j * np.pi * template.band_centre * mover["delay"])
            turning = np.exp(2j * np.pi * mover["doppler"] * (time[:, None] + np.arange(period) - period / 2))
            self.echoes += mover["amplitude"][:channels, None, None] * self.gain[:, None] * shape * turning
        still = 1e4 * self.gain[:, None] * self.delayed([0, 30.5]).sum(axis=0)
        samples = self.echoes + still + noise(random, channels, grid.rows, period) * (weight > 0)[:, None]
        rows = Presummed(samples.astype(np.complex64), weight, time, 0 * time, template.period, 0.0, np.ones(channels))
        self.model = EchoModel(grid, rows, cancel_clutter(grid, rows))

    def delayed(self, delays):
        return np.fft.ifft(self.spectrum * np.exp(-2j * np.pi * np.outer(delays, self.frequency)))

    def cleaned(self):
        return clean(self.model, RangeDopplerMap(self.model), CoherentCfar(self.model), 1.0)


BODIES = [(delay + 0.02 * n, 2.5 * n + 3, 10 ** (6 - n / 2)) for delay in (12.3, 55.7) for n in range(7)]


@pytest.mark.parametrize("channels", [1, 2])
def test_factors_make_the_echoes_of_the_equation(channels):
    scene = Scene(0, channels, [(12.3, 14.2, 1e8), (70.6, -40.5, 1e6)])
    assert np.sum(np.abs(scene.model.samples(scene.movers, 0.1) - scene.echoes) ** 2) < 1


@pytest.mark.parametrize("channels", [1, 2])
def test_a_small_subspace_fits_many_movers_down_to_the_noise(channels):
    scene = Scene(channels, channels, BODIES)
    fit, left = scene.cleaned()
    movers = fit.echoes[fit.echoes["significance"] > 100]
    assert len(movers) == len(BODIES) and fit.subspace.vectors.shape[1] < 2 * len(BODIES)
    for name in "delay", "doppler":
        errors = (movers[name][:, None] - scene.movers[name]) / np.sqrt(movers[f"{name}_variance"])[:, None]
        assert np.abs(errors).min(axis=1).max() < 4
    assert left.noise == pytest.approx(1, rel=0.1)


@given(st.integers(0, 1000), st.integers(1, 12), st.integers(1, 2))
def test_the_subspace_is_orthonormal_and_misses_no_more_than_is_allowed(seed, count, channels):
    random, cancelled = np.random.default_rng(seed), _cancelled(channels)
    # Nearly parallel, as the terms of one body are.
    fast = (noise(random, count, 4) * [1, 0.1, 1e-2, 1e-4] @ noise(random, 4, 320) / 18).astype(np.complex64)
    allowed, subspace = 10 ** random.uniform(-9, -2, count), empty_subspace(cancelled)
    for some in slice(count // 2 + 1), slice(None):
        subspace, coordinates = spanning(subspace, cancelled, fast[some], allowed[some])
    whole = np.concatenate([cancelled.basis, subspace.vectors], axis=1).astype(complex)
    assert np.abs(whole @ whole.conj().mT - np.eye(whole.shape[1])).max() < 1e-5
    assert len(subspace.vectors[0]) <= 4
    assert (np.sum(np.abs(fast - fast @ whole.conj().mT @ whole) ** 2, axis=2) < 1.1 * allowed).all()
    assert coordinates == pytest.approx(fast @ subspace.vectors.conj().mT, abs=1e-5)
    assert subspace.series == pytest.approx(subspace.vectors.conj() @ cancelled.samples.mT, abs=1e-3)


@cache
def _cancelled(channels):
    return Scene(0, channels, BODIES[:1]).model.cancelled


@pytest.mark.parametrize("channels", [1, 2])
def test_the_residual_map_is_that_of_the_residual(channels):
    scene = Scene(channels, channels, [*BODIES[:3], (90, 38.3, 1e4)])
    (fit, left), grid = scene.cleaned(), scene.grid
    profiles = fit.residual(scene.model.cancelled.samples) @ scene.delayed(grid.delays).conj().T * scene.gain[:, None]
    expected = np.sum(np.abs(np.fft.fft(profiles, grid.doppler_bins, axis=1)) ** 2, axis=0)
    # The map is this times a weight for each row and one for each column.
    ratio = left.energy[1:] / expected[left.bins[1:]]
    assert (
        np.median(np.abs(ratio / np.outer(np.median(ratio, axis=1), np.median(ratio, axis=0)) * np.median(ratio) - 1))
        < 0.01
    )
    assert np.median(ratio) == pytest.approx(1 / np.sum(scene.gain**2), rel=0.05)
    # Beyond the window, only the bins around the loud mover were mapped, and it was found there.
    assert len(left.bins) < len(expected) * 0.6
    assert np.abs(fit.echoes["doppler"] / grid.axes.doppler_cell - 38.3).min() < 0.05


def test_peaks_are_the_maps_maxima_less_the_sidelobes_of_higher_ones():
    grid, random = Scene(0, 1, BODIES[:1]).grid, np.random.default_rng(0)
    energy = random.exponential(size=(grid.doppler_bins, len(grid.delays))).astype(np.float32) ** 3
    left = NormalisedMap(np.arange(grid.doppler_bins), energy, 1.0, np.ones(grid.doppler_bins))
    doppler, delay, height = local_maxima(grid, left, 1e-9)
    cross = scipy.ndimage.generate_binary_structure(2, 1)
    cells = np.rint([doppler / grid.doppler_step, delay / grid.delay_step]).astype(int).T % energy.shape
    expected = np.argwhere(energy == scipy.ndimage.maximum_filter(energy, footprint=cross, mode="wrap"))
    assert sorted(cells.tolist()) == expected.tolist()

    sidelobes, taken = 1 / (1 + (np.fft.fftfreq(grid.doppler_bins) * grid.doppler_bins) ** 2).astype(np.float32), []
    doppler, delay, height = local_maxima(grid, left, 100.0)
    for peak in range(len(height)):
        bins = np.rint(np.abs(doppler[peak] - doppler[taken]) / grid.doppler_step).astype(int)
        envelope = sidelobes.take(np.add.outer([-1, 0, 1], bins), mode="wrap").max(axis=0, initial=0)
        in_line = np.abs((delay[peak] - delay[taken] + 160) % 320 - 160) < 1.5 * grid.axes.delay_cell
        taken += [peak] * bool(
            height[peak] > 3 * height[taken] @ (envelope * np.where(in_line, 1, grid.range_sidelobe))
        )
    assert 10 < len(taken) < len(height)
    assert pick_peaks(grid, left, sidelobes, 100.0, len(taken) - 1)["energy"] == pytest.approx(height[taken[:-1]])
