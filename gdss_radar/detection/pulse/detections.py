"""Which of a batch's fitted echoes are detections, and their final figures."""

from functools import partial

import numpy as np

from gdss_radar.detection.findings import DELAY, DOPPLER, Findings
from gdss_radar.detection.fitting.echoes import ECHO, Echoes, joined, shorter_way
from gdss_radar.detection.fitting.ghosts import Smear, find_ghosts
from gdss_radar.detection.fitting.refiners import refine
from gdss_radar.detection.fitting.report import findings_of, is_inside, slack
from gdss_radar.detection.fitting.window import MIN_VISIBLE
from gdss_radar.detection.pulse.cancellation import Residuals
from gdss_radar.detection.pulse.grid import PulseGrid
from gdss_radar.framing.batch import Batch
from gdss_radar.profiling import stage
from gdss_radar.waveform.template import PAD
from hardware.arrays import BoolArray, RealArray, phasors

_LEAKAGE_CELLS = 1 / 8


def over_threshold(grid: PulseGrid, echoes: Echoes, scale: RealArray) -> BoolArray:
    threshold = grid.window.cfar_threshold(echoes["noise"], scale[echoes["frame"]])
    return (echoes["significance"] > threshold) & (echoes["visible"] >= 0.9 * MIN_VISIBLE)


def ghosts(grid: PulseGrid, echoes: Echoes, batch: Batch) -> BoolArray:
    """Cancelled pulse by pulse, the leakage leaves ripple as any echo does. A pulse is too short for acceleration."""
    options, axes, count, order = grid.options, grid.axes, len(echoes), np.arange(len(echoes))
    near = np.abs(echoes["delay"]) < options.filter_span + 3 * axes.delay_cell
    if batch.leakage is not None and near.any():
        leakage = np.zeros(len(frames := np.unique(echoes["frame"][near])), ECHO)
        leakage["frame"], leakage["delay"], leakage["visible"] = frames, batch.zero_delay, 1
        leakage["energy"] = np.abs(batch.leakage[frames]) ** 2
        echoes = joined(echoes, leakage)
        echoes = echoes.take(order := np.argsort(echoes["frame"], kind="stable"))
    # What is barely seen may be fitted with any amplitude, so only its seen part can hide others.
    strength = echoes["energy"] * np.minimum(1, echoes["visible"] / MIN_VISIBLE)
    share, in_window = options.filter_ripple**2, grid.window.visible(echoes["delay"])
    smear = Smear(share, share, options.filter_span / axes.delay_cell, 0.0, grid.template.duration)
    return find_ghosts(echoes, strength, in_window, axes, smear)[order < count]


@stage("report")
def report(residuals: Residuals, echoes: Echoes, noise: RealArray, batch: Batch) -> Findings:
    """Those of the believed `echoes` that may be in the window. `noise` is each frame's variance."""
    grid, window, options, delay = residuals.grid, residuals.grid.window, residuals.grid.options, echoes["delay"]
    is_tail = (delay < batch.zero_delay - grid.axes.delay_cell) & (delay + options.period > window.last_head_delay)
    position = np.array([delay + is_tail * options.period - batch.zero_delay, shorter_way(echoes["doppler"], 1.0)]).T
    margin, highest, cell = slack(echoes, grid.axes), (window.max_delay, window.max_doppler), np.array(grid.axes[:2])
    kept = is_inside(position, margin, highest) & (delay <= window.last_head_delay)
    if not options.lock_to_leakage:
        # The leakage is then fitted like any echo. It is known by standing still at range zero.
        at_zero = np.abs(position) <= margin + _LEAKAGE_CELLS * cell
        kept &= ~(at_zero[:, DELAY] & at_zero[:, DOPPLER])
    echoes, bias = echoes.compress(kept), None
    if options.refiner and len(echoes):
        fitted, step = np.column_stack([echoes["delay"], echoes["doppler"]]), np.array([1, 1 / options.period])
        bias = refine(options.refiner, partial(_patches, residuals, echoes), fitted, step, cell) - fitted
    snr = echoes["energy"] * window.visible(echoes["delay"]) / noise[echoes["frame"]]
    return findings_of(echoes, position[kept], snr, highest, float(noise[-1] / batch.scale[-1] / batch.scale[-1]), bias)


def _patches(residuals: Residuals, echoes: Echoes, delays: RealArray, dopplers: RealArray) -> RealArray:
    """|A| of shape (n, a, b) at `delays` (n, a) and `dopplers` (n, b), with each of `echoes` (n,) put back whole."""
    template, (own, by_delay, by_doppler) = residuals.grid.template, echoes["weights"][:, 0].T[..., None]
    first, shapes = template.shifted(echoes["origin_delay"])
    time = np.arange(template.width) - PAD - template.centre
    whole = (own + by_doppler * (2j * np.pi * time / template.duration)) * shapes[:, 0] + by_delay * shapes[:, 1]
    alone = residuals.stretches(echoes["frame"], first) + whole * phasors(echoes["origin_doppler"][:, None] * time)
    pulses = template.placed(delays - first[:, None], template.width)[:, :, 0]
    return np.abs((alone[:, None] * pulses.conj()) @ phasors(-time[:, None] * dopplers[:, None]))
