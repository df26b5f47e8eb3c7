"""Pulse mode's PRIs, each a frame of its own, checked one by one."""

from dataclasses import dataclass

import numpy as np

from gdss_radar.framing.conditioning import Raw
from gdss_radar.framing.interference import change_between, repeats
from gdss_radar.framing.lock import Lock
from gdss_radar.framing.tally import Fault
from gdss_radar.profiling import stage
from hardware.arrays import BoolArray, ComplexArray, IndexArray, Pairs, RealArray

_LOUDER = 1.2  # Interference that upsets the probe adds at least this much to the energy around the leakage.
ZERO_RUN_SAMPLES = 32  # Noise of a count or so makes shorter runs.


@dataclass(frozen=True)
class Checked:
    samples: ComplexArray
    """Shape (PRIs, width)."""
    scale: RealArray
    leakage: ComplexArray | None
    faults: dict[Fault, BoolArray]
    """Each of shape (PRIs,). A PRI has one fault at most, and NO_LOCK is a slip."""


class PulseChecker:
    def __init__(self, width: int) -> None:
        self._width = width
        self._has_noise = False

    @stage("conditioning")
    def check(self, raw: Raw, lock: Lock | None, image: ComplexArray) -> Checked:
        channels, scale, blank, clipped = raw.condition(slice(None), self._width, image, None)
        samples, dropout = channels[0], _has_zero_run(np.ascontiguousarray(raw.pris)[:, : 2 * self._width])
        # Zeros are a dropout only in a stream with noise; a noiseless simulation is full of them.
        self._has_noise |= not (dropout | blank).all()
        blank |= dropout & self._has_noise
        clipped &= ~blank
        leakage, unverified = None, np.zeros(raw.count, bool)
        if lock:
            around = samples[:, : lock.probe.weights.shape[1]]
            leakage, slope = (around @ lock.probe.weights.T).astype(complex).T
            to_lock = lock.background.scale / scale
            unverified = ~(lock.probe.holds(leakage * to_lock, slope * to_lock) | blank | clipped)

        # Interference adds energy that does not repeat. What is left is the radar's own clipping, or a slip.
        hit = np.zeros(raw.count, bool)
        if len(suspects := np.flatnonzero(clipped | unverified)):
            # A PRI with no neighbour cannot show that, but a lock says that the radar's own signal does not clip.
            hit[suspects] = ~_repeats(samples, suspects) if raw.count > 1 else clipped & bool(lock)
        if lock and len(suspects := np.flatnonzero(hit & unverified)):
            usual = lock.background.profile[0, : around.shape[1]].var() + lock.background.noise[0]
            hit[suspects] = around[suspects].var(axis=1) * to_lock[suspects] ** 2 > _LOUDER * usual
        faults = {
            Fault.BLANK: blank,
            Fault.CLIPPING: clipped & ~hit,
            Fault.INTERFERENCE: hit,
            Fault.NO_LOCK: unverified & ~hit,
        }
        return Checked(samples, scale, leakage, faults)


def _repeats(samples: ComplexArray, indices: IndexArray) -> BoolArray:
    """Whether each of these PRIs is much like one of its neighbours."""
    last = len(samples) - 1
    trio = samples[np.array([indices, np.abs(indices - 1), last - np.abs(last - indices - 1)])]
    trio -= trio.mean(axis=2, keepdims=True)
    energy = np.vecdot(trio, trio).real
    trio /= np.sqrt(energy + 1e-30)[..., None]  # Each PRI has a scale of its own.
    before, after = repeats(change_between(trio[0], trio[1:]).sum(axis=2), energy[0] > 0)
    return before | after


def _has_zero_run(pris: Pairs) -> BoolArray:
    size = 2 * ZERO_RUN_SAMPLES
    runs = pris[:, : pris.shape[1] // size * size].reshape(len(pris), -1, size)
    # Few runs even begin with eight bytes of zeros, whatever their signs.
    signs = np.full(8 // pris.itemsize, -0.0, pris.dtype).view(np.int64)
    pri, run = np.divmod(np.flatnonzero(runs.view(np.int64)[..., 0] & ~signs == 0), runs.shape[1])
    return np.bincount(pri[~runs[pri, run].any(axis=1)], minlength=len(pris)) > 0
