"""A street as a Pluto would sample it, sharing no code with the simulator or the detector: a second opinion.

    street = Street(load_settings("outdoor"), seed, random_street(np.random.default_rng(seed)))
    for burst, frame in street.frames(60): ...

A thing whose scatterers k have amplitudes a_k(t) and lie δ_k(t) samples from its middle τ gives

    y(t) = Σ_q m_q(t) · (−1)^q · s⁽q⁾(t − τ) / q!,   m_q(t) = Σ_k a_k(t) · δ_k(t)^q

and m_q is linear within a PRI, so a burst is one product of (PRIs, rank) by (rank, samples of a PRI). Where
a message makes the PRIs differ, there is one such product for each PRI of the buffer.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.fft
from reference import C_MPS, Array
from street_radio import POOL_SAMPLES, Faults, butterworth, noise_pool, oscillator_pool, phasors, wifi_packets
from street_things import Point

from gdss_radar.detection.frame import Frame
from gdss_radar.detector import Detector
from gdss_radar.settings.schema import Settings
from gdss_radar.station.tuning import transmitted_buffer, transmitted_period
from hardware.radio import Capture, RadioInfo

FULL_SCALE = 2047
BURST_INTERVAL_S = 0.48
LEAKAGE_PHASE_DEG = 50.0
"""The right `antennas.leakage_phase_deg` for two receivers."""
_PULSE_LEVELS, _CONTINUOUS_LEVELS = (-3.0, 7.0), (-14.0, 7.0)
_BANDWIDTH_HZ = 20e6
_SERIES_ERROR = 1e-4
_CHUNK_SAMPLES = 1 << 15


class Truth(NamedTuple):
    """A mover in the middle of a burst. A person's velocity is the mean over a stride; `snr_db` is of all parts."""

    thing: Point
    range_m: float
    velocity_mps: float
    bearing_deg: float
    x_m: float
    y_m: float
    snr_db: float

    @classmethod
    def of(cls, thing: Point, time_s: float, snr_db: float) -> "Truth":
        x_m, y_m = thing.route.place(thing.route.progress(time_s + np.array([-1e-3, 0, 1e-3]))[0])
        before_m, range_m, after_m = np.hypot(x_m, y_m).tolist()
        bearing_deg = math.degrees(math.atan2(x_m[1], y_m[1]))
        return cls(thing, range_m, (after_m - before_m) / 2e-3, bearing_deg, float(x_m[1]), float(y_m[1]), snr_db)


@dataclass(frozen=True)
class Burst:
    capture: Capture
    time_s: float
    truth: list[Truth]


class Street:
    """Antenna gain, isolation, channels and spacing are the settings'."""

    def __init__(
        self,
        settings: Settings,
        seed: int,
        things: Sequence[Point],
        faults: Faults | None = None,
    ) -> None:
        self.settings, self.things, self._seed = settings, things, seed
        self._faults = faults = faults or Faults()
        radio, period, buffer = settings.radio, transmitted_period(settings), transmitted_buffer(settings)
        self._rate_hz, self._wavelength_m = radio.sample_rate_hz, C_MPS / radio.carrier_hz
        self.radio = RadioInfo("street", self._rate_hz, radio.carrier_hz, True, FULL_SCALE, True, radio.channels)
        usual_levels = _CONTINUOUS_LEVELS if settings.waveform.continuous else _PULSE_LEVELS
        leakage_dbfs, noise_counts = faults.levels or usual_levels
        corner_hz = 0.7 * _BANDWIDTH_HZ if faults.analog_filters else None

        def spectrum_of(sent: Array) -> Array:
            spectrum = np.fft.fft(sent) * FULL_SCALE * 10 ** (leakage_dbfs / 20) / np.abs(sent).max()
            if corner_hz:
                offsets_hz = np.fft.fftfreq(len(sent)) * self._rate_hz
                spectrum *= butterworth(offsets_hz, corner_hz) * butterworth(offsets_hz, 0.8 * _BANDWIDTH_HZ)
            return spectrum

        self._spectrum, self._frequency = spectrum_of(buffer), np.fft.fftfreq(len(buffer))
        self._noise_rms = noise_counts * math.sqrt(self._rate_hz / 40e6)
        energy = settings.detector.pulses * np.mean(np.abs(spectrum_of(period)) ** 2)  # An SNR is as without data.
        self.leakage_snr_db = 10 * math.log10(energy / self._noise_rms**2)
        random = np.random.default_rng(seed)
        self._noise = noise_pool(self._rate_hz, corner_hz)
        self._oscillator = oscillator_pool(random, self._rate_hz, faults)
        self._receiver_phasors = np.exp(2j * np.pi * random.random(radio.channels))

    def frames(self, count: int) -> Iterator[tuple[Burst, Frame | None]]:
        """Each burst with what the radar's detector makes of it: None if it is withheld."""
        with Detector(self.settings, self.radio) as detector:
            for burst in map(self.burst, range(count)):
                found = [frame for batch in detector.process([burst.capture], last=False) for frame in batch]
                yield burst, found[0] if found else None

    def burst(self, number: int) -> Burst:
        """`pulses` + 2 PRIs of int16, the same whenever it is asked for."""
        random = np.random.default_rng([self._seed, number, 1])
        period, rows = self.settings.waveform.period, self.settings.detector.pulses + 2
        start = round((number + random.uniform(0, 0.06)) * BURST_INTERVAL_S * self._rate_hz)
        edges_s = (start + period * np.arange(rows + 1)) / self._rate_hz
        slow, fast = self._factors(edges_s, random)
        packets = wifi_packets(random, rows * period, self._rate_hz, self._faults)
        oscillator = self._oscillator[random.integers(POOL_SAMPLES - rows * period) :]
        samples = np.empty((rows * period, 2 * len(slow)), np.int16)
        for channel, weights in enumerate(slow):
            received = np.empty(rows * period, np.complex64)
            for pri, shapes in enumerate(fast):
                received.reshape(rows, period)[pri :: len(fast)] = weights.T[pri :: len(fast)] @ shapes
            wifi_gain = np.complex64(self._noise_rms * 1j ** random.uniform(0, 4))
            for first, packet in packets:
                received[first : first + len(packet)] += wifi_gain * packet
            samples.view(np.int32)[:, channel] = self._digitised(received, oscillator, random)
        time_s = float(edges_s.mean())
        truth = [self._truth(thing, time_s) for thing in self.things if thing.route.speed_mps]
        return Burst(Capture(samples, start, 1.8e9 + start / self._rate_hz, gap=True), time_s, truth)

    def _amplitude(self, thing: Point, range_m: float) -> float:
        """Relative to the leakage: the radar equation, unless the SNR is given."""
        if thing.snr_db is not None:
            return 10 ** ((thing.snr_db - self.leakage_snr_db) / 20)
        gain = 10 ** ((2 * self.settings.scene.antenna_gain_dbi + self.settings.scene.isolation_db) / 20)
        return gain * self._wavelength_m * math.sqrt(thing.rcs_m2 / (4 * math.pi) ** 3) / range_m**2

    def _truth(self, thing: Point, time_s: float) -> Truth:
        truth = Truth.of(thing, time_s, 0)
        return truth._replace(snr_db=self.leakage_snr_db + 20 * math.log10(self._amplitude(thing, truth.range_m)))

    def _factors(self, edges_s: Array, random: np.random.Generator) -> tuple[Array, Array]:
        """Shapes (channels, rank, PRIs) and (PRIs of the buffer, rank, samples of a PRI)."""
        channels, period = self.radio.channels, self.settings.waveform.period
        slope, samples_per_m = -2j * np.pi * self._frequency, 2 * self._rate_hz / C_MPS
        spectrum = self._spectrum * np.exp(slope * random.uniform(0, len(slope)))
        leakage = np.exp(1j * np.radians(LEAKAGE_PHASE_DEG) * np.arange(channels))
        moments, shapes = [leakage[:, None] * np.ones(len(edges_s))], [spectrum]
        for index, thing in enumerate(self.things):
            along_m, root_share = thing.scatterers(edges_s, np.random.default_rng([self._seed, index, 2]), random)
            x_m, y_m = thing.route.place(along_m)
            range_m = np.sqrt(x_m**2 + y_m**2)
            middle_m = float(range_m.min() + range_m.max()) / 2
            echo = (self._amplitude(thing, middle_m) * root_share).astype(np.complex64)
            turns = -2 * range_m / self._wavelength_m
            echo = (echo * phasors(2 * np.pi * (turns - np.rint(turns))))[None]
            if channels == 2:
                across_rad = 2 * np.pi * self.settings.spacing_m / self._wavelength_m * x_m / range_m
                echo = np.concatenate([echo, echo * phasors(across_rad)])
            offset = ((range_m - middle_m) * samples_per_m).astype(np.float32)
            shape, order = spectrum * np.exp(slope * middle_m * samples_per_m), 0
            while (2.5 * float(np.abs(offset).max())) ** order / math.factorial(order) > _SERIES_ERROR:
                moments.append(np.broadcast_to(echo.sum(axis=1), (channels, len(edges_s))))
                shapes.append(shape)
                order += 1
                echo, shape = echo * offset, shape * slope / order
        common = self._receiver_phasors[:, None, None] * np.exp(2j * np.pi * random.random())
        if self._faults.drift:
            since_s = edges_s - edges_s.mean()
            common = common * 10 ** (random.choice([-0.08, 0.08]) / 20 * since_s / 0.052)
        slow = np.stack(moments, axis=1, dtype=np.complex64) * common.astype(np.complex64)
        fast, change = scipy.fft.ifft(np.array(shapes, np.complex64)), np.diff(slow)
        # Change within a PRI is left out where it is far under the noise of a whole frame.
        largest = np.abs(change[0, :, ::16]).max(axis=1) * np.abs(fast).max(axis=1) / np.abs(fast[0]).max()
        quick = largest > 1e-7
        slow = np.concatenate([slow[..., :-1] + change / 2, change[:, quick]], axis=1)
        fast = fast.reshape(len(fast), -1, period).swapaxes(0, 1)
        return slow, np.hstack([fast, fast[:, quick] * (np.arange(period) / period - 0.5).astype(np.float32)])

    def _digitised(self, received: Array, oscillator: Array, random: np.random.Generator) -> Array:
        """Each sample's int16 I and Q as one int32. It works in pieces that stay in the cache."""
        faults, result = self._faults, np.empty(2 * len(received), np.int16)
        for first in range(0, len(received), _CHUNK_SAMPLES):
            piece = received[first : first + _CHUNK_SAMPLES]
            piece *= oscillator[first : first + len(piece)]
            noise = self._noise[random.integers(POOL_SAMPLES - len(piece)) :][: len(piece)]
            piece += np.complex64(self._noise_rms * 1j ** random.uniform(0, 4)) * noise
            if faults.image_dbc is not None:
                piece += np.complex64(10 ** (faults.image_dbc / 20) * (0.6 + 0.8j)) * piece.conj()
            piece += np.complex64(faults.dc_counts * (0.8 - 0.6j))
            pairs = piece.view(np.float32)
            result[2 * first : 2 * (first + len(piece))] = np.rint(
                pairs.clip(-FULL_SCALE - 1, FULL_SCALE, pairs), pairs
            )
        return result.view(np.int32)
