"""What moves in someone who goes nowhere: the chest, and now and then the whole body."""

import numpy as np

from hardware.arrays import RealArray

TRACE_RATE_HZ = 20.0
_COUNT = 512  # Breaths or fidgets, after which they repeat.
_LENGTH_SPREAD, _DEPTH_SPREAD = 0.08, 0.2
_PAUSE_SHARE = 0.2
_FIDGET_EVERY_S, _FIDGET_S = 20.0, 1.5


class Breathing:
    """Each breath is a raised cosine and a pause. A `trace`, in units of `depth_m`, takes their place."""

    def __init__(self, per_min: float, depth_m: float, trace: tuple[float, ...], random: np.random.Generator) -> None:
        self._trace_m = depth_m * np.array(trace)
        lengths, depths = 1 + np.array([[_LENGTH_SPREAD], [_DEPTH_SPREAD]]) * random.normal(size=(2, _COUNT)).clip(
            -3, 3
        )
        self._ends_s = np.append(0, np.cumsum(lengths)) * (60 / (per_min or 1))
        self._depths_m = depths * depth_m * bool(per_min)
        self._head_start_s = random.uniform(0, self._ends_s[1])

    def chest_m(self, time_s: RealArray) -> RealArray:
        if count := len(self._trace_m):
            return np.interp(time_s * TRACE_RATE_HZ, np.arange(count), self._trace_m, period=count)
        breaths = np.interp((time_s + self._head_start_s) % self._ends_s[-1], self._ends_s, np.arange(_COUNT + 1))
        into = np.minimum(breaths % 1 / (1 - _PAUSE_SHARE), 1)
        return self._depths_m[breaths.astype(int) % _COUNT] * np.sin(np.pi * into) ** 2


class Fidgeting:
    """At some moment in each stretch of time, every part goes to a new place, `size_m` rms from its usual one."""

    def __init__(self, size_m: float, parts: int, random: np.random.Generator) -> None:
        self._places_m = random.normal(0, size_m, (parts, _COUNT))
        self._starts_s = random.uniform(0, _FIDGET_EVERY_S - _FIDGET_S, _COUNT)

    def offsets_m(self, time_s: RealArray) -> RealArray:
        """Shape (parts, T)."""
        stretch = (time_s // _FIDGET_EVERY_S).astype(int) % _COUNT
        done = np.sin(np.pi / 2 * np.clip((time_s % _FIDGET_EVERY_S - self._starts_s[stretch]) / _FIDGET_S, 0, 1)) ** 2
        return (1 - done) * self._places_m[:, stretch - 1] + done * self._places_m[:, stretch]
