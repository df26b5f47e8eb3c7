"""The still scene: the mean of quiet stretches, each turned by the phase of the path that may be the leakage."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gdss_radar.framing.compression import Compressor, list_peaks
from gdss_radar.framing.continuity import AMPLITUDE_RANGE
from gdss_radar.framing.earliest import WEAKEST_SHARE, earliest
from gdss_radar.framing.options import Options
from gdss_radar.framing.quiet import Quiet
from gdss_radar.numerics.compiled import lean_kernel
from gdss_radar.numerics.lanes import LANES, multiply_add
from gdss_radar.numerics.ragged import dots, load_some, store_some
from gdss_radar.numerics.tones import tones
from hardware.arrays import ComplexArray, RealArray

MAX_OFFSET_HZ = 500.0
"""Between the oscillators. A path whose phase turns faster is a mover."""
MIN_LEAKAGE_SNR_DB = 20.0
"""Per PRI. Under it, noise alone would now and then look like a slip."""
_SEARCHED_PAIRS = 3  # The first ones, so that the lock is to the timing before any slip.


@dataclass(frozen=True)
class Mean:
    scene: ComplexArray
    """Shape (channels, P): the spectrum A of Σ u* · x, with u the path's phase."""
    gathered: ComplexArray
    """The spectrum D of Σ u · x, in which the IQ image adds up."""
    noise_share: float
    """The variance of their noise over a stretch's."""
    peak: float
    """The path's delay."""
    advance: ComplexArray
    """Shape (P,): the factors that bring that delay to zero."""
    offset: float
    """Between the oscillators, in cycles per sample."""


def candidates(quiet: Quiet, noise: float, sharp: Compressor, options: Options) -> Iterator[tuple[float, float]]:
    """The delays and energies of the paths that could be the leakage, likeliest first."""
    period = options.period
    profiles = sharp.compress(quiet.samples[0, :_SEARCHED_PAIRS].reshape(-1, period))
    power, delay, energy = np.zeros(period), np.empty(period), np.empty(period)
    highest, spread = _mean_power(profiles, power), noise * sharp.noise_gain
    lowest = max(10 ** ((MIN_LEAKAGE_SNR_DB - 4) / 10) * noise, 5 * spread, WEAKEST_SHARE**2 * highest)
    count = list_peaks(power, lowest, delay, energy)
    # Whatever else moves reaches a path through the sidelobes.
    unrest = 2 * spread / len(profiles) + 1e-4 * highest
    count = _keep_still(profiles, _most_turn_rad(options), unrest, delay[:count], energy[:count])
    delay, energy = delay[:count], energy[:count]
    for _ in range(min(count, 2)):
        chosen = earliest(delay, energy, sharp.band, options)
        yield float(delay[chosen]), float(energy[chosen])
        delay, energy = np.delete(delay, chosen), np.delete(energy, chosen)


@lean_kernel
def _mean_power(profiles: ComplexArray, power: RealArray) -> float:
    """Adds that of `profiles` (n, P) to `power` (P,), and gives the highest."""
    for index in range(len(profiles)):
        for at in range(len(power)):
            z = profiles[index, at]
            power[at] += (z.real * z.real + z.imag * z.imag) / len(profiles)
    highest = 0.0
    for at in range(len(power)):
        highest = max(highest, power[at])
    return highest


@lean_kernel
def _keep_still(profiles: ComplexArray, most_rad: float, unrest: float, delay: RealArray, energy: RealArray) -> int:
    """Moves to the front the paths whose phase holds within each pair of `profiles`, and gives their number."""
    count = 0
    for path in range(len(delay)):
        at, turn = round(delay[path]) % profiles.shape[1], 0j
        for pair in range(len(profiles) // 2):
            turn += profiles[2 * pair, at].conjugate() * profiles[2 * pair + 1, at]
        if abs(math.atan2(turn.imag, turn.real)) <= most_rad + 4 * math.sqrt(unrest / energy[path]):
            delay[count], energy[count] = delay[path], energy[path]
            count += 1
    return count


def turned_mean(quiet: Quiet, peak: float, compressor: Compressor, sharp: Compressor, options: Options) -> Mean | None:
    """None unless the path near `peak` is steady, in amplitude and in phase, through the pairs that show it."""
    channels, pairs, _, period = quiet.samples.shape
    band, stretches = sharp.band, quiet.samples.reshape(-1, period)
    measured = dots(compressor.probe(peak, period), stretches)
    firsts = [abs(amplitude) for amplitude in measured[0, : 2 * min(pairs, _SEARCHED_PAIRS) : 2].tolist()]
    leading = sorted(range(len(firsts)), key=firsts.__getitem__)[len(firsts) // 2]
    weight, sums = np.empty(pairs), np.zeros((2 * channels, period), np.complex64)
    if _weigh_agreeing(measured, leading, max(0.5, band.cell / 4), quiet.weight, weight) < min(pairs, 2):
        return None
    turn, noise_share = _add_turned(stretches, measured[0], weight, sums)
    turn_rad = math.atan2(turn.imag, turn.real)
    chance_rad = 3 * math.sqrt(max(1 - abs(turn), 0) * 4 * noise_share)
    if abs(turn) < 0.8 or abs(turn_rad) > _most_turn_rad(options) + chance_rad:
        return None
    offset = turn_rad / (2 * np.pi * period)
    # The offset also turns the scene inside a stretch, and its image the other way.
    ramps = tones(np.array([-offset, offset]), np.arange(float(period)))
    both = band.transform.forward(sums, ramps)
    peak = sharp.peak_near(both[0], peak)
    return Mean(both[::2], both[1::2], noise_share, peak, band.advance(peak), offset)


@lean_kernel
def _weigh_agreeing(measured: ComplexArray, leading: int, tolerance: float, taper: RealArray, weight: RealArray) -> int:
    """Weights the pairs that show the path as the `leading` one does, to a sum of a half. Gives their number.

    `measured` holds the probe's two outputs for each stretch, and `tolerance` is in samples.
    """
    usual, _, usual_shift = _look(measured, leading)
    count, weight_sum = 0, 0.0
    for pair in range(len(weight)):
        first, second, shift = _look(measured, pair)
        steady = min(first, second) > AMPLITUDE_RANGE[0] * usual and max(first, second) < AMPLITUDE_RANGE[1] * usual
        agrees = steady and abs(shift - usual_shift) < tolerance
        weight[pair] = taper[pair] * agrees
        count, weight_sum = count + agrees, weight_sum + weight[pair]
    for pair in range(len(weight)):
        weight[pair] /= 2 * weight_sum
    return count


@lean_kernel
def _look(measured: ComplexArray, pair: int) -> tuple[float, float, float]:
    """The path's magnitude in each of a pair's stretches, and how much later than the probe it lies."""
    a1, a2, s1, s2 = measured[0, 2 * pair], measured[0, 2 * pair + 1], measured[1, 2 * pair], measured[1, 2 * pair + 1]
    first, second = abs(a1) + 1e-30, abs(a2) + 1e-30
    moved = s1.real * a1.real + s1.imag * a1.imag + s2.real * a2.real + s2.imag * a2.imag
    return first, second, moved / (first * first + second * second + 1e-30)


@lean_kernel
def _add_turned(
    stretches: ComplexArray, amplitude: ComplexArray, weight: RealArray, sums: ComplexArray
) -> tuple[complex, float]:
    """`sums` takes each channel's Σ w·u*·x and Σ w·u·x. Gives the first's mean step of u within a pair, and Σ w²."""
    step, earlier, noise_share = 0j, 0j, 0.0
    for index in range(len(stretches)):
        channel = index // (2 * len(weight))
        share = weight[index // 2 - channel * len(weight)]
        turn = amplitude[index] * (share / (abs(amplitude[index]) + 1e-30))
        stretch, scene, gathered = stretches[index], sums[2 * channel], sums[2 * channel + 1]
        for first in range(0, len(stretch), LANES):
            x = load_some(stretch, first)
            store_some(scene, first, multiply_add(x, turn.conjugate(), load_some(scene, first)))
            store_some(gathered, first, multiply_add(x, turn, load_some(gathered, first)))
        if channel == 0 and index % 2 and share:
            step += turn * earlier.conjugate() * (2 / share)
            noise_share += 2 * share * share
        earlier = turn
    return step, noise_share


def _most_turn_rad(options: Options) -> float:
    return 2 * np.pi * MAX_OFFSET_HZ * options.period / options.sample_rate_hz
