"""The one pass over a frame, against its equations in double precision."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gdss_radar.framing.conditioning import Raw
from gdss_radar.framing.interference import Levels
from gdss_radar.framing.lock import Background
from gdss_radar.framing.options import Options
from gdss_radar.framing.summing import Summer

ROWS, SUMMED, BLANK, HIT = 4, 3, 4, 8


def image_of(x, taps, wrap):
    padded = np.pad(x.conj(), [(0, 0)] * (x.ndim - 1) + [(1, 1)], "wrap" if wrap else "edge")
    return taps[0] * padded[..., :-2] + taps[1] * padded[..., 1:-1] + taps[2] * padded[..., 2:]


@given(st.integers(12, 70), st.integers(0, 20), st.integers(1, 2), st.booleans(), st.sampled_from(["i2", "f4", "f8"]))
def test_rows_and_measurements_follow_their_equations(width, spare, channels, swap_iq, dtype):
    random, period, count = np.random.default_rng(width), width + spare, ROWS * SUMMED

    def noise(*shape):
        return random.standard_normal((*shape, 2)) @ [1, 1j]

    scene, taps = 300 * noise(channels, 1, period), (0.003 * noise(channels, 3)).astype(np.complex64)
    scene -= scene[..., :width].mean(axis=2, keepdims=True)
    x = scene * np.exp(1j * random.uniform(0, 6, (count, 1))) + 20 + 3 * noise(channels, count, period)
    x[:, HIT] += 12 * noise(channels, period)
    x[:, BLANK] = 0
    x = x.round()
    pairs = np.stack([x.imag, x.real] if swap_iq else [x.real, x.imag], axis=-1).transpose(1, 2, 0, 3).astype(dtype)
    scale = 1.0 if dtype == "i2" else 0.25
    if dtype != "i2":
        pairs[BLANK, width // 2], pairs[:-1, width:] = np.nan, np.nan
    options = Options(period, 1e6, 1e9, channels=channels, swap_iq=swap_iq)
    raw = Raw(pairs.reshape(-1, 2 * channels), options, None)
    profile = (scale * scene[:, 0, :width]).astype(np.complex64)
    probe = np.array([profile[0].conj(), noise(width)], np.complex64)
    variance = np.full(channels, 30 * scale**2)
    background, levels = Background(scale, profile, variance), Levels(1.0, 2.0, 0.01)
    sums = Summer(channels, ROWS, SUMMED, width).sum(raw, background, probe, taps, levels)

    x, live, powers = scale * x[..., :width], np.arange(count) != BLANK, []
    for channel, own in enumerate(x):
        unit = profile[channel] / np.linalg.norm(profile[channel])
        mirrored = image_of(unit, taps[channel], wrap=True)
        gain, amplitude = own @ unit.conj(), own @ probe[0]
        gain -= np.vdot(unit, mirrored) * gain.conj()
        amplitude -= mirrored @ probe[0] / (unit @ probe[0]).conj() * amplitude.conj()
        residual = own - own.mean(axis=1, keepdims=True) - np.outer(gain, unit) - np.outer(gain.conj(), mirrored)
        change = np.r_[np.inf, np.mean(abs(np.diff(residual, axis=0)) ** 2, axis=1) / variance[channel], np.inf]
        change[BLANK : BLANK + 2] = np.inf
        powers.append(np.where(live, np.mean(abs(residual) ** 2, axis=1) / variance[channel], np.inf))
        assert sums.change[channel] == pytest.approx(change, rel=1e-3)
        assert sums.amplitude[channel, live] == pytest.approx(amplitude[live], rel=1e-3)
        assert sums.slope[channel, live] == pytest.approx(own[live] @ probe[1], abs=0.05)
        turned = (own - image_of(own, taps[channel], wrap=not spare)) * np.exp(-1j * np.angle(amplitude))[:, None]
        weights = sums.weight.reshape(ROWS, SUMMED, 1)
        rows = np.sum(weights * turned.reshape(ROWS, SUMMED, width), axis=1) / np.sqrt(weights.sum(axis=1))
        assert sums.rows[channel] == pytest.approx(rows, abs=0.1)
    assert sums.left == pytest.approx(np.mean(powers, axis=0), rel=1e-3)
    assert np.array_equal(sums.peak / raw.gain, np.maximum(abs(x.real), abs(x.imag)).max(axis=(0, 2)) / scale)
    assert sums.weight[BLANK] == 0 and 0 < sums.weight[HIT] < 0.5 and np.median(sums.weight) == 1
