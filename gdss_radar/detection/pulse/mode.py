"""Takes a batch of PRIs through the stages."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache, partial

import numpy as np

from gdss_radar.detection.findings import Findings
from gdss_radar.detection.pulse.cancellation import Residuals, leakage_at
from gdss_radar.detection.pulse.cfar import PulseCfar
from gdss_radar.detection.pulse.clean import absorb_ripple, clean
from gdss_radar.detection.pulse.detections import ghosts, over_threshold, report
from gdss_radar.detection.pulse.grid import PulseGrid
from gdss_radar.detection.pulse.pictures import Painter
from gdss_radar.detection.pulse.screen import clues_of
from gdss_radar.framing.batch import Batch
from gdss_radar.framing.options import Options
from gdss_radar.waveform.template import Template


class PulseMode:
    """It remembers nothing of a batch, and several threads may use it at once."""

    def __init__(self, template: Template, options: Options) -> None:
        self._grid = PulseGrid(template, options)
        self._leakage_at = lru_cache(maxsize=4)(partial(leakage_at, self._grid))
        self.window = self._grid.window

    def detect(
        self, batch: Batch, with_picture: bool = False, abandoned: Callable[[], bool] = lambda: False
    ) -> Findings:
        """A batch of full frames may take seconds, so this raises `Abandoned` soon after `abandoned` says so."""
        grid, cancels = self._grid, batch.leakage is not None and not self._grid.options.blanking
        groups = np.arange(len(batch.samples)) if batch.groups is None else batch.groups

        residuals = Residuals(grid, batch.samples, self._leakage_at(batch.zero_delay if cancels else None))
        cfar, last_before = PulseCfar(residuals, batch.scale), residuals.samples[-1].copy()
        echoes = clean(residuals, cfar, groups, abandoned)
        clues = clues_of(residuals, echoes, batch)
        echoes = absorb_ripple(residuals, echoes, self.window.cfar_threshold(cfar.noise, batch.scale))
        echoes["noise"] = cfar.noise_at(echoes)
        believed = echoes.compress(over_threshold(grid, echoes, batch.scale) & ~ghosts(grid, echoes, batch))
        findings = replace(report(residuals, believed, cfar.noise, batch), clues=clues)

        if not with_picture:
            return findings
        last, noise = believed[believed["frame"] == len(groups) - 1], float(cfar.noise[-1])
        picture = self._painter.picture(last_before, residuals.samples[-1], last, noise, batch.zero_delay)
        return replace(findings, picture=picture)

    @cached_property
    def _painter(self) -> Painter:
        return Painter(self._grid)
