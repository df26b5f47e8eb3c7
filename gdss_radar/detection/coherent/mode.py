"""Coherent mode: many PRIs make one range–Doppler map, with everything that stands still cancelled."""

from dataclasses import replace
from typing import Any

import numpy as np

from gdss_radar.detection.coherent.cfar import CoherentCfar
from gdss_radar.detection.coherent.clean import clean
from gdss_radar.detection.coherent.clutter_cancellation import cancel_clutter
from gdss_radar.detection.coherent.clutter_map import ClutterMap
from gdss_radar.detection.coherent.detections import copies_on_clutter, ghosts, over_threshold, report
from gdss_radar.detection.coherent.echo_model import EchoModel
from gdss_radar.detection.coherent.grid import CoherentGrid
from gdss_radar.detection.coherent.phase_breaks import is_broken
from gdss_radar.detection.coherent.pictures import picture
from gdss_radar.detection.coherent.range_doppler import RangeDopplerMap
from gdss_radar.detection.coherent.response import response_of
from gdss_radar.detection.coherent.stationary import StationaryFinder
from gdss_radar.detection.findings import Findings
from gdss_radar.framing.batch import Batch
from gdss_radar.framing.options import Options
from gdss_radar.waveform.template import Template

_PER_DETECTION = "frame", "position", "deviation", "snr", "phase_rad", "phase_deviation_rad"


class CoherentMode:
    """Its clutter map remembers, so it takes one stream's frames, in order."""

    def __init__(self, template: Template, options: Options) -> None:
        self._grid = CoherentGrid(template, options)
        self._clutter_map = ClutterMap(self._grid)
        self._stationary = StationaryFinder(self._grid) if options.keep_static else None
        self.window = self._grid.window

    def detect(self, batch: Batch, with_picture: bool = False) -> Findings:
        assert batch.presummed is not None
        frame, scale, zero_delay = batch.presummed, float(batch.scale[0]), batch.zero_delay

        cancelled = cancel_clutter(self._grid, frame)
        model = EchoModel(self._grid, frame, cancelled)
        cleaned = clean(model, RangeDopplerMap(model), CoherentCfar(model), scale)
        echoes = cleaned.fit.echoes
        clutter = self._clutter_map.update(model, cleaned, zero_delay)
        real = over_threshold(model, echoes, scale) & ~ghosts(model, frame, echoes)
        real &= ~copies_on_clutter(model, echoes, zero_delay)
        believed, leafy = real & ~clutter.could_be, echoes.compress(real & clutter.could_be)
        echoes["noise"] *= clutter.noise_rise
        broken = is_broken(model, cleaned.fit, believed)
        shown = echoes.compress(believed & (not broken))
        findings = report(model, frame, cleaned, shown, zero_delay, scale)

        if broken:
            return replace(findings, broken=True)
        if self._stationary:
            findings = _joined(findings, self._stationary(frame, model, cleaned, zero_delay, scale))
        drawn = picture(model, cleaned, shown, zero_delay) if with_picture else None
        masked = report(model, frame, cleaned, leafy, zero_delay, scale) if len(leafy) else None
        response = response_of(frame, zero_delay, self._grid.options, self._grid.axes.delay_cell)
        return replace(findings, picture=drawn, masked=masked, response=response)


def _joined(first: Findings, second: Findings) -> Findings:
    names = [name for name in _PER_DETECTION if getattr(first, name) is not None]
    rows: dict[str, Any] = {name: np.concatenate([getattr(first, name), getattr(second, name)]) for name in names}
    return replace(first, **rows)
