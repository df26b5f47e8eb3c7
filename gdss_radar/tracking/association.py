"""Joint probabilistic data association (JPDA): shares the bodies out among the tracks, and corrects each.

Under each hypothesis, a track was missed, or echo j is its head:

    miss: 1 − P,      j: P · g(centre_j) / B_j

P is the probability of detection and g the centre's predicted density. B is everything else that could give the echo:
clutter, the limbs of other heads, and the other tracks. The tracks agree on B by belief propagation (Williams and
Lau, 2014), which stands in for a sum over all assignments. Where another's echo hides a person's trunk, a limb may
stand in for it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gdss_radar.tracking import overlap
from gdss_radar.tracking.bodies import BY_LIMB, LIMB_GAIN, VIEWS, Bodies
from gdss_radar.tracking.echoes import LEVEL, RANGE, VELOCITY, long_tailed, outlier_factor
from gdss_radar.tracking.kinds import IS_PERSON, KINDS, LATE_M, POINT, loss_db
from gdss_radar.tracking.mixture import LEAST_WEIGHT, STOPPED, Mixture
from gdss_radar.tracking.sensor import SensorModel
from hardware.arrays import BoolArray, IndexArray, RealArray

_ROUNDS = 4  # Of belief propagation.
_GATE = 6.0  # Deviations.
_STOPPED_PROBABILITY = 0.15  # That someone who has stopped gives an echo.
_STOPPED_NOISE = 100.0  # Such echoes come by the same paths each time, so their errors do not average out.
_LIMB_PROBABILITY = 0.7  # That someone whose trunk is hidden shows a limb.
# What is left of a slow body has any strength, and among walls it is often a faster image's.
_SLOW_SPREAD_SHARE, _SLOW_SPREAD_DB = 0.35, 4.5
_SLOW_LATE, _SLOW_JITTER = 1.1, 2.0  # Times `LATE_M`.


@dataclass(frozen=True)
class Association:
    mixture: Mixture
    """Corrected."""
    detection_probability: RealArray
    """Shape (T,)."""
    evidence: RealArray
    """Shape (T,): how many times likelier the frame's echoes are with the track than with its seniors alone."""
    head: RealArray
    """Shape (T, n): the chance that an echo is the track's head, if the track is real."""
    background: RealArray
    """Shape (n,): the intensity of clutter, births and limbs."""


class _Pairs(NamedTuple):
    """A hypothesis and an echo in its gate: shapes (p,), then (p, views) and (p, views, 3 or 4)."""

    hypothesis: IndexArray
    echo: IndexArray
    density: RealArray
    offset: RealArray
    noise: RealArray


def jpda(prior: Mixture, existence: RealArray, senior: BoolArray, bodies: Bodies, sensor: SensorModel) -> Association:
    """`existence` (T,) is the chance that each track is real, and `senior` (T, T) whether a column's comes first."""
    echoes, real, mean = bodies.echoes, existence[:, None], prior.mean
    kept = sensor.kept_share(mean[:, VELOCITY] ** 2 + prior.covariance[:, VELOCITY, VELOCITY])
    snr_db = mean[:, LEVEL] - loss_db(mean[:, RANGE]) + 10 * np.log10(kept)
    found = sensor.detection_probability(kept, snr_db - sensor.floor_db(echoes))
    found = np.where(prior.manner == STOPPED, np.minimum(found, _STOPPED_PROBABILITY), found)
    striding = (
        _LIMB_PROBABILITY * (prior.kind @ IS_PERSON)[prior.track] * (1 - sensor.cancelled_share(mean[:, VELOCITY]))
    )
    hiding = overlap.hiding(prior, snr_db, echoes, sensor)
    pairs = _pairs(prior, bodies, overlap.drawn(prior, existence, echoes, sensor), sensor)
    cell, weight = (prior.track[pairs.hypothesis], pairs.echo), (prior.weight * found)[pairs.hypothesis]

    clear, background = np.ones(len(found)), bodies.background(bodies.heads)
    claims = np.zeros((len(existence), len(background)))
    for done in range(_ROUNDS):
        if done:
            foreign = 1 - (claims + bodies.birth) / (background + claims.sum(axis=0))
            clear = np.prod(1 - hiding * foreign[prior.track], axis=1)
        by_limb = striding * (1 - clear)
        density = pairs.density * np.where(BY_LIMB, by_limb[:, None], clear[:, None] + 1e-30)[pairs.hypothesis]
        detected, chance = np.zeros_like(claims), found * (clear + by_limb)
        np.add.at(detected, cell, hit := weight * density.sum(axis=1))
        missed, others = 1 - prior.expected(chance), background + _of_others(claims)
        claims = real * detected / (1 - real + real * (missed[:, None] + _of_others((detected / others).T).T))
        heads = (claims.T @ prior.kind + bodies.birth * bodies.prior) / (background + claims.sum(axis=0))[:, None]
        background = bodies.background(heads)

    others = background + _of_others(claims)
    total = missed + np.sum(detected / others, axis=1)
    hit, miss = hit / (others * total[:, None])[cell], prior.weight * (1 - chance) / total[prior.track]
    suits = bodies.kind_likelihood(heads, claims.sum(axis=0))
    corrected = _corrected(prior, pairs._replace(density=density), hit, miss, suits).reduced(sensor)
    evidence = missed + np.sum(detected / (background + senior @ claims), axis=1)
    return Association(corrected, 1 - missed, evidence, detected / others / total[:, None], background)


def _pairs(prior: Mixture, bodies: Bodies, drawn: RealArray, sensor: SensorModel) -> _Pairs:
    columns, spread = drawn.shape[-1], prior.covariance.diagonal(0, 1, 2)
    apart = bodies.echoes.place[:, :LEVEL] - prior.mean[:, None, :LEVEL]
    near = apart**2 < _GATE**2 * (spread[:, None, :LEVEL] + bodies.variance[..., :LEVEL].max(axis=1))
    hypothesis, echo = np.nonzero(near[..., RANGE] & near[..., VELOCITY])
    mean, spread, track = prior.mean[hypothesis, None], spread[hypothesis, None, :columns], prior.track[hypothesis]
    offset, noise = bodies.centre[echo] - mean[..., :columns], bodies.variance[echo] + drawn[track, echo, None]

    # The speed that the body would then have says how much of it the cancellation left.
    total = spread[..., VELOCITY] + noise[..., VELOCITY]
    gain = spread[..., VELOCITY] / total
    square_mps = (mean[..., VELOCITY] + gain * offset[..., VELOCITY]) ** 2 + gain * noise[..., VELOCITY]
    kept = np.where(VIEWS == POINT, 1, sensor.kept_share(square_mps))
    lost_db, late_m = -10 * np.log10(kept), LATE_M[VIEWS] * (1 - kept)
    offset[..., LEVEL] += loss_db(mean[..., RANGE]) + lost_db
    noise[..., LEVEL] += (_SLOW_SPREAD_SHARE * lost_db) ** 2 + _SLOW_SPREAD_DB**2 * (1 - kept)
    offset[..., RANGE] -= _SLOW_LATE * late_m
    noise[..., RANGE] += (_SLOW_JITTER * late_m) ** 2

    # The range is judged given the speed.
    left, variance = offset.copy(), spread + noise
    coupling = prior.covariance[hypothesis, RANGE, VELOCITY, None]
    left[..., RANGE] -= coupling / total * offset[..., VELOCITY]
    variance[..., RANGE] -= coupling**2 / total
    density = prior.kind[track[:, None], VIEWS] / LIMB_GAIN**BY_LIMB * long_tailed(left, variance).prod(axis=-1)
    return _Pairs(hypothesis, echo, density, offset, noise * outlier_factor(left, variance))


def _corrected(prior: Mixture, pairs: _Pairs, hit: RealArray, miss: RealArray, suits: RealArray) -> Mixture:
    """A hypothesis for each likely `miss` (H,) and, by a Kalman update, for each likely `hit` (p,)."""
    missed, likely = np.flatnonzero(miss > LEAST_WEIGHT), hit > LEAST_WEIGHT
    parent, echo, density = pairs.hypothesis[likely], pairs.echo[likely], pairs.density[likely]
    view = density / density.sum(axis=1, keepdims=True)
    offset, noise = (np.sum(view[..., None] * values[likely], axis=1) for values in (pairs.offset, pairs.noise))
    noise[prior.manner[parent] == STOPPED] *= _STOPPED_NOISE
    columns, covariance = offset.shape[1], prior.covariance[parent]
    measured = covariance[:, :columns]
    gain = np.linalg.solve(measured[..., :columns] + noise[..., None] * np.eye(columns), measured).mT
    mean, covariance = prior.mean[parent] + np.vecdot(gain, offset[:, None]), covariance - gain @ measured

    by_kind = (view * np.where(BY_LIMB, 1, suits[echo[:, None], VIEWS])) @ np.eye(len(KINDS))[VIEWS]
    kind = prior.kind * np.bincount(prior.track, miss)[:, None]
    np.add.at(kind, prior.track[parent], by_kind * (hit[likely] / by_kind.sum(axis=1))[:, None])
    parent = np.append(parent, missed)
    return Mixture(
        kind / kind.sum(axis=1, keepdims=True),
        prior.track[parent],
        prior.manner[parent],
        np.append(hit[likely], miss[missed]),
        np.vstack([mean, prior.mean[missed]]),
        np.vstack([(covariance + covariance.mT) / 2, prior.covariance[missed]]),
    )


def _of_others(values: RealArray) -> RealArray:
    """For each row, the sum of the other rows. Taking a row from the total would lose them under a huge one."""
    return (1 - np.eye(len(values))) @ values
