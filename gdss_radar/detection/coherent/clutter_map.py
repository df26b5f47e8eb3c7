"""Learns where the scene is restless, and says how strong a mover must be there.

With the covariance C = σ² + P·Σ of `leaves` at one range, the amplitude of a mover e there is best found as

    â = eᴴC⁻¹x / eᴴC⁻¹e,   with the variance 1 / eᴴC⁻¹e.

That variance is huge at the leaves' speeds and falls to the noise's within a few m/s. Only P is learned, for each
range, from the ramp and the bow.
"""

import math
from typing import NamedTuple

import numpy as np

from gdss_radar.detection.coherent.clean import Explained
from gdss_radar.detection.coherent.echo_model import Movers
from gdss_radar.detection.coherent.leaves import Leaves, leaves_for, unit_movers
from gdss_radar.detection.coherent.search import CoherentSearch
from gdss_radar.detection.findings import Picture
from gdss_radar.numerics.allocation import empty, zeros
from gdss_radar.numerics.compiled import kernel, lean_kernel
from gdss_radar.numerics.matrices import squared
from gdss_radar.numerics.ranks import ranked
from gdss_radar.numerics.tables import between
from hardware.arrays import BoolArray, ComplexArray, IndexArray, RealArray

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


class _Slow(NamedTuple):
    """The movers that leaves can reach."""

    mover: IndexArray
    delay_cells: RealArray
    doppler_cells: RealArray
    amplitude: ComplexArray
    """Shape (n, channels), over the noise's."""
    along: ComplexArray
    """As `unit_movers` gives."""


class RestlessMemory:
    def __init__(self, search: CoherentSearch) -> None:
        self._grid, self._threshold, self._leaves = search.grid, search.window.threshold, leaves_for(search)
        step, reach = search.grid.delay_cell / _STEPS_PER_CELL, self._leaves.reach_cells
        self._delays = np.arange(-_STEPS_BEFORE, search.window.max_delay / step + 3) * step
        doppler_cells = np.arange(-4 * reach, 4 * reach + 1) / 4
        self._dopplers = doppler_cells * search.grid.doppler_cell
        self._grid_power = np.abs(unit_movers(self._leaves, doppler_cells)) ** 2
        self._history, self._frames = np.empty((_FRAMES_REMEMBERED, len(self._delays), 2), np.float32), 0

    def ramp(self, time: RealArray) -> RealArray:
        """At each row's `time`. A tree too weak for echoes to be fitted to it shows in the residual along this."""
        return np.interp(time * self._grid.doppler_cell, self._leaves.time, self._leaves.ramp)

    def judge(self, found: Explained, zero_delay: float, believed: BoolArray, noise: RealArray) -> Picture | None:
        """Learns from this frame too. Takes the movers that leaves could make out of `believed`.

        Raises each one's `noise` variance by what they add to its fit, and gives a picture of the threshold's rise.
        """
        grid, leaves = self._grid, self._leaves
        unfitted = found.probed[
            np.rint((self._delays + zero_delay) / grid.delay_step).astype(np.intp) % len(found.probed)
        ]
        units = grid.delay_cell, grid.doppler_cell, math.sqrt(found.seen.noise / found.whole)
        arguments = found.movers, len(found.fitted), zero_delay, units, unfitted, believed, noise
        level = _judge(leaves, self._history, self._frames, *arguments)
        self._frames += 1
        if not level.any():
            return None
        information = self._grid_power @ (1 / (1 + leaves.values[:, None] * level))
        raised = (self._grid_power.sum(axis=1, keepdims=True) + 1e-20) / (information + 1e-20) - 1
        raised[len(raised) // 2] = raised[len(raised) // 2 + 1]
        return Picture(self._delays, self._dopplers, 1 + raised * (_OVER_LEAVES / self._threshold))


@kernel
def _judge(
    leaves: Leaves,
    history: RealArray,
    frame: int,
    movers: Movers,
    channels: int,
    zero_delay: float,
    units: tuple[float, float, float],
    unfitted: RealArray,
    believed: BoolArray,
    noise: RealArray,
) -> RealArray:
    """`units` are those of delay, Doppler and amplitude. Gives P over the noise at each range."""
    index, count = empty(len(movers), np.intp), 0
    delay, doppler = empty(len(movers), np.float64), empty(len(movers), np.float64)
    amplitude = empty((len(movers), channels), np.complex128)
    for mover in range(len(movers)):
        index[count], delay[count] = mover, (movers[mover].delay - zero_delay) / units[0]
        doppler[count] = movers[mover].doppler / units[1]
        for channel in range(channels):
            amplitude[count, channel] = movers[mover].amplitude[channel] * (1 / units[2])
        count += abs(doppler[count]) < leaves.reach_cells
    slow = _Slow(index[:count], delay, doppler, amplitude, unit_movers(leaves, doppler[:count]))
    _note_evidence(leaves, slow, unfitted, history[frame % _FRAMES_REMEMBERED])
    level = _level(history[: min(frame + 1, _FRAMES_REMEMBERED)], leaves.values[0])
    _weigh(leaves.values, slow, level, believed, noise)
    return level


@lean_kernel
def _nearness(cells: float) -> float:
    return math.exp(-_RANGE_FALL * cells * cells) if abs(cells) < _FURTHEST_CELLS else 0.0


@lean_kernel
def _note_evidence(leaves: Leaves, slow: _Slow, unfitted: RealArray, evidence: RealArray) -> None:
    """Two measures of P over the noise, at each range. Leaves show in both.

    The first is the ramp's energy, without echoes too fast for leaves. The second is the bow's part that is in
    phase with the ramp, of which one steady mover has none, however slow it is.
    """
    channels = slow.amplitude.shape[1]
    for step in range(len(evidence)):
        ramp_energy = leafy_energy = in_phase = 0.0
        for channel in range(channels):
            ramp = bow = leafy = 0j
            for mover in range(len(slow.mover)):
                nearness = _nearness((step - _STEPS_BEFORE) / _STEPS_PER_CELL - slow.delay_cells[mover])
                if nearness > 0:
                    echo = slow.amplitude[mover, channel] * nearness
                    ramp, bow = ramp + echo * slow.along[mover, 0], bow + echo * slow.along[mover, 1]
                    if abs(slow.doppler_cells[mover]) < leaves.leaf_cells:
                        leafy += echo * slow.along[mover, 0]
            ramp_energy += squared(ramp) / channels
            leafy_energy += squared(leafy) / channels
            in_phase += (ramp.conjugate() * bow).real / channels
        bow_energy = 2 * in_phase * in_phase / (ramp_energy + 1e-9)
        evidence[step, 0] = (min(ramp_energy, leafy_energy) + unfitted[step]) / leaves.values[0]
        evidence[step, 1] = _BOW_ALLOWANCE * (bow_energy / leaves.values[1] + unfitted[step] / leaves.values[0])


@kernel
def _level(history: RealArray, ramp_value: float) -> RealArray:
    """Medians ignore whoever passes; while frames are few, it errs high."""
    frames, steps, measures = history.shape
    rank = max(frames // 2, min(frames - 1, (frames + 3) // 2)) if frames < _FRAMES_REMEMBERED else frames // 2
    chance = _CHANCE_LEVEL * (1 + 8 / frames) / ramp_value * math.log(2)
    level, values = zeros(steps, np.float64), empty(frames, np.float32)
    for step in range(steps):
        usual = math.inf
        for measure in range(measures):
            if usual > chance:
                for frame in range(frames):
                    values[frame] = history[frame, step, measure]
                usual = min(usual, float(ranked(values, rank)))
        level[step] = max(usual - chance, 0.0) / math.log(2)
    return level


@lean_kernel
def _weigh(values: RealArray, slow: _Slow, level: RealArray, believed: BoolArray, noise: RealArray) -> None:
    channels = slow.amplitude.shape[1]
    for mover in range(len(slow.mover)):
        place = slow.delay_cells[mover] * _STEPS_PER_CELL + _STEPS_BEFORE
        if not 0 <= place < len(level) - 1:
            continue
        power, along = between(level, place), slow.along[mover]
        information = plain = energy = 0.0
        for order in range(len(values)):
            plain += squared(along[order])
            information += squared(along[order]) / (1 + power * values[order])
        for channel in range(channels):
            best, own = 0j, slow.amplitude[mover, channel]
            for other in range(len(slow.mover)):
                nearness = _nearness(slow.delay_cells[mover] - slow.delay_cells[other])
                if nearness > 0:
                    echo = slow.amplitude[other, channel] * (nearness / information)
                    for order in range(len(values)):
                        best += (
                            echo
                            * along[order].conjugate()
                            * slow.along[other, order]
                            * (1 / (1 + power * values[order]))
                        )
            energy += min(squared(best), squared(own)) / channels
        believed[slow.mover[mover]] &= energy >= _OVER_LEAVES * (1 / information - 1 / plain)
        noise[slow.mover[mover]] *= plain / information
