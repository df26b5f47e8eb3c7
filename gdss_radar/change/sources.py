"""Finds what changes from frame to frame and not within a frame, in each gate of a few neighbouring taps.

P is the covariance of the mean's change over about a second, and R that of the higher orders: noise, and whatever is
quick, such as fans, leaves and walkers. The weights w that make wᴴPw / wᴴRw largest pass a source by all its paths
and null the rest. What swings at f has (2πfT)²/12 of its power in a frame's slope, so the slope tells a chest from
a mast, which the frames alone sample too slowly to do.
"""

from typing import NamedTuple

import numpy as np

from hardware.arrays import BoolArray, ComplexArray, RealArray

GATE_TAPS = 5
_RECENT_S = 5.0  # A source must have changed within this time. Shorter would lose someone between two breaths.
_LAG_S = 1.2  # Longer favours slow breathing, and is blind to fast.
_DISTURBED = 30.0  # A slope or change of this many times the recent power is left out: a walker, or a step in gain.
_FEWEST_CHANGES = 4
_OVER_NOISE = 2.5  # Times the largest ratio that noise usually gives.
_RECENTLY_OVER_NOISE = 2.8
_RECENT_SHARE = 0.04  # Of its usual power. With less it has ended, and what is left is something else.
_OVER_QUICK = 8.0  # A fan changes the mean about as much as it does any other order.
_CALM_SHARE = 0.7  # Of the recent changes. With fewer, whoever made the source may have walked off.
_SIGNIFICANT = 6.0  # A tap's share of a signature, over chance.
_FASTEST_HZ = 0.8  # Between the fastest breathing and the slowest mast.
_MOST_EXPLAINED = 0.4  # Of a source, by stronger ones. With more, it is their mirror image or their sidelobe.


class Source(NamedTuple):
    signature: ComplexArray
    """Shape (channels, taps): what it adds to the taps, at any scale."""
    time_s: RealArray
    """Shape (K,): of the changes that were not disturbed."""
    change: ComplexArray
    """Shape (K, channels): over `lag_s`, scaled so that noise has unit variance."""
    lag_s: float
    recent_power: float
    """Of the last few changes."""


def find_sources(time_s: RealArray, taps: ComplexArray, noise_shape: ComplexArray, frame_s: float) -> list[Source]:
    """Strongest first, from a history of `taps` (frames, channels, orders, taps) that are correlated as given."""
    step_s = float(np.median(np.diff(time_s))) if len(time_s) > _FEWEST_CHANGES else _LAG_S
    if len(time_s) < (lag := max(1, round(_LAG_S / step_s))) + _FEWEST_CHANGES:
        return []
    gates = np.arange(taps.shape[-1] - GATE_TAPS + 1)[:, None] + np.arange(GATE_TAPS)
    recent = time_s > time_s[-1] - _RECENT_S
    noise = float(np.sort(_power(taps[:, :, -1]).mean(axis=(0, 1)))[taps.shape[-1] // 4]) + 1e-30
    calm = _calm(_power(taps[:, :, 1]).sum(axis=1)[:, gates].sum(axis=-1).T, recent, lag)
    calm &= np.abs(time_s[lag:] - time_s[:-lag] - lag * step_s) < step_s / 2
    whole_change = (taps[lag:, :, 0] - taps[:-lag, :, 0]) / np.float32(np.sqrt(2 * noise))
    calm &= _calm(_power(whole_change).sum(axis=1)[:, gates].sum(axis=-1).T, recent[lag:], 0)
    share = (calm / np.maximum(calm.sum(axis=1, keepdims=True), 1)).astype(np.float32)
    gated = np.moveaxis(taps[..., gates], -2, 0) / np.float32(np.sqrt(noise))
    change = np.moveaxis(whole_change[..., gates], -2, 0)
    change -= np.einsum("gk,gkct->gct", share, change)[:, None]  # A warming radio drifts steadily.
    time_s, recent, quick = time_s[lag:], recent[lag:], gated[:, lag:, :, 1:]

    white = noise_shape[:GATE_TAPS, :GATE_TAPS]
    root = np.linalg.cholesky(_covariance(quick, share) + white)
    whitening = np.linalg.inv(root)
    ratios, vectors = np.linalg.eigh(whitening @ _covariance(change, share) @ whitening.conj().mT)
    counts = calm.sum(axis=1)
    by_noise = (1 + np.sqrt(GATE_TAPS / np.maximum(counts * taps.shape[1], 1))) ** 2
    found = np.flatnonzero((2 * ratios[:, -1] > _OVER_NOISE * by_noise) & (counts >= _FEWEST_CHANGES))
    signatures = (root @ vectors[..., -1:])[..., 0] * np.sqrt(np.abs(ratios[:, -1:]))

    # Each gate's neighbours show the same source, so the strongest goes first and explains them.
    sources, known = [], np.zeros((len(time_s), 0), complex)
    for gate in found[np.argsort(-_power(signatures[found]).sum(axis=1))]:
        weights, kept = vectors[gate, :, -1].conj() @ whitening[gate], calm[gate]
        weights /= np.sqrt((weights @ white @ weights.conj()).real)
        series = change[gate, kept] @ weights
        if _explained(series, known[kept]) > _MOST_EXPLAINED:
            continue
        known = np.hstack([known, change[gate] @ weights * kept[:, None]])
        if np.count_nonzero(lately := recent[kept]) < max(_FEWEST_CHANGES, _CALM_SHARE * np.count_nonzero(recent)):
            continue
        orders, power = _power(quick[gate, kept] @ weights).mean(axis=1), _power(series).mean(axis=1)
        now = float(np.var(series[lately], axis=0, ddof=1).mean())
        goes_on = now > max(_RECENTLY_OVER_NOISE, _RECENT_SHARE * np.median(power))
        if goes_on and _is_slow(power.mean(), orders, frame_s) and _is_slow(2 * now, orders[lately], frame_s):
            sources.append(Source(_signature(series, whole_change[kept]), time_s[kept], series, lag * step_s, now))
    return sources


def _power(values: ComplexArray) -> RealArray:
    return values.real**2 + values.imag**2


def _calm(power: RealArray, recent: BoolArray, lag: int) -> BoolArray:
    """From (gates, frames): whether no frame that a change spans was disturbed, of shape (gates, frames − lag)."""
    disturbed = power > _DISTURBED * np.median(power[:, recent], axis=1, keepdims=True)
    return np.lib.stride_tricks.sliding_window_view(disturbed, lag + 1, axis=1).sum(axis=-1) == 0


def _covariance(values: ComplexArray, share: RealArray) -> ComplexArray:
    """Of `values` (gates, frames, ..., GATE_TAPS), with each frame's `share` (gates, frames)."""
    rows = values.reshape(*share.shape, -1, GATE_TAPS)
    rows = (rows * np.sqrt(share / rows.shape[2])[..., None, None]).reshape(len(share), -1, GATE_TAPS).astype(complex)
    return rows.mT @ rows.conj()


def _explained(series: ComplexArray, known: ComplexArray) -> float:
    """The share of the power in `series` (K, channels) that multiples of `known` (K, m) fit, beyond chance."""
    fitted = known @ np.linalg.lstsq(known, series)[0]
    return float(_power(fitted).sum() / _power(series).sum()) - known.shape[1] / len(known) / 2


def _signature(series: ComplexArray, change: ComplexArray) -> ComplexArray:
    """Each tap's `change` (K, channels, taps) regressed on the series, and shrunk where that may be chance."""
    unit = series / np.linalg.norm(series, axis=0)
    along = np.einsum("kc,kct->ct", unit.conj(), change)
    by_chance = _power(change - change.mean(axis=0) - unit[..., None] * along).mean(axis=0)
    return along * _power(along) / (_power(along) + _SIGNIFICANT * by_chance + 1e-30)


def _is_slow(change: float, orders: RealArray, frame_s: float) -> bool:
    """From its power in the change, and in the `orders` (K, orders) from the slope on, over the noise."""
    by_chance = 1.2 + 4 / np.sqrt(len(orders))
    slope = max(orders[:, 0].mean() - by_chance * orders[:, 1:].mean(), 0)
    level = max(orders.mean() - by_chance, 0)
    return bool(change > 12 / (2 * np.pi * _FASTEST_HZ * frame_s) ** 2 * slope + _OVER_QUICK * level)
