"""The Python API's functions on samples: in arrays, simulations and recordings."""

import warnings
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from gdss_radar.detection.frame import Frame
from gdss_radar.detector import Detector
from gdss_radar.display.figures import draw_map
from gdss_radar.imaging.complex_map import RangeDoppler, complex_maps
from gdss_radar.imaging.micro_doppler import WINDOW_S, MicroDoppler, Spectrogram
from gdss_radar.messages import Envelopes, Tracks
from gdss_radar.offline.arrays import ArraySource
from gdss_radar.offline.maps import Maps
from gdss_radar.offline.own_refiner import OwnRefiner, batched
from gdss_radar.offline.recording import Recording
from gdss_radar.offline.source import NoFrameError, Source
from gdss_radar.settings.schema import Settings
from gdss_radar.settings.validation import check_type
from gdss_radar.station.truth import Simulation, Truth
from gdss_radar.tracking.feed import TrackFeed
from hardware.arrays import ComplexArray
from hardware.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True)
class Simulated:
    """`segments` are contiguous complex64 samples, each (n,) or (n, 2). `truth[k]` lists frame k's targets."""

    segments: list[ComplexArray]
    starts_s: list[float]
    truth: list[Truth]


Samples = ArrayLike | Simulated | Recording
"""An array is contiguous and complex, at any scale: of shape (n,), or with `radio.channels = 2` (n, 2)."""


def simulate(settings: Settings, frames: int = 1) -> Simulated:
    """What the simulated radio receives in `frames` frames of `settings.scene`.

    >>> from gdss_radar import load_settings
    >>> simulate(load_settings("paper"), frames=2).truth[0][0]["velocity_mps"]
    -240.0
    """
    check_type(settings)
    if not isinstance(frames, Integral) or frames < 0:
        raise InputError(f"frames = {frames!r:.60}: expected a whole number")
    pieces: list[list[ComplexArray]] = []
    starts_s, truth = [], []
    for capture, completed in Simulation(settings).captures(frames):
        if capture.gap:
            pieces.append([])
            starts_s.append(capture.start / settings.radio.sample_rate_hz)
        samples = capture.samples.astype(np.float32).view(np.complex64)
        pieces[-1].append(samples if settings.radio.channels > 1 else samples[:, 0])
        truth += completed
    return Simulated([np.concatenate(segment) for segment in pieces], starts_s, truth)


def detect(samples: Samples, settings: Settings, refiner: OwnRefiner | None = None) -> list[Frame]:
    """Every frame, with its detections. If there is none, a warning says why.

    `refiner(patch, cell)` takes |A| around a peak (delays, Dopplers) and a resolution cell's size in those grid
    steps (2,). It returns the peak's offset from the patch's middle, likewise.

    >>> from gdss_radar import load_settings
    >>> settings = load_settings("paper")
    >>> round(detect(simulate(settings, frames=20), settings)[0].detections[0].range_m)
    14321
    """
    source = _source(samples, settings)
    with Detector(source.settings, source.info, refiner=None if refiner is None else batched(refiner)) as detector:
        try:
            return [frame for frames in source.frames(detector) for frame in frames]
        except NoFrameError as error:  # Programs rely on the empty list.
            warnings.warn(str(error), stacklevel=2)
            return []


def track(samples: Samples, settings: Settings) -> list[Tracks]:
    """The messages of `detect --topic tracks`: one for each frame, but at most ten a second."""
    source = _source(samples, settings)
    feed = TrackFeed(source.settings, Envelopes())
    with Detector(source.settings, source.info) as detector:
        return [message for frames in source.frames(detector) for message in feed.messages(frames)]


def range_doppler(samples: Samples, settings: Settings, *, keep_static: bool = False) -> Maps:
    """Each frame's complex map. With `keep_static`, the leakage and all else that stands still stay in it."""

    def maps() -> Iterator[RangeDoppler]:
        for units, batch in _source(samples, settings).batches():
            yield from complex_maps(units, batch, keep_static)

    return Maps(maps)


def spectrogram(
    samples: Samples, settings: Settings, range_m: tuple[float, float] | None = None, *, window_s: float = WINDOW_S
) -> Spectrogram:
    """Micro-Doppler: the power of what moves between `range_m = (near, far)`, over velocity and time."""
    source = _source(samples, settings)
    transform = MicroDoppler(source.settings, range_m, window_s)
    for units, batch in source.batches():
        transform.add(units, batch)
    return transform.result()


def plot_map(samples: Samples, settings: Settings, axes: "Axes | None" = None) -> "Axes":
    """Draws the last frame's range–velocity map with its detections. Needs matplotlib."""
    source = _source(samples, settings)
    with Detector(source.settings, source.info, lambda: True) as detector:
        (frames,) = deque(source.frames(detector), maxlen=1)
    if frames[-1].map is None:
        raise InputError("interference spoils the last frame, so it has no map; pass fewer samples")
    return draw_map(frames[-1].map, frames[-1].detections, axes)


def _source(samples: Samples, settings: Settings) -> Source:
    check_type(settings)
    if isinstance(samples, Recording):
        return samples.source(settings)
    if isinstance(samples, Simulated):
        return ArraySource(samples.segments, samples.starts_s, settings)
    return ArraySource([samples], [0.0], settings)
