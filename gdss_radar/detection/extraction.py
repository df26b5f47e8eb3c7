"""Finds echoes one by one: search, fit, subtract, and refit those that overlap."""

from typing import Protocol

import numpy as np

from gdss_radar.detection.fit import Echoes, Model, fit_echoes
from gdss_radar.detection.template import Template
from hardware.radio import Array

CANDIDATE_SHARE = 0.5
"""A cell of the map is fitted from this share of the threshold, as the peak may lie between cells."""
# Noise is overestimated until every echo is out, so the full threshold is applied only at the end.
_KEPT_SHARE = 0.75


class Residual(Model, Protocol):
    template: Template

    def candidates(self, frames: Array) -> tuple[Array, Array, Array]:
        """Searches what is left of `frames` (n,) and measures its noise.

        Gives the frames that have a candidate (m,), its position (m, 2) and the threshold there (m,).
        """

    def add(self, frames: Array, origin: Array, coefficients: Array) -> None:
        """Adds echoes at `origin` (n, K, 2) with `coefficients` (n, K, 3)."""


def extract(residual: Residual, frame_count: int, max_echoes: int) -> Echoes:
    """Takes up to `max_echoes` out of each frame of `residual`."""
    echoes = Echoes.empty(frame_count, max_echoes)
    frames, position, bar = residual.candidates(np.arange(frame_count))
    used = 0
    while len(frames) and used < max_echoes:
        fitted = fit_echoes(residual, frames, position[:, None])
        kept = fitted.significance[:, 0] > _KEPT_SHARE * bar
        if not kept.all():
            frames, fitted, bar = frames[kept], fitted[kept], bar[kept]
            if not len(frames):
                break
        residual.add(frames, fitted.origin, -fitted.coefficients)
        echoes[frames, used : used + 1] = fitted
        used += 1
        if used > 1:
            members = _overlapping_last(echoes, frames, used, residual.template.length)
            _refit(residual, echoes, frames, members, bar, fewest=2)
        frames, position, bar = residual.candidates(frames)
    return echoes[:, :used]


def _overlapping_last(echoes: Echoes, frames: Array, used: int, reach: int) -> Array:
    """Shape (n, used): the echoes joined to the newest by a chain of overlaps."""
    delay = echoes.position[frames, :used, 0]
    overlaps = np.abs(delay[:, :, None] - delay[:, None]) < reach
    overlaps &= echoes.significance[frames, None, :used] > 0
    members = overlaps[:, -1]
    while not np.array_equal(members, grown := np.any(overlaps & members[:, :, None], axis=1)):
        members = grown
    return members


def _refit(residual: Residual, echoes: Echoes, frames: Array, members: Array, bar: Array, fewest: int) -> None:
    """Fits each frame's `members` together, and lets go of those that then explain nothing."""
    sizes = members.sum(axis=1)
    for size in range(fewest, sizes.max() + 1):
        group = np.flatnonzero(sizes == size)
        if not len(group):
            continue
        places = np.nonzero(members[group])[1].reshape(-1, size)
        index = frames[group, None], places
        residual.add(frames[group], echoes.origin[index], echoes.coefficients[index])
        echoes[index] = fitted = fit_echoes(residual, frames[group], echoes.position[index])

        weakest = fitted.significance.argmin(axis=1)
        idle = np.flatnonzero(fitted.significance.min(axis=1) < CANDIDATE_SHARE * bar[group])
        dropped = frames[group[idle]], places[idle, weakest[idle]]
        echoes.significance[dropped] = echoes.energy[dropped] = echoes.coefficients[dropped] = 0
        residual.add(frames[group], fitted.origin, -echoes.coefficients[index])
        if len(idle):
            rest = members[group[idle]]
            rest[np.arange(len(idle)), dropped[1]] = False
            _refit(residual, echoes, dropped[0], rest, bar[group[idle]], fewest=1)
