"""Takes a batch of PRIs through the chain."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property

import numpy as np

from gdss_radar.detection.findings import Clues, Findings, Picture
from gdss_radar.detection.fitting.window import Window
from gdss_radar.detection.pulse.cancellation import Residual
from gdss_radar.detection.pulse.clean import Results, open_frame, search_frames
from gdss_radar.detection.pulse.detections import Reporter
from gdss_radar.detection.pulse.echo_model import ECHO, EchoArray
from gdss_radar.detection.pulse.grid import Search, build_search, with_leakage
from gdss_radar.detection.pulse.pictures import Painter
from gdss_radar.framing.batch import Batch
from gdss_radar.framing.options import Options
from gdss_radar.numerics.lanes import aligned_zeros
from gdss_radar.waveform.template import Template
from hardware.arrays import ComplexArray

# In pulse lengths. Beyond the window: to fit the echoes that reach into it. In all: to measure the noise.
_LENGTHS_BEYOND = 2
_FEWEST_LENGTHS = 4
_ECHOES_PER_CALL = 2048


class Abandoned(Exception):
    """The caller no longer wants the batch."""


class PulseMode:
    """It remembers nothing of a batch, and several threads may use it at once."""

    def __init__(self, template: Template, options: Options) -> None:
        wanted = max(options.max_delay + _LENGTHS_BEYOND * template.length, _FEWEST_LENGTHS * template.length)
        self._options = options
        self.window = Window(
            template,
            options,
            width=math.ceil(min(options.period, wanted)),
            max_doppler=min(options.max_doppler, 0.5),
            rms_duration=template.rms_duration,
            looks=1,
        )
        self._report = Reporter(self.window, options)
        self._idle_searches: deque[tuple[float | None, Search]] = deque()

    def detect(
        self, batch: Batch, with_picture: bool = False, abandoned: Callable[[], bool] = lambda: False
    ) -> Findings:
        """A batch of full frames may take seconds, so this raises `Abandoned` soon after `abandoned` says so."""
        options, frames = self._options, len(batch.samples)
        samples = np.ascontiguousarray(batch.samples, np.complex64)
        groups = np.arange(frames) if batch.groups is None else batch.groups
        with self._search(batch.zero_delay if batch.leakage is not None and not options.blanking else None) as search:
            results = Results(
                residuals=aligned_zeros((1 if options.refiner == "ml" else frames, search.ones.shape[1])),
                noise=np.empty(frames),
                powers=np.empty((frames, 3, len(search.blocks.power))),
                echoes=np.empty(_ECHOES_PER_CALL, ECHO),
            )
            done, parts = 0, []
            while done < frames:
                if abandoned():
                    raise Abandoned
                done, count = search_frames(search, samples, batch.scale, groups, done, results)
                parts.append(results.echoes[:count] if done == frames else results.echoes[:count].copy())
            echoes = np.concatenate(parts) if len(parts) > 1 else parts[0]
            findings, believed = self._report(echoes, results, batch)
            picture = (
                self._picture(search, samples, echoes[believed], results, batch.zero_delay) if with_picture else None
            )
        return replace(findings, picture=picture, clues=self._clues(batch, echoes, results))

    def _clues(self, batch: Batch, echoes: EchoArray, results: Results) -> Clues:
        template, delay, frame = self.window.template, echoes["delay"], echoes["frame"]
        at_start, at_end, nowhere = np.zeros((3, len(batch.samples)), bool)
        at_start[frame[delay < -template.delay_cell]] = True
        at_end[frame[delay > self.window.width - template.length]] = True
        return Clues(results.powers, at_start, at_end, nowhere if batch.after_burst is None else batch.after_burst)

    @contextmanager
    def _search(self, leakage_delay: float | None) -> Iterator[Search]:
        """Lends one that no other thread is using."""
        try:
            built_for, search = self._idle_searches.pop()
        except IndexError:
            built_for, search = None, build_search(self.window, self._options)
        if built_for != leakage_delay:
            search = with_leakage(search, self.window, leakage_delay)
        yield search
        self._idle_searches.append((leakage_delay, search))

    def _picture(
        self, search: Search, samples: ComplexArray, echoes: EchoArray, results: Results, zero_delay: float
    ) -> Picture:
        before = Residual(aligned_zeros(search.ones.shape[1]), search.changed)
        open_frame(search.model, search.blocks, search.ones, search.rules.model_floor, samples[-1], before)
        last = echoes[echoes["frame"] == len(samples) - 1]
        return self._painter.picture(before.rows, results.residuals[-1], last, results.noise[-1], zero_delay)

    @cached_property
    def _painter(self) -> Painter:
        return Painter(self.window)
