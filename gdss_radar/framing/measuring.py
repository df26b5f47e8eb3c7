"""Measures each raw PRI x of a coherent frame: the leakage in it, and what the still scene m leaves of it.

The IQ image is still in the samples, so the scene is γ·m + γ*·(ε ∗ m*), and whatever measures γ gives γ + κ·γ* with
a known κ. The residual is r = x − DC − Re γ · (m + ε ∗ m*) − Im γ · i·(m − ε ∗ m*).
"""

from typing import NamedTuple

import numpy as np

from gdss_radar.framing.conditioning import IMAGE_LAGS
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
    channels, count, _ = values.shape
    outputs, levels = np.empty((channels, 2, count), np.complex64), np.empty((channels, 3, count))
    for channel, (scene, noise) in enumerate(zip(background.profile, background.noise.tolist(), strict=True)):
        gauge = scene.conj() / (np.vdot(scene, scene).real + 1e-30)
        mirrored = image[channel] @ scene.conj().take(np.arange(len(scene)) - IMAGE_LAGS[:, None], mode="wrap")
        shapes = np.array([*probe, gauge, scene + mirrored, 1j * (scene - mirrored)])
        # I and Q lie apart in the kernel, which lets the compiler use the vector units.
        planes = np.stack([shapes.real, shapes.imag], axis=1)
        _measure(values[channel], planes, complex(gauge @ mirrored), outputs[channel], levels[channel])
        amplitude = outputs[channel, 0]
        amplitude -= probe[0] @ mirrored / np.conj(probe[0] @ scene + 1e-30) * amplitude.conj()
        levels[channel, 1:] /= noise * len(scene)
    return Measured(*outputs.swapaxes(0, 1), *levels.swapaxes(0, 1))


@kernel
def _measure(values: Pairs, planes: RealArray, mirroring: complex, outputs: ComplexArray, levels: RealArray) -> None:
    """`planes` are the probe's rows, m*/|m|², and the scene for γ = 1 and γ = i. `mirroring` is the gain's κ."""
    width = planes.shape[2]
    # Arrays that are made here are aligned, and are read a third faster.
    shapes, x, last = planes.copy(), np.zeros((2, width), np.float32), np.zeros((2, width), np.float32)
    for pri in range(len(values)):
        high = low = values[pri, 0]
        sum_i = sum_q = left = change = np.float32(0)
        for j in range(2 * width):
            high, low = max(high, values[pri, j]), min(low, values[pri, j])
        for j in range(width):
            x[_I, j], x[_Q, j] = values[pri, 2 * j], values[pri, 2 * j + 1]
            sum_i, sum_q = sum_i + x[_I, j], sum_q + x[_Q, j]
        outputs[0, pri], outputs[1, pri], gain = _products(x, shapes)
        gain -= mirroring * gain.conjugate()
        a, b = np.float32(gain.real), np.float32(gain.imag)
        dc_i, dc_q = np.float32(sum_i / width), np.float32(sum_q / width)
        for j in range(width):
            i = x[_I, j] - dc_i - a * shapes[_IN_PHASE, _I, j] - b * shapes[_QUADRATURE, _I, j]
            q = x[_Q, j] - dc_q - a * shapes[_IN_PHASE, _Q, j] - b * shapes[_QUADRATURE, _Q, j]
            step_i, step_q = i - last[_I, j], q - last[_Q, j]
            left, change = left + (i * i + q * q), change + (step_i * step_i + step_q * step_q)
            last[_I, j], last[_Q, j] = i, q
        levels[0, pri], levels[1, pri], levels[2, pri] = max(float(high), -float(low)), left, change / 2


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
