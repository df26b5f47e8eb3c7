"""One Gauss–Newton step for all the movers of a frame, with their amplitudes solved for exactly.

With E the echoes, D their slopes in delay and in Doppler, and y the samples:

    a = (EᴴE)⁻¹ Eᴴy,      S = DᴴD − DᴴE (EᴴE)⁻¹ EᴴD
    step = Re(āᵀ S a)⁻¹ · Re(ā · Dᴴ(y − E·a))

The channels share the steps, so both real parts are summed over them.
"""

import math

import numpy as np

from gdss_radar.detection.coherent.echo_model import Movers
from gdss_radar.detection.coherent.grid import Grid, cells_apart, wrapped
from gdss_radar.detection.coherent.terms import Terms, fill_gram
from gdss_radar.numerics.allocation import empty, zeros
from gdss_radar.numerics.compiled import kernel, lean_kernel
from gdss_radar.numerics.matrices import squared
from gdss_radar.numerics.sweep import entry, sweep
from hardware.arrays import ComplexArray, RealArray

# The slopes describe an echo only this far.
_MAX_STEP_CELLS = 0.35
# Closer than this, two echoes can mimic any distortion of one with huge opposed amplitudes.
_MIN_SEPARATION_CELLS = 0.45
# A faint one is likely to be just such a distortion, and is kept further off lest it pull the strong one.
_FAINT_SHARE = 0.01
_FAINT_SEPARATION_CELLS = 0.8
# Added to EᴴE. More leaves a part of close echoes unexplained, and less lets rounding throw their amplitudes about.
_RIDGE = 1e-5
# A step longer than the first is taken again, damped by the second times the echo's energy times its length squared.
# More damping takes more steps, and less lets the points of one body chase each other.
_SHORT_STEP_CELLS = 0.1
_CAUTION = 1.0
# A main lobe's energy falls by this share per cell², as a sinc's does. Over longer steps that says little.
_LOBE_CURVATURE = np.pi**2 / 3
_MOST_GAIN = 0.15


@kernel
def joint_step(
    grid: Grid, movers: Movers, terms: Terms, matched: ComplexArray, noise: float, least: float
) -> tuple[Movers, ComplexArray, float]:
    """Moves `movers` in place, and gives those whose significance reaches `least`. `matched` is [E D]ᴴy.

    Also gives the same fit as weights (channels, 3K) of the echoes and their slopes before the step, and the doubt: the
    most energy by which any mover's slopes may miss, over a step as long as its own.
    """
    channels, size = matched.shape
    swept = zeros((channels, 2, size + 2, size + 1), np.float64)
    fill_gram(terms, swept)
    _fit_amplitudes(movers, swept, matched, least)
    step = _newton_step(movers, swept, noise)
    _hold(grid, movers, step)
    coefficients, kept, doubt = _coefficients(movers, swept, step), 0, 0.0
    for index in range(len(movers)):
        mover, length_squared = movers[index], step[0, index] * step[0, index] + step[1, index] * step[1, index]
        if mover.energy > 0:
            mover.delay = wrapped(grid, mover.delay + step[0, index] * grid.delay_cell)
            mover.doppler += step[1, index] * grid.doppler_cell
            # What the slopes add is the top of the peak, which matters to an echo at the threshold.
            mover.significance *= 1 + min(_LOBE_CURVATURE * length_squared, _MOST_GAIN)
            mover.delay_variance *= grid.delay_cell * grid.delay_cell
            mover.doppler_variance *= grid.doppler_cell * grid.doppler_cell
            mover.first_term = terms.first[index]
            doubt = max(doubt, mover.energy * mover.visible * length_squared * length_squared)
            movers[kept] = mover
            kept += 1
    return movers[:kept], coefficients, doubt


@lean_kernel
def _fit_amplitudes(movers: Movers, swept: RealArray, matched: ComplexArray, least: float) -> None:
    """Sweeps E into each channel's [E D y]ᴴ[E D y], and the least significant mover out again while one is too weak.

    Such a mover is left with no amplitude and no energy.
    """
    channels, size = matched.shape
    for index in range(len(movers)):
        movers[index].significance = movers[index].visible = 0.0
        for channel in range(channels):
            movers[index].visible += swept[channel, 0, index, index] / channels
    for channel in range(channels):
        for row in range(size):
            swept[channel, 0, size, row], swept[channel, 1, size, row] = (
                matched[channel, row].real,
                -matched[channel, row].imag,
            )
        for index in range(len(movers)):
            swept[channel, 0, index, index] = max(swept[channel, 0, index, index], 0.0) + _RIDGE
            sweep(swept[channel], index)
    while True:
        weakest = -1
        for index in range(len(movers)):
            mover = movers[index]
            if mover.significance >= 0:
                mover.significance = mover.amplitude_variance = mover.energy = 0.0
                for channel in range(channels):
                    mover.amplitude[channel] = value = entry(swept[channel], size, index).conjugate()
                    energy, own = squared(value), -swept[channel, 0, index, index]
                    mover.significance += energy / own
                    mover.amplitude_variance += own / channels
                    mover.energy += energy / channels
                if weakest < 0 or mover.significance < movers[weakest].significance:
                    weakest = index
        if weakest < 0 or movers[weakest].significance >= least:
            return
        movers[weakest].significance, movers[weakest].energy = -1.0, 0.0
        for channel in range(channels):
            sweep(swept[channel], weakest)
            movers[weakest].amplitude[channel] = 0


@kernel
def _newton_step(movers: Movers, swept: RealArray, noise: float) -> RealArray:
    """The step (2, K) in delay and in Doppler, and into `movers` its variance. Both are in cells."""
    count, channels, size = len(movers), len(swept), 2 * len(movers)
    normal, amplitude = zeros((1, size + 2, size + 1), np.float64), empty(size + 1, np.complex128)
    amplitude[size] = 1
    for channel in range(channels):
        for row in range(size):
            amplitude[row] = movers[row % count].amplitude[channel]
        for row in range(size + 1):
            for column in range(min(row + 1, size)):
                value = amplitude[row].conjugate() * entry(swept[channel], count + row, count + column)
                normal[0, row, column] += (value * amplitude[column]).real
    step, damping = zeros((2, count), np.float64), zeros(count, np.float64)
    for attempt in range(2):
        solved = normal.copy()
        for row in range(size):
            # The noise's part holds an echo that the data says little about to steps of about a cell.
            solved[0, row, row] = max(solved[0, row, row], 0.0) + noise / 2 + damping[row % count]
            sweep(solved, row)
        longest = 0.0
        for index in range(count):
            along, across = solved[0, size, index], solved[0, size, count + index]
            step[0, index], step[1, index] = along, across
            if attempt == 0:
                movers[index].delay_variance = -solved[0, index, index] / 2
                movers[index].doppler_variance = -solved[0, count + index, count + index] / 2
            length_squared = min(along * along + across * across, _MAX_STEP_CELLS * _MAX_STEP_CELLS)
            damping[index] = _CAUTION * channels * movers[index].energy * length_squared
            longest = max(longest, length_squared)
        if math.sqrt(longest) < _SHORT_STEP_CELLS:
            break
    return step


@kernel
def _coefficients(movers: Movers, swept: RealArray, step: RealArray) -> ComplexArray:
    """a·step for the slopes, and for the echoes a − (EᴴE)⁻¹ EᴴD · a·step."""
    count = len(movers)
    coefficients = zeros((len(swept), 3 * count), np.complex128)
    for channel in range(len(swept)):
        for slope in range(count, 3 * count):
            amplitude = movers[slope % count].amplitude[channel]
            coefficients[channel, slope] = amplitude * step[slope // count - 1, slope % count]
        for index in range(count):
            if movers[index].energy > 0:
                value = movers[index].amplitude[channel]
                for slope in range(count, 3 * count):
                    value -= entry(swept[channel], slope, index).conjugate() * coefficients[channel, slope]
                coefficients[channel, index] = value
    return coefficients


@lean_kernel
def _hold(grid: Grid, movers: Movers, step: RealArray) -> None:
    """Shortens the steps (2, K) in place, and keeps each echo clear of stronger ones."""
    for index in range(len(movers)):
        share = _MAX_STEP_CELLS / max(math.hypot(step[0, index], step[1, index]), _MAX_STEP_CELLS)
        step[0, index] *= share
        step[1, index] *= share
    for index in range(len(movers)):
        for other in range(len(movers)):
            mover, strong = movers[index], movers[other]
            if 0 < mover.energy < strong.energy:
                along = (mover.delay - strong.delay) / grid.delay_cell + step[0, index] - step[0, other]
                across = (mover.doppler - strong.doppler) / grid.doppler_cell + step[1, index] - step[1, other]
                along, across = cells_apart(along, grid.cycle / grid.delay_cell), cells_apart(across, float(grid.rows))
                faint = mover.energy < _FAINT_SHARE * strong.energy
                separation = _FAINT_SEPARATION_CELLS if faint else _MIN_SEPARATION_CELLS
                push = separation / (math.sqrt(along * along + across * across) + 1e-9) - 1
                if push > 0:
                    step[0, index] += push * along
                    step[1, index] += push * across
