"""Phase derotation: each PRI is turned back by its leakage's phase, and what that gets wrong is mended.

The mending changes rows (rows, width) in place.
"""

import numpy as np
import scipy.fft

from gdss_radar.framing.compression import spectra
from gdss_radar.framing.continuity import Probe
from gdss_radar.framing.image import ImageMeter
from hardware.arrays import ComplexArray, IndexArray, RealArray, phasors

_HARMLESS_RAMP_RAD = 1e-3  # Across a PRI. It changes an echo by −70 dB.
_HARMLESS_LINE = 3e5  # Over the noise. What the lock leaves of the image lies about 55 dB under the leakage.
_BEAT_CELLS = np.array([0.6, 1.3, 2.0])  # Where movers inside the probe's main lobe are looked for.
_FAINTEST_BEAT = 3e-4  # rms. Its sidebands are 70 dB down.
_BEAT_SIGNIFICANCE = 30.0  # χ² of the fit, which noise alone takes to about 6.


def leakage_phases(amplitude: ComplexArray, weight: RealArray) -> ComplexArray:
    """exp(i·φ_p) of the leakage's `amplitude` (channels, PRIs). It is one where there is none, or no `weight`."""
    known = np.where((weight > 0) & (amplitude != 0), amplitude, 1)
    return np.multiply(known, 1 / np.abs(known))


def remove_beat(rows: ComplexArray, weight: RealArray, probe: Probe, noise: float) -> None:
    """Gives back the phase that movers beside the leakage took.

    The probe measures 1 + b, where b is the movers' share, so each row was turned by arg(1 + b) too much, which puts
    sidebands on every mover. Outputs q_k of probes at other delays, over the first probe's, are blind to any phase
    and hold b too: 1 / (1 + b) = 1 − Σ κ_k · q_k. The magnitude, which derotation does not touch, gives κ.
    """
    compressor, used = probe.compressor, np.flatnonzero(weight)
    if len(used) < 8 * len(_BEAT_CELLS):
        return
    weight, own = weight[used], (rows @ probe.weights[0])[used].astype(complex)
    level = np.log(np.abs(own) / np.sqrt(weight))
    by_noise = noise * compressor.noise_gain * len(used) / (2 * np.vdot(own, own).real)
    if _variance_about_line(used, level, weight) < _FAINTEST_BEAT**2 / 2 + by_noise:
        return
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


def _variance_about_line(time: IndexArray, values: RealArray, weight: RealArray) -> float:
    share = weight / weight.sum()
    lag, change = time - share @ time, values - share @ values
    return float(share @ change**2 - (share @ (lag * change)) ** 2 / (share @ lag**2))


def remove_image(
    rows: ComplexArray, weight: RealArray, mirror: ComplexArray, leakage: float, noise: float, meter: ImageMeter
) -> None:
    """Takes out what is left of the still scene's image, which derotation has made a mover.

    Row r holds it times `mirror`, Σ w_p · exp(−2i·φ_p) / sqrt(Σ w_p). A whole frame shows it far better than
    the lock's few PRIs did.
    """
    still = np.sqrt(weight / weight.sum())
    moving = mirror - still * (still @ mirror)
    if np.abs(scipy.fft.fft(moving * still)).max() ** 2 * leakage**2 < _HARMLESS_LINE * noise:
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


def remove_ramp(rows: ComplexArray, offset: float, centre: float) -> None:
    """Undoes the oscillators' `offset` (cycles per sample) inside a PRI, about sample `centre`. DC stays constant."""
    width = rows.shape[1]
    if 2 * np.pi * abs(offset) * width > _HARMLESS_RAMP_RAD:
        constant = rows.mean(axis=1, keepdims=True)
        rows -= constant
        rows *= phasors(-offset * (np.arange(width) - centre))
        rows += constant
