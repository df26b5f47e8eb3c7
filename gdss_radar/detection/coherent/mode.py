"""Coherent mode: many PRIs make one range–velocity map, with everything that stands still cancelled.

rows → cancellation → pursuit → belief → restless → breaks → detections
"""

from dataclasses import replace
from typing import Any

import numpy as np

from gdss_radar.detection.coherent.belief import believe
from gdss_radar.detection.coherent.clean import explain
from gdss_radar.detection.coherent.clutter_cancellation import cancel_static
from gdss_radar.detection.coherent.clutter_map import RestlessMemory
from gdss_radar.detection.coherent.detections import report
from gdss_radar.detection.coherent.echo_model import model_of
from gdss_radar.detection.coherent.phase_breaks import is_broken
from gdss_radar.detection.coherent.pictures import picture
from gdss_radar.detection.coherent.search import CoherentSearch
from gdss_radar.detection.coherent.stationary import StandingFinder
from gdss_radar.detection.findings import Findings
from gdss_radar.detection.fitting.bar import bar_for
from gdss_radar.framing.batch import Batch
from gdss_radar.framing.options import Options
from gdss_radar.waveform.template import Template

_PER_DETECTION = "frame", "position", "deviation", "snr", "phase_rad", "phase_deviation_rad"


class CoherentMode:
    """It remembers where the scene is restless, so it takes one stream's frames, in order."""

    def __init__(self, template: Template, options: Options) -> None:
        self._search = CoherentSearch(template, options)
        self._restless = RestlessMemory(self._search)
        self._standing = StandingFinder(self._search) if options.keep_static else None
        self.window = self._search.window

    def detect(self, batch: Batch, with_picture: bool = False) -> Findings:
        assert batch.presummed is not None
        search, rows, scale, zero_delay = self._search, batch.presummed, float(batch.scale[0]), float(batch.zero_delay)
        model, bar = model_of(search, rows, cancel_static(search, rows)), bar_for(self.window, search.options, scale)
        found = explain(model, bar, search.options.max_targets, self._restless.ramp(rows.time))

        believed, noise = believe(search, found, bar, rows.shape_change)
        restless = self._restless.judge(found, zero_delay, believed, noise)
        broken = is_broken(model, found, believed)
        findings = report(search, rows, model, found, believed & (not broken), noise, zero_delay, scale)
        if broken:
            return replace(findings, broken=True)
        if self._standing:
            findings = _joined(findings, self._standing(rows, model, found, zero_delay, scale))
        drawn = picture(search, model, found, found.movers[believed], zero_delay) if with_picture else None
        return replace(findings, picture=drawn, restless=restless)


def _joined(first: Findings, second: Findings) -> Findings:
    names = [name for name in _PER_DETECTION if getattr(first, name) is not None]
    rows: dict[str, Any] = {name: np.concatenate([getattr(first, name), getattr(second, name)]) for name in names}
    return replace(first, **rows)
