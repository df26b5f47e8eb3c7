"""CLEAN with a joint fit (RELAX), for many PRIs at once: map, pick, fit and subtract, until no map has more to give."""

from collections.abc import Callable

import numpy as np

from gdss_radar.detection.fitting.echoes import ECHO, Echoes, joined, pairs_within_frames, shorter_way
from gdss_radar.detection.fitting.ghosts import UNRESOLVED_CELLS
from gdss_radar.detection.fitting.joint_fit import FAINT_SEPARATION_CELLS, FAINT_SHARE
from gdss_radar.detection.pulse.cancellation import Residuals
from gdss_radar.detection.pulse.cfar import PulseCfar
from gdss_radar.detection.pulse.echo_model import fit_and_subtract
from hardware.arrays import IndexArray, RealArray

# Fitted beyond `max_targets`, for residue and for echoes outside the window. Each costs time in a full frame.
_SPARE_ECHOES = 12
# The cost of a fit grows as the cube of this, while far links of a chain of overlaps hardly move.
_MOST_TOGETHER = 16
# Shares of the threshold. Noise is overestimated until every echo is out, so the whole is applied only at the end.
_KEPT_SHARE = 0.75
_STILL_KEPT_SHARE = 0.5
# Of the energy of its stretch, for an echo that was not searched for: more than any sidelobe has.
_UNMOVED_SHARE = 0.6
# Faint echoes within this of a strong one that they pull are its ripple. Further out they may be real.
_RIPPLE_CELLS = 1.6
# An unresolved echo under this many times the threshold is a part of a stronger one that noise has split off.
_SPLIT_THRESHOLDS = 2.0


class Abandoned(Exception):
    """The caller no longer wants the batch."""


def clean(residuals: Residuals, cfar: PulseCfar, groups: IndexArray, abandoned: Callable[[], bool]) -> Echoes:
    """The echoes, in order of frame. Within one of the `groups` (frames,), loud ones are first tried at one place."""
    found = _Found(residuals)

    def search(frames: IndexArray) -> None:
        while len(frames):
            if abandoned():
                raise Abandoned
            frames = found.take(*cfar.candidates(frames))

    leads = np.append(True, groups[1:] != groups[:-1])
    search(np.flatnonzero(leads))
    found.take(*_unmoved(residuals, cfar, found.echoes, groups))
    search(np.flatnonzero(~leads))
    return found.echoes


class _Found:
    def __init__(self, residuals: Residuals) -> None:
        self.echoes: Echoes = np.zeros(0, ECHO)
        self._residuals = residuals
        self._room = np.full(len(residuals.samples), residuals.grid.options.max_targets + _SPARE_ECHOES)

    def take(self, candidates: Echoes, threshold: RealArray) -> IndexArray:
        """Subtracts those that come near their `threshold`, refits what they overlap, and gives their frames."""
        frame = candidates["frame"]
        rank = np.arange(len(frame)) - frame.searchsorted(frame)
        if not len(index := np.flatnonzero(rank < self._room[frame])):
            return index
        index = index[rank[index].argsort(kind="stable")]  # Those at one place then follow each other.
        fit_and_subtract(self._residuals, candidates, index, index + 1, _KEPT_SHARE * threshold[index])
        kept = candidates["significance"] > 0
        taken = np.bincount(frame[kept], minlength=len(self._room))
        self._room -= taken
        echoes = joined(candidates.compress(kept), self.echoes)
        order = np.lexsort((echoes["delay"], echoes["frame"]))
        new = np.flatnonzero(order < np.count_nonzero(kept))
        self.echoes = self._refit_overlaps(echoes.take(order), new, _STILL_KEPT_SHARE * threshold[kept][order[new]])
        self._residuals.remove_dc(frames := np.flatnonzero(taken))
        return frames

    def _refit_overlaps(self, echoes: Echoes, new: IndexArray, least: RealArray) -> Echoes:
        """Each `new` one with the nearest of those that a chain of overlaps joins to it."""
        frame, delay = echoes["frame"], echoes["delay"]
        linked = (frame[1:] == frame[:-1]) & (delay[1:] - delay[:-1] < self._residuals.grid.template.length)
        if not linked.any():
            return echoes
        edges = np.flatnonzero(np.concatenate([[True], ~linked, [True]]))
        chain = edges.searchsorted(new, "right")
        first = np.maximum(edges[chain - 1], np.minimum(new - _MOST_TOGETHER // 2, edges[chain] - _MOST_TOGETHER))
        end = np.minimum(first + _MOST_TOGETHER, edges[chain])
        wanted = (end - first > 1) & (np.diff(first, prepend=-1) > 0)
        fit_and_subtract(self._residuals, echoes, first[wanted], end[wanted], least[wanted])
        return echoes.compress(echoes["significance"] > 0)


def _unmoved(residuals: Residuals, cfar: PulseCfar, leading: Echoes, groups: IndexArray) -> tuple[Echoes, RealArray]:
    """Candidates at each group's `leading` echoes, where its other PRIs are loud too. That saves a map."""
    followers = groups.searchsorted(groups[leading["frame"]], "right") - leading["frame"] - 1
    source = np.arange(len(leading)).repeat(followers)
    frame = leading["frame"][source] + 1 + np.arange(len(source)) - source.searchsorted(source)
    block = residuals.grid.block_at(leading["delay"])[source]
    excess = cfar.excess(frame, residuals.local[frame, block])
    least = np.maximum(_UNMOVED_SHARE * excess, cfar.threshold(frame, block) * residuals.grid.window.outside_factor)
    loud = np.flatnonzero(excess * (2 * leading["significance"][source] > least))
    loud = loud[np.argsort(frame[loud], kind="stable")]
    candidates = leading.take(source[loud])
    candidates["frame"], candidates["significance"] = frame[loud], 0
    return candidates, least[loud] / _KEPT_SHARE


def absorb_ripple(residuals: Residuals, echoes: Echoes, threshold: RealArray) -> Echoes:
    """Where a faint echo is pressed against a strong one, fits that one again without its faint neighbours.

    They stand in for a filter's ripple. That keeps the residual clean during the search, but pulls the strong
    echo aside. `threshold` is each frame's.
    """
    axes, energy, (weak, strong) = residuals.grid.axes, echoes["energy"], pairs_within_frames(echoes)
    along = (echoes["delay"][weak] - echoes["delay"][strong]) / axes.delay_cell
    beside = (np.abs(along) < _RIPPLE_CELLS) & (energy[weak] < energy[strong])
    if not beside.any():
        return echoes
    across = shorter_way(echoes["doppler"][weak] - echoes["doppler"][strong], 1.0) / axes.doppler_cell
    cells, faint = np.hypot(along, across), echoes["significance"][weak] < FAINT_SHARE * energy[strong]
    # Two unresolved echoes can both look strong, although the second explains next to nothing.
    idle = echoes["significance"] < _SPLIT_THRESHOLDS * threshold[echoes["frame"]]
    split, chosen = beside & idle[weak] & (cells < UNRESOLVED_CELLS), np.zeros(len(echoes), bool)
    chosen[strong[split | (faint & (cells < 1.1 * FAINT_SEPARATION_CELLS))]] = True
    ripple = weak[chosen[strong] & (split | (faint & (cells < _RIPPLE_CELLS)))]
    energy[ripple], chosen[ripple] = 0, True
    again = echoes.compress(chosen)
    first = np.flatnonzero(np.diff(again["frame"], prepend=-1))
    fit_and_subtract(residuals, again, first, np.append(first, len(again))[1:], np.zeros(len(first)))
    echoes[chosen] = again
    return echoes.compress(echoes["significance"] > 0)
