"""What coherent mode works out once: the window, and the grids of its map."""

import math

import numpy as np
import scipy.fft

from gdss_radar.detection.coherent.grid import Grid
from gdss_radar.detection.coherent.transforms import plan_transforms
from gdss_radar.detection.fitting.window import Window
from gdss_radar.framing.options import Options
from gdss_radar.framing.presummed import pulses_per_row
from gdss_radar.numerics.fft import fast_length
from gdss_radar.numerics.lanes import LANES
from gdss_radar.numerics.tones import places_of
from gdss_radar.waveform.template import Template
from hardware.arrays import ComplexArray, RealArray

# Finer grids cost time. On these, a peak between four points still shows 0.42 of its energy.
_DELAY_POINTS_PER_CELL = 4 / 3
_DOPPLER_POINTS_PER_CELL = 1.5
# Multiples of the row rate that are told apart; each costs a correlation for every candidate.
_MOST_FOLDS = 8
# Samples on each side of the pulse for the filters' ringing.
_RINGING_SAMPLES = 16


class CoherentSearch:
    def __init__(self, template: Template, options: Options) -> None:
        self.template, self.options = template, options
        summed = pulses_per_row(options)
        rows, doppler_period = options.pulses // summed, 1 / (summed * options.period)
        max_doppler = min(options.max_doppler, (_MOST_FOLDS + 0.5) * doppler_period, 0.5)
        folds = math.ceil(max_doppler / doppler_period - 0.5)
        beyond = template.length + _RINGING_SAMPLES
        self.window = window = Window(
            template,
            options,
            width=math.ceil(min(options.period, max(options.max_delay, options.blanking * beyond) + beyond)),
            # Folded noise peaks are the same peaks, so they do not raise the threshold.
            max_doppler=min(max_doppler, doppler_period / 2),
            rms_duration=options.frame_samples / math.sqrt(12),
            looks=max(1, rows - 1),
        )
        self._cycle = cycle = min(options.period, scipy.fft.next_fast_len(window.width + beyond + _RINGING_SAMPLES))
        self._shape, self._spectrum = template.period, self._spectrum_of(template.period)
        lowest_delay = -float(min(beyond, (cycle - min(window.max_delay, window.width)) / 2))
        delays = fast_length(cycle * _DELAY_POINTS_PER_CELL / template.delay_cell)
        dopplers = fast_length(_DOPPLER_POINTS_PER_CELL * rows) if rows > 1 else 1
        on_map = np.arange(delays) * cycle / delays
        sample = np.arange(window.width + -window.width % LANES)
        self.pulse_time = ((sample - template.centre) / template.duration).astype(np.float32)
        self.grid = Grid(
            rows=rows,
            cycle=cycle,
            looked_at=((window.first <= sample) & (sample < window.width)).astype(np.float32),
            first_sample=window.first,
            width=window.width,
            delay_cell=template.delay_cell,
            doppler_cell=1 / options.frame_samples,
            doppler_period=doppler_period,
            max_doppler=float(max_doppler),
            folds=doppler_period * np.array(sorted(range(-folds, folds + 1), key=abs)),
            delay_rate_per_doppler=-options.sample_rate_hz / options.carrier_hz,
            band_centre=template.band_centre,
            frequency=places_of(np.fft.fftfreq(cycle) - template.band_centre, 1.0),
            fast_time=places_of(np.arange(window.width) - options.period / 2, 1.0),
            lowest_delay=lowest_delay,
            visible=self._visible(np.floor(lowest_delay) + np.arange(cycle + 2)),
            transforms=plan_transforms(dopplers, cycle, template.band_centre, delays),
            delay_step=cycle / delays,
            doppler_step=doppler_period / dopplers,
            delay_factors=window.delay_factors((on_map - lowest_delay) % cycle + lowest_delay),
            outside_factor=window.outside_factor,
            range_sidelobe=0.0,
        )
        self.grid = self.grid._replace(range_sidelobe=self._range_sidelobe(on_map))

    def spectrum(self, shape: ComplexArray) -> ComplexArray:
        """That of a PRI's `shape` (P,) over one cycle. Frame after frame brings the same array."""
        if shape is not self._shape:
            self._shape, self._spectrum = shape, self._spectrum_of(shape)
        return self._spectrum

    def _spectrum_of(self, shape: ComplexArray) -> ComplexArray:
        head = max(0, self._cycle - _RINGING_SAMPLES)
        return scipy.fft.fft(np.concatenate([shape[:head], shape[head - self._cycle :]], dtype=np.complex64))

    def _visible(self, delay: RealArray) -> RealArray:
        """With what wraps round from the cycle's ends."""
        if self.template.continuous:
            return np.ones(delay.shape)
        return self.window.visible(delay[:, None] + self._cycle * np.arange(-1, 2)).sum(axis=1)

    def _range_sidelobe(self, delays: RealArray) -> float:
        power = np.abs(scipy.fft.fft(np.abs(self._spectrum[self.grid.transforms.bins]) ** 2, len(delays))) ** 2
        beside = np.minimum(delays, self._cycle - delays) > self.template.delay_cell
        return float(power[beside].max(initial=0)) / self._cycle**2
