"""The constant-false-alarm-rate (CFAR) threshold of PRIs, and the cells of their maps that are worth fitting.

The noise is the mean of the map, or half the power around an echo where that is higher. A cell passes if |A|² over the
visible share of its echo reaches half the threshold. The best one is a candidate. So is any other that is the best
within a pulse's length and explains the power around it, which saves a map for each echo that stands alone. A sidelobe
fails both.
"""

import math

import numpy as np
import scipy.fft

from gdss_radar.detection.fitting.echoes import ECHO, Echoes, joined
from gdss_radar.detection.pulse.cancellation import Residuals
from gdss_radar.detection.pulse.grid import LOCAL_BLOCKS
from gdss_radar.numerics.grids import fast_length, vertex
from gdss_radar.numerics.kernels import kernel
from gdss_radar.profiling import stage
from hardware.arrays import IndexArray, RealArray

# Of a loud stretch's energy: less than a peak between cells has, and more than most sidelobes.
_EXPLAINED_SHARE = 0.2
# The peak may lie between cells. A lower share would fit more noise.
_CANDIDATE_SHARE = 0.5
# An echo raises the power around it, which must not raise its own threshold as much.
_LOCAL_ALLOWANCE = 2.0
# While echoes remain they inflate the map's noise. Filters alone raise it over the samples' by less than this.
_MOST_IN_BAND_EXCESS = 2.0
# Deviations of a stretch's power that make it loud. Fewer would send noise to the search outside the window.
_LOUD_SIGMAS = 8.0
# Deviations of the local power that are put down to chance. Fewer would cost sensitivity in plain noise.
_CHANCE_SIGMAS = 2.5
# Only the best of so many neighbouring delays is looked at.
_RUN = 16
_NEIGHBOURS = np.array([[-1], [0], [1]])


class PulseCfar:
    """For one batch. A candidate is an echo with only a frame, a position, and the energy that the map shows."""

    def __init__(self, residuals: Residuals, scale: RealArray) -> None:
        self._residuals, self._grid, self._scale = residuals, residuals.grid, scale
        self.noise = residuals.usual.copy()
        """Each frame's variance in its last map."""

    def threshold(self, frame: IndexArray, block: IndexArray) -> RealArray:
        """While echoes may remain."""
        overall = np.minimum(self.noise[frame], _MOST_IN_BAND_EXCESS * self._residuals.usual[frame])
        noise = np.maximum(overall, self._residuals.local[frame, block] / _LOCAL_ALLOWANCE)
        return self._grid.window.cfar_threshold(noise, self._scale[frame])

    def excess(self, frame: IndexArray, local: RealArray) -> RealArray:
        """The energy beyond the usual of a stretch with that `local` power, or zero if it is not loud."""
        samples, usual = self._grid.local_samples, self._residuals.usual[frame]
        energy = (local - usual) * samples
        return energy * (energy > _LOUD_SIGMAS * math.sqrt(samples) * usual)

    def noise_at(self, echoes: Echoes) -> RealArray:
        """Once all are subtracted. It is higher than overall under interference, or a poor fit."""
        residuals, frame = self._residuals, echoes["frame"]
        mean = np.maximum(residuals.power.mean(axis=1), residuals.floor)
        chance = 1 + _CHANCE_SIGMAS / math.sqrt(self._grid.local_samples)
        rise = residuals.local[frame, self._grid.block_at(echoes["delay"])] / (mean[frame] * chance)
        return self.noise[frame] * np.maximum(rise, 1)

    def candidates(self, frames: IndexArray) -> tuple[Echoes, RealArray]:
        """Maps those `frames`. Gives their candidates, in order of frame and strongest first, and their thresholds."""
        residuals, grid = self._residuals, self._grid
        peak, total = grid.map.scan(residuals.samples, frames, grid.weights)
        self.noise[frames] = np.maximum(total / residuals.leakage.noise_total, residuals.floor[frames])
        found, threshold = self._pick(frames, peak)
        outside = np.zeros(len(found), bool)
        if grid.window.max_doppler < 0.5:
            outsiders, own = self._outsiders(frames, found)
            if len(outsiders):
                # Their sidelobes would pass for echoes.
                kept = ~np.isin(found["frame"], outsiders["frame"])
                found, threshold = joined(found[kept], outsiders), np.append(threshold[kept], own)
                outside = np.arange(len(found)) >= kept.sum()
        if not len(found):
            return found, threshold
        found["delay"] = found["delay"].clip(*grid.window.delay_limits)
        found["doppler"] = dopplers_at(residuals, found, np.where(outside, 0.5, grid.window.max_doppler))
        order = np.lexsort((-found["energy"], found["frame"]))
        return found.take(order), threshold[order]

    @stage("CFAR")
    def _pick(self, frames: IndexArray, peak: RealArray) -> tuple[Echoes, RealArray]:
        grid, residuals = self._grid, self._residuals
        passing = peak.max(axis=1) > _CANDIDATE_SHARE * self.threshold(frames, residuals.local[frames].argmin(axis=1))
        if not passing.any():
            return np.zeros(0, ECHO), np.zeros(0)
        frames, local = frames[passing], residuals.local[frames[passing]]
        threshold = self.threshold(frames[:, None], np.arange(local.shape[1]))
        runs = -(-peak.shape[1] // _RUN)
        found, reach = np.empty((len(frames) * runs, 4)), math.ceil(grid.template.width / grid.delay_step / _RUN)
        cells, columns = (peak[passing], threshold, self.excess(frames[:, None], local)), np.empty(runs, np.intp)
        count = _best_cells(*cells, grid.delay_blocks, grid.delay_factors, reach, columns, found)
        found, (row, place, energy, own) = np.zeros(count, ECHO), found[:count].T
        found["frame"], found["energy"] = frames[row.astype(np.intp)], energy
        found["delay"] = grid.map.delays[0] + grid.delay_step * place
        return found, own

    def _outsiders(self, frames: IndexArray, inside: Echoes) -> tuple[Echoes, RealArray]:
        """Echoes outside the Doppler window that explain a frame's loudest stretch, which none `inside` does."""
        grid, residuals, best = self._grid, self._residuals, np.zeros(len(self.noise))
        np.maximum.at(best, inside["frame"], inside["energy"])
        block = residuals.local[frames].argmax(axis=1)
        unexplained = best[frames] < _EXPLAINED_SHARE * self.excess(frames, residuals.local[frames, block])
        if not unexplained.any():
            return np.zeros(0, ECHO), np.zeros(0)
        frames, block, delays = frames[unexplained], block[unexplained], grid.everywhere.delays
        later = (grid.block_edges[block] + grid.block_edges[block + 1]) // 2 - round(grid.template.centre)
        weights = np.ones(delays.searchsorted(grid.template.length), np.float32)
        peak = grid.everywhere.scan(residuals.samples, frames, weights, later).peak
        column, threshold = peak[:, 1:-1].argmax(axis=1) + 1, self.threshold(frames, block)
        cells = peak[np.arange(len(frames)), column + _NEIGHBOURS]
        found = np.zeros(len(frames), ECHO)
        found["frame"], found["energy"] = frames, cells[1]
        found["delay"] = later + delays[column] + (delays[1] - delays[0]) * vertex(*cells)[0]
        kept = cells[1] > np.maximum(threshold * grid.window.outside_factor, 2 * best[frames])
        return found.compress(kept), threshold[kept]


@kernel
def _best_cells(
    peak: RealArray,
    threshold: RealArray,
    excess: RealArray,
    block: IndexArray,
    factor: RealArray,
    reach: int,
    columns: IndexArray,
    found: RealArray,
) -> int:
    """Fills `found` (n, 4) with each candidate's row, place between columns, energy and threshold, and gives n.

    `threshold` and `excess` are of each row's blocks, and `block` and `factor` of each column. A candidate is the best
    within `reach` runs. `columns` is room for the best of each run.
    """
    count, runs, width = 0, len(columns), peak.shape[1]
    for row in range(len(peak)):
        own, highest = peak[row], 0.0
        for run in range(runs):
            best = run * _RUN
            for column in range(best, min(best + _RUN, width)):
                best = column if own[column] > own[best] else best
            passes = own[best] > _CANDIDATE_SHARE * threshold[row, block[best]] * factor[best]
            columns[run], highest = best if passes else -1, max(highest, own[best] * passes)
        for run in range(runs):
            best = columns[run]
            if best < 0:
                continue
            alone, loudest, at = True, 0.0, block[best]
            for other in columns[max(0, run - reach) : run + reach + 1]:
                alone &= other < 0 or own[other] < own[best] or (own[other] == own[best] and other >= best)
            for energy in excess[row, max(0, at + 1 - LOCAL_BLOCKS) : at + LOCAL_BLOCKS]:
                loudest = max(loudest, energy)
            if alone and (own[best] == highest or own[best] >= _EXPLAINED_SHARE * loudest):
                before, after = own[best - 1] * (best > 0), own[(best + 1) % width] * (best + 1 < width)
                found[count, 0], found[count, 1] = row, best + vertex(before, own[best], after)[0]
                found[count, 2], found[count, 3] = own[best], threshold[row, at] * factor[best]
                count += 1
    return count


@stage("ambiguity map")
def dopplers_at(residuals: Residuals, echoes: Echoes, limit: RealArray) -> RealArray:
    """Where |A| peaks along Doppler at the delay of each, within about ± its `limit`."""
    first, shapes = residuals.grid.template.shifted(echoes["delay"])
    size = fast_length(1.5 * shapes.shape[2])
    power = np.abs(scipy.fft.fft(residuals.stretches(echoes["frame"], first) * shapes[:, 0].conj(), size)) ** 2
    dopplers = np.fft.fftfreq(size)
    best = (power * (np.abs(dopplers) <= limit[:, None] + 0.5 / size)).argmax(axis=1)
    return dopplers[best] + vertex(*power[np.arange(len(best)), (best + _NEIGHBOURS) % size])[0] / size
