"""Measures one raw PRI of a coherent frame: the leakage in it, and what the still scene m leaves of it.

The IQ image is still in the samples, so the scene is γ·m + γ*·(ε ∗ m*), and whatever measures γ gives γ + κ·γ* with
a known κ. The residual is r = x − DC − Re γ · (m + ε ∗ m*) − Im γ · i·(m − ε ∗ m*).
"""

import math
from typing import NamedTuple

import numpy as np

from gdss_radar.framing.conditioning import fill_margins, get, image_of, put
from gdss_radar.framing.source import Source, expect, read
from gdss_radar.numerics.compiled import inlined, lean_kernel
from gdss_radar.numerics.lanes import (
    LANES,
    RowArray,
    add_power,
    aligned_zeros,
    conj,
    highest,
    larger,
    load,
    multiply_add,
    power,
    size,
    spread,
    store,
    times_i,
    total,
)
from gdss_radar.numerics.ragged import load_some
from hardware.arrays import ComplexArray, RealArray

_AMPLITUDE, _SLOPE, _GAIN, _IN_PHASE, _QUADRATURE, _RESIDUAL = range(6)
_FETCHED_AHEAD_PRIS = 2


class Gauges(NamedTuple):
    templates: RowArray
    """Shape (channels, 6, blocks): the probe's rows, m*, the scene for γ = 1 and γ = i, and the last residual."""
    inside: RealArray
    """Shape (16 · blocks,): one for the first `width` samples, and then zero."""
    mirroring: ComplexArray
    """Shape (channels, 2): κ of the amplitude and of the gain."""
    inverse_noise: RealArray
    """Shape (channels,): of a quiet PRI's |r|²."""
    width: int


def new_gauges(channels: int, width: int) -> Gauges:
    blocks = -(-width // LANES)
    inside = aligned_zeros(blocks * LANES, np.float32)
    inside[:width] = 1
    mirroring = np.zeros((channels, 2), np.complex64)
    return Gauges(aligned_zeros((channels, 6, blocks)), inside, mirroring, np.zeros(channels), width)


@lean_kernel
def set_gauges(
    gauges: Gauges, profile: ComplexArray, noise: RealArray, probe: ComplexArray, image: ComplexArray, planes: RealArray
) -> None:
    """For a still `profile` (channels, width), its `noise` per sample, and a `probe` (2, width) that may be zero."""
    width, blocks = gauges.width, gauges.templates.shape[2]
    for channel in range(len(profile)):
        templates, energies = gauges.templates[channel], spread(0.0)
        for block in range(blocks):
            scene = load_some(profile[channel], block * LANES)
            put(planes, block * LANES, scene)
            energies += power(scene)
        fill_margins(planes, width, width)
        to_unit = 1 / (math.sqrt(total(energies)) + 1e-30)
        scenes = images = overlaps = spread(0j)
        for block in range(blocks):
            first = block * LANES
            factor = load(gauges.inside, first) * to_unit
            scene, mirrored = get(planes, first) * factor, image_of(planes, first, image[channel]) * factor
            weights = load_some(probe[0], first)
            store(templates, (_AMPLITUDE, block), weights)
            store(templates, (_SLOPE, block), load_some(probe[1], first))
            store(templates, (_GAIN, block), conj(scene))
            store(templates, (_IN_PHASE, block), scene + mirrored)
            store(templates, (_QUADRATURE, block), times_i(scene - mirrored))
            scenes += scene * weights
            images += mirrored * weights
            overlaps += mirrored * conj(scene)
        direct = total(scenes)
        gauges.mirroring[channel, 0] = total(images * direct * (1 / abs(direct)) * (1 / abs(direct))) if direct else 0
        gauges.mirroring[channel, 1] = total(overlaps)
        gauges.inverse_noise[channel] = 1 / (noise[channel] * width)


@inlined
def measure(
    source: Source, pri: int, channel: int, scale: float, gauges: Gauges, kept: RowArray
) -> tuple[complex, complex, float, float, float]:
    """Copies the PRI to `kept`. Gives the probe's two outputs, the peak, and |r|² and |r − the last r|² over noise."""
    if source.channels == 1 and not source.swap_iq and scale == 1:
        # Given as constants, the usual radio's facts take every branch out of the loop.
        peak = _copy(Source(source.values, source.period, 1, False), pri, 0, 1.0, gauges.width, kept)
    else:
        peak = _copy(source, pri, channel, scale, gauges.width, kept)
    templates = gauges.templates[channel]
    amplitudes = gains = constants = slopes = spread(0j)
    energies = changes = spread(0.0)
    # Several loops, because all these sums would not fit in the registers.
    for block in range(len(kept)):
        gains = multiply_add(load(kept, block), load(templates, (_GAIN, block)), gains)
        constants += load(kept, block)
    less_gain = -_unmirrored(total(gains), gauges.mirroring[channel, 1])
    less_constant = total(constants * (-1 / gauges.width))
    expect(source, pri + _FETCHED_AHEAD_PRIS, channel, len(kept))  # A PRI need not start where a cache line does.
    for block in range(len(kept)):
        expect(source, pri + _FETCHED_AHEAD_PRIS, channel, block)
        residual = multiply_add(load(gauges.inside, block * LANES), less_constant, load(kept, block))
        residual = multiply_add(load(templates, (_IN_PHASE, block)), less_gain.real, residual)
        residual = multiply_add(load(templates, (_QUADRATURE, block)), less_gain.imag, residual)
        energies = add_power(residual, energies)
        changes = add_power(residual - load(templates, (_RESIDUAL, block)), changes)
        store(templates, (_RESIDUAL, block), residual)
    for block in range(len(kept)):
        amplitudes = multiply_add(load(kept, block), load(templates, (_AMPLITUDE, block)), amplitudes)
        slopes = multiply_add(load(kept, block), load(templates, (_SLOPE, block)), slopes)
    amplitude, slope = _unmirrored(total(amplitudes), gauges.mirroring[channel, 0]), total(slopes)
    to_noise = gauges.inverse_noise[channel]
    return amplitude, slope, float(peak), total(energies) * to_noise, total(changes) * to_noise


@inlined
def _copy(source: Source, pri: int, channel: int, scale: float, width: int, kept: RowArray) -> float:
    """Gives the largest |I| or |Q| before scaling."""
    peaks = spread(0.0)
    for block in range(len(kept)):
        x = read(source, pri, channel, block * LANES, width)
        peaks = larger(size(x), peaks)
        store(kept, block, x * scale)
    return highest(peaks)


@inlined
def _unmirrored(measured: complex, mirroring: complex) -> complex:
    """γ from γ + κ·γ*, as κ is small."""
    return measured - mirroring * measured.conjugate()
