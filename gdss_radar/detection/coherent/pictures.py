"""Maps for people, and for the paper's refiners: finer than the search's, and only over the window."""

import numpy as np

from gdss_radar.detection.coherent.clean import Cleaned
from gdss_radar.detection.coherent.echo_model import EchoModel
from gdss_radar.detection.coherent.range_doppler import doppler_filter, pulse_compression
from gdss_radar.detection.findings import Picture
from gdss_radar.detection.fitting.echoes import Echoes, main_lobes
from gdss_radar.numerics.grids import fast_length
from gdss_radar.profiling import stage
from hardware.arrays import ComplexArray, RealArray, phasors

# Larger frames get one Doppler bin to a cell instead of three, as the time goes with the bins.
_FINE_SAMPLES = 1 << 18


@stage("pictures")
def picture(model: EchoModel, cleaned: Cleaned, shown: Echoes, zero_delay: float) -> Picture:
    """The frame's map, and the residual's with the `shown` echoes drawn into it."""
    grid, fit, gain = model.grid, cleaned.fit, model.cancelled.gain
    bins_per_cell = 3 if grid.rows * grid.window.width <= _FINE_SAMPLES else 1
    size = fast_length(bins_per_cell * grid.rows)
    bins, doppler_step = np.arange(size) - size // 2, grid.axes.doppler_period / size
    bins = bins[np.abs(bins) * doppler_step <= grid.max_doppler + doppler_step]
    count = max(grid.cycle, fast_length((bins_per_cell + 1) * grid.cycle / grid.axes.delay_cell))
    delay_step, whole_share = grid.cycle / count, float(gain @ gain)
    columns = round(zero_delay / delay_step) + np.arange(
        np.clip(grid.window.max_delay // delay_step + 1, 2, count), dtype=int
    )

    def profiles(vectors: ComplexArray) -> ComplexArray:
        return pulse_compression(model, vectors, count)[..., columns % count]

    def power(cells: ComplexArray) -> RealArray:
        return (np.abs(cells) ** 2).mean(axis=0) / (whole_share * cleaned.left.noise)

    whole = profiles(doppler_filter(model, model.cancelled.samples, size, axis=-2)[:, bins])
    left = whole - doppler_filter(model, fit.series, size)[..., bins].mT @ profiles(fit.subspace.vectors)
    delays, dopplers = columns * delay_step, bins * doppler_step
    lobes = main_lobes(shown, shown["energy"] * whole_share / cleaned.left.noise, delays, dopplers, grid.axes)
    return Picture(delays - zero_delay, dopplers, power(whole), power(left) + lobes)


def patches(model: EchoModel, cleaned: Cleaned, echoes: Echoes, delays: RealArray, dopplers: RealArray) -> RealArray:
    """|A| of shape (n, a, b) at `delays` (n, a) and `dopplers` (n, b), with one whole echo put back into each."""
    residual, noise, result = cleaned.fit.residual(model.cancelled.samples), cleaned.left.noise, []
    for index in range(len(echoes)):
        probes = echoes[np.full(delays.shape[1], index)]
        probes["delay"] = delays[index]
        alone = residual + model.samples(echoes[[index]], noise)
        tones = model.cancelled.gain * phasors(np.outer(-dopplers[index], model.time))
        result.append(np.linalg.norm(model.shapes(probes).conj() @ alone.mT @ tones.T, axis=0))
    return np.array(result)
