"""Decides which fitted echoes are detections, and gives their final figures."""

from functools import partial
from typing import NamedTuple

import numpy as np

from gdss_radar.detection.findings import DELAY, DOPPLER, Findings
from gdss_radar.detection.fitting.bar import Bar, bar_for, height, scaled
from gdss_radar.detection.fitting.figures import COLUMNS, SNR, Edges, findings_of, is_inside, set_deviations, slack
from gdss_radar.detection.fitting.refiners import PAPER_REFINERS, refine
from gdss_radar.detection.fitting.window import MIN_VISIBLE, Window
from gdss_radar.detection.pulse.clean import Results
from gdss_radar.detection.pulse.echo_model import EchoArray
from gdss_radar.detection.pulse.ghosts import Smear, strike_ghosts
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

    bar: Bar
    edges: Edges
    smear: Smear
    pulse_length: int
    visible: RealArray
    """At each whole delay from a pulse's length before zero: the share of an echo in the samples looked at."""
    period: int
    last_head_delay: float
    locked: bool


class Reporter:
    def __init__(self, window: Window, options: Options) -> None:
        self._window, self._options, template = window, options, window.template
        cell = float(template.delay_cell), 1 / template.duration
        self._limits = _Limits(
            bar_for(window, options),
            Edges((float(window.max_delay), float(window.max_doppler)), cell),
            Smear(*cell, float(options.filter_ripple), float(options.filter_span)),
            template.length,
            window.visible(np.arange(-template.length, window.width + 1.0)),
            options.period,
            window.last_head_delay,
            options.lock_to_leakage,
        )

    def __call__(self, echoes: EchoArray, results: Results, batch: Batch) -> tuple[Findings, BoolArray]:
        """Those of `echoes` (n,) that are believed and lie in the window; and which are believed, wherever they lie."""
        leakage = _NO_LEAKAGE if batch.leakage is None else np.ascontiguousarray(batch.leakage, complex)
        limits, noise, scale = self._limits, results.noise, batch.scale
        believed, kept, frame, figures = _conclude(limits, echoes, noise, scale, leakage, float(batch.zero_delay))
        biased = self._options.refiner in PAPER_REFINERS and len(kept)
        bias = self._refiners_bias(echoes[kept], results.residuals) if biased else None
        return findings_of(figures, frame, limits.edges, float(noise[-1] / scale[-1] / scale[-1]), bias), believed

    def _refiners_bias(self, echoes: EchoArray, residuals: RowArray) -> RealArray:
        template, options = self._window.template, self._options
        fitted = np.column_stack([echoes["delay"], echoes["doppler"]])
        step, cell = np.array([1, 1 / options.period]), np.array(self._limits.edges.cell)
        ambiguity = partial(_ambiguity, template, residuals, echoes)
        return refine(PAPER_REFINERS[options.refiner], ambiguity, fitted, step, cell) - fitted


@kernel
def _conclude(
    limits: _Limits, echoes: EchoArray, noise: RealArray, scale: RealArray, leakage: ComplexArray, zero_delay: float
) -> tuple[BoolArray, IndexArray, IndexArray, RealArray]:
    """Which echoes pass the threshold and are no other's residue.

    Of those in the window also their indices, their frames and their `figures`.
    """
    believed, in_window = empty(len(echoes), np.bool_), empty(len(echoes), np.float64)
    for index in range(len(echoes)):
        echo = echoes[index]
        needed = height(scaled(limits.bar, scale[echo["frame"]]), echo["noise"])
        believed[index] = echo["significance"] > needed and echo["visible"] >= 0.9 * MIN_VISIBLE
        in_window[index] = between(limits.visible, echo["delay"] + limits.pulse_length)
    strike_ghosts(echoes, in_window, leakage, zero_delay, limits.smear, believed)

    kept, frames, count = empty(len(echoes), np.intp), empty(len(echoes), np.intp), 0
    figures = empty((len(echoes), COLUMNS), np.float64)
    for index in range(len(echoes)):
        echo, row = echoes[index], figures[count]
        delay = echo["delay"]
        is_tail = delay < zero_delay - limits.smear.delay_cell and delay + limits.period > limits.last_head_delay
        row[DELAY] = delay + is_tail * limits.period - zero_delay
        row[DOPPLER] = echo["doppler"] - np.rint(echo["doppler"])
        set_deviations(row, echo["delay_variance"], echo["doppler_variance"], echo["noise"])
        row[SNR] = echo["energy"] * in_window[index] / noise[echo["frame"]]
        kept[count], frames[count] = index, echo["frame"]
        inside = delay <= limits.last_head_delay and is_inside(limits.edges, row)
        count += believed[index] and inside and (limits.locked or not _is_leakage(limits.edges, row))
    return believed, kept[:count], frames[:count], figures[:count]


@inlined
def _is_leakage(edges: Edges, row: RealArray) -> bool:
    """With no lock, it is fitted like any echo. It is known by standing still at range zero."""
    at_zero = abs(row[DELAY]) <= slack(edges, row, DELAY) + edges.cell[DELAY] / 8
    return at_zero and abs(row[DOPPLER]) <= slack(edges, row, DOPPLER) + edges.cell[DOPPLER] / 8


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
