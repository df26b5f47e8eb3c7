"""Reflectors that stand still: the same CLEAN, on the one row that the clutter cancellation took out of a frame."""

from dataclasses import replace

import numpy as np

from gdss_radar.detection.coherent.cfar import CoherentCfar
from gdss_radar.detection.coherent.clean import Cleaned, clean
from gdss_radar.detection.coherent.clutter_cancellation import cancel_clutter
from gdss_radar.detection.coherent.detections import ghosts, over_threshold, report
from gdss_radar.detection.coherent.echo_model import EchoModel
from gdss_radar.detection.coherent.grid import CoherentGrid
from gdss_radar.detection.coherent.range_doppler import RangeDopplerMap
from gdss_radar.detection.findings import DOPPLER, Findings
from gdss_radar.detection.fitting.window import MIN_VISIBLE
from gdss_radar.framing.presummed import Presummed

# The leakage's shape is known to this share of its energy, and nothing fainter is told from its error.
_LEAKAGE_FLOOR = 1e-9


class StationaryFinder:
    def __init__(self, grid: CoherentGrid) -> None:
        self._grid = CoherentGrid(grid.template, replace(grid.options, pulses=1, max_doppler=0.0, refiner=None))

    def __call__(
        self, frame: Presummed, moving: EchoModel, found: Cleaned, zero_delay: float, scale: float
    ) -> Findings:
        grid, movers, gain = self._grid, found.fit.echoes, moving.cancelled.gain
        movers = movers[movers["visible"] >= MIN_VISIBLE * (gain @ gain)]
        static = moving.cancelled.static - moving.cancelled.still @ moving.samples(movers, found.left.noise)

        row = replace(frame, samples=static[:, None], weight=np.ones(1), time=np.zeros(1), spread=np.zeros(1))
        cancelled = cancel_clutter(grid, replace(row, leakage=None), keep_still=True)
        floor = max(found.left.noise, _LEAKAGE_FLOOR * float(np.vdot(static, static).real))
        model = EchoModel(grid, row, cancelled._replace(least_noise=cancelled.least_noise + floor))
        cleaned = clean(model, RangeDopplerMap(model), CoherentCfar(model), scale)

        echoes = cleaned.fit.echoes
        believed = over_threshold(model, echoes, scale) & ~ghosts(model, row, echoes)
        believed &= np.abs(echoes["delay"] - zero_delay) > grid.axes.delay_cell / 2
        findings = report(model, row, cleaned, echoes[believed], zero_delay, scale)
        findings.position[:, DOPPLER] = 0
        findings.deviation[:, DOPPLER] = 1 / (2 * np.pi * frame.time.std() * np.sqrt(2 * findings.snr))
        return findings
