"""Takes echoes out of a PRI one by one, and refits those that overlap."""

import numpy as np

from gdss_radar.detection.pulse.cancellation import Residual
from gdss_radar.detection.pulse.echo_model import EchoArray, EchoModel, add, place_as_seen
from gdss_radar.detection.pulse.joint_fit import (
    FAINT_SEPARATION_CELLS,
    FAINT_SHARE,
    MOST_TOGETHER,
    Group,
    fit,
    offset_cells,
)
from gdss_radar.numerics.compiled import inlined, lean_kernel
from hardware.arrays import IndexArray

# Shares of the threshold. Noise is overestimated until every echo is out, so the whole is applied only at the end.
_KEPT_SHARE = 0.75
_STILL_KEPT_SHARE = 0.5
# Faint echoes within this of a strong one that they pull are its ripple. Further out they may be real.
_RIPPLE_CELLS = 1.6
# An echo this near a stronger one, and under this many times the threshold, is a part of it that noise has split off.
_SPLIT_CELLS, _SPLIT_BARS = 0.6, 2.0


@lean_kernel
def take(model: EchoModel, residual: Residual, echoes: EchoArray, group: Group, bar: float, reach: float) -> bool:
    """Fits the last of `echoes`, and subtracts it if it comes near `bar`. Echoes within `reach` of it overlap it."""
    group.members[0] = len(echoes) - 1
    fit(model, residual.rows, echoes, group, 1)
    if not echoes[-1]["significance"] > _KEPT_SHARE * bar:
        return False
    add(residual, echoes[-1], -1.0, group.vectors, 0)
    count = _chain(echoes, group.members, reach)
    if count > 1:
        _refit(model, residual, echoes, group, count, _STILL_KEPT_SHARE * bar)
    return True


@lean_kernel
def absorb_ripple(model: EchoModel, residual: Residual, echoes: EchoArray, group: Group, bar: float) -> None:
    """Where a faint echo is pressed against a strong one, fits that one again without its faint neighbours.

    They stand in for a filter's ripple. That keeps the residual clean during the search, but pulls the strong
    echo aside.
    """
    count = 0
    for strong in range(len(echoes)):
        pulled = False
        for other in range(len(echoes)):
            pulled |= _faint_beside(model, echoes[other], echoes[strong], 1.1 * FAINT_SEPARATION_CELLS, bar)
        if pulled and count < MOST_TOGETHER:
            group.members[count] = strong
            count += 1
    for slot in range(count):
        for other in range(len(echoes)):
            if _faint_beside(model, echoes[other], echoes[group.members[slot]], _RIPPLE_CELLS, bar):
                _put_back(model, residual, echoes[other], group)
                _forget(echoes[other])
    _refit(model, residual, echoes, group, count, 0.0)


@inlined
def _chain(echoes: EchoArray, members: IndexArray, reach: float) -> int:
    """Adds to the first member those that a chain of overlaps joins to it, nearest first. Gives their number."""
    centre = lowest = highest = echoes[members[0]]["delay"]
    for count in range(1, MOST_TOGETHER):
        nearest, distance = -1, np.inf
        for index in range(len(echoes)):
            delay = echoes[index]["delay"]
            free = echoes[index]["significance"] > 0 and lowest - reach < delay < highest + reach
            for slot in range(count):
                free &= members[slot] != index
            if free and abs(delay - centre) < distance:
                nearest, distance = index, abs(delay - centre)
        if nearest < 0:
            return count
        members[count] = nearest
        lowest, highest = min(lowest, echoes[nearest]["delay"]), max(highest, echoes[nearest]["delay"])
    return MOST_TOGETHER


@lean_kernel
def _refit(model: EchoModel, residual: Residual, echoes: EchoArray, group: Group, count: int, least: float) -> None:
    """Fits `count` members together, and lets go of those whose significance is then under `least`."""
    members = group.members
    while True:
        given, count = count, 0
        for slot in range(given):
            if echoes[members[slot]]["significance"] > 0:
                _put_back(model, residual, echoes[members[slot]], group)
                members[count] = members[slot]
                count += 1
        if not count:
            return
        fit(model, residual.rows, echoes, group, count)
        weakest = echoes[members[0]]
        for slot in range(count):
            if echoes[members[slot]]["significance"] < weakest["significance"]:
                weakest = echoes[members[slot]]
        idle = weakest["significance"] < least
        if idle:
            _forget(weakest)
        for slot in range(count):
            add(residual, echoes[members[slot]], -1.0, group.vectors, slot)
        if not idle:
            return


@inlined
def _put_back(model: EchoModel, residual: Residual, echo: np.void, group: Group) -> None:
    place_as_seen(model, echo["origin_delay"], echo["origin_doppler"], group.vectors, 0)
    add(residual, echo, 1.0, group.vectors, 0)


@inlined
def _forget(echo: np.void) -> None:
    echo["significance"] = echo["energy"] = echo["amplitude"] = echo["delay_weight"] = echo["doppler_weight"] = 0


@inlined
def _faint_beside(model: EchoModel, echo: np.void, strong: np.void, cells: float, bar: float) -> bool:
    """Two unresolved echoes can both look strong, although the second explains next to nothing."""
    if not (echo["significance"] > 0 and echo["energy"] < strong["energy"]):
        return False
    delay, doppler = offset_cells(model, echo, strong)
    if echo["energy"] < FAINT_SHARE * strong["energy"]:
        return delay**2 + doppler**2 < cells**2
    return echo["significance"] < _SPLIT_BARS * bar and delay**2 + doppler**2 < _SPLIT_CELLS**2
