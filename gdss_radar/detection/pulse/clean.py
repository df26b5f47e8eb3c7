"""The steps that each PRI goes through: DC and leakage out, then map, pick, fit and subtract until nothing is left."""

import math
from typing import NamedTuple

from gdss_radar.detection.findings import DELAY, DOPPLER
from gdss_radar.detection.fitting.bar import Bar, height, scaled
from gdss_radar.detection.pulse.cancellation import LOCAL_BLOCKS, Blocks, Residual, fill, remove_dc
from gdss_radar.detection.pulse.cfar import EXPLAINED_SHARE, Levels, bar_at, excess, pick
from gdss_radar.detection.pulse.echo_model import EchoArray, EchoModel
from gdss_radar.detection.pulse.grid import Search
from gdss_radar.detection.pulse.scan import doppler_at, scan_window, strongest_anywhere
from gdss_radar.detection.pulse.screen import note_echoes, note_leakage, note_left
from gdss_radar.detection.pulse.shortcuts import block_at, delay_at, loud_ones, unmoved_ones
from gdss_radar.detection.pulse.subtraction import absorb_ripple, take
from gdss_radar.numerics.compiled import inlined, lean_kernel
from gdss_radar.numerics.lanes import LANES, RowArray
from gdss_radar.numerics.projections import remove_span
from hardware.arrays import ComplexArray, IndexArray, RealArray

# While echoes remain they inflate the map's noise. Filters alone raise it over the samples' by less than this.
_MOST_IN_BAND_EXCESS = 2.0
# Deviations of the local power that are put down to chance. Fewer would cost sensitivity in plain noise.
_CHANCE_SIGMAS = 2.5
# In rows times echoes squared: some tens of milliseconds, after which the caller can see whether to stop.
_WORK_PER_CALL = 1 << 18


class Results(NamedTuple):
    residuals: RowArray
    """Shape (frames, rows), or (1, rows) to keep only the last."""
    noise: RealArray
    """Shape (frames,): the variance in the map."""
    powers: RealArray
    """Shape (frames, 3, blocks), for the `screen`."""
    echoes: EchoArray


@lean_kernel
def search_frames(
    search: Search, samples: ComplexArray, scale: RealArray, groups: IndexArray, first: int, results: Results
) -> tuple[int, int]:
    """Works through `samples` (frames, width) from frame `first`, for a while. Gives the end, and the echo count.

    Within one of the `groups` (frames,), echoes are first looked for where they were in the frame before.
    """
    rules, count, work = search.rules, 0, 0
    for frame in range(first, len(samples)):
        if count + rules.most_echoes > len(results.echoes) or work > _WORK_PER_CALL:
            return frame, count
        residual = Residual(results.residuals[min(frame, len(results.residuals) - 1)], search.changed)
        echoes = results.echoes[count : count + rules.most_echoes]
        floor = open_frame(search.model, search.blocks, search.ones, rules.model_floor, samples[frame], residual)
        power, powers = search.blocks.power, results.powers[frame]
        note_leakage(power, floor, scale[frame], powers)
        usual = remove_dc(residual, search.blocks, search.ones[1], floor, 1 / search.model.doppler_cell)
        note_echoes(power, floor, scale[frame], powers)
        if frame == 0 or groups[frame] != groups[frame - 1]:
            search.before[0, DELAY] = math.nan
        bar = scaled(rules.bar, scale[frame])
        used, noise = _extract(search, residual, echoes, usual, floor, bar)
        first_clear, end_clear = _clear_of_cut_echoes(search, echoes[:used])
        note_left(power, floor, scale[frame], first_clear, end_clear, powers)
        if used > 1:
            absorb_ripple(search.model, residual, echoes[:used], search.group, height(bar, noise))
        results.noise[frame], kept = noise, 0
        for index in range(used):
            echo = echoes[index]
            if echo["significance"] > 0:
                echo["frame"], echo["noise"] = frame, noise * _local_rise(search, echo["delay"], floor)
                results.echoes[count] = echo
                search.before[kept, DELAY], search.before[kept, DOPPLER] = echo["delay"], echo["doppler"]
                count, kept = count + 1, kept + 1
        search.before[kept, DELAY] = math.nan
        work += len(residual.rows) * (1 + used * used)
    return len(samples), count


@lean_kernel
def open_frame(
    model: EchoModel, blocks: Blocks, ones: RowArray, model_floor: float, samples: ComplexArray, residual: Residual
) -> float:
    """Fills `residual` with a PRI less its DC and leakage. Gives the least that its noise variance is taken to be."""
    floor = model_floor * fill(residual, samples, model.mask) + 1e-30
    remove_dc(residual, blocks, ones[0], floor, 1 / model.doppler_cell)
    remove_span(model.leakage, residual.rows)
    return floor


@inlined
def _clear_of_cut_echoes(search: Search, echoes: EchoArray) -> tuple[int, int]:
    """The first and the end block of those that hold no echo from before the PRI's start, or half beyond its end."""
    model, count = search.model, len(search.blocks.power)
    first, end = 0, count
    for index in range(len(echoes)):
        if echoes[index]["significance"] > 0:
            if echoes[index]["delay"] < -model.delay_cell:
                first = LOCAL_BLOCKS
            if echoes[index]["delay"] + model.centre > search.blocks.edges[-1] * LANES:
                end = count - LOCAL_BLOCKS // 2
    return first, end


@inlined
def _extract(
    search: Search, residual: Residual, echoes: EchoArray, usual: float, floor: float, bar: Bar
) -> tuple[int, float]:
    """Gives the number of places in `echoes` that were used, and the noise variance of what is left."""
    rules, model, used, opening = search.rules, search.model, 0, True
    while True:
        levels = Levels(bar, usual, usual, rules.local_samples)
        count, limit, noise = unmoved_ones(search, residual.rows, levels) if opening else 0, rules.max_doppler, 0.0
        if opening and count == 0:
            count = loud_ones(search, residual.rows, levels)
        mapped, opening = count == 0, False
        if mapped:
            noise = max(scan_window(search.maps, residual) / (rules.noise_total - rules.noise_cancelled), floor)
            levels = Levels(bar, usual, min(noise, _MOST_IN_BAND_EXCESS * usual), rules.local_samples)
            count = pick(search.maps.peak, search.delays, search.blocks, levels, search.best, search.candidates)
            if limit < 0.5 and _outsider(search, residual.rows, levels, count):
                count, limit = 1, 0.5
        before = used
        for index in range(min(count, len(echoes) - used)):
            delay = min(max(search.candidates[index]["delay"], model.lowest_delay), model.highest_delay)
            doppler = search.candidates[index]["doppler"]
            if math.isnan(doppler):
                vectors, work = search.group.vectors, search.maps.work
                doppler = doppler_at(model, residual.rows, delay, limit, search.doppler_plan, vectors, work)
            echoes[used]["delay"], echoes[used]["doppler"] = delay, doppler
            used += take(
                model, residual, echoes[: used + 1], search.group, search.candidates[index]["bar"], rules.pulse_length
            )
        if mapped and used == before:
            return used, noise
        usual = remove_dc(residual, search.blocks, search.ones[1], floor, 1 / model.doppler_cell)


@inlined
def _outsider(search: Search, data: RowArray, levels: Levels, count: int) -> bool:
    """Whether an echo outside the Doppler window explains the loudest stretch, which none inside does.

    It then becomes the first candidate, since its sidelobes would pass for echoes.
    """
    local, length = search.blocks.local, search.rules.pulse_length
    block = 0
    for other in range(len(local)):
        if local[other] > local[block]:
            block = other
    best = search.candidates[0]
    inside = best["energy"] if count else 0.0
    if inside >= EXPLAINED_SHARE * excess(levels, local[block]):
        return False
    delay = delay_at(search, block)
    place, energy = strongest_anywhere(
        search.everywhere, search.maps, search.everywhere_peak, data, delay, delay + 2 * length
    )
    bar = bar_at(levels, local[block])
    if not energy > max(bar * search.rules.outside_factor, 2 * inside):
        return False
    best["delay"], best["doppler"], best["energy"], best["bar"] = place - length, math.nan, energy, bar
    return True


@inlined
def _local_rise(search: Search, delay: float, floor: float) -> float:
    """How many times higher than overall the noise is around an echo: under interference, or a poor fit."""
    blocks, mean = search.blocks, 0.0
    for block in range(len(blocks.power)):
        mean += blocks.power[block] / len(blocks.power)
    chance = 1 + _CHANCE_SIGMAS / math.sqrt(search.rules.local_samples)
    return max(1.0, blocks.local[block_at(search, delay)] / (max(mean, floor) * chance))
