"""Measures how fast the strongest path slides through the PRI, as it does between two sample clocks."""

from dataclasses import dataclass

import numpy as np

from gdss_radar.station.diagnosis.match import Sightings, as_rows, matched_power, spread_rows, without_tone
from hardware.arrays import ComplexArray, Pairs, RealArray, phasors

_FEWEST_ROWS = 6
_ON_THE_LINE_SAMPLES = 1.5
_LEAST_SHARE_ON_THE_LINE = 0.75
_DELAY_STEPS = 8
_SURE_DEVIATIONS = 8  # A step, or a mover beside the path, leaves too much about the line for this.
_LEAST_SAMPLES = 0.04  # In all. That much gives a ghost at range zero in coherent mode.
_MOST_PULL_SAMPLES = 3.0
_MOST_UNEXPLAINED = 0.05


@dataclass(frozen=True)
class Drift:
    rate: float
    """Samples of delay per sample: positive if the receiver's clock is the faster."""
    deviation: float
    samples: float
    """How far it slid in all."""
    first_delay: float


def drift_of(pairs: Pairs, period: ComplexArray, seen: Sightings) -> Drift | None:
    """From the sightings in rows spread over `pairs`. None unless most lie on one sloping line."""
    length, found = len(period), np.flatnonzero(seen.found)
    if len(found) < _FEWEST_ROWS:
        return None
    starts = length * spread_rows(len(pairs) // length, len(seen.delay))[found]
    rough_rate = np.median(_wrapped(np.diff(seen.delay[found]), length) / np.diff(starts))
    rows = without_tone(as_rows(pairs, length, len(seen.delay), spread=True)[found])
    rows *= phasors(-np.median(seen.doppler[found]) * np.arange(length))
    delay = _fine_delays(rows, period)
    # Unwrapped about the rough line, and then the Theil–Sen line, which stray rows do not move.
    middle = len(delay) // 2
    line = delay[middle] + rough_rate * (starts - starts[middle])
    delay = line + _wrapped(delay - line, length)
    first, second = np.triu_indices(len(delay), 1)
    off_line = delay - starts * np.median((delay[second] - delay[first]) / (starts[second] - starts[first]))
    kept = np.abs(off_line - np.median(off_line)) < _ON_THE_LINE_SAMPLES
    if kept.sum() < max(_FEWEST_ROWS, _LEAST_SHARE_ON_THE_LINE * len(kept)):
        return None
    (rate, first_delay), covariance = np.polyfit(starts[kept], delay[kept], 1, cov=True)
    drift = Drift(rate, np.sqrt(covariance[0, 0]), abs(rate) * np.ptp(starts[kept]), first_delay % length)
    if abs(rate) < _SURE_DEVIATIONS * drift.deviation or drift.samples < _LEAST_SAMPLES:
        return None
    own = rows[kept] * np.roll(period != 0, round(first_delay))  # Targets outside its pulse change anyway.
    return drift if drift.samples > _MOST_PULL_SAMPLES or _slides_whole(own, rate * starts[kept]) else None


def _slides_whole(rows: ComplexArray, delay: RealArray) -> bool:
    """Whether undoing each row's `delay` leaves rows far apart as alike as neighbours.

    A slow mover beside a path pulls its peak along too, but changes its shape meanwhile.
    """
    spectra, far = np.fft.fft(rows), len(rows) // 2
    spectra /= np.linalg.norm(spectra, axis=1, keepdims=True)
    aligned = spectra * phasors(np.outer(delay, np.fft.fftfreq(rows.shape[1])))

    def likeness(spectra: ComplexArray, apart: int) -> float:
        return float(np.median(np.abs(np.vecdot(spectra[:-apart], spectra[apart:])) ** 2))

    gained = likeness(aligned, far) - likeness(spectra, far)
    return likeness(aligned, 1) - likeness(aligned, far) < _MOST_UNEXPLAINED * gained


def _fine_delays(rows: ComplexArray, period: ComplexArray) -> RealArray:
    """Of each row's peak, by a parabola through its three highest points."""
    power = matched_power(rows, np.fft.fft(period).conj(), _DELAY_STEPS)
    at = power.argmax(axis=1)
    before, peak, after = np.take_along_axis(power, (at[:, None] + [-1, 0, 1]) % power.shape[1], axis=1).T
    return (at + (after - before) / (2 * (2 * peak - before - after) + 1e-30)) / _DELAY_STEPS


def _wrapped(delay: RealArray, length: int) -> RealArray:
    return (delay + length / 2) % length - length / 2
