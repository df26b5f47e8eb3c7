"""What the fit has left along one slow signal p:   |Σ_r g_r · p_r · A_left[r, d]|² / (σ² · |g·p|²)"""

import numpy as np

from gdss_radar.detection.coherent.echo_model import MoverModel
from gdss_radar.detection.coherent.range_subspace import Span
from gdss_radar.detection.coherent.transforms import matched
from gdss_radar.numerics.allocation import zeros
from gdss_radar.numerics.compiled import kernel
from gdss_radar.numerics.lanes import ROW, RowArray, sample
from gdss_radar.numerics.matrices import add_multiple, energy_of, inner, new_matrix, set_sample, squared
from hardware.arrays import RealArray


@kernel
def probed_residual(model: MoverModel, span: Span, fitted: RowArray, probe: RealArray, noise: float) -> RealArray:
    """At each delay of the map, for the `probe` (rows,) and the `noise` variance."""
    samples, plan = model.cancelled.samples, model.grid.transforms
    energy, weights = zeros(len(plan.delay_roots), np.float64), new_matrix(1, len(probe))[0]
    for row in range(len(probe)):
        set_sample(weights, row, probe[row] * model.cancelled.gain[row] + 0j)
    norm = energy_of(weights) * len(samples) * noise + 1e-30
    for channel in range(len(samples)):
        left = zeros((1, samples.shape[2]), ROW)
        for row in range(len(probe)):
            add_multiple(left[0], sample(weights, row), samples[channel, row])
        for q in range(fitted.shape[1]):
            add_multiple(left[0], -inner(weights, fitted[channel, q]), span.vectors[channel, q])
        profile = matched(plan, model.shape_spectrum, left)[0]
        for delay in range(len(energy)):
            energy[delay] += squared(sample(profile, delay)) / norm
    return energy
