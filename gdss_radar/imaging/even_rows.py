"""Frames that follow with no pause, joined into one run of rows that are evenly spaced and equally weighted.

A detector fits echoes through the holes that interference leaves. In a picture those holes would spread a torso's
echo over the limbs', so here short ones are bridged by interpolation.
"""

from dataclasses import replace

import numpy as np

from gdss_radar.detection.coherent.grid import CoherentGrid
from gdss_radar.framing.batch import Batch
from gdss_radar.framing.presummed import Presummed
from hardware.arrays import BoolArray, ComplexArray

_ROWS_PER_CYCLE = 6  # Of the window's highest Doppler shift, which then loses 0.4 dB.
_FEWEST_ROWS = 16
_LIGHTEST_SHARE = 0.25  # A lighter row has more noise than its neighbours' mean has error.
_LONGEST_BRIDGE_CYCLES = 1.0


def rows_per_frame(grid: CoherentGrid) -> int:
    """As few as the speed window allows."""
    needed = max(_FEWEST_ROWS, _ROWS_PER_CYCLE * grid.max_doppler * grid.options.frame_samples)
    return next((count for count in range(1, grid.rows) if count >= needed and grid.rows % count == 0), grid.rows)


class EvenRows:
    """Rows count from the first frame's first, which begins at stream sample `start`."""

    def __init__(self, grid: CoherentGrid, batch: Batch) -> None:
        self._grid, self._per_frame, self._scale = grid, rows_per_frame(grid), float(batch.scale[0])
        self.start, self.end = int(batch.starts[0]), 0
        self._first = 0
        self._samples = np.empty((grid.options.channels, 0, grid.window.width), np.complex64)
        self._measured = np.empty(0, bool)
        self.extend(batch, keep_from=0)

    def is_followed_by(self, batch: Batch) -> bool:
        return int(batch.starts[0]) == self.start + self.end // self._per_frame * self._grid.options.frame_samples

    def extend(self, batch: Batch, keep_from: int) -> None:
        assert batch.presummed is not None
        self._latest, self.zero_delay = batch.presummed, batch.zero_delay
        samples, measured = self._evened(batch.presummed)
        samples *= self._scale / float(batch.scale[0])
        self._samples = np.concatenate([self._samples[:, keep_from - self._first :], samples], axis=1)
        self._measured = np.concatenate([self._measured[keep_from - self._first :], measured])
        self._first, self.end = keep_from, self.end + self._per_frame

    def rows(self, first: int, count: int) -> Presummed:
        chosen = slice(first - self._first, first - self._first + count)
        time = (np.arange(count) - (count - 1) / 2) * self._grid.options.frame_samples / self._per_frame
        weight = self._measured[chosen].astype(float)
        return replace(self._latest, samples=self._samples[:, chosen], weight=weight, time=time, spread=0 * time)

    def _evened(self, frame: Presummed) -> tuple[ComplexArray, BoolArray]:
        """The mean PRI at each even time, and whether it is known. Those that are not hold zeros."""
        count, (channels, _, width) = self._per_frame, frame.samples.shape
        parts = frame.weight.reshape(count, -1)
        weight = parts.sum(axis=1)
        kept = weight >= _LIGHTEST_SHARE * weight.max()
        shares = (np.sqrt(parts[kept]) / weight[kept, None]).astype(np.float32)
        means = (shares[:, None] @ frame.samples.reshape(channels, count, -1, width)[:, kept])[:, :, 0]
        times = (parts * frame.time.reshape(count, -1)).sum(axis=1)[kept] / weight[kept]

        spacing = self._grid.options.frame_samples / count
        even = (np.arange(count) - (count - 1) / 2) * spacing
        place = np.interp(even, times, np.arange(len(times)))
        before, after = np.floor(place).astype(int), np.ceil(place).astype(int)
        samples = means[:, before] + (means[:, after] - means[:, before]) * (place - before).astype(np.float32)[:, None]
        bridge = np.abs(even - times[before]) + np.abs(times[after] - even)
        measured = kept | (bridge * self._grid.max_doppler <= _LONGEST_BRIDGE_CYCLES)
        return samples * measured[:, None], measured
