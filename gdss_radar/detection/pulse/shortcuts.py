"""Echoes that stand out before any matched filter are looked for only where they are, which saves a map.

Each function writes those that it finds to the search's candidates, and gives their number.
"""

import math

from gdss_radar.detection.findings import DELAY, DOPPLER
from gdss_radar.detection.pulse.cfar import Levels, bar_at, excess, is_loudest_around
from gdss_radar.detection.pulse.grid import Search
from gdss_radar.detection.pulse.scan import energy_at, strongest_nearby
from gdss_radar.numerics.compiled import inlined
from gdss_radar.numerics.lanes import LANES, RowArray

# Of the energy of the stretch that an echo lies in: more than any sidelobe has. A higher one costs more maps.
_MAIN_LOBE_SHARE = 0.35
# The same with no search for the peak. With less, the fit could start too far from it.
_UNMOVED_SHARE = 0.6


@inlined
def unmoved_ones(search: Search, data: RowArray, levels: Levels) -> int:
    """Those of the PRI before, at their old places."""
    count = 0
    for index in range(min(len(search.before), len(search.candidates))):
        delay, doppler = search.before[index, DELAY], search.before[index, DOPPLER]
        if math.isnan(delay):
            break
        local = search.blocks.local[block_at(search, delay)]
        energy_there, bar = excess(levels, local), bar_at(levels, local) * search.rules.outside_factor
        if energy_there > 0:
            energy = energy_at(search.model, data, delay, doppler, search.group.vectors)
            found = search.candidates[count]
            found["delay"], found["doppler"], found["energy"], found["bar"] = delay, doppler, energy, bar
            count += energy > max(_UNMOVED_SHARE * energy_there, bar)
    return count


@inlined
def loud_ones(search: Search, data: RowArray, levels: Levels) -> int:
    """The best of each loud stretch, in a narrow window."""
    local, count = search.blocks.local, 0
    for block in range(len(local) if len(search.maps.nearby.filters) else 0):
        energy_there = excess(levels, local[block])
        if energy_there > 0 and count < len(search.candidates) and is_loudest_around(local, block):
            bar = bar_at(levels, local[block]) * search.rules.outside_factor
            found, enough = search.candidates[count], max(_MAIN_LOBE_SHARE * energy_there, bar)
            delay, energy = strongest_nearby(
                search.maps, data, delay_at(search, block), search.rules.pulse_length, enough
            )
            found["delay"], found["doppler"], found["energy"], found["bar"] = delay, math.nan, energy, bar
            count += energy > enough
    return count


@inlined
def delay_at(search: Search, block: int) -> float:
    """Of an echo whose middle is the block's."""
    return (search.blocks.edges[block] + search.blocks.edges[block + 1]) * LANES / 2 - search.model.centre


@inlined
def block_at(search: Search, delay: float) -> int:
    """The one that holds an echo's middle."""
    delays = search.delays
    return delays.blocks[min(max(int((delay - delays.first) / delays.step + 0.5), 0), len(delays.blocks) - 1)]
