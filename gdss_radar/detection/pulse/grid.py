"""What pulse mode works out once: the window, its maps, and the blocks in which a PRI's power is measured."""

import math

import numpy as np

from gdss_radar.detection.fitting.echoes import Axes
from gdss_radar.detection.fitting.window import Window
from gdss_radar.detection.pulse.ambiguity import POINTS_PER_CELL, NarrowMap, WideMap
from gdss_radar.framing.options import Options
from gdss_radar.waveform.template import Template
from hardware.arrays import IndexArray, RealArray

LOCAL_BLOCKS = 5
"""About a pulse's length. Fewer would follow short bursts more closely, and measure their level less well."""
# In pulse lengths. Beyond the window: to fit the echoes that reach into it. In all: to measure the noise.
_LENGTHS_BEYOND = 2
_FEWEST_LENGTHS = 4
# With more Doppler shifts than this, the wide map is the cheaper one.
_MOST_NARROW = 32
# Blocks of a whole number of these pass through the vector units fastest.
_BLOCK_STEP = 16


class PulseGrid:
    def __init__(self, template: Template, options: Options) -> None:
        self.template, self.options = template, options
        wanted = max(options.max_delay + _LENGTHS_BEYOND * template.length, _FEWEST_LENGTHS * template.length)
        self.window = window = Window(
            template,
            options,
            width=math.ceil(min(options.period, wanted)),
            max_doppler=min(options.max_doppler, 0.5),
            rms_duration=template.rms_duration,
            looks=1,
        )
        # Delay does not wrap: an echo across the PRI's end is two cut ones.
        self.axes = Axes(
            float(template.delay_cell), 1 / template.duration, 4.0 * (options.period + template.width), 1.0
        )

        block = _BLOCK_STEP * max(1, round(template.duration / (LOCAL_BLOCKS - 1) / _BLOCK_STEP))
        self.block_edges = np.array(
            [*range(window.first, max(window.first + 1, window.width - block + 1), block), window.width]
        )
        self.local_samples = min(LOCAL_BLOCKS * block, window.width - window.first)

        count = max(1, math.ceil(2 * window.max_doppler * template.duration * POINTS_PER_CELL))
        self.map: NarrowMap | WideMap = WideMap(template, window.width, window.max_doppler)
        if count <= _MOST_NARROW:
            self.map = NarrowMap(template, window.width, window.max_doppler * ((2 * np.arange(count) + 1) / count - 1))
        self.everywhere = WideMap(template, window.width, 0.5)
        delays = self.map.delays
        self.delay_step = float(delays[1] - delays[0])
        self.weights = window.search_weights(delays, window.visible(delays))
        self.delay_factors, self.delay_blocks = window.delay_factors(delays), self.block_at(delays)
        self.noise_total = float(window.visible(delays).sum())
        """A scan's total for noise of unit variance."""

    def block_at(self, delay: RealArray) -> IndexArray:
        """The one that holds an echo's middle."""
        return self.block_edges[1:-1].searchsorted(delay + self.template.centre, "right")
