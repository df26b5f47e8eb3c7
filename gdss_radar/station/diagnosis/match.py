"""How well a waveform explains a stretch of samples, with nothing known of timing, gain or frequency."""

from dataclasses import dataclass

import numpy as np

from hardware.arrays import BoolArray, ComplexArray, IndexArray, Pairs, RealArray, phasors

# Noise peaks near 15 over all the cells that are tried. A weaker echo than this casts no false target either.
_LEAST_SNR = 30.0
# The right waveform explains 0.6 to 1 of a lone echo and half of an equal pair; a wrong one up to 0.25.
_LEAST_FIT = 0.33
_STEPS_PER_CELL = 3, 2  # Along Doppler and per sample of delay: together they lose a fifth of a peak at worst.
_MOST_CELLS = 1 << 20  # Of PRIs × samples × Doppler steps: 40 ms.
_FEWEST_LINE_PULSES = 32
_MOST_LINE_SAMPLES = 1 << 21
_LINES = 4
_TONE_STEPS = 8  # To a bin: what is left of a tone is 19 dB down at worst.


@dataclass(frozen=True)
class Sightings:
    """The strongest echo in each row. All have shape (rows,)."""

    delay: RealArray
    doppler: RealArray
    """In cycles per sample."""
    snr: RealArray
    fit: RealArray
    """Its share of the energy that stands over the noise while it lasts."""
    share: RealArray
    """Its share of the row's energy."""

    @property
    def found(self) -> BoolArray:
        return (self.snr > _LEAST_SNR) & (self.fit > _LEAST_FIT)

    @property
    def best_fit(self) -> float:
        """Zero if nothing stands out of the noise."""
        return float(np.max(self.fit, initial=0, where=self.snr > _LEAST_SNR))


def as_rows(pairs: Pairs, period: int, most: int, *, spread: bool) -> ComplexArray:
    """Up to `most` stretches of `period` of the first channel, shape (rows, P), with no DC and at unit power.

    `spread` takes them evenly from all of `pairs`, so that one burst of interference cannot cover them all.
    """
    count = len(pairs) // period
    chosen = spread_rows(count, most) if spread else slice(most)
    with np.errstate(all="ignore"):  # Samples of the wrong type hold every kind of float.
        values = pairs[: count * period, :2].reshape(count, period, 2)[chosen]
        values = values.astype(np.result_type(values, np.float32))
        values /= np.abs(values).max(axis=(1, 2), keepdims=True, initial=0)
        rows = np.ascontiguousarray(values, np.float32).view(np.complex64)[..., 0]
        rows -= rows.mean(axis=1, keepdims=True)
        rows /= np.sqrt(np.vecdot(rows, rows).real / period)[:, None]
    rows[~np.isfinite(rows[:, 0])] = 0
    return rows


def spread_rows(count: int, most: int) -> IndexArray:
    return np.linspace(0, count - 1, min(most, count)).astype(int)


def doppler_lines(pairs: Pairs, period: int) -> ComplexArray:
    """The strongest bins of an FFT across PRIs, as rows. They show echoes that are under the noise of one PRI."""
    rows = as_rows(pairs, period, _MOST_LINE_SAMPLES // period, spread=False)
    if len(rows) < _FEWEST_LINE_PULSES:
        return rows[:0]
    lines = np.fft.fft(rows, axis=0)
    return lines[np.argsort(np.vecdot(lines, lines).real)[-_LINES:]]


def doppler_step(period: ComplexArray) -> float:
    return 1 / (_STEPS_PER_CELL[0] * int(np.count_nonzero(period)))


def affordable_rows(period: ComplexArray, span: float) -> int:
    return max(2, _MOST_CELLS // (len(period) * len(_dopplers(period, span))))


def sight(rows: ComplexArray, period: ComplexArray, span: float) -> Sightings:
    """For `rows` x (R, P) and a transmitted `period` s (P,), the peak over delay d and |f| ≤ `span` of

    |Σ_j x[j] · exp(−2πi·f·j) · conj(s[(j − d) mod P])|² / Σ_j |s[j]|²
    """
    rows, samples, each = without_tone(rows), len(period), np.arange(len(rows))
    spectrum = (np.fft.fft(period).conj() / np.linalg.norm(period)).astype(np.complex64)
    peak, delay, doppler, noise = np.zeros((4, len(rows)))
    for shift in _dopplers(period, span):
        power = matched_power(rows * phasors(-shift * np.arange(samples)), spectrum, _STEPS_PER_CELL[1])
        at = power.argmax(axis=1)
        if (better := power[each, at] > peak).any():
            peak[better], delay[better], doppler[better] = power[each, at][better], at[better], shift
            noise[better] = np.median(power[better, :: _STEPS_PER_CELL[1]], axis=1) / np.log(2)
    delay /= _STEPS_PER_CELL[1]

    power, lasting = np.abs(rows) ** 2, np.flatnonzero(period)
    # Only a pulse leaves a silence in which to see the noise.
    floor = np.median(power, axis=1) / np.log(2) if 4 * len(lasting) <= samples else 0
    around = power[each[:, None], (delay.astype(int)[:, None] + lasting) % samples].sum(axis=1) - floor * len(lasting)
    tiny = 1e-9
    fit = peak / (np.maximum(around, peak) + tiny)
    return Sightings(delay, doppler, peak / (np.maximum(noise, floor) + tiny), fit, peak / (power.sum(axis=1) + tiny))


def matched_power(rows: ComplexArray, filter_spectrum: ComplexArray, steps: int) -> RealArray:
    """Shape (R, P · steps): the circular matched filter's power, at `steps` delays per sample."""
    samples = rows.shape[1]
    product, padded = np.fft.fft(rows) * filter_spectrum, np.zeros((len(rows), steps * samples), np.complex64)
    padded[:, : samples // 2], padded[:, samples // 2 - samples :] = np.split(product, [samples // 2], axis=1)
    matched = np.fft.ifft(padded)
    return (matched.real**2 + matched.imag**2) * steps**2


def without_tone(rows: ComplexArray) -> ComplexArray:
    """Each row less its strongest tone, such as a DC offset that a carrier offset has moved. A code has none."""
    samples = rows.shape[1]
    frequency = np.abs(np.fft.fft(rows, _TONE_STEPS * samples)).argmax(axis=1) / (_TONE_STEPS * samples)
    tones = phasors(np.outer(frequency, np.arange(samples)) % 1)
    tones -= tones.mean(axis=1, keepdims=True)
    return rows - tones * (np.vecdot(tones, rows) / (np.vecdot(tones, tones) + 1e-6))[:, None]


def _dopplers(period: ComplexArray, span: float) -> RealArray:
    step = doppler_step(period)
    steps = min(round(min(span, 0.5) / step), max(2, _MOST_CELLS // len(period) // 4))
    # From the middle outwards, so that the best is met early and seldom bettered.
    return np.array(sorted(range(-steps, steps + 1), key=abs)) * step
