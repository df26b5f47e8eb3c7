"""Maps for people, and for the paper's refiners: finer than the search's, and only over the window."""

import numpy as np
import scipy.fft

from gdss_radar.detection.coherent.clean import Explained
from gdss_radar.detection.coherent.echo_model import MoverModel, Movers, whole_echoes, whole_factors
from gdss_radar.detection.coherent.range_subspace import left_over
from gdss_radar.detection.coherent.search import CoherentSearch
from gdss_radar.detection.findings import Picture
from gdss_radar.numerics.fft import fast_length
from gdss_radar.numerics.lanes import from_rows
from gdss_radar.numerics.tones import tones
from hardware.arrays import ComplexArray, RealArray

# Larger frames get one Doppler row to a cell instead of three, as the time goes with the rows.
_FINE_SAMPLES = 1 << 18
# A main lobe is drawn as exp(−this · cells²), which has a sinc's width at half power.
_LOBE_FALL = 3.5


def picture(search: CoherentSearch, model: MoverModel, found: Explained, shown: Movers, zero_delay: float) -> Picture:
    """The frame's map, and the residual's with the `shown` movers drawn into it."""
    grid, gain = search.grid, model.cancelled.gain[: search.grid.rows, None]
    rows_per_cell = 3 if grid.rows * search.window.width <= _FINE_SAMPLES else 1
    size = fast_length(rows_per_cell * grid.rows)
    bins = np.arange(size) - size // 2
    doppler_step = grid.doppler_period / size
    bins = bins[np.abs(bins) * doppler_step <= grid.max_doppler + doppler_step]
    count = max(grid.cycle, fast_length((rows_per_cell + 1) * grid.cycle / grid.delay_cell))
    delay_step = grid.cycle / count
    first = round(zero_delay / delay_step)
    columns = first + np.arange(np.clip(search.window.max_delay // delay_step + 1, 2, count), dtype=np.intp)

    def profiles(vectors: ComplexArray) -> ComplexArray:
        spectra = np.zeros((*vectors.shape[:-1], count), np.complex64)
        frequencies = np.rint(np.fft.fftfreq(grid.cycle) * grid.cycle).astype(np.intp)
        spectra[..., frequencies] = scipy.fft.fft(vectors, grid.cycle) * model.shape_spectrum.conj()
        return scipy.fft.ifft(spectra, norm="forward", overwrite_x=True)[..., columns % count]

    def doppler_rows(series: ComplexArray) -> ComplexArray:
        return scipy.fft.fft(series[:, : grid.rows] * gain, size, axis=1, overwrite_x=True)[:, bins]

    def power(cells: ComplexArray) -> RealArray:
        return (np.abs(cells) ** 2).mean(axis=0) / (grid.cycle**2 * found.whole * found.seen.noise)

    whole = profiles(doppler_rows(from_rows(model.cancelled.samples)))
    left = whole - doppler_rows(from_rows(found.fitted).mT) @ profiles(from_rows(found.span.vectors))
    delays, dopplers = columns * delay_step, bins * doppler_step
    across = (dopplers[:, None] - shown["doppler"]) / grid.doppler_cell
    across -= grid.rows * np.rint(across / grid.rows)
    along = (delays - shown["delay"][:, None]) / grid.delay_cell
    lobes = (_lobe(across) * (shown["energy"] * found.whole / found.seen.noise)) @ _lobe(along)
    return Picture(delays - zero_delay, dopplers, power(whole), power(left) + lobes)


def patches(model: MoverModel, found: Explained, movers: Movers, delays: RealArray, dopplers: RealArray) -> RealArray:
    """|A| of shape (n, a, b) at `delays` (n, a) and `dopplers` (n, b), with one whole mover put back into each."""
    rows, noise, result = model.grid.rows, found.seen.noise, []
    residual = from_rows(left_over(model.cancelled.samples, found.span, found.fitted))
    for index in range(len(movers)):
        probes = movers[np.full(delays.shape[1], index)]
        probes["delay"] = delays[index]
        first, _, _, fast = whole_factors(model, probes, noise)
        pulses = from_rows(fast)[first[:-1]]
        alone = residual + whole_echoes(model, movers[[index]], noise)
        turning = model.cancelled.gain[:rows] * tones(-dopplers[index], model.time)
        result.append(np.linalg.norm(pulses.conj() @ alone.mT @ turning.T, axis=0))
    return np.array(result)


def _lobe(cells: RealArray) -> RealArray:
    return np.exp(-np.minimum(_LOBE_FALL * cells**2, 50))
