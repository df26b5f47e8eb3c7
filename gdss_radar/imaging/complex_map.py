"""Each frame's complex range–Doppler map, over the settings' window.

    A(τ, ν) = Σ_n y[n] · s*[n − τ] · exp(−2πi·ν·(n − n₀))

y is the frame after clutter cancellation, turned so that the leakage has phase zero, and s is what was sent, with unit
energy. n₀ is the frame's middle, or in pulse mode that of the echo's one pulse.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

import numpy as np
import scipy.fft

from gdss_radar.detection.coherent.range_doppler import doppler_filter, pulse_compression
from gdss_radar.detection.pulse.cancellation import Residuals, leakage_at
from gdss_radar.detection.pulse.grid import PulseGrid
from gdss_radar.detector import template_of
from gdss_radar.framing.batch import Batch
from gdss_radar.imaging.compression import coherent_grid, model_from
from gdss_radar.imaging.saving import FilePath, save_arrays
from gdss_radar.numerics.grids import fast_length
from gdss_radar.settings.units import Units
from hardware.arrays import ComplexArray, IndexArray, RealArray, phasors

_POINTS_PER_CELL = 4  # A peak between points loses 0.2 dB at most along each axis.


@dataclass(frozen=True, eq=False)
class RangeDoppler:
    """One frame's map. `time_s` and `timestamp` are the stream and Unix times of the frame's middle."""

    topic: ClassVar[str] = "range_doppler"
    values: ComplexArray
    """Shape (velocities, ranges), or with two receivers (velocities, ranges, 2). A peak's |A|² is the echo's energy."""
    velocity_mps: RealArray
    range_m: RealArray
    time_s: float
    timestamp: float
    frame: int

    def save(self, path: FilePath) -> None:
        """Every field under its own name, as .npz or .mat."""
        save_arrays(path, vars(self))


def complex_maps(units: Units, batch: Batch, keep_static: bool = False) -> Iterator[RangeDoppler]:
    """One for each frame of `batch`."""
    dopplers, delays, maps = (_pulse if batch.presummed is None else _coherent)(units, batch, keep_static)
    velocity_mps = -dopplers * units.mps_per_doppler + 0.0
    range_m = delays * units.metres_per_sample - units.settings.detector.range_offset_m
    times_s = (batch.starts + units.settings.frame_samples / 2) / units.sample_rate_hz
    for values, scale, time_s, number in zip(maps, batch.scale, times_s.tolist(), batch.numbers.tolist(), strict=True):
        # Samples come at any scale, and some of those lie beyond single precision.
        values = np.divide(values, scale, dtype=np.complex64 if 1e-20 < scale < 1e20 else complex)
        yield RangeDoppler(values, velocity_mps, range_m, time_s, batch.zero_unix_s + time_s, number)


def _coherent(units: Units, batch: Batch, keep_static: bool) -> tuple[RealArray, RealArray, Iterator[ComplexArray]]:
    assert batch.presummed is not None
    grid = coherent_grid(units)
    model = model_from(grid, batch.presummed, batch.zero_delay, keep_static)
    size = fast_length(_POINTS_PER_CELL * grid.rows)
    bins = _falling(grid.max_doppler * size / grid.axes.doppler_period)
    dopplers = bins * grid.axes.doppler_period / size
    spectra = doppler_filter(model, model.cancelled.samples, size, axis=-2)[:, bins % size]
    # The transform counts time from the middle of the first row, and leaves out the shift inside a PRI.
    time = np.arange(grid.window.width) - grid.options.period / 2 - (grid.rows - 1) / 2 / grid.axes.doppler_period
    spectra *= phasors(-np.outer(dopplers, time) % 1) / np.linalg.norm(model.cancelled.gain)
    count = max(grid.cycle, fast_length(_POINTS_PER_CELL * grid.cycle / grid.axes.delay_cell))
    columns = np.arange(min(count, math.ceil(grid.window.max_delay * count / grid.cycle) + 1))
    cells = pulse_compression(model, spectra, count)[..., columns]
    return dopplers, columns * grid.cycle / count, iter([cells[0] if len(cells) == 1 else np.moveaxis(cells, 0, -1)])


def _pulse(units: Units, batch: Batch, keep_static: bool) -> tuple[RealArray, RealArray, Iterator[ComplexArray]]:
    grid, dopplers, filters = _pulse_filters(units)
    cancels = batch.leakage is not None and not (keep_static or grid.options.blanking)
    pris = Residuals(grid, batch.samples.copy(), leakage_at(grid, batch.zero_delay if cancels else None)).samples
    if batch.leakage is not None:
        pris *= phasors(-np.angle(batch.leakage) / (2 * np.pi))[:, None]
    size = filters.shape[1]
    filters = filters * phasors(batch.zero_delay * np.fft.fftfreq(size))
    count = min(math.ceil(grid.window.max_delay) + 1, grid.window.width)
    maps = (scipy.fft.ifft(scipy.fft.fft(pri, size) * filters, overwrite_x=True)[:, :count] for pri in pris)
    return dopplers, np.arange(count, dtype=float), maps


@lru_cache(maxsize=2)
def _pulse_filters(units: Units) -> tuple[PulseGrid, RealArray, ComplexArray]:
    """A matched filter's spectrum for each of the paper's Doppler bins, or finer ones where a cell has too few."""
    template = template_of(units.settings.waveform)
    grid = PulseGrid(template, units.options())
    per_cycle = max(grid.options.period, _POINTS_PER_CELL * template.duration)
    dopplers = _falling(grid.window.max_doppler * per_cycle) / per_cycle
    echoes = template.samples * phasors(np.outer(dopplers, np.arange(template.length) - template.centre))
    spectra = scipy.fft.fft(echoes, fast_length(grid.window.width + template.width))
    return grid, dopplers, spectra.conj().astype(np.complex64)


def _falling(highest: float) -> IndexArray:
    """Whole Doppler bins that cover ±`highest`, in the order of rising velocity."""
    return np.arange(math.ceil(highest), -math.ceil(highest) - 1, -1)
