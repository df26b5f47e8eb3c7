"""The joint maximum-likelihood fit of both modes: a Gauss–Newton step, with the amplitudes solved for exactly.

With E the K unit echoes, D their slopes per cell of delay and then of Doppler, and y the samples:

    a = (EᴴE)⁻¹ Eᴴy,      S = DᴴD − DᴴE (EᴴE)⁻¹ EᴴD
    step = Re(āᵀ S a)⁻¹ · Re(ā · Dᴴ(y − E·a))

The channels share the step, so both real parts are summed over them. It is written in loops because pulse mode takes a
step for every echo of every PRI, each in less time than one call of NumPy.
"""

import math

import numpy as np

from gdss_radar.detection.fitting.echoes import Axes, Echoes, shorter_way
from gdss_radar.numerics.kernels import callee
from hardware.arrays import ComplexArray, RealArray

FAINT_SHARE = 0.01
FAINT_SEPARATION_CELLS = 0.8
"""An echo that is so faint beside another is likely a distortion of it, and is kept this far off lest it pull it."""
# Closer than this, two echoes can mimic any distortion of one with huge opposed amplitudes.
_MIN_SEPARATION_CELLS = 0.45
# The slopes describe an echo only this far.
_MAX_STEP_CELLS = 0.35
# Added to EᴴE. More leaves a part of close echoes unexplained, and less lets rounding throw their amplitudes about.
_RIDGE = 1e-5
# A step longer than this is taken again, damped by the echo's energy times its length squared. More damping takes more
# steps, and less lets the points of one body chase each other.
_SHORT_STEP_CELLS = 0.1
# A main lobe's energy falls by this share per cell², as a sinc's does. Over longer steps that says little.
_LOBE_CURVATURE = np.pi**2 / 3
_MOST_GAIN = 0.15


@callee
def gauss_newton_step(echoes: Echoes, gram: ComplexArray, axes: Axes, noise: float, least: float) -> float:
    """Moves `echoes` in place. Those whose significance is under `least` are left with none, and with no weights.

    `gram` (channels, 3K + 1, 3K + 1) holds the lower triangle of [E D y]ᴴ[E D y], and its last entry becomes the energy
    that is left. Gives the doubt: the most energy by which any echo's slopes may miss, over a step as long as its own.
    """
    count, doubt = len(echoes), 0.0
    _fit_amplitudes(echoes, gram, least)
    step = _newton_step(echoes, gram, noise)
    _keep_apart(echoes, step, axes)
    for channel in range(len(gram)):
        # The slopes take a·step, and the echoes a − (EᴴE)⁻¹ EᴴD · a·step. The last row holds ā.
        for slope in range(2 * count):
            echo = echoes[slope % count]
            echo["weights"][channel, 1 + slope // count] = moved = echo["amplitude"][channel] * step[slope]
            for index in range(count):
                gram[channel, 3 * count, index] -= gram[channel, count + slope, index] * moved.conjugate()
        for index in range(count):
            echo = echoes[index]
            echo["weights"][channel, 0] = gram[channel, 3 * count, index].conjugate() * (echo["energy"] > 0)
    for index in range(count):
        echo, along, across = echoes[index], step[index], step[count + index]
        echo["origin_delay"], echo["origin_doppler"] = echo["delay"], echo["doppler"]
        echo["delay"] += along * axes.delay_cell
        echo["doppler"] += across * axes.doppler_cell
        echo["delay_variance"] *= axes.delay_cell * axes.delay_cell
        echo["doppler_variance"] *= axes.doppler_cell * axes.doppler_cell
        # What the slopes add is the top of the peak, which matters to an echo at the threshold.
        length_squared = along * along + across * across
        echo["significance"] *= 1 + min(_LOBE_CURVATURE * length_squared, _MOST_GAIN)
        doubt = max(doubt, echo["energy"] * echo["visible"] * length_squared * length_squared)
    return doubt


@callee
def sweep(matrix: ComplexArray | RealArray, index: int, room: ComplexArray | RealArray, unit: complex) -> None:
    """Takes one unknown into a least-squares fit, or out again. Only the lower triangle counts.

    Sweeping all of the block P of the Hermitian [[P, Qᴴ], [Q, R]] gives [[−P⁻¹, ·], [Q·P⁻¹, R − Q·P⁻¹·Qᴴ]].
    `room` (2, n) is of the matrix's type, and `unit` is i, or zero for a real one.
    """
    inverse, size = 1 / matrix[index, index].real, len(matrix)
    for other in range(size):
        room[0, other] = matrix[index, other] if other < index else matrix[other, index].conjugate()
        room[1, other] = room[0, other] * unit
    # As (a + ib)·r = a·r + b·(i·r) in real numbers, the update takes under half the time.
    parts, rows = matrix.view(np.float64), room.view(np.float64)
    for other in range(size):
        a, b = room[0, other].real * inverse, -room[0, other].imag * inverse
        for column in range(2 * other + 2 if unit else 0):
            parts[other, column] -= a * rows[0, column] + b * rows[1, column]
        for column in range(0 if unit else other + 1):
            parts[other, column] -= a * rows[0, column]
    for other in range(index):
        matrix[index, other] = room[0, other] * abs(inverse)
    for other in range(index, size):
        matrix[other, index] = room[0, other].conjugate() * abs(inverse)
    matrix[index, index] = -inverse


@callee
def _fit_amplitudes(echoes: Echoes, gram: ComplexArray, least: float) -> None:
    """Sweeps E in, and the least significant echo out again while one is too weak."""
    channels, last = len(gram), gram.shape[1] - 1
    room = np.empty((2, last + 1), np.complex128)
    for index in range(len(echoes)):
        echoes[index]["visible"], echoes[index]["significance"] = 0.0, math.inf
        for channel in range(channels):
            echoes[index]["visible"] += gram[channel, index, index].real / channels
    for channel in range(channels):
        for index in range(len(echoes)):
            gram[channel, index, index] = max(gram[channel, index, index].real, 0.0) + _RIDGE
            sweep(gram[channel], index, room, 1j)
    while True:
        weakest, lowest = -1, least
        for index in range(len(echoes)):
            echo, kept = echoes[index], echoes[index]["significance"] > 0
            echo["significance"] = echo["amplitude_variance"] = echo["energy"] = 0.0
            for channel in range(channels):
                value, variance = gram[channel, last, index].conjugate() * kept, -gram[channel, index, index].real
                energy = value.real * value.real + value.imag * value.imag
                echo["amplitude"][channel] = value
                echo["significance"] += energy / variance if kept else 0.0
                echo["amplitude_variance"] += variance / channels
                echo["energy"] += energy / channels
            if kept and echo["significance"] < lowest:
                weakest, lowest = index, echo["significance"]
        if weakest < 0:
            return
        echoes[weakest]["significance"] = 0.0
        for channel in range(channels):
            sweep(gram[channel], weakest, room, 1j)


@callee
def _newton_step(echoes: Echoes, swept: ComplexArray, noise: float) -> RealArray:
    """The K steps in delay and the K in Doppler, and into `echoes` their variances. All are in cells."""
    count, size = len(echoes), 2 * len(echoes)
    amplitude, room, step = np.empty(size + 1, np.complex128), np.empty((2, size + 1), np.float64), np.zeros(size + 1)
    for attempt in range(2):
        normal, longest = np.zeros((size + 1, size + 1)), 0.0
        for channel in range(len(swept)):
            for row in range(size + 1):
                amplitude[row] = echoes[row % count]["amplitude"][channel] if row < size else 1 + 0j
                own, slopes = amplitude[row].conjugate(), swept[channel, count + row, count:]
                for column in range(row + 1):
                    normal[row, column] += (own * slopes[column] * amplitude[column]).real
        for row in range(size):
            along, across = step[row % count], step[row % count + count]
            caution = len(swept) * echoes[row % count]["energy"] * (along * along + across * across)
            # The noise's part holds an echo that the data says little about to steps of about a cell.
            normal[row, row] = max(normal[row, row], 0.0) + noise / 2 + caution
            sweep(normal, row, room, 0.0)
        for index in range(count):
            along, across = normal[size, index], normal[size, count + index]
            length = math.sqrt(along * along + across * across)
            share, longest = _MAX_STEP_CELLS / max(length, _MAX_STEP_CELLS), max(longest, length)
            step[index], step[count + index] = share * along, share * across
            if attempt == 0:
                echoes[index]["delay_variance"] = -normal[index, index] / 2
                echoes[index]["doppler_variance"] = -normal[count + index, count + index] / 2
        if longest < _SHORT_STEP_CELLS:
            break
    return step


@callee
def _keep_apart(echoes: Echoes, step: RealArray, axes: Axes) -> None:
    """Changes the steps so that each echo ends clear of stronger ones."""
    count = len(echoes)
    for index in range(count):
        for other in range(count):
            echo, strong = echoes[index], echoes[other]
            across = shorter_way(echo["doppler"] - strong["doppler"], axes.doppler_period) / axes.doppler_cell
            across += step[count + index] - step[count + other]
            if abs(across) < FAINT_SEPARATION_CELLS and 0 < echo["energy"] < strong["energy"]:
                along = shorter_way(echo["delay"] - strong["delay"], axes.delay_period) / axes.delay_cell
                along += step[index] - step[other]
                faint = echo["energy"] < FAINT_SHARE * strong["energy"]
                separation = FAINT_SEPARATION_CELLS if faint else _MIN_SEPARATION_CELLS
                push = max(separation / (math.sqrt(along * along + across * across) + 1e-9) - 1, 0.0)
                step[index] += push * along
                step[count + index] += push * across
