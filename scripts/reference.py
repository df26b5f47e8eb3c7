"""The signal model written out plainly, sharing no code with the radar: a second opinion for tests and scripts.

Delays are in samples, and Doppler shifts in cycles per sample.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

C_MPS = 299_792_458.0
CARRIER_HZ = 2.45e9
FIELD_RATE_HZ = 40e6
PERIOD = 1024
_FIELD_NOISE_VARIANCE = 8.0
_FIELD_LEAKAGE_DB = 67.0


class Echo(NamedTuple):
    delay: float
    doppler: float
    snr_db: float


class Mover(NamedTuple):
    range_m: float
    velocity_mps: float
    db_from_leakage: float


def continuous_pulse(code: Array, time: Array, samples_per_slot: int = 16) -> Array:
    """s(t) at times of any shape, scaled to about unit energy."""
    rows, columns = code.shape

    def unscaled(slots: Array) -> Array:
        gaussians = np.exp(-np.pi * (slots[..., None] - 1.5 - np.arange(rows)) ** 2)
        tones = np.exp(2j * np.pi * slots[..., None] * (np.arange(columns) - columns // 2))
        return np.sum((gaussians @ code) * tones, axis=-1)

    energy = np.sum(np.abs(unscaled(np.arange((rows + 2) * samples_per_slot) / samples_per_slot)) ** 2)
    result = np.zeros(time.shape, complex)
    near = np.abs(time / samples_per_slot - 1 - rows / 2) < rows / 2 + 3
    result[near] = unscaled(time[near] / samples_per_slot) / np.sqrt(energy)
    return result


def noise(random: np.random.Generator, *shape: int) -> Array:
    """Complex, white and of unit variance."""
    return random.standard_normal((*shape, 2), np.float32).view(np.complex64)[..., 0] * np.float32(np.sqrt(0.5))


def pulse_frame(
    random: np.random.Generator, code: Array, echoes: Sequence[Echo], period: int = PERIOD, samples_per_slot: int = 16
) -> Array:
    """One PRI of echoes with random phases, without noise."""
    time = np.arange(period)
    frame = np.zeros(period, complex)
    for delay, doppler, snr_db in echoes:
        tone = np.exp(2j * np.pi * (doppler * time + random.random()))
        frame += 10 ** (snr_db / 20) * continuous_pulse(code, time - delay, samples_per_slot) * tone
    return frame


def with_ripple(samples: Array, depth: float, lag: int, phase_rad: float, phase_too: bool = False) -> Array:
    """Through a filter 1 + depth·cos(2π·lag·f + phase), or with as much ripple again in its phase."""
    angle = 2 * np.pi * lag * np.fft.fftfreq(samples.shape[-1]) + phase_rad
    return np.fft.ifft(np.fft.fft(samples) * (1 + depth * (np.exp(1j * angle) if phase_too else np.cos(angle))))


def paper_channel(delay: float, doppler: float, rows: int, columns: int) -> Array:
    """The paper's H, for ideal sinc filters: shape (rows, columns)."""
    i, j = np.ogrid[:rows, :columns]
    band = max(0.0, 1 - abs(doppler))
    # H is a function of i + j times one of j − i, so each is evaluated once.
    phase = np.exp(1j * np.pi * (delay + np.arange(rows + columns)) * doppler)
    spread = np.sinc(band * (delay + np.arange(1 - rows, columns)))
    return band * phase[i + j] * spread[j - i + rows - 1]


def cramer_rao_bound(code: Array, snr_db: float) -> Array:
    """Standard deviations of delay and Doppler (2,), from numerical derivatives, for an unknown amplitude."""
    time = np.arange(-64.0, 1024)
    pulse = continuous_pulse(code, time)
    slope = (continuous_pulse(code, time - 1e-4) - continuous_pulse(code, time + 1e-4)) / 2e-4
    jacobian = np.array([slope, 2j * np.pi * time * pulse, pulse, 1j * pulse])
    information = 2 * 10 ** (snr_db / 10) * (jacobian.conj() @ jacobian.T).real
    return np.sqrt(np.linalg.inv(information).diagonal()[:2])


def shifted_pulses(pulse: Array, period: int = PERIOD) -> Array:
    """Row ℓ is s*[j − ℓ]: shape (period, period)."""
    padded = np.pad(pulse.conj(), (0, period - len(pulse)))
    return np.array([np.roll(padded, delay) for delay in range(period)])


def direct_map(frame: Array, shifted: Array) -> Array:
    """The paper's |A[ℓ, k]|: N·M FFTs of N·M points."""
    return np.abs(np.fft.fft(frame * shifted))


def random_movers(random: np.random.Generator) -> list[Mover]:
    """Three movers, 60 to 73 dB under the leakage."""
    spans_m = {-60: (15, 60), -68: (60, 150), -73: (150, 350)}
    return [
        Mover(random.uniform(*span_m), random.choice([-1, 1]) * random.uniform(1.5, 45), level_db)
        for level_db, span_m in spans_m.items()
    ]


def field_burst(random: np.random.Generator, code: Array, movers: Sequence[Mover], pulses: int = 1024) -> Array:
    """`pulses` + 1 PRIs at 40 MS/s, in whole counts. Movers are at their ranges in the frame's middle.

    It has an unknown start, leakage near full scale, three static reflectors, filter ripple, a DC offset, and the
    oscillators' offset and wander.
    """
    metres_per_sample = C_MPS / (2 * FIELD_RATE_HZ)
    start = random.uniform(0, PERIOD - 1)
    fast = np.arange(-16, 304)
    slow_s = (np.arange(-1, pulses + 1) + 0.5 - pulses / 2) * PERIOD / FIELD_RATE_HZ
    clutter = [Mover(random.uniform(15, 300), 0, level_db) for level_db in (-28, -32, -38)]
    window = np.zeros((pulses + 2, len(fast)), complex)
    for range_m, velocity_mps, level_db in [Mover(0, 0, 0), *clutter, *movers]:
        doppler_hz = -2 * velocity_mps * CARRIER_HZ / C_MPS
        amplitude = 10 ** (level_db / 20) * np.exp(2j * np.pi * (doppler_hz * slow_s + random.random()))
        # The range is updated in 32 steps, each of which is a hundredth of a sample or less.
        for rows in np.array_split(np.arange(pulses + 2), 32 if velocity_mps else 1):
            delay = start % 1 + (range_m + velocity_mps * slow_s[rows].mean()) / metres_per_sample
            shape = continuous_pulse(code, fast - delay) * np.exp(2j * np.pi * doppler_hz * fast / FIELD_RATE_HZ)
            window[rows] += amplitude[rows, None] * shape
    window = with_ripple(window, 0.045, 2, random.uniform(0, 2 * np.pi))
    phase_rad = 2 * np.pi * random.uniform(-3, 3) * slow_s + np.cumsum(random.normal(0, 1e-3, len(slow_s)))
    periods = np.zeros((pulses + 2, PERIOD), np.complex64)
    periods[:, : len(fast)] = 10 ** (_FIELD_LEAKAGE_DB / 20) * window * np.exp(1j * phase_rad)[:, None]
    first = PERIOD - fast[0] - int(start)
    signal = np.resize(periods.ravel()[first:], (pulses + 1) * PERIOD)
    return np.round((signal + noise(random, len(signal))) * np.float32(np.sqrt(_FIELD_NOISE_VARIANCE)) + (9 - 5j))
