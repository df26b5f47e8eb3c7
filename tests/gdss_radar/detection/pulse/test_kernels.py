"""Each compiled loop against its equation in NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import noise
from trials import PAPER_CODE

from gdss_radar.detection.findings import Clues
from gdss_radar.detection.fitting.echoes import ECHO
from gdss_radar.detection.pulse.ambiguity import NarrowMap, WideMap
from gdss_radar.detection.pulse.cancellation import Residuals, leakage_at
from gdss_radar.detection.pulse.cfar import PulseCfar, dopplers_at
from gdss_radar.detection.pulse.echo_model import fit_and_subtract
from gdss_radar.detection.pulse.grid import PulseGrid
from gdss_radar.detection.pulse.screen import InterferenceScreen
from gdss_radar.framing.options import Options
from gdss_radar.waveform.template import Template

TEMPLATE = Template(PAPER_CODE, 16, 32)
WIDTH = 512
GRIDS = {blanking: PulseGrid(TEMPLATE, Options(WIDTH, 4e6, 2.45e9, blanking=blanking)) for blanking in (False, True)}


def echoes_at(delays, dopplers):
    """Shape (delays, Dopplers, WIDTH): s(j − τ) · exp(2πi·ν·j), by band-limited interpolation."""
    ramps = np.exp(-2j * np.pi * np.outer(delays, np.fft.fftfreq(4 * WIDTH)))
    pulses = np.fft.ifft(np.fft.fft(TEMPLATE.samples, 4 * WIDTH) * ramps)[:, :WIDTH]
    return pulses[:, None] * np.exp(2j * np.pi * np.outer(dopplers, np.arange(WIDTH)))


def scene(frames):
    random = np.random.default_rng(frames)
    echo = echoes_at(random.uniform(-50, 450, frames), [0.003])[:, 0]
    return (30 * echo + noise(random, frames, WIDTH)).astype(np.complex64)


@pytest.mark.parametrize("frames", [[3], [0, 2, 3, 4, 5, 6, 7, 8, 9, 10]])
def test_the_narrow_map_is_the_ambiguity_function(frames):
    dopplers, samples = np.array([-0.006, 0.0, 0.006]), scene(11)
    grid = NarrowMap(TEMPLATE, WIDTH, dopplers)
    weights = np.linspace(1, 2, len(grid.delays), dtype=np.float32)
    power = np.abs(echoes_at(grid.delays, dopplers).conj() @ samples[frames].T) ** 2
    peak, total = grid.scan(samples, np.array(frames), weights)
    assert np.sqrt(peak / weights) == pytest.approx(np.sqrt(power.max(axis=1).T), abs=0.1)
    assert total == pytest.approx(power.mean(axis=1).sum(axis=0), rel=0.005)


@pytest.mark.parametrize(("max_doppler", "bins", "later"), [(0.5, 144, 0), (0.1, 31, 0), (0.1, 31, 70)])
def test_the_wide_map_is_the_ambiguity_function_on_a_staggered_grid(max_doppler, bins, later):
    samples, grid = scene(9), WideMap(TEMPLATE, WIDTH, max_doppler)
    peak, total = grid.scan(samples, np.arange(9), np.ones(len(grid.delays), np.float32), later)
    pulses, sums = echoes_at(grid.delays + later, [0])[:, 0], 0
    for half, shift in enumerate((-0.25, 0.25)):
        tones = np.exp(-2j * np.pi * np.outer(np.arange(WIDTH), np.arange(bins) - (bins - 1) / 2 + shift) / 144)
        power = np.abs((samples[:, None] * pulses[half::2].conj()) @ tones) ** 2
        # The map leaves out the pulse's faint ends, and so a hundredth of the peak's 30.
        assert np.sqrt(peak[:, half::2]) == pytest.approx(np.sqrt(power.max(axis=2)), abs=0.3)
        sums += power.mean(axis=2).sum(axis=1)
    assert total == pytest.approx(sums, rel=0.005)


@given(st.integers(1, 5), st.booleans(), st.sampled_from([0, 5 - 20j]))
def test_dc_and_leakage_are_cancelled_and_the_power_is_measured(frames, blanking, dc):
    grid, samples = GRIDS[blanking], scene(frames) + np.complex64(dc)
    leakage, edges = leakage_at(grid, None if blanking else 0.3), grid.block_edges
    if not blanking:
        samples += 1000 * echoes_at([0.3], [0])[0, 0]
    residuals = Residuals(grid, samples.copy(), leakage)

    expected, covered = (samples - dc) * (np.arange(WIDTH) >= edges[0]), leakage.basis.shape[1]
    expected[:, :covered] -= expected[:, :covered] @ leakage.basis.conj().T @ leakage.basis
    assert residuals.samples == pytest.approx(expected, abs=0.3)
    blocks = np.split(residuals.samples, edges, axis=1)[1:-1]
    weights = 1 / (np.array([block.var(axis=1) for block in blocks]) + residuals.floor)
    left_dc = np.average([block.mean(axis=1) for block in blocks], axis=0, weights=weights)
    power = np.array([np.mean(abs(block - left_dc[:, None]) ** 2, axis=1) for block in blocks]).T
    local = np.array([power[:, max(0, block - 2) : block + 3].mean(axis=1) for block in range(len(blocks))]).T
    assert residuals.usual == pytest.approx(1 / weights.mean(axis=0), rel=0.02)
    assert np.array([residuals.power, residuals.local]) == pytest.approx(np.array([power, local]), rel=0.02)


@given(st.floats(10, 400), st.floats(3, 100), st.floats(-0.4, 0.4), st.booleans())
def test_overlapping_echoes_are_fitted_and_leave_nothing(delay, apart, doppler, blanking):
    grid, truth = GRIDS[blanking], np.array([[delay + 90 * blanking, doppler], [delay + 90 * blanking - apart, -0.1]])
    if truth[:, 0].min() < 8 + 80 * blanking or truth[:, 0].max() > 420:
        truth[:, 0] += 200 - truth[0, 0]
    samples = sum(size * echoes_at([at[0]], [at[1]])[0] for size, at in zip((100, 30j), truth, strict=True))
    residuals = Residuals(grid, samples.astype(np.complex64), leakage_at(grid, None if blanking else 0.0))
    echoes, first = np.zeros(3, ECHO), np.zeros(1, np.intp)
    echoes["delay"], echoes["doppler"] = np.vstack([truth + np.array([0.4, -0.001]), [300, 0.45]]).T
    echoes["energy"], before = 1, residuals.samples.copy()

    fit_and_subtract(residuals, echoes, first, first + 3, np.ones(1))
    found = np.sort(echoes[echoes["significance"] > 0], order="energy")[::-1]
    assert found["delay"] == pytest.approx(truth[:, 0], abs=2e-3) and found["doppler"] == pytest.approx(
        truth[:, 1], abs=1e-5
    )
    assert found["energy"] == pytest.approx([1e4, 900], rel=2e-3) and np.sum(abs(residuals.samples) ** 2) < 0.01

    echoes["energy"] = 0
    fit_and_subtract(residuals, echoes, first, first + 3, np.ones(1))
    assert residuals.samples == pytest.approx(before, abs=1e-4)


@given(st.integers(0, 1000), st.booleans())
def test_candidates_pass_half_the_threshold_stand_alone_and_are_the_best_or_explain_their_power(seed, blanking):
    grid, random, frames = GRIDS[blanking], np.random.default_rng(seed), np.array([0, 2, 3])
    residuals = Residuals(grid, scene(4), leakage_at(grid, None))
    cfar, delays = PulseCfar(residuals, np.ones(4)), grid.map.delays
    peak = np.zeros((len(frames), len(delays)), np.float32)
    cells = random.integers(len(frames), size=9), 16 * random.choice(len(delays) // 16, 9, replace=False) + 5
    peak[cells] = 10 ** random.uniform(0.7, 3, 9)

    expected, block = [], grid.block_at(delays)
    for own, frame in zip(peak, frames, strict=True):
        threshold = cfar.threshold(frame, block) * grid.delay_factors
        passing = np.flatnonzero(own > threshold / 2)
        for at in passing:
            near = passing[np.abs(delays[passing] - delays[at]) < TEMPLATE.width + 16 * grid.delay_step]
            power = cfar.excess(frame, residuals.local[frame, max(0, block[at] - 4) : block[at] + 5].max())
            if own[at] == own[near].max() and own[at] >= min(own[passing].max(), 0.2 * power):
                expected.append((frame, delays[at], own[at], threshold[at]))
    found, threshold = cfar._pick(frames, peak)
    assert np.c_[found["frame"], found["delay"], found["energy"], threshold] == pytest.approx(
        np.reshape(expected, (-1, 4))
    )


@given(st.floats(-40, 420), st.floats(-0.49, 0.49))
def test_a_candidates_doppler_shift_is_within_a_tenth_of_a_cell(delay, doppler):
    grid, candidate = GRIDS[False], np.zeros(1, ECHO)
    residuals = Residuals(grid, echoes_at([delay], [doppler])[0].astype(np.complex64), leakage_at(grid, None))
    candidate["delay"] = delay
    assert dopplers_at(residuals, candidate, np.array([0.5])) == pytest.approx(doppler, abs=0.1 / TEMPLATE.duration)


@pytest.mark.parametrize(("rise", "length", "excused", "hit"), [(3, 2, 0, 0), (9, 7, 0, 7), (9, 7, 6, 0), (9, 8, 0, 0)])
def test_the_screen_marks_power_that_is_not_excused_and_does_not_last(rise, length, excused, hit):
    powers = np.ones((60, 2, 4)) * [[1], [excused]]
    powers[40 : 40 + length, 0, 2] = rise
    screen, nowhere = InterferenceScreen(pri_s=1.0), np.zeros(60, bool)
    verdicts = np.append(screen.verdicts(Clues(powers, nowhere, nowhere, nowhere)), screen.verdicts(None))
    assert np.flatnonzero(verdicts).tolist() == list(range(40, 40 + hit))
