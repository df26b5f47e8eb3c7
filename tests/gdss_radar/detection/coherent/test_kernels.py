"""The fast forms against the sums that they stand for."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import noise

from gdss_radar import load_settings
from gdss_radar.detection.coherent.clean import explain
from gdss_radar.detection.coherent.clutter_cancellation import cancel_static
from gdss_radar.detection.coherent.echo_model import MOVER, model_of, whole_echoes
from gdss_radar.detection.coherent.search import CoherentSearch
from gdss_radar.detection.coherent.terms import Terms, combine, fill_gram, list_products, match
from gdss_radar.detection.fitting.bar import bar_for
from gdss_radar.framing.presummed import Rows
from gdss_radar.numerics.lanes import from_rows, to_rows
from gdss_radar.settings.units import Units
from gdss_radar.waveform.template import Template


@given(st.lists(st.integers(2, 4), min_size=1, max_size=3), st.integers(1, 2))
def test_products_of_factors_are_those_of_whole_echoes(counts, channels):
    random, first = np.random.default_rng(sum(counts)), np.cumsum([0, *counts])
    weight, slow, fast = random.random(first[-1]), noise(random, first[-1], 7), noise(random, channels, first[-1], 19)
    terms = Terms(first, list_products(first, weight), to_rows(slow), fast)

    def vector(mover, slow_ahead, fast_ahead):
        orders = range(first[mover], first[mover + 1] - slow_ahead - fast_ahead)
        parts = [weight[n] * slow[n + slow_ahead] * fast[:, n + fast_ahead, :, None] for n in orders]
        return (2j * np.pi) ** slow_ahead * np.sum(parts, axis=0).reshape(channels, -1)

    whole = np.stack([vector(mover, *ahead) for ahead in ((0, 0), (0, 1), (1, 0)) for mover in range(len(counts))], 1)
    series, weights = noise(random, channels, 19, 7), noise(random, channels, whole.shape[1]).astype(complex)
    gram = np.zeros((channels, 2, whole.shape[1], whole.shape[1]))
    fill_gram(terms, gram)
    assert gram[:, 0] + 1j * gram[:, 1] == pytest.approx(np.tril(whole.conj() @ whole.mT), rel=1e-4, abs=1e-2)
    assert match(terms, to_rows(series)) == pytest.approx(np.vecdot(whole, series.reshape(channels, 1, -1)), abs=1e-2)
    combined = from_rows(combine(terms, weights))[..., :7]
    assert combined.ravel() == pytest.approx((weights[:, None] @ whole).ravel(), abs=1e-2)


class Scene:
    """Rows of noise with uneven weights and times, a still scene, and movers made by the equation of `movers`."""

    def __init__(self, seed, channels, places):
        random = np.random.default_rng(seed)
        settings = load_settings("outdoor", overrides={"detector.pulses": 1600, "radio.channels": channels})
        waveform, radio = settings.waveform, settings.radio
        template = Template(np.array(waveform.code), waveform.samples_per_slot, waveform.slots)
        self.search = CoherentSearch(template, Units(settings, radio.sample_rate_hz, radio.carrier_hz).options())
        grid, period = self.search.grid, waveform.period
        weight = 1600 / grid.rows * random.choice([0, 0.5, 1], grid.rows, p=[0.05, 0.1, 0.85])
        time = (np.arange(grid.rows) - grid.rows / 2 + random.uniform(0.3, 0.7, grid.rows)) / grid.doppler_period
        self.movers = movers = np.zeros(len(places), MOVER)
        movers["delay"], movers["doppler"], movers["energy"] = np.transpose(places) * [[1], [grid.doppler_cell], [1]]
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
        rows = Rows(samples.astype(np.complex64), weight, time, 0 * time, template.period, 0.0, np.ones(channels))
        self.model = model_of(self.search, rows, cancel_static(self.search, rows))

    def delayed(self, delays):
        return np.fft.ifft(self.spectrum * np.exp(-2j * np.pi * np.outer(delays, self.frequency)))

    def explained(self):
        bar = bar_for(self.search.window, self.search.options)
        return explain(self.model, bar, 16, np.linspace(-1, 1, self.search.grid.rows))


BODIES = [(delay + 0.02 * n, 2.5 * n + 3, 10 ** (6 - n / 2)) for delay in (12.3, 55.7) for n in range(7)]


@pytest.mark.parametrize("channels", [1, 2])
def test_factors_make_the_echoes_of_the_equation(channels):
    scene = Scene(0, channels, [(12.3, 14.2, 1e8), (70.6, -40.5, 1e6)])
    assert np.sum(np.abs(whole_echoes(scene.model, scene.movers, 0.1) - scene.echoes) ** 2) < 1


@pytest.mark.parametrize("channels", [1, 2])
def test_a_small_span_fits_many_movers_down_to_the_noise(channels):
    scene = Scene(channels, channels, BODIES)
    found = scene.explained()
    movers = np.sort(found.movers[found.movers["significance"] > 100], order="energy")
    assert len(movers) == len(BODIES) and found.span.vectors.shape[1] < 2 * len(BODIES)
    for name in "delay", "doppler":
        errors = (movers[name][:, None] - scene.movers[name]) / np.sqrt(movers[f"{name}_variance"])[:, None]
        assert np.abs(errors).min(axis=1).max() < 4
    assert found.seen.noise == pytest.approx(1, rel=0.1)


@pytest.mark.parametrize("channels", [1, 2])
def test_the_residual_map_is_that_of_the_residual(channels):
    scene = Scene(channels, channels, [*BODIES[:3], (90, 38.3, 1e4)])
    found, grid, cancelled = scene.explained(), scene.search.grid, scene.model.cancelled
    fit = from_rows(found.fitted).mT[:, : grid.rows] @ from_rows(found.span.vectors)
    shapes = scene.delayed(np.arange(len(grid.delay_factors)) * grid.delay_step)
    profiles = (from_rows(cancelled.samples) - fit) @ shapes.conj().T * scene.gain[:, None]
    expected = np.sum(np.abs(np.fft.fft(profiles, len(found.seen.doppler_noise), axis=1)) ** 2, axis=0)
    # The map is this times a weight for each row and one for each column.
    ratio = found.seen.energy[1:, : len(shapes)] / expected[found.seen.rows[1:]]
    assert (
        np.median(np.abs(ratio / np.outer(np.median(ratio, axis=1), np.median(ratio, axis=0)) * np.median(ratio) - 1))
        < 0.01
    )
    assert np.median(ratio) == pytest.approx(1 / found.whole, rel=0.05)
    # Beyond the window, only the rows around the loud mover were mapped, and it was found there.
    assert len(found.seen.rows) < len(expected) * 0.6
    assert np.abs(found.movers["doppler"] / grid.doppler_cell - 38.3).min() < 0.05

    ramp = np.linspace(-1, 1, grid.rows)
    along = np.mean(np.abs(ramp @ profiles) ** 2, axis=0) / np.sum((ramp * scene.gain) ** 2)
    assert found.probed * found.seen.noise == pytest.approx(along, abs=0.05, rel=0.02)
