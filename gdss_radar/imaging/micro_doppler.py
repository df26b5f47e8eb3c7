"""The short-time Fourier transform of slow time, within a gate of range.

    P(ν, t) = Σ_τ |Σ_r h(t_r − t) · z_r(τ) · exp(−2πi·ν·t_r)|² / (what noise alone gives)

z_r(τ) is row r compressed at the gate's delay τ, and h is a Hann window. Windows run across the edges of frames that
follow with no pause, and clutter is cancelled in each window anew: a mean taken out frame by frame would leave steps.
"""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from gdss_radar.detection.coherent.grid import CoherentGrid
from gdss_radar.detection.coherent.range_doppler import doppler_filter, pulse_compression
from gdss_radar.framing.batch import Batch
from gdss_radar.framing.presummed import Presummed
from gdss_radar.imaging.compression import coherent_grid, model_from
from gdss_radar.imaging.even_rows import EvenRows, rows_per_frame
from gdss_radar.imaging.saving import FilePath, save_arrays
from gdss_radar.numerics.grids import fast_length
from gdss_radar.settings.schema import Settings
from gdss_radar.settings.units import Units
from hardware.arrays import RealArray
from hardware.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

WINDOW_S = 0.16
"""Longer smears a foot's swing, and shorter its speed."""
_STEPS_PER_WINDOW = 8
_FEWEST_ROWS, _MOST_ROWS = 8, 1 << 14
_BINS_PER_ROW = 4
_NOISE_COLUMNS = 16
_LEAST_MEASURED_SHARE = 0.5  # With less of a window, its holes would draw more than its echoes.
_LEAST_LEFT_SHARE = 1e-4  # The measured shape is no truer than this.


@dataclass(frozen=True, eq=False)
class Spectrogram:
    """`power_db` (velocities, times) is in dB over the noise. `time_s` is the stream time of each window's middle.

    Columns lie `step_s` apart, and further across a gap: no column stands for a time that was not measured.
    """

    power_db: RealArray
    velocity_mps: RealArray
    time_s: RealArray
    range_m: tuple[float, float]
    window_s: float
    step_s: float

    def save(self, path: FilePath) -> None:
        """Every field under its own name, as .npz or .mat."""
        save_arrays(path, vars(self))

    def plot(self, axes: "Axes | None" = None) -> "Axes":
        """Draws it, with gaps left blank. Needs matplotlib."""
        from gdss_radar.display.figures import draw_spectrogram

        return draw_spectrogram(self.power_db, self.velocity_mps, self.time_s, self.step_s, axes)


class MicroDoppler:
    """Takes one stream's coherent frames, in order. With no `range_m`, the gate is the settings' window."""

    def __init__(self, settings: Settings, range_m: tuple[float, float] | None, window_s: float = WINDOW_S) -> None:
        if settings.detector.mode != "coherent":
            raise InputError('a spectrogram needs detector.mode = "coherent": one pulse cannot tell limbs apart')
        self._units = units = Units(settings, settings.radio.sample_rate_hz, settings.radio.carrier_hz)
        self._grid = coherent_grid(units)
        self._range_m = _gate_m(units, self._grid, range_m)
        self._run: EvenRows | None = None
        self._next = 0
        """The row of the run at which the next window begins."""
        self._powers: list[RealArray] = []
        self._times_s: list[float] = []

        self._row_s = settings.frame_samples / rows_per_frame(self._grid) / units.sample_rate_hz
        shortest_s, longest_s = _FEWEST_ROWS * self._row_s, _MOST_ROWS * self._row_s
        if not isinstance(window_s, int | float | np.number) or not shortest_s <= window_s <= longest_s:
            raise InputError(f"window_s = {window_s!r}: expected seconds, from {shortest_s:.2g} to {longest_s:.2g}")
        self._rows = round(window_s / self._row_s)
        self._step = self._rows // _STEPS_PER_WINDOW
        self._size = fast_length(_BINS_PER_ROW * self._rows)
        self._bin_mps = units.mps_per_doppler / (self._size * self._row_s * units.sample_rate_hz)
        highest = min(math.ceil(self._grid.max_doppler * units.mps_per_doppler / self._bin_mps), self._size // 2 - 1)
        self._bins = np.arange(highest, -highest - 1, -1)

    def add(self, units: Units, batch: Batch) -> None:
        if units.carrier_hz != self._units.carrier_hz:
            raise InputError("the carrier changes within these samples, so they share no velocity axis")
        if self._run is None or not self._run.is_followed_by(batch):
            self._end_run()
            self._run, self._next = EvenRows(self._grid, batch), 0
        else:
            self._run.extend(batch, keep_from=self._next)
        while self._next + self._rows <= self._run.end:
            self._measure(self._run, self._rows)
            self._next += self._step

    def result(self) -> Spectrogram:
        """After the last frame."""
        self._end_run()
        if not self._powers:
            raise InputError("interference or dropouts take over half of every window, so there is no spectrogram")
        return Spectrogram(
            power_db=np.array(self._powers, np.float32).T,
            velocity_mps=-self._bins * self._bin_mps + 0.0,
            time_s=np.array(self._times_s),
            range_m=self._range_m,
            window_s=self._rows * self._row_s,
            step_s=self._step * self._row_s,
        )

    def _end_run(self) -> None:
        """A run shorter than the window, as a burst is, makes one column of its own length."""
        if self._run and not self._next:
            self._measure(self._run, self._run.end)
        self._run = None

    def _measure(self, run: EvenRows, count: int) -> None:
        rows = run.rows(self._next, count)
        taper = np.hanning(count + 2)[1:-1].astype(np.float32)
        if taper @ (rows.weight > 0) > _LEAST_MEASURED_SHARE * taper.sum():
            # The Doppler filter weights by the root of `weight` once more.
            tapered = replace(rows, samples=rows.samples * np.sqrt(taper)[:, None], weight=rows.weight * taper)
            self._powers.append(10 * np.log10(self._power(tapered, run.zero_delay) + 1e-6, dtype=np.float32))
            self._times_s.append(run.start / self._units.sample_rate_hz + (self._next + count / 2) * self._row_s)

    def _power(self, rows: Presummed, zero_delay: float) -> RealArray:
        grid, units = self._grid, self._units
        near, far = (np.array(self._range_m) + units.settings.detector.range_offset_m) / units.metres_per_sample
        inside = min(max(1, round((far - near) / grid.delay_step)), len(grid.delays))
        delays = zero_delay + (near + far) / 2 + (np.arange(inside) - (inside - 1) / 2) * grid.delay_step
        model = model_from(grid, rows, delays[0])
        cells = pulse_compression(model, model.cancelled.samples, len(grid.delays))
        power = np.abs(doppler_filter(model, cells[..., :inside], self._size, axis=-2)[:, self._bins]) ** 2

        # Most cells of a map hold noise alone, whose power has its median at ln 2 of its mean.
        seen = np.flatnonzero(grid.visible(delays[0] + grid.delays) > 0.9)
        sample = cells[..., seen[:: -(-len(seen) // _NOISE_COLUMNS)]]
        noise = np.median(np.abs(doppler_filter(model, sample, len(rows.weight), axis=-2)) ** 2) / math.log(2)
        # Beside the leakage, cancellation takes as much of the noise as of an echo.
        taken = np.abs(pulse_compression(model, model.cancelled.basis, len(grid.delays))[..., :inside]) ** 2
        left = np.maximum(grid.visible(delays) - taken.sum(axis=1), _LEAST_LEFT_SHARE)
        return power.sum(axis=(0, 2)) / (left.sum() * max(noise, 1e-30))


def _gate_m(units: Units, grid: CoherentGrid, range_m: tuple[float, float] | None) -> tuple[float, float]:
    sample_m, offset_m = units.metres_per_sample, units.settings.detector.range_offset_m
    furthest_m = grid.window.max_delay * sample_m - offset_m
    try:
        near_m, far_m = map(float, np.asarray((0, furthest_m) if range_m is None else range_m))
    except (TypeError, ValueError):
        raise InputError(f"range_m = {range_m!r:.60}: expected (near, far) in metres") from None
    if not 0 <= near_m <= far_m:
        raise InputError(f"range_m = {range_m!r:.60}: expected (near, far) in metres, with 0 <= near <= far")
    if near_m > furthest_m + grid.axes.delay_cell * sample_m:
        raise InputError(f"range_m = {range_m!r:.60} lies beyond the window, which ends at {furthest_m:g} m")
    return near_m, min(far_m, max(near_m, furthest_m))
