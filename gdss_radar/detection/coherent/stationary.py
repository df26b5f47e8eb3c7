"""Reflectors that stand still: the same pursuit, on the one row that the cancellation took out of a frame."""

from dataclasses import replace

import numpy as np

from gdss_radar.detection.coherent.belief import believe
from gdss_radar.detection.coherent.clean import Explained, explain
from gdss_radar.detection.coherent.clutter_cancellation import cancel_static
from gdss_radar.detection.coherent.detections import report
from gdss_radar.detection.coherent.echo_model import MoverModel, model_of, whole_echoes
from gdss_radar.detection.coherent.search import CoherentSearch
from gdss_radar.detection.findings import DOPPLER, Findings
from gdss_radar.detection.fitting.bar import bar_for
from gdss_radar.detection.fitting.window import MIN_VISIBLE
from gdss_radar.framing.presummed import Presummed
from gdss_radar.numerics.lanes import from_rows

# The leakage's shape is known to this share of its energy, and nothing fainter is told from its error.
_LEAKAGE_FLOOR = 1e-9


class StandingFinder:
    def __init__(self, search: CoherentSearch) -> None:
        self._search = CoherentSearch(search.template, replace(search.options, pulses=1, max_doppler=0.0, refiner="ml"))

    def __call__(
        self, rows: Presummed, moving: MoverModel, found: Explained, zero_delay: float, scale: float
    ) -> Findings:
        search, static = self._search, from_rows(moving.cancelled.static)
        movers = found.movers[found.movers["visible"] >= MIN_VISIBLE * found.whole]
        static -= moving.cancelled.still[: len(rows.time)] @ whole_echoes(moving, movers, found.seen.noise)

        samples, zero = static[:, None, : search.window.width], np.zeros(1)
        row = replace(rows, samples=samples, weight=np.ones(1), time=zero, spread=zero)
        cancelled = cancel_static(search, replace(row, leakage=None), keep_still=True)
        floor = max(found.seen.noise, _LEAKAGE_FLOOR * float(np.vdot(static, static).real))
        model = model_of(search, row, cancelled._replace(least_noise=cancelled.least_noise + floor))
        bar = bar_for(search.window, search.options, scale)
        still = explain(model, bar, search.options.max_targets, zero)

        # Along one row there are no ridges to tell from the noise.
        still.seen.doppler_noise[:] = still.seen.delay_noise[:] = 0
        believed, noise = believe(search, still, bar, rows.shape_change)
        believed &= np.abs(still.movers["delay"] - zero_delay) > search.grid.delay_cell / 2
        findings = report(search, row, model, still, believed, noise, zero_delay, scale)
        findings.position[:, DOPPLER] = 0
        findings.deviation[:, DOPPLER] = 1 / (2 * np.pi * rows.time.std() * np.sqrt(2 * findings.snr))
        return findings
