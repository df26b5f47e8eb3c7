"""The still scene: the mean of quiet stretches, each turned by the phase of the path that may be the leakage."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gdss_radar.framing.compression import Compressor, peaks_of, spectra
from gdss_radar.framing.continuity import AMPLITUDE_RANGE
from gdss_radar.framing.earliest import WEAKEST_SHARE, earliest
from gdss_radar.framing.movers import MoverMemory
from gdss_radar.framing.options import Options
from gdss_radar.framing.quiet import Quiet
from hardware.arrays import BoolArray, ComplexArray, phasors

MAX_OFFSET_HZ = 500.0
"""Between the oscillators. A path whose phase turns faster is a mover."""
MIN_LEAKAGE_SNR_DB = 20.0
"""Per PRI. Under it, noise alone would now and then look like a slip."""
_SEARCHED_PAIRS = 3  # The first ones, so that the lock is to the timing before any slip.


@dataclass(frozen=True)
class Mean:
    scene: ComplexArray
    """Shape (channels, P): the spectrum A of Σ u* · x, with u the path's phase."""
    gathered: ComplexArray
    """The spectrum D of Σ u · x, in which the IQ image adds up."""
    noise_share: float
    """The variance of their noise over a stretch's."""
    peak: float
    """The path's delay."""
    advance: ComplexArray
    """Shape (P,): the factors that bring that delay to zero."""
    offset: float
    """Between the oscillators, in cycles per sample."""


def candidates(
    quiet: Quiet, noise: float, sharp: Compressor, options: Options, movers: MoverMemory
) -> Iterator[tuple[float, float]]:
    """The delays and energies of the paths that could be the leakage, likeliest first."""
    profiles = sharp.profile(spectra(quiet.samples[0, :_SEARCHED_PAIRS]))
    stretches, spread = 2 * len(profiles), noise * sharp.noise_gain
    power = np.sum(np.abs(profiles) ** 2, axis=(0, 1)) / stretches
    highest = float(power.max())
    lowest = max(10 ** ((MIN_LEAKAGE_SNR_DB - 4) / 10) * noise, 5 * spread, WEAKEST_SHARE**2 * highest)
    delay, energy = peaks_of(power, lowest)
    at_peaks = profiles.take(np.rint(delay).astype(np.intp), axis=2, mode="wrap")
    turn_rad = np.angle(np.vecdot(at_peaks[:, 0].T, at_peaks[:, 1].T))
    # Whatever else moves reaches a path through the sidelobes.
    variance = (2 * spread / stretches + 1e-4 * highest) / energy
    moving = np.abs(turn_rad) > _most_turn_rad(options) + 4 * np.sqrt(variance)
    still = ~movers.have_moved(delay, energy, moving, sharp.band)
    delay, energy = delay[still], energy[still]
    for _ in range(min(len(delay), 2)):
        chosen = earliest(delay, energy, sharp.band, options)
        yield float(delay[chosen]), float(energy[chosen])
        delay, energy = np.delete(delay, chosen), np.delete(energy, chosen)


def turned_mean(quiet: Quiet, peak: float, compressor: Compressor, sharp: Compressor, options: Options) -> Mean | None:
    """None unless the path near `peak` is steady, in amplitude and in phase, through the pairs that show it."""
    channels, pairs, _, period = quiet.samples.shape
    stretches = quiet.samples.reshape(channels, -1, period)
    amplitude, slope = (compressor.probe(peak, period) @ stretches.mT).swapaxes(0, 1)
    weight = quiet.weight * _agreeing(amplitude[0], slope[0], max(0.5, sharp.band.cell / 4))
    if np.count_nonzero(weight) < min(pairs, 2):
        return None
    weight /= weight.sum()
    phase = amplitude / (np.abs(amplitude) + 1e-30)
    turn, noise_share = complex(np.vdot(phase[0, ::2], weight * phase[0, 1::2])), float(weight @ weight) / 2
    turn_rad = math.atan2(turn.imag, turn.real)
    chance_rad = 3 * math.sqrt(max(1 - abs(turn), 0) * 4 * noise_share)
    if abs(turn) < 0.8 or abs(turn_rad) > _most_turn_rad(options) + chance_rad:
        return None
    offset = turn_rad / (2 * np.pi * period)
    turns = phase * weight.repeat(2) / 2
    # The offset also turns the scene inside a stretch, and its image the other way.
    ramp = phasors(offset * np.arange(period))
    sums = np.array([turns.conj(), turns], np.complex64).swapaxes(0, 1) @ stretches
    scene, gathered = spectra(sums * np.array([ramp.conj(), ramp])).swapaxes(0, 1)
    peak = sharp.peak_near(scene[0], peak)
    return Mean(scene, gathered, noise_share, peak, sharp.band.advance(peak), offset)


def _agreeing(amplitude: ComplexArray, slope: ComplexArray, tolerance: float) -> BoolArray:
    """Which pairs show the path as the first ones do, from the probe's outputs for each stretch.

    `tolerance` is in samples.
    """
    size, moved = np.abs(amplitude) + 1e-30, (slope * amplitude.conj()).real
    shift = (moved[::2] + moved[1::2]) / (size[::2] ** 2 + size[1::2] ** 2 + 1e-30)
    firsts = size[: 2 * _SEARCHED_PAIRS : 2]
    leading = firsts.argsort()[len(firsts) // 2]
    steady = (size > AMPLITUDE_RANGE[0] * firsts[leading]) & (size < AMPLITUDE_RANGE[1] * firsts[leading])
    return steady[::2] & steady[1::2] & (np.abs(shift - shift[leading]) < tolerance)


def _most_turn_rad(options: Options) -> float:
    return 2 * np.pi * MAX_OFFSET_HZ * options.period / options.sample_rate_hz
