"""One search of what is left of a PRI: its map, its noise, and where the next echoes are."""

from typing import NamedTuple

import numpy as np

from gdss_radar.detection.pulse.ambiguity import GROUP, NarrowMap, WideMap, narrow_spectrum, scan_row, scan_wide
from gdss_radar.detection.pulse.cancellation import Residual
from gdss_radar.detection.pulse.cfar import vertex
from gdss_radar.detection.pulse.echo_model import EchoModel, Vectors, place
from gdss_radar.numerics.compiled import inlined, lean_kernel
from gdss_radar.numerics.fft import Plan, fft
from gdss_radar.numerics.lanes import LANES, RowArray, conj, load, sample, store
from gdss_radar.numerics.matrices import inner, squared
from hardware.arrays import ComplexArray, RealArray


class Maps(NamedTuple):
    """The map of the window, and room for the work."""

    narrow: NarrowMap
    """It has no rows if the window is wide."""
    nearby: NarrowMap
    """The same for a stretch little longer than the pulse."""
    nearby_reach: int
    wide: WideMap
    """Used if the window is wide."""
    work: RowArray
    lines: ComplexArray
    peak: RealArray
    totals: RealArray
    """Shape (groups,): what each group of the wide map gave."""


@lean_kernel
def scan_window(maps: Maps, residual: Residual) -> float:
    """Brings `maps.peak` up to date, and gives the map's mean over Doppler, summed over delay."""
    first_row, end_row = residual.changed[0], residual.changed[1]
    residual.changed[0], residual.changed[1] = len(residual.rows), 0
    wide, whole = maps.wide, 0.0
    if len(maps.narrow.filters):
        spectrum = narrow_spectrum(maps.narrow, residual.rows, maps.work)
        for doppler in range(len(maps.narrow.filters)):
            whole += scan_row(maps.narrow, maps.work, spectrum, doppler, maps.peak, doppler > 0)
        return whole
    for group in range(len(maps.totals)):
        start = wide.first_sample + group * LANES * wide.stride
        touched = start < end_row * LANES and start + LANES * wide.stride + len(wide.roots) > first_row * LANES
        if touched or end_row - first_row == len(residual.rows):
            maps.totals[group] = scan_wide(wide, residual.rows, group, maps.work, maps.lines, maps.peak)
        whole += maps.totals[group]
    return whole


@lean_kernel
def strongest_nearby(
    maps: Maps, data: RowArray, delay: float, pulse_length: float, enough: float
) -> tuple[float, float]:
    """The delay and energy of the best cell near `delay` in a narrow window, or of one with `enough`.

    It spoils `maps.peak`.
    """
    size, count = len(maps.nearby.forward.roots), len(maps.nearby.inverse.roots)
    first_row, step = max(0, int(delay - maps.nearby_reach) // LANES), size / count
    spectrum = narrow_spectrum(maps.nearby, data[first_row:], maps.work)
    end = min(count - 1, int((pulse_length + 2 * maps.nearby_reach + LANES) / step))
    place = energy = 0.0
    for doppler in range(len(maps.nearby.filters)):
        if energy <= enough:
            scan_row(maps.nearby, maps.work, spectrum, doppler, maps.peak, doppler > 0)
            place, energy = _best_cell(maps.peak, int(pulse_length / step), end)
    return first_row * LANES + place * step - pulse_length, energy


@lean_kernel
def strongest_anywhere(
    grid: WideMap, maps: Maps, peak: RealArray, data: RowArray, lowest: float, highest: float
) -> tuple[float, float]:
    """The best cell of `grid` between two delays, and its energy. All three count from its first delay."""
    step = grid.stride / 2
    first, end = max(1, int(lowest / step)), min(len(peak) - 1, int(highest / step) + 1)
    if first >= end:
        return 0.0, 0.0
    for group in range((first - 1) // GROUP, end // GROUP + 1):
        scan_wide(grid, data, group, maps.work, maps.lines, peak)
    place, energy = _best_cell(peak, first, end)
    return place * step, energy


@inlined
def _best_cell(peak: RealArray, first: int, end: int) -> tuple[float, float]:
    best, most = first, peak[first]
    for index in range(first, end):
        if peak[np.uintp(index)] > most:
            best, most = index, peak[np.uintp(index)]
    return best + vertex(peak[best - 1], peak[best], peak[best + 1]), float(peak[best])


@lean_kernel
def energy_at(model: EchoModel, data: RowArray, delay: float, doppler: float, vectors: Vectors) -> float:
    """|A|² at one place."""
    place(model, delay, doppler, vectors, 0)
    first, end = vectors.spans[0, 0], vectors.spans[0, 1]
    return float(squared(inner(vectors.rows[0, first:end], data[first:])))


@lean_kernel
def doppler_at(
    model: EchoModel, data: RowArray, delay: float, limit: float, plan: Plan, vectors: Vectors, work: RowArray
) -> float:
    """Where |A| peaks along Doppler at `delay`, within about ±`limit`."""
    place(model, delay, 0.0, vectors, 0)
    first, end, size = vectors.spans[0, 0], vectors.spans[0, 1], len(plan.roots)
    for row in range(size // LANES):
        store(work, row, 0)
    for row in range(first, end):
        store(work, row - first, load(data, row) * conj(load(vectors.rows, (0, row))))
    spectrum = work[fft(work, plan) :]
    reach = min(int(limit * size + 0.5), size // 2)
    best, most = 0, 0.0
    for index in range(-reach, reach + 1):
        energy = _bin(spectrum, index, size)
        if energy > most:
            best, most = index, energy
    return (best + vertex(_bin(spectrum, best - 1, size), most, _bin(spectrum, best + 1, size))) / size


@inlined
def _bin(spectrum: RowArray, index: int, size: int) -> float:
    return float(squared(sample(spectrum, index + size if index < 0 else index)))
