"""Measures each raw PRI x of a coherent frame: the leakage in it, and what the still scene m leaves of it.

The IQ image is still in the samples, so the scene is γ·m + γ*·(ε ∗ m*), and whatever measures γ gives γ + κ·γ* with
a known κ. The residual is r = x − DC − Re γ · (m + ε ∗ m*) − Im γ · i·(m − ε ∗ m*).
"""

from typing import NamedTuple

import numpy as np

from gdss_radar.framing.conditioning import subtract_image
from gdss_radar.framing.lock import Background
from gdss_radar.numerics.kernels import callee, kernel
from hardware.arrays import ComplexArray, Pairs, RealArray

_AMPLITUDE, _SLOPE, _GAIN, _IN_PHASE, _QUADRATURE = range(5)
_I, _Q = 0, 1


class Measured(NamedTuple):
    """Each is of shape (channels, PRIs)."""

    amplitude: ComplexArray
    slope: ComplexArray
    """The two outputs of the lock's probe."""
    peak: RealArray
    """The largest |I| or |Q|."""
    left: RealArray
    change: RealArray
    """As in `interference`, over the background's noise. The change is from the PRI before."""


def measure(values: Pairs, background: Background, probe: ComplexArray, image: ComplexArray) -> Measured:
    """`values` (channels, PRIs, 2 · P) are in the background's scale. `probe` (2, width) may be zero."""
    shape = len(values), values.shape[1]
    outputs, levels = np.empty((2, *shape), np.complex64), np.empty((3, *shape))
    for channel, (scene, noise) in enumerate(zip(background.profile, background.noise.tolist(), strict=True)):
        _measure(values[channel], scene, probe, image[channel], noise, channel, outputs, levels)
    return Measured(*outputs, *levels)


@kernel
def _measure(
    values: Pairs,
    scene: ComplexArray,
    probe: ComplexArray,
    taps: ComplexArray,
    noise: float,
    channel: int,
    outputs: ComplexArray,
    levels: RealArray,
) -> None:
    width = len(scene)
    # I and Q lie apart in all of these, which lets the compiler use the vector units.
    shapes, x, last = (
        np.zeros((5, 2, width), np.float32),
        np.zeros((2, width), np.float32),
        np.zeros((2, width), np.float32),
    )
    amplitude_mirroring, gain_mirroring = _fill_shapes(scene, probe, taps, shapes)
    for pri in range(len(values)):
        high = low = values[pri, 0]
        sum_i = sum_q = left = change = np.float32(0)
        for j in range(2 * width):
            high, low = max(high, values[pri, j]), min(low, values[pri, j])
        for j in range(width):
            x[_I, j], x[_Q, j] = values[pri, 2 * j], values[pri, 2 * j + 1]
            sum_i, sum_q = sum_i + x[_I, j], sum_q + x[_Q, j]
        amplitude, slope, gain = _products(x, shapes)
        gain -= gain_mirroring * np.conj(gain)
        dc_i, dc_q, a, b = (
            np.float32(sum_i / width),
            np.float32(sum_q / width),
            np.float32(gain.real),
            np.float32(gain.imag),
        )
        for j in range(width):
            i = x[_I, j] - dc_i - a * shapes[_IN_PHASE, _I, j] - b * shapes[_QUADRATURE, _I, j]
            q = x[_Q, j] - dc_q - a * shapes[_IN_PHASE, _Q, j] - b * shapes[_QUADRATURE, _Q, j]
            step_i, step_q = i - last[_I, j], q - last[_Q, j]
            left, change = left + (i * i + q * q), change + (step_i * step_i + step_q * step_q)
            last[_I, j], last[_Q, j] = i, q
        outputs[0, channel, pri] = amplitude - amplitude_mirroring * np.conj(amplitude)
        outputs[1, channel, pri] = slope
        levels[0, channel, pri] = max(float(high), -float(low))
        levels[1, channel, pri], levels[2, channel, pri] = left / (noise * width), change / (2 * noise * width)


@callee
def _fill_shapes(
    scene: ComplexArray, probe: ComplexArray, taps: ComplexArray, shapes: RealArray
) -> tuple[complex, complex]:
    """The probe's rows, m*/|m|², and the scene for γ = 1 and γ = i. Gives κ of the amplitude and of the gain."""
    less_image, energy, direct, mirrored, overlap = np.zeros(len(scene), np.complex64), 1e-30, 1e-30j, 0j, 0j
    subtract_image(less_image, scene, taps, True)
    for j in range(len(scene)):
        energy += abs(scene[j]) ** 2
    for j in range(len(scene)):
        m, image = scene[j] + 0j, -less_image[j] + 0j
        direct, mirrored, overlap = (
            direct + m * probe[0, j],
            mirrored + image * probe[0, j],
            overlap + image * np.conj(m),
        )
        parts = probe[0, j] + 0j, probe[1, j] + 0j, np.conj(m) * (1 / energy), m + image, 1j * (m - image)
        for index in range(len(parts)):
            shapes[index, _I, j], shapes[index, _Q, j] = parts[index].real, parts[index].imag
    return mirrored / np.conj(direct), overlap * (1 / energy)


@callee
def _products(x: RealArray, shapes: RealArray) -> tuple[complex, complex, complex]:
    """Σ x · shape, for the first three."""
    a_i = a_q = s_i = s_q = g_i = g_q = np.float32(0)
    for j in range(x.shape[1]):
        i, q = x[_I, j], x[_Q, j]
        a_i += i * shapes[_AMPLITUDE, _I, j] - q * shapes[_AMPLITUDE, _Q, j]
        a_q += i * shapes[_AMPLITUDE, _Q, j] + q * shapes[_AMPLITUDE, _I, j]
        s_i += i * shapes[_SLOPE, _I, j] - q * shapes[_SLOPE, _Q, j]
        s_q += i * shapes[_SLOPE, _Q, j] + q * shapes[_SLOPE, _I, j]
        g_i += i * shapes[_GAIN, _I, j] - q * shapes[_GAIN, _Q, j]
        g_q += i * shapes[_GAIN, _Q, j] + q * shapes[_GAIN, _I, j]
    return complex(a_i, a_q), complex(s_i, s_q), complex(g_i, g_q)
