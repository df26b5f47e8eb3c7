"""A source's movement as one real number a frame, for the eye."""

from collections.abc import Iterable

import numpy as np

from gdss_radar.change.sources import Source

Trace = dict[float, float]
"""Values by their time."""


def trace_of(source: Source, earlier: Iterable[Trace]) -> Trace:
    """Its change along the direction in which it swings most, over its rms.

    Nothing says which way is in, so it is turned to agree with the `earlier` trace that it is most like.
    """
    parts = np.hstack([source.change.real, source.change.imag])
    values = np.linalg.svd(parts, full_matrices=False)[0][:, 0] * len(parts) ** 0.5
    times_s = source.time_s.tolist()
    agreement = max((values @ [trace.get(time_s, 0) for time_s in times_s] for trace in earlier), key=abs, default=1)
    return dict(zip(times_s, (values if agreement >= 0 else -values).tolist(), strict=True))
