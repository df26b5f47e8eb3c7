"""Joint probabilistic data association (JPDA): shares the echoes out among the tracks, and corrects each.

An object is measured at the centre of its echoes, weighted by power: every limb and wheel keeps the body's speed
on average. Under each model, a track was missed, or has a strongest echo j and its share of every weaker one:

    miss: 1 − P,      j: P · g(centre_j) / (B_j + λ_j),      both times Π_k (1 + λ_k / B_k) / √(1 + Λ)

P is the probability of detection, g the centre's predicted density, λ the model's limb intensity and Λ its integral.
B is everything else that could give the echo: clutter, and the other tracks' limbs and bodies. The tracks agree on B
by belief propagation (Williams and Lau, 2014), which stands in for a sum over all assignments.
"""

from dataclasses import dataclass

import numpy as np

from gdss_radar.detection.frame import RangeVelocityMap
from gdss_radar.tracking.echoes import RANGE, VELOCITY, Echoes, long_tailed
from gdss_radar.tracking.kinds import FLICKER_DB, POINT, limbs
from gdss_radar.tracking.motion import KIND, STOPPED, ImmState, blend, jitter, late_m
from gdss_radar.tracking.sensor import SensorModel
from hardware.arrays import RealArray

_ROUNDS = 4  # Of belief propagation. More changes no track in the street.
_LEVEL_GAIN = 0.3  # Higher follows a change of aspect sooner, and fading too.
_STOPPED_PROBABILITY = 0.15  # That someone who has stopped gives an echo, and the share of their limbs that do.
_SLOW_LOSS_DB = 9.0  # The mean and the deviation of what a body in the blind speed loses besides.
_FADE_SPREAD = np.array([1, 1, 1, 0.15])  # By kind. Among walls, a fade is the paths' and not the trunk's.
_SPEED_SAMPLES = np.array([-1.47, -0.79, -0.37, 0, 0.37, 0.79, 1.47])  # The normal distribution's seven middles.


@dataclass(frozen=True)
class Association:
    imm: ImmState
    """Corrected."""
    detection_probability: RealArray
    """Shape (T,): that the track would be detected."""
    evidence: RealArray
    """Shape (T,): how many times likelier the frame's echoes are with the track's body than without."""
    body: RealArray
    """Shape (T, n): the chance that an echo is the track's strongest, if the track is real."""
    limb: RealArray
    """Shape (T, n): the intensity of the track's limbs at each echo."""


@dataclass(frozen=True)
class _Centres:
    """What each model would measure if each echo were its strongest: shapes (T, M, n, ...)."""

    density: RealArray
    offset: RealArray
    inverse: RealArray
    """Of the offset's covariance."""
    surprise_db: RealArray
    """How much stronger it is than expected, as far as that says anything."""


def jpda(
    imm: ImmState,
    existence: RealArray,
    echoes: Echoes,
    clutter: RealArray,
    clutter_map: RangeVelocityMap | None,
    sensor: SensorModel,
) -> Association:
    """`existence` (T,) is the chance that each track is real, and `clutter` (n,) its intensity, with births."""
    chance = _detection_probability(imm, echoes, clutter_map, sensor)
    by_kind = limbs(*imm.overall, imm.level_db, echoes, sensor)
    limb, central, expected = (values[:, KIND] for values in by_kind)
    stirring = np.where(STOPPED, _STOPPED_PROBABILITY, 1)
    limb, central, expected = limb * stirring[:, None], central * stirring[:, None], expected * stirring
    weight, real = imm.weight, existence[:, None]
    mean_limb, mean_chance = _over_models(weight, limb), np.vecdot(weight, chance)

    others = clutter + _of_others(real * mean_limb)
    centres = _centres(imm, echoes, central / (limb + others[:, None]), sensor)
    if len(existence) > 1:
        detected = real * _over_models(weight * chance, centres.density)
        for _ in range(_ROUNDS):
            elsewhere = 1 - real * mean_chance[:, None] + _of_others((detected / (others + mean_limb)).T).T
            others = clutter + _of_others(real * mean_limb + detected / elsewhere)
        centres = _centres(imm, echoes, central / (limb + others[:, None]), sensor)

    detected = chance[..., None] * centres.density
    cases = np.dstack([detected / (others[:, None] + limb), 1 - chance])
    log_weight = (
        np.log(weight * cases.sum(axis=-1)) + np.log1p(limb / others[:, None]).sum(axis=-1) - np.log1p(expected) / 2
    )
    weight = np.exp(log_weight - log_weight.max(axis=1, keepdims=True))
    weight /= weight.sum(axis=1, keepdims=True)
    cases /= cases.sum(axis=-1, keepdims=True)
    evidence = 1 - mean_chance + np.sum(_over_models(imm.weight, detected) / others, axis=1)
    corrected = _corrected(imm, weight, cases, centres)
    return Association(
        corrected, mean_chance, evidence, _over_models(weight, cases[..., :-1]), _over_models(weight, limb)
    )


def _detection_probability(
    imm: ImmState, echoes: Echoes, clutter_map: RangeVelocityMap | None, sensor: SensorModel
) -> RealArray:
    """P for each model (T, M), averaged over the speeds that it may have."""
    states = np.repeat(imm.mean[..., None, :], len(_SPEED_SAMPLES), axis=2)
    states[..., VELOCITY] += np.sqrt(imm.covariance[..., VELOCITY, VELOCITY, None]) * _SPEED_SAMPLES
    chance = sensor.detection_probability(
        states, imm.level_db[:, None, None] - sensor.floor_db(echoes), clutter_map
    ).mean(axis=-1)
    return np.where(STOPPED, np.minimum(chance, _STOPPED_PROBABILITY), chance)


def _centres(imm: ImmState, echoes: Echoes, owned: RealArray, sensor: SensorModel) -> _Centres:
    """`owned` (T, M, n) is the chance that an echo is a central limb of a model."""
    columns, power = echoes.place.shape[1], 10 ** (echoes.snr_db[:, None] / 10)

    def with_weaker(values: RealArray, share: RealArray) -> RealArray:
        weaker = np.zeros((*share.shape, values.shape[1]))
        weaker[:, :, :-1] = np.cumsum((share[..., None] * values)[:, :, :0:-1], axis=2)[:, :, ::-1]
        return values + weaker

    total = with_weaker(power, owned)
    place = with_weaker(power * echoes.place, owned) / total
    level_db = 10 * np.log10(total[..., 0]) - sensor.kept_db(place[..., VELOCITY])
    # A body that slow is placed at too high a speed, and what is left of it has any strength.
    slow = (sensor.cancelled_share(imm.mean[..., VELOCITY]) ** 4 * (KIND != POINT))[..., None]
    level_db = level_db + slow * _SLOW_LOSS_DB
    faded_db, flicker = imm.level_db[:, None, None] - level_db, FLICKER_DB[KIND, None] ** 2 + slow * _SLOW_LOSS_DB**2
    # When the trunk's parts cancel each other, the limbs move the centre more.
    spread = jitter(imm.mean, sensor)[:, :, None] * 10 ** (
        (faded_db.clip(0, 10) * _FADE_SPREAD[KIND, None] * (1 - slow))[..., None] / 10
    )
    noise = with_weaker(power**2 * echoes.variance, owned**2) / total**2 + spread
    covariance = imm.covariance[:, :, None, :columns, :columns] + noise[..., None] * np.eye(columns)
    offset, inverse = place - imm.mean[:, :, None, :columns], np.linalg.inv(covariance)
    offset[..., RANGE] -= late_m(imm.mean, sensor)[..., None]
    distance = np.einsum("...i,...ij,...j", offset, inverse, offset)
    density = np.exp(-distance / 2) / np.sqrt(np.linalg.det(2 * np.pi * covariance))
    return _Centres(
        density * long_tailed(faded_db, flicker),
        offset,
        inverse,
        -faded_db * (1 - slow) * FLICKER_DB[KIND, None] ** 2 / flicker,
    )


def _corrected(imm: ImmState, weight: RealArray, cases: RealArray, centres: _Centres) -> ImmState:
    """A Kalman update for each case (T, M, n + 1), of which the miss is last, and their blend."""
    mean, covariance = imm.mean[:, :, None], imm.covariance[:, :, None]
    measured = covariance[..., : centres.offset.shape[-1]]
    gain = measured @ centres.inverse
    means = np.concatenate([mean + np.vecdot(gain, centres.offset[..., None, :]), mean], axis=2)
    covariances = np.concatenate([covariance - gain @ measured.mT, covariance], axis=2)
    mean, covariance = blend(cases, means, covariances)
    surprise_db = np.sum(cases[..., :-1] * centres.surprise_db, axis=-1)
    level_db = imm.level_db + _LEVEL_GAIN * np.vecdot(weight, surprise_db)
    return ImmState(weight, mean, (covariance + covariance.mT) / 2, level_db)


def _over_models(weight: RealArray, values: RealArray) -> RealArray:
    return np.sum(weight[..., None] * values, axis=1)


def _of_others(values: RealArray) -> RealArray:
    """For each row, the sum of the other rows. Taking a row from the total would lose them under a huge one."""
    return (1 - np.eye(len(values))) @ values
