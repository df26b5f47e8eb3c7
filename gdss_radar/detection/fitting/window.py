"""Which samples are looked at, which echoes are reported, and the threshold that follows."""

import math
from typing import Any

import numpy as np

from gdss_radar.detection.fitting.threshold import threshold
from gdss_radar.framing.options import Options
from gdss_radar.waveform.template import Template
from hardware.arrays import RealArray

MIN_VISIBLE = 0.15
"""An echo is reported if the data holds this share of it. With less, its position is ambiguous."""
_MIN_SEARCHED = 1e-3
# Echoes outside the window are subtracted for their sidelobes' sake, but noise there need not be.
_OUTSIDE_THRESHOLD = 25.0


class Window:
    """Samples `first` to `width` of each PRI, and the delays and Doppler shifts reported from them."""

    def __init__(
        self, template: Template, options: Options, *, width: int, max_doppler: float, rms_duration: float, looks: int
    ) -> None:
        """`looks` is the number of independent PRIs in which noise is measured."""
        self.template = template
        self.first = template.length if options.blanking and not template.continuous else 0
        self.width = options.period if template.continuous else width
        self.max_delay = min(options.max_delay, options.period)
        self.max_doppler = max_doppler
        self.last_head_delay = math.inf
        """Beyond this delay an echo is reported from its tail, which arrives early in the next PRI."""
        self.delay_limits = -math.inf, math.inf
        """Between these, enough of an echo is seen to fit it. A continuous code wraps, and is always seen whole."""
        nearest = 0.0
        if not template.continuous:
            self.last_head_delay = options.period - template.samples_holding(MIN_VISIBLE)
            self.delay_limits = (
                self.first - template.samples_holding(1 - _MIN_SEARCHED),
                width - template.samples_holding(_MIN_SEARCHED),
            )
            nearest = max(0.0, self.first - template.samples_holding(1 - MIN_VISIBLE))
        self.threshold = threshold(
            options.false_alarm_rate,
            delay_extent=2 * math.pi * template.rms_bandwidth * max(0.0, self.max_delay - nearest),
            doppler_extent=2 * math.pi * rms_duration * 2 * max_doppler,
            noise_samples=looks * (self.width - self.first) * min(1.0, 1 / template.delay_cell + 2 * max_doppler),
        )
        self._fixed = options.fixed_threshold
        # Two channels' energies add, and so does their noise.
        self._channel_factor = 1 + (options.channels > 1) * math.log(4 + self.threshold) / self.threshold
        self.outside_factor = 1.0 if options.fixed_threshold else max(1.0, _OUTSIDE_THRESHOLD / self.threshold)

    def cfar_threshold(self, noise: Any, scale: Any) -> Any:
        """The significance that a detection needs, at a `noise` variance, in samples that were multiplied by `scale`.

        Both are numbers or arrays.
        """
        if self._fixed is None:
            return self._channel_factor * self.threshold * noise
        return self._channel_factor * (self._fixed * scale) ** 2 + 0 * noise

    def visible(self, delay: RealArray) -> RealArray:
        """The share of an echo's energy in the samples looked at, for delays of any shape."""
        if self.template.continuous:
            return np.ones(np.shape(delay))
        return self.template.energy_within(delay, self.first, self.width)

    def search_weights(self, delays: RealArray, visible: RealArray) -> RealArray:
        """Factors (n,) that make |A|² at `delays` comparable where only `visible` of an echo is seen."""
        searched = (self.delay_limits[0] <= delays) & (delays <= self.delay_limits[1])
        return (searched / np.maximum(visible, _MIN_SEARCHED)).astype(np.float32)

    def delay_factors(self, delays: RealArray) -> RealArray:
        """How many times higher the threshold stands at `delays` (n,)."""
        cell = self.template.delay_cell
        inside = (-cell <= delays) & (delays <= self.max_delay + cell)
        return np.where(inside, 1, self.outside_factor).astype(np.float32)
