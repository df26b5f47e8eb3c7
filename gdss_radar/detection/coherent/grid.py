"""What coherent mode works out once: the window, and the axes of a frame and of its map."""

import math

import numpy as np
import scipy.fft

from gdss_radar.detection.fitting.echoes import Axes
from gdss_radar.detection.fitting.window import Window
from gdss_radar.framing.options import Options
from gdss_radar.framing.presummed import pulses_per_row
from gdss_radar.numerics.grids import fast_length
from gdss_radar.waveform.template import Template
from hardware.arrays import ComplexArray, RealArray

MOST_TERMS = 24
"""Of an echo's series in its range walk."""
# Finer grids cost time. On these, a peak between four points still shows 0.42 of its energy.
_DELAY_POINTS_PER_CELL = 4 / 3
_DOPPLER_POINTS_PER_CELL = 1.5
# Multiples of the row rate that are told apart; each costs a correlation for every candidate.
_MOST_AMBIGUITIES = 8
# Samples on each side of the pulse for the filters' ringing.
_RINGING_SAMPLES = 16
# Rows of a whole number of these pass through the vector units in half the time.
_WIDTH_STEP = 16


class CoherentGrid:
    """Fast time is cyclic over `cycle` samples: the PRI, or as few as keep an echo from wrapping into the window."""

    def __init__(self, template: Template, options: Options) -> None:
        self.template, self.options = template, options
        summed, beyond = pulses_per_row(options), template.length + _RINGING_SAMPLES
        self.rows, row_rate = options.pulses // summed, 1 / (summed * options.period)
        self.max_doppler = float(min(options.max_doppler, (_MOST_AMBIGUITIES + 0.5) * row_rate, 0.5))
        most = math.ceil(self.max_doppler / row_rate - 0.5)
        self.ambiguities = row_rate * np.array(sorted(range(-most, most + 1), key=abs))
        """The Doppler shifts that slow time cannot tell from zero, and zero first."""
        width = min(options.period, max(options.max_delay, options.blanking * beyond) + beyond)
        self.window = window = Window(
            template,
            options,
            width=min(options.period, _WIDTH_STEP * math.ceil(width / _WIDTH_STEP)),
            # Aliased noise peaks are the same peaks, so they do not raise the threshold.
            max_doppler=min(self.max_doppler, row_rate / 2),
            rms_duration=options.frame_samples / math.sqrt(12),
            looks=max(1, self.rows - 1),
        )
        self.cycle = cycle = min(options.period, fast_length(window.width + beyond + _RINGING_SAMPLES))
        self.axes = Axes(float(template.delay_cell), 1 / options.frame_samples, float(cycle), row_rate)
        self.delay_rate_per_doppler = -options.sample_rate_hz / options.carrier_hz
        self.walk_per_doppler = self.delay_rate_per_doppler * options.frame_samples / template.delay_cell
        """The cells of range that an echo crosses in a frame."""
        self.looked_at = (np.arange(window.width) >= window.first).astype(np.float32)
        self.pulse_time = ((np.arange(window.width) - template.centre) / template.duration).astype(np.float32)
        self.fast_time = np.arange(window.width, dtype=np.float32) - options.period / 2
        self.frequency = (np.fft.fftfreq(cycle) - template.band_centre).astype(np.float32)
        """From the band's centre. Shifted about that, an echo keeps its phase."""
        self.lowest_delay = -float(min(beyond, (cycle - min(window.max_delay, window.width)) / 2))
        self._whole_delays = whole = np.floor(self.lowest_delay) + np.arange(cycle + 2)
        # With what wraps round from the cycle's ends.
        self._visible = window.visible(whole[:, None] + cycle * np.arange(-1, 2)).sum(axis=1).clip(0, 1)

        count = fast_length(cycle * _DELAY_POINTS_PER_CELL / template.delay_cell)
        self.delay_step = cycle / count
        self.delays = np.arange(count) * self.delay_step
        self.delay_factors = window.delay_factors(self.wrapped(self.delays))
        self.delay_visible = self.visible(self.delays).astype(np.float32)
        self.doppler_bins = fast_length(_DOPPLER_POINTS_PER_CELL * self.rows) if self.rows > 1 else 1
        self.doppler_step = row_rate / self.doppler_bins
        self.dopplers = np.fft.fftfreq(self.doppler_bins) * row_rate

        self._shape, self._spectra = template.period, self._spectra_of(template.period)
        power = np.abs(scipy.fft.ifft(np.fft.fftshift(np.abs(self._spectra[0]) ** 2), 2 * cycle) * 2) ** 2
        beside = np.abs(np.fft.fftfreq(2 * cycle) * cycle) > template.delay_cell
        self.range_sidelobe = float(power[beside].max(initial=0))
        """The code's highest, as a share of the peak's energy."""

    def wrapped(self, delay: RealArray) -> RealArray:
        """The same delays, within the cycle that holds the window."""
        return (delay - self.lowest_delay) % self.cycle + self.lowest_delay

    def visible(self, delay: RealArray) -> RealArray:
        """The share of an echo's energy in the samples looked at."""
        return np.interp(self.wrapped(delay), self._whole_delays, self._visible)

    def spectra(self, shape: ComplexArray) -> ComplexArray:
        """Those of a PRI's `shape` (P,) over one cycle, and of its derivatives per cell of delay: (terms, cycle).

        Frame after frame brings the same array.
        """
        if shape is not self._shape:
            self._shape, self._spectra = shape, self._spectra_of(shape)
        return self._spectra

    def _spectra_of(self, shape: ComplexArray) -> ComplexArray:
        head, slope = max(0, self.cycle - _RINGING_SAMPLES), -2j * np.pi * self.axes.delay_cell * self.frequency
        spectrum = scipy.fft.fft(np.concatenate([shape[:head], shape[head - self.cycle :]]))
        return (spectrum * slope ** np.arange(MOST_TERMS)[:, None]).astype(np.complex64)
