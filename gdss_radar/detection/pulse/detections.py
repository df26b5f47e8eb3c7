"""Decides which fitted echoes are detections, and gives their final figures."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from gdss_radar.detection.findings import DELAY, DOPPLER, Findings
from gdss_radar.detection.fitting.refiners import PAPER_REFINERS, refine
from gdss_radar.detection.fitting.threshold import EDGE_CELLS, EDGE_SIGMAS
from gdss_radar.detection.fitting.window import MIN_VISIBLE, Window
from gdss_radar.detection.pulse.chain import Results
from gdss_radar.detection.pulse.echo import EchoArray
from gdss_radar.detection.pulse.ghosts import Smear, strike_ghosts
from gdss_radar.detection.pulse.search import Rules
from gdss_radar.framing.batch import Batch
from gdss_radar.framing.options import Options
from gdss_radar.numerics.allocation import empty
from gdss_radar.numerics.compiled import inlined, kernel
from gdss_radar.numerics.lanes import RowArray, from_rows
from gdss_radar.numerics.tables import between
from gdss_radar.waveform.template import PAD, Template
from hardware.arrays import BoolArray, ComplexArray, IndexArray, RealArray, phasors

_NO_LEAKAGE = np.zeros(0, complex)


class _Limits(NamedTuple):
    """The `Window`, for kernels."""

    smear: Smear
    pulse_length: int
    visible: RealArray
    """At each whole delay from a pulse's length before zero: the share of an echo in the samples looked at."""
    period: int
    last_head_delay: float
    max_delay: float
    max_doppler: float
    locked: bool


class Reporter:
    def __init__(self, window: Window, options: Options) -> None:
        self._window, self._options, template = window, options, window.template
        self._limits = _Limits(
            Smear(template.delay_cell, 1 / template.duration, float(options.filter_ripple), float(options.filter_span)),
            template.length,
            window.visible(np.arange(-template.length, window.width + 1.0)),
            options.period,
            window.last_head_delay,
            float(window.max_delay),
            float(window.max_doppler),
            options.lock_to_leakage,
        )

    def __call__(self, echoes: EchoArray, results: Results, batch: Batch, rules: Rules) -> tuple[Findings, BoolArray]:
        """Those of `echoes` (n,) that are believed and lie in the window; and which are believed, wherever they lie."""
        leakage = _NO_LEAKAGE if batch.leakage is None else np.ascontiguousarray(batch.leakage, complex)
        scale, zero_delay = np.ascontiguousarray(batch.scale, float), float(batch.zero_delay)
        believed, kept, frame, figures = _conclude(
            self._limits, rules, echoes, results.noise, scale, leakage, zero_delay
        )
        position, deviation = figures[:, :2], figures[:, 2:4]
        if self._options.refiner in PAPER_REFINERS and len(kept):
            error = self._refiners_error(echoes[kept], results.residuals)
            # These refiners are biased, and their distance from the exact fit shows by how much.
            position, deviation = position + error, np.hypot(deviation, error)
        last_noise = float(results.noise[-1] / scale[-1] / scale[-1])
        return Findings(frame, self._window.clip(position), deviation, figures[:, 4], last_noise), believed

    def _refiners_error(self, echoes: EchoArray, residuals: RowArray) -> RealArray:
        template, options = self._window.template, self._options
        fitted = np.column_stack([echoes["delay"], echoes["doppler"]])
        step, cell = np.array([1, 1 / options.period]), np.array([template.delay_cell, 1 / template.duration])
        ambiguity = partial(_ambiguity, template, residuals, echoes)
        return refine(PAPER_REFINERS[options.refiner], ambiguity, fitted, step, cell) - fitted


@kernel
def _conclude(
    limits: _Limits,
    rules: Rules,
    echoes: EchoArray,
    noise: RealArray,
    scale: RealArray,
    leakage: ComplexArray,
    zero_delay: float,
) -> tuple[BoolArray, IndexArray, IndexArray, RealArray]:
    """Which echoes pass the threshold and are no other's residue.

    Of those in the window also their indices, their frames, and (n, 5): their positions from range zero, their
    deviations and their SNRs.
    """
    believed, in_window = empty(len(echoes), np.bool_), empty(len(echoes), np.float64)
    for index in range(len(echoes)):
        echo = echoes[index]
        fixed = rules.fixed_threshold * scale[echo["frame"]]
        bar = rules.threshold * echo["noise"] + fixed * fixed
        believed[index] = echo["significance"] > bar and echo["visible"] >= 0.9 * MIN_VISIBLE
        in_window[index] = between(limits.visible, echo["delay"] + limits.pulse_length)
    strike_ghosts(echoes, in_window, leakage, zero_delay, limits.smear, believed)

    kept, frames, count = empty(len(echoes), np.intp), empty(len(echoes), np.intp), 0
    figures = empty((len(echoes), 5), np.float64)
    for index in range(len(echoes)):
        echo, row = echoes[index], figures[count]
        delay = echo["delay"]
        is_tail = delay < zero_delay - limits.smear.delay_cell and delay + limits.period > limits.last_head_delay
        row[DELAY], row[DOPPLER] = (
            delay + is_tail * limits.period - zero_delay,
            echo["doppler"] - np.rint(echo["doppler"]),
        )
        row[2 + DELAY] = math.sqrt(echo["delay_variance"] * echo["noise"])
        row[2 + DOPPLER] = math.sqrt(echo["doppler_variance"] * echo["noise"])
        row[4] = echo["energy"] * in_window[index] / noise[echo["frame"]]
        kept[count], frames[count] = index, echo["frame"]
        count += believed[index] and delay <= limits.last_head_delay and _is_inside(limits, row)
    return believed, kept[:count], frames[:count], figures[:count]


@inlined
def _is_inside(limits: _Limits, figures: RealArray) -> bool:
    delay, speed, smear = figures[DELAY], abs(figures[DOPPLER]), limits.smear
    delay_slack = EDGE_SIGMAS * figures[2 + DELAY] + EDGE_CELLS * smear.delay_cell
    doppler_slack = EDGE_SIGMAS * figures[2 + DOPPLER] + EDGE_CELLS * smear.doppler_cell
    # With no lock, leakage is fitted like any echo. It is known by standing still at range zero.
    at_zero = abs(delay) <= delay_slack + smear.delay_cell / 8 and speed <= doppler_slack + smear.doppler_cell / 8
    inside = -delay_slack <= delay <= limits.max_delay + delay_slack and speed <= limits.max_doppler + doppler_slack
    return inside and (limits.locked or not at_zero)


def _ambiguity(
    template: Template, residuals: RowArray, echoes: EchoArray, delays: RealArray, dopplers: RealArray
) -> RealArray:
    """|A| of shape (n, a, b) at `delays` (n, a) and `dopplers` (n, b), with each of `echoes` (n,) put back whole."""
    first, shapes = template.shifted(echoes["origin_delay"])
    time = np.arange(template.width) - PAD - template.centre
    gain = echoes["amplitude"][:, None] + echoes["doppler_weight"][:, None] * (2j * np.pi * time / template.duration)
    whole = gain * shapes[:, 0] + echoes["delay_weight"][:, None] * shapes[:, 1]
    left = np.pad(from_rows(residuals), ((0, 0), (template.width, template.width)))
    alone = left[echoes["frame"][:, None], (first + template.width)[:, None] + np.arange(template.width)]
    alone += whole * phasors(echoes["origin_doppler"][:, None] * time)
    pulses = template.placed(delays - first[:, None], template.width)[:, :, 0]
    return np.abs((alone[:, None] * pulses.conj()) @ phasors(-time[:, None] * dopplers[:, None]))
