"""The passes over raw samples, against their equations in double precision."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gdss_radar.framing.conditioning import Raw
from gdss_radar.framing.lock import Background
from gdss_radar.framing.measuring import measure
from gdss_radar.framing.options import Options
from gdss_radar.framing.presummed import sum_rows
from gdss_radar.framing.summing import _kernel_values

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
    values, live = _kernel_values(raw, scale)[0], np.arange(count) != BLANK
    turns = (noise(channels, count) * live).astype(np.complex64).reshape(channels, ROWS, SUMMED)
    measured, rows = (
        measure(values, Background(scale, profile, variance), probe, taps),
        sum_rows(values, turns, taps, width),
    )
    conditioned = raw.condition(slice(None), width, taps, scale)

    for channel, own in enumerate(scale * x[..., :width]):
        unit = profile[channel] / np.linalg.norm(profile[channel])
        mirrored = image_of(unit, taps[channel], wrap=True)
        gain, amplitude = own @ unit.conj(), own @ probe[0]
        gain -= np.vdot(unit, mirrored) * gain.conj()
        amplitude -= mirrored @ probe[0] / (unit @ probe[0]).conj() * amplitude.conj()
        residual = own - own.mean(axis=1, keepdims=True) - np.outer(gain, unit) - np.outer(gain.conj(), mirrored)
        left, change = (np.mean(abs(r) ** 2, axis=1) / variance[channel] for r in (residual, np.diff(residual, axis=0)))
        assert measured.left[channel, live] == pytest.approx(left[live], rel=1e-3)
        both = live[1:] & live[:-1]
        assert measured.change[channel, 1:][both] == pytest.approx(change[both] / 2, rel=1e-3)
        assert measured.amplitude[channel, live] == pytest.approx(amplitude[live], rel=1e-3)
        assert measured.slope[channel, live] == pytest.approx(own[live] @ probe[1], abs=0.05)
        assert np.array_equal(measured.peak[channel, live], np.maximum(abs(own.real), abs(own.imag)).max(axis=1)[live])

        z = own - image_of(own, taps[channel], wrap=not spare)
        assert conditioned.samples[channel] == pytest.approx(z, abs=1e-3)
        summed = np.sum(turns[channel, ..., None].conj() * z.reshape(ROWS, SUMMED, width), axis=1)
        assert rows[channel] == pytest.approx(summed, abs=0.01)
    assert np.array_equal(conditioned.blank, ~live)
