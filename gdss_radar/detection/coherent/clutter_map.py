"""The clutter map: learns where leaves move, and says how strong a mover must be there.

With the covariance C = σ² + P·Σ of `leaves` at one range, the amplitude of a mover e there is best found as

    â = eᴴC⁻¹x / eᴴC⁻¹e,   with the variance 1 / eᴴC⁻¹e.

That variance is huge at the leaves' speeds and falls to the noise's within a few m/s. Only P is learned, for each
range, from the ramp and the bow.
"""

import math
from typing import NamedTuple

import numpy as np

from gdss_radar.detection.coherent.clean import Cleaned
from gdss_radar.detection.coherent.echo_model import EchoModel
from gdss_radar.detection.coherent.grid import CoherentGrid
from gdss_radar.detection.coherent.leaves import Leaves
from gdss_radar.detection.coherent.range_doppler import pulse_compression
from gdss_radar.profiling import stage
from hardware.arrays import BoolArray, ComplexArray, RealArray

# More frames give a steadier threshold, and follow a change of wind more slowly.
_FRAMES_REMEMBERED = 20
# How many times less bowed than leaves a signal may be, by chance, before it is taken for one steady mover.
_BOW_ALLOWANCE = 6.0
# In noise variances: what the ramp may hold by chance.
_CHANCE_LEVEL = 2.5
# A mover needs this many times the variance that leaves give. Less gives false echoes, and more hides walkers.
_OVER_LEAVES = 12.0
# An echo counts at other ranges by exp(−this · cells²): a little wider than its main lobe, as trees are deep.
_RANGE_FALL = 1.2
_FURTHEST_CELLS = 6.0
# P is kept at even steps of range, from two steps before zero.
_STEPS_PER_CELL, _STEPS_BEFORE = 2, 2


class Clutter(NamedTuple):
    """What leaves do to a frame's echoes."""

    could_be: BoolArray
    """Whether leaves could have made each."""
    noise_rise: RealArray
    """How many times they raise the noise variance in its fit."""


class _SlowEchoes(NamedTuple):
    """Those that leaves can reach."""

    delay_cells: RealArray
    doppler_cells: RealArray
    amplitude: ComplexArray
    """Shape (n, channels), over the noise's."""
    along: ComplexArray
    """As `Leaves.unit_movers` gives."""


class ClutterMap:
    def __init__(self, grid: CoherentGrid) -> None:
        self._grid, self._leaves = grid, Leaves(grid)
        self._cells = np.arange(-_STEPS_BEFORE, grid.window.max_delay / grid.axes.delay_cell * _STEPS_PER_CELL + 3)
        self._cells /= _STEPS_PER_CELL
        self._history, self._frames = np.empty((2, len(self._cells), _FRAMES_REMEMBERED), np.float32), 0

    @stage("clutter map")
    def update(self, model: EchoModel, cleaned: Cleaned, zero_delay: float) -> Clutter:
        """Learns from a frame, and judges its echoes."""
        axes, echoes, gain = self._grid.axes, cleaned.fit.echoes, model.cancelled.gain
        reached = np.abs(echoes["doppler"]) < self._leaves.reach_cells * axes.doppler_cell
        doppler_cells = echoes["doppler"][reached] / axes.doppler_cell
        slow = _SlowEchoes(
            (echoes["delay"][reached] - zero_delay) / axes.delay_cell,
            doppler_cells,
            echoes["amplitude"][reached, : self._grid.options.channels] * math.sqrt(gain @ gain / cleaned.left.noise),
            self._leaves.unit_movers(doppler_cells),
        )
        level = self._learn(self._evidence(slow, self._unfitted(model, cleaned, zero_delay)))
        could_be, noise_rise = np.zeros(len(echoes), bool), np.ones(len(echoes))
        if not level.any():
            return Clutter(could_be, noise_rise)
        could_be[reached], noise_rise[reached] = self._judge(
            slow, np.interp(slow.delay_cells, self._cells, level, 0, 0)
        )
        return Clutter(could_be, noise_rise)

    def _unfitted(self, model: EchoModel, cleaned: Cleaned, zero_delay: float) -> RealArray:
        """The ramp's energy over the noise in what the fit has left, at each range. Faint trees show only there."""
        grid, fit, samples = self._grid, cleaned.fit, model.cancelled.samples
        ramp = (self._leaves.ramp(model.time * grid.axes.doppler_cell) * model.cancelled.gain).astype(np.float32)
        left = ramp @ samples - ((fit.series @ ramp)[:, None] @ fit.subspace.vectors)[:, 0]
        columns = np.rint((self._cells * grid.axes.delay_cell + zero_delay) / grid.delay_step).astype(np.intp)
        profile = pulse_compression(model, left, len(grid.delays)).take(columns, axis=1, mode="wrap")
        return _mean_power(profile.T) / (float(ramp @ ramp) * cleaned.left.noise + 1e-30)

    def _evidence(self, slow: _SlowEchoes, unfitted: RealArray) -> RealArray:
        """Shape (2, ranges): two measures of P over the noise. Leaves show in both.

        The first is the ramp's energy, without echoes too fast for leaves. The second is the bow's part that is in
        phase with the ramp, of which one steady mover has none, however slow it is.
        """
        leafy, values = np.abs(slow.doppler_cells) < self._leaves.leaf_cells, self._leaves.values
        parts = np.array([slow.along[:, 0], slow.along[:, 1], leafy * slow.along[:, 0]])[..., None] * slow.amplitude
        ramp, bow, leafy_ramp = _nearness(self._cells[:, None] - slow.delay_cells) @ parts
        ramp_energy, in_phase = _mean_power(ramp), np.vecdot(ramp, bow).real / ramp.shape[1]
        by_ramp = (np.minimum(ramp_energy, _mean_power(leafy_ramp)) + unfitted) / values[0]
        by_bow = 2 * in_phase**2 / (ramp_energy + 1e-9) / values[1] + unfitted / values[0]
        return np.array([by_ramp, _BOW_ALLOWANCE * by_bow])

    def _learn(self, evidence: RealArray) -> RealArray:
        """P over the noise at each range. Medians ignore whoever passes; while frames are few, it errs high."""
        self._history[..., self._frames % _FRAMES_REMEMBERED] = evidence
        self._frames += 1
        frames = min(self._frames, _FRAMES_REMEMBERED)
        rank = min(frames - 1, (frames + 3) // 2) if frames < _FRAMES_REMEMBERED else frames // 2
        usual = np.sort(self._history[..., :frames])[..., rank].min(axis=0)
        return np.maximum(usual / math.log(2) - _CHANCE_LEVEL * (1 + 8 / frames) / self._leaves.values[0], 0.0)

    def _judge(self, slow: _SlowEchoes, level: RealArray) -> tuple[BoolArray, RealArray]:
        """`level` is P at each of the echoes."""
        whitened = slow.along.conj() / (1 + level[:, None] * self._leaves.values)
        information, plain = (whitened * slow.along).real.sum(axis=1), np.vecdot(slow.along, slow.along).real
        coupling = (whitened @ slow.along.T) * _nearness(slow.delay_cells[:, None] - slow.delay_cells)
        best = coupling @ slow.amplitude / (information[:, None] + 1e-30)
        energy, rise = (
            _mean_power(np.minimum(np.abs(best), np.abs(slow.amplitude))),
            (plain + 1e-30) / (information + 1e-30),
        )
        return (level > 0) & (energy * plain < _OVER_LEAVES * (rise - 1)), rise


def _nearness(cells: RealArray) -> RealArray:
    return np.exp(-_RANGE_FALL * np.minimum(cells**2, _FURTHEST_CELLS**2))


def _mean_power(values: ComplexArray | RealArray) -> RealArray:
    """Over the channels, which are the last axis."""
    return (np.abs(values) ** 2).sum(axis=-1) / values.shape[-1]
