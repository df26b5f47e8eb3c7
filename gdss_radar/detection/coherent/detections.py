"""Which of a frame's fitted echoes are detections, and their final figures."""

from dataclasses import replace
from functools import partial

import numpy as np

from gdss_radar.detection.coherent.clean import Cleaned
from gdss_radar.detection.coherent.echo_model import EchoModel
from gdss_radar.detection.coherent.pictures import patches
from gdss_radar.detection.findings import Findings
from gdss_radar.detection.fitting.echoes import ECHO, Echoes, joined
from gdss_radar.detection.fitting.ghosts import Smear, find_ghosts
from gdss_radar.detection.fitting.refiners import refine
from gdss_radar.detection.fitting.report import findings_of, is_inside, slack
from gdss_radar.detection.fitting.window import MIN_VISIBLE
from gdss_radar.framing.options import Refiner
from gdss_radar.framing.presummed import Presummed
from gdss_radar.profiling import stage
from hardware.arrays import BoolArray, IndexArray, RealArray

# How far acceleration smears an echo along Doppler within a frame. More hides slow limbs and neighbours.
_ACCELERATION_CELLS = 4.0
_BESIDE_LEAKAGE_CELLS = np.linspace(0, 2, 5)
# Of what the cancellation hides of a body. The worst ghosts of walkers at 4 to 8 m come to two thirds of this.
_MISJUDGED_SHARE = 0.5
_REFINER_BINS_PER_CELL = 8
# When there are too many, echoes this near in range to a stronger one go first: a car's wheels before a far walker.
_SAME_BODY_CELLS = 1.0


def over_threshold(model: EchoModel, echoes: Echoes, scale: float) -> BoolArray:
    seen_enough = echoes["visible"] >= 0.9 * MIN_VISIBLE * float(model.cancelled.gain @ model.cancelled.gain)
    return seen_enough & (echoes["significance"] > model.grid.window.cfar_threshold(echoes["noise"], scale))


def ghosts(model: EchoModel, frame: Presummed, echoes: Echoes) -> BoolArray:
    """The cancellation takes as much of an echo's residue as of the echo, so only what is visible can hide others."""
    grid, options = model.grid, model.grid.options
    filters = max(options.filter_ripple, frame.shape_change) ** 2, options.filter_span / grid.axes.delay_cell
    smear = Smear(options.filter_ripple**2, *filters, _ACCELERATION_CELLS, grid.template.duration)
    strength = options.channels * echoes["energy"] * echoes["visible"]
    return find_ghosts(echoes, strength, grid.visible(echoes["delay"]), grid.axes, smear)


@stage("ghost rejection")
def copies_on_clutter(model: EchoModel, echoes: Echoes, zero_delay: float) -> BoolArray:
    """The ghosts that a strong mover beside the leakage puts on buildings.

    The still scene is cancelled as one vector. That hides a part of the mover, and copies the part onto each far
    reflector, by that one's share of the scene. The fit knows of the copies, but can only guess at what is hidden.
    """
    grid, scene = model.grid, model.cancelled.basis[0, 1:2]
    near = np.abs(echoes["delay"] - zero_delay) < _BESIDE_LEAKAGE_CELLS[-1] * grid.axes.delay_cell
    if near.all() or not near.any() or not len(scene):
        return np.zeros(len(echoes), bool)
    probes = joined(echoes, np.zeros(len(_BESIDE_LEAKAGE_CELLS), ECHO))
    probes["delay"][len(echoes) :] = zero_delay + _BESIDE_LEAKAGE_CELLS * grid.axes.delay_cell
    shapes, beside = np.split(model.shapes(probes), [len(echoes)])
    basis = np.linalg.qr(beside.T)[0]
    whole, far = np.abs(np.vstack([scene, scene - scene @ basis.conj() @ basis.T]).conj() @ shapes.T) ** 2
    cells = (echoes["doppler"][:, None] - echoes["doppler"][near]) / grid.axes.doppler_cell
    hidden = 1 / np.maximum(1, (cells / _ACCELERATION_CELLS) ** 2) @ (whole * echoes["energy"])[near]
    return ~near & (echoes["significance"] < _MISJUDGED_SHARE * grid.options.channels * far * hidden)


@stage("report")
def report(
    model: EchoModel, frame: Presummed, cleaned: Cleaned, echoes: Echoes, zero_delay: float, scale: float
) -> Findings:
    """Those of the believed `echoes` that may be in the window. Delays are counted from `zero_delay`."""
    grid, options, cell, noise = model.grid, model.grid.options, model.grid.axes.delay_cell, cleaned.left.noise
    delay, highest = echoes["delay"] - zero_delay, (grid.window.max_delay, grid.max_doppler)
    position = np.array([delay + options.period * (delay < -cell), echoes["doppler"]]).T
    kept = np.flatnonzero(is_inside(position, slack(echoes, grid.axes), highest))
    if len(kept) > options.max_targets:
        kept = kept[_ranked(echoes[kept], cell)[: options.max_targets]]
    echoes = echoes.take(kept)
    bias = _refiners_bias(options.refiner, model, cleaned, echoes) if options.refiner and len(kept) else None
    snr = echoes["energy"] * grid.visible(echoes["delay"]) / noise
    findings = findings_of(echoes, position[kept], snr, highest, noise / scale / scale, bias)
    if options.channels == 1 or frame.leakage is None:
        return findings
    phase_rad, deviation_rad = _phases(echoes, cell)
    return replace(findings, phase_rad=phase_rad, phase_deviation_rad=deviation_rad)


def _refiners_bias(refiner: Refiner, model: EchoModel, cleaned: Cleaned, echoes: Echoes) -> RealArray:
    fitted, axes = np.column_stack([echoes["delay"], echoes["doppler"]]), model.grid.axes
    cell, step = np.array(axes[:2]), np.array([1, axes.doppler_cell / _REFINER_BINS_PER_CELL])
    return refine(refiner, partial(patches, model, cleaned, echoes), fitted, step, cell) - fitted


def _same_body(echoes: Echoes, delay_cell: float) -> BoolArray:
    """Shape (K, K): which echoes are near enough in delay to be one body's."""
    return np.abs(echoes["delay"][:, None] - echoes["delay"]) < _SAME_BODY_CELLS * delay_cell


def _phases(echoes: Echoes, delay_cell: float) -> tuple[RealArray, RealArray]:
    """Each echo's phase at the second receiver less that at the first, and its deviation.

    Limbs of two bodies that share a cell make one echo, whose phase is neither's. Its strengths at the two receivers
    then differ, by about as many nepers as its phase errs in radians.
    """
    amplitude = echoes["amplitude"] + 1e-30
    log_ratio = np.log(amplitude[:, 1] / amplitude[:, 0])
    variance = echoes["amplitude_variance"] * echoes["noise"] / 2 * (np.abs(amplitude) ** -2).sum(axis=1)
    in_company = np.sum(_same_body(echoes, delay_cell), axis=1) > 1
    return log_ratio.imag, np.sqrt(np.maximum(variance, in_company * log_ratio.real**2))


def _ranked(echoes: Echoes, delay_cell: float) -> IndexArray:
    """Strongest first, but each body's first echo before any body's second, and so on."""
    energy, beside = echoes["energy"], _same_body(echoes, delay_cell)
    return np.lexsort((-energy, np.sum(beside & (energy > energy[:, None]), axis=1)))
