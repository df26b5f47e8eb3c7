"""The significance that a detection needs:   per_noise · σ² + amplitude²   of which one part is zero."""

import math
from typing import NamedTuple

from gdss_radar.detection.fitting.window import Window
from gdss_radar.framing.options import Options
from gdss_radar.numerics.compiled import inlined


class Bar(NamedTuple):
    per_noise: float
    amplitude: float


def bar_for(window: Window, options: Options, scale: float = 1.0) -> Bar:
    """For samples that were multiplied by `scale`. Two channels' energies add, and so does their noise."""
    factor = 1.0 if options.channels == 1 else 1 + math.log(4 + window.threshold) / window.threshold
    if options.fixed_threshold is None:
        return Bar(factor * window.threshold, 0.0)
    return Bar(0.0, math.sqrt(factor) * options.fixed_threshold * scale)


@inlined
def scaled(bar: Bar, scale: float) -> Bar:
    return Bar(bar.per_noise, bar.amplitude * scale)


@inlined
def height(bar: Bar, noise: float) -> float:
    return bar.per_noise * noise + bar.amplitude * bar.amplitude
