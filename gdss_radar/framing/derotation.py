"""Mends what turning each PRI by the leakage's phase gets wrong. Rows (rows, width) are changed in place."""

import math
from typing import NamedTuple

import numpy as np

from gdss_radar.framing.compression import spectra
from gdss_radar.framing.continuity import Probe
from gdss_radar.framing.image import ImageMeter
from gdss_radar.numerics.compiled import lean_kernel
from gdss_radar.numerics.ragged import dots
from hardware.arrays import ComplexArray, RealArray, phasors

_HARMLESS_RAMP_RAD = 1e-3  # Across a PRI. It changes an echo by −70 dB.
_HARMLESS_LINE = 3e5  # Over the noise. What the lock leaves of the image lies about 55 dB under the leakage.
_BEAT_CELLS = np.array([0.6, 1.3, 2.0])  # Where movers inside the probe's main lobe are looked for.
_FAINTEST_BEAT = 3e-4  # rms. Its sidebands are 70 dB down.
_BEAT_SIGNIFICANCE = 30.0  # χ² of the fit, which noise alone takes to about 6.


class Turns(NamedTuple):
    """What the PRIs of one channel were turned and weighted by. Each is of shape (PRIs,)."""

    amplitude: ComplexArray
    weight: RealArray


def remove_beat(rows: ComplexArray, weight: RealArray, probe: Probe, noise: float) -> None:
    """Gives back the phase that movers beside the leakage took.

    The probe measures 1 + b, where b is the movers' share, so each row was turned by arg(1 + b) too much, which puts
    sidebands on every mover. Outputs q_k of probes at other delays, over the first probe's, are blind to any turning
    and hold b too: 1 / (1 + b) = 1 − Σ κ_k · q_k. The magnitude, which turning does not touch, gives κ.
    """
    compressor, own, level = probe.compressor, dots(probe.weights[:1], rows)[0], np.empty(len(rows))
    count, swing, by_noise = _swing(own, weight, noise * compressor.noise_gain, level)
    if count < 8 * len(_BEAT_CELLS) or swing < _FAINTEST_BEAT**2 / 2 + by_noise:
        return
    used = np.flatnonzero(weight)
    weight, own, level = weight[used], own[used], level[used]
    delays = probe.delay + compressor.band.cell * _BEAT_CELLS
    others = spectra(compressor.weights * compressor.band.advance(delays))[:, : rows.shape[1]]
    ratios = ((others - others.mean(axis=1, keepdims=True)) @ rows.T)[:, used] / own
    ratios = ratios - (ratios @ weight / weight.sum())[:, None]
    # The gain's own drift is a constant and a slope.
    drift = [np.ones(len(used)), used / len(rows) - 0.5]
    inverse = np.ones(len(used), complex)
    for step in range(3):
        slopes = ratios / inverse
        columns = np.vstack([slopes.real, -slopes.imag, *drift, level + np.log(np.abs(inverse))])
        gram = (columns * weight) @ columns.T
        solution = np.linalg.solve(gram[:-1, :-1] + 1e-9 * weight.sum() * np.eye(len(gram) - 1), gram[:-1, -1])
        factors = solution[: len(ratios)] + 1j * solution[len(ratios) : 2 * len(ratios)]
        beat = factors @ ratios
        size = float(weight @ np.abs(beat) ** 2 / weight.sum())
        if step == 0:
            unexplained = weight @ (columns[-1] - solution @ columns[:-1]) ** 2 / len(used)
            if size < _FAINTEST_BEAT**2 or weight @ beat.real**2 < _BEAT_SIGNIFICANCE * unexplained:
                return
        inverse -= beat
        if size < 10 * _FAINTEST_BEAT:
            break
    turns = np.zeros(len(rows))
    turns[used] = -np.angle(inverse) / (2 * np.pi)
    rows *= phasors(turns)[:, None]


@lean_kernel
def _swing(own: ComplexArray, weight: RealArray, noise: float, level: RealArray) -> tuple[int, float, float]:
    """`level` takes log(|own| / sqrt(weight)) for the rows that have any weight.

    Gives their number, the level's weighted variance about a straight line, and what `noise` in `own` adds to it.
    """
    count = 0
    first = whole = changes = times = change_squares = time_squares = products = 0.0
    for row in range(len(own)):
        if weight[row]:
            real, imag = np.float64(own[row].real), np.float64(own[row].imag)
            level[row] = 0.5 * math.log((real * real + imag * imag) / weight[row])
            first = first if count else level[row]
            w, change = weight[row], level[row] - first
            count, whole, changes, times = count + 1, whole + w, changes + w * change, times + w * row
            change_squares += w * change * change
            time_squares += w * row * row
            products += w * change * row
    change_squares -= changes * changes / whole
    time_squares -= times * times / whole
    products -= changes * times / whole
    swing = (change_squares - products * products / time_squares) / whole
    return count, swing, noise / (2 * math.exp(2 * first) * whole / count)


def remove_image(
    rows: ComplexArray, weight: RealArray, turns: Turns, leakage: float, noise: float, meter: ImageMeter
) -> None:
    """Takes out what is left of the still scene's image, which turning has made a mover.

    Row r holds it times Σ w_p · exp(−2i·φ_p) / sqrt(Σ w_p). A whole frame shows it far better than
    the lock's few PRIs did.
    """
    moving, harmless = np.empty(len(rows), complex), _HARMLESS_LINE * noise
    if (_fill_moving(turns, weight, moving) * leakage) ** 2 < harmless:
        return
    still = np.sqrt(weight / weight.sum())
    if np.abs(np.fft.fft(moving * still)).max() ** 2 * leakage**2 < harmless:
        return
    norm, period = float(np.linalg.norm(moving)), meter.period
    gathered, scene = np.array([moving.conj() / norm, still * norm / np.sqrt(weight.sum())], np.complex64) @ rows
    gathered, scene = spectra(
        np.pad([gathered - gathered.mean(), scene - scene.mean()], ((0, 0), (0, period - len(scene))))
    )
    curve = meter.measure(gathered, scene, noise, rows.shape[1]).curve
    if curve is not None:
        ghost = np.fft.ifft(curve * meter.mirrored(scene), norm="ortho")[: rows.shape[1]]
        rows -= np.outer((moving / norm).astype(np.complex64), ghost.astype(np.complex64))


@lean_kernel
def _fill_moving(turns: Turns, weight: RealArray, moving: ComplexArray) -> float:
    """`moving` (rows,) takes the image's factors less their still part. No line of theirs exceeds the result."""
    summed, whole, mean = len(turns.weight) // len(weight), 0.0, 0j
    for row in range(len(weight)):
        real = imag = 0.0
        for pri in range(row * summed, (row + 1) * summed):
            a, w = turns.amplitude[np.uintp(pri)], turns.weight[np.uintp(pri)]
            if w > 0:
                share = w / (a.real * a.real + a.imag * a.imag + 1e-30)
                real += (a.real * a.real - a.imag * a.imag) * share
                imag -= 2 * a.real * a.imag * share
        moving[row] = complex(real, imag)
        whole, mean = whole + weight[row], mean + moving[row]
    height = 0.0
    for row in range(len(weight)):
        rest = moving[row] - mean * (weight[row] / whole)
        moving[row] = rest * (1 / math.sqrt(weight[row])) if weight[row] else 0j
        height += math.sqrt(rest.real * rest.real + rest.imag * rest.imag)
    return height / math.sqrt(whole)


def remove_ramp(rows: ComplexArray, offset: float, centre: float) -> None:
    """Undoes the oscillators' `offset` (cycles per sample) inside a PRI, about sample `centre`. DC stays constant."""
    width = rows.shape[1]
    if 2 * np.pi * abs(offset) * width > _HARMLESS_RAMP_RAD:
        constant = rows.mean(axis=1, keepdims=True)
        rows -= constant
        rows *= phasors(-offset * (np.arange(width) - centre))
        rows += constant
