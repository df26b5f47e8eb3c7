"""Coherent mode's clutter cancellation and pulse compression, on a range axis that is the same in every frame."""

from functools import lru_cache

import numpy as np

from gdss_radar.detection.coherent.clutter_cancellation import cancel_clutter
from gdss_radar.detection.coherent.echo_model import EchoModel
from gdss_radar.detection.coherent.grid import CoherentGrid
from gdss_radar.detector import template_of
from gdss_radar.framing.presummed import Presummed
from gdss_radar.settings.units import Units
from hardware.arrays import phasors


@lru_cache(maxsize=2)
def coherent_grid(units: Units) -> CoherentGrid:
    return CoherentGrid(template_of(units.settings.waveform), units.options())


def model_from(grid: CoherentGrid, frame: Presummed, first_delay: float, keep_static: bool = False) -> EchoModel:
    """The cancelled `frame`, for which `pulse_compression` begins at `first_delay` samples instead of at none."""
    model = EchoModel(grid, frame, cancel_clutter(grid, frame, keep_static))
    model.matched = model.matched * phasors(first_delay * np.fft.fftfreq(grid.cycle))
    return model
