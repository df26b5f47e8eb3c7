"""The one pass over a coherent frame's raw samples: each PRI is measured, weighted, turned and summed.

The IQ image is taken out of rows, not of PRIs. With t_p = w_p · exp(i·φ_p) and z = x − ε ∗ x*,

    Σ t_p* · z_p = Σ t_p* · x_p − ε ∗ (Σ t_p · x_p)*

A PRI's still scene is then γ·m + γ*·(ε ∗ m*), and whatever measures γ gives γ + κ·γ* with a known κ.
"""

import math
from typing import NamedTuple

import numpy as np

from gdss_radar.framing.conditioning import Raw, fill_margins, image_of, new_planes, overrunnable, put
from gdss_radar.framing.interference import Levels, weight_of
from gdss_radar.framing.lock import Background
from gdss_radar.framing.source import Source, read
from gdss_radar.numerics.compiled import inlined, lean_kernel
from gdss_radar.numerics.lanes import (
    LANES,
    ROW,
    RowArray,
    highest,
    larger,
    load,
    power,
    real,
    size,
    spread,
    store,
    times_i,
    total,
)
from hardware.arrays import ComplexArray, RealArray

_AMPLITUDE, _SLOPE, _GAIN, _IN_PHASE, _QUADRATURE, _INSIDE, _RESIDUAL = range(7)


class Sums(NamedTuple):
    rows: ComplexArray
    """Shape (channels, rows, width): Σ w_p · exp(−i·φ_p) · z_p / sqrt(Σ w_p)."""
    amplitude: ComplexArray
    """Shape (channels, PRIs): the leakage's, whose phase is φ."""
    slope: ComplexArray
    """The probe's second output."""
    peak: RealArray
    """Shape (PRIs,): the largest |I| or |Q| in the source, and zero in a PRI that is blank or not finite."""
    left: RealArray
    """Shape (PRIs,), as in `interference`. Infinite for a blank PRI."""
    change: RealArray
    """Shape (channels, PRIs + 1), infinite where one of the two PRIs is missing or blank."""
    weight: RealArray
    """Shape (PRIs,)."""


class _Work(NamedTuple):
    templates: RowArray
    """Shape (channels, 7, blocks): the probe's rows, m*, the scene for γ = 1 and γ = i, ones, and the last residual."""
    mirroring: ComplexArray
    """Shape (channels, 2): κ of the amplitude and of the gain."""
    inverse_noise: RealArray
    pris: RowArray
    """Shape (channels, PRIs of a row + 1, blocks): a ring. A PRI's weight waits for the next one's change."""
    turns: ComplexArray
    """Shape (channels, PRIs): t_p."""
    planes: RealArray
    out: ComplexArray
    width: int


def sum_frame(
    raw: Raw, rows: int, background: Background, probe: ComplexArray | None, image: ComplexArray, levels: Levels
) -> Sums:
    """With no `probe` (2, width), no PRI is turned."""
    channels, width = background.profile.shape
    blocks = -(-width // LANES)
    scene = background.profile / (np.sqrt(np.vecdot(background.profile, background.profile).real)[:, None] + 1e-30)
    mirror = scene.conj()
    wrapped = np.concatenate([mirror[:, -1:], mirror, mirror[:, :1]], axis=1)
    mirrored = image[:, :1] * wrapped[:, :-2] + image[:, 1:2] * mirror + image[:, 2:] * wrapped[:, 2:]
    templates, mirroring = np.zeros((channels, 7, blocks * LANES), np.complex64), np.zeros((channels, 2), np.complex64)
    filled = templates[..., :width].swapaxes(0, 1)
    filled[_GAIN:_RESIDUAL] = mirror, scene + mirrored, 1j * (scene - mirrored), np.ones_like(scene)
    mirroring[:, 1] = np.vecdot(scene, mirrored)
    if probe is not None:
        filled[:_GAIN] = probe[:, None]
        mirroring[:, 0] = mirrored @ probe[0] / (scene @ probe[0]).conj()
    planar = templates.view(np.float32).reshape(channels, 7, blocks, LANES, 2).swapaxes(3, 4)
    samples, flat = overrunnable(channels, rows, width)
    work = _Work(
        planar.reshape(channels, 7, -1).view(ROW),
        mirroring,
        1 / (background.noise * width),
        np.empty((channels, raw.count // rows + 1, blocks), ROW),
        np.empty((channels, raw.count), np.complex64),
        new_planes(width),
        flat,
        width,
    )
    amplitude, slope = np.empty((2, channels, raw.count), np.complex64)
    peak, left, weight = np.empty((3, raw.count))
    sums = Sums(flat, amplitude, slope, peak, left, np.full((channels, raw.count + 1), np.inf), weight)
    _sum_frame(raw.source, image, background.scale / raw.gain, raw.rail, levels, work, sums)
    return sums._replace(rows=samples)


@lean_kernel
def _sum_frame(
    source: Source, image: ComplexArray, scale: float, rail: float, levels: Levels, work: _Work, sums: Sums
) -> None:
    count, channels, summed = len(sums.weight), source.channels, work.pris.shape[1] - 1
    before = math.inf
    for pri in range(count + 1):
        after = math.inf
        if pri < count:
            peak = left = after = 0.0
            for channel in range(channels):
                highest, energy, change = _measure(source, pri, channel, scale, work, sums)
                peak = max(peak, highest)
                left += energy * work.inverse_noise[channel] / channels if highest > 0 else math.inf
                sums.change[channel, pri] = change * work.inverse_noise[channel]
                after += sums.change[channel, pri] / channels
            blank = not left < math.inf
            sums.peak[pri], sums.left[pri] = (0.0, math.inf) if blank else (peak, left)
            if blank or pri == 0 or sums.peak[pri - 1] == 0:
                after = math.inf
                for channel in range(channels):
                    sums.change[channel, pri] = math.inf
        if pri > 0:
            last = pri - 1
            weight = weight_of(sums.left[last], min(before, after), levels) if sums.peak[last] < rail else 0.0
            sums.weight[last] = weight
            for channel in range(channels):
                amplitude = sums.amplitude[channel, last]
                magnitude = math.sqrt(float(amplitude.real) ** 2 + float(amplitude.imag) ** 2)
                work.turns[channel, last] = amplitude * (weight / magnitude) if weight > 0 and magnitude else weight
                if pri % summed == 0:
                    _sum_row(source.period, last // summed, channel, image[channel], work, sums.weight)
        before = after


@inlined
def _measure(
    source: Source, pri: int, channel: int, scale: float, work: _Work, sums: Sums
) -> tuple[float, float, float]:
    """Notes the probe's outputs. Gives the peak, |r|², and |r − the last r|²."""
    templates, kept = work.templates[channel], work.pris[channel, pri % work.pris.shape[1]]
    amplitudes = gains = constants = slopes = spread(0j)
    peaks = energies = changes = spread(0.0)
    for block in range(len(kept)):
        x = read(source, pri, channel, block * LANES, work.width)
        peaks = larger(size(x), peaks)
        x *= scale
        store(kept, block, x)
        gains += x * load(templates, (_GAIN, block))
        constants += x
    gain, constant = _unmirrored(total(gains), work.mirroring[channel, 1]), total(constants) * (1 / work.width)
    for block in range(len(kept)):
        amplitudes += load(kept, block) * load(templates, (_AMPLITUDE, block))
        slopes += load(kept, block) * load(templates, (_SLOPE, block))
    for block in range(len(kept)):
        residual = load(kept, block) - real(load(templates, (_INSIDE, block))) * constant
        residual -= load(templates, (_IN_PHASE, block)) * gain.real
        residual -= load(templates, (_QUADRATURE, block)) * gain.imag
        energies += power(residual)
        changes += power(residual - load(templates, (_RESIDUAL, block)))
        store(templates, (_RESIDUAL, block), residual)
    sums.amplitude[channel, pri] = _unmirrored(total(amplitudes), work.mirroring[channel, 0])
    sums.slope[channel, pri] = total(slopes)
    return float(highest(peaks)), float(total(energies)), float(total(changes))


@inlined
def _unmirrored(measured: complex, mirroring: complex) -> complex:
    """γ from γ + κ·γ*, as κ is small."""
    return measured - mirroring * measured.conjugate()


@lean_kernel
def _sum_row(period: int, row: int, channel: int, taps: ComplexArray, work: _Work, weight: RealArray) -> None:
    pris, turns, out, width = work.pris[channel], work.turns[channel], work.out[channel], work.width
    summed, row_weight = len(pris) - 1, 1e-30
    for pri in range(row * summed, (row + 1) * summed):
        row_weight += weight[pri]
    start = row * summed % len(pris)
    for block in range(pris.shape[1]):
        cosines = sines = spread(0j)
        slot = start
        for pri in range(row * summed, (row + 1) * summed):
            if weight[np.uintp(pri)] > 0:
                turn = turns[np.uintp(pri)]
                cosines += load(pris, (slot, block)) * turn.real
                sines += load(pris, (slot, block)) * turn.imag
            slot = slot + 1 if slot < summed else 0
        store(out, row * width + block * LANES, cosines - times_i(sines))
        put(work.planes, block * LANES, cosines + times_i(sines))
    fill_margins(work.planes, width, period)
    for first in range(0, width, LANES):
        z = load(out, row * width + first) - image_of(work.planes, first, taps)
        store(out, row * width + first, z * (1 / math.sqrt(row_weight)))
