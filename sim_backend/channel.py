"""Turns a cyclically transmitted period into received samples."""

import math
from dataclasses import replace
from functools import partial

import msgspec
import numpy as np

from hardware.arrays import ComplexArray, Pairs, RealArray
from hardware.radio import MAX_BUFFER_SAMPLES, SPEED_OF_LIGHT_MPS, Tuning
from sim_backend.convolution import BLOCK_SAMPLES, echo_blocks
from sim_backend.echoes import MAX_DRIFT_SAMPLES, Paths, echo_periods, knots
from sim_backend.filters import Bend, filtered_spectrum
from sim_backend.interference import SOURCES
from sim_backend.link_budget import LinkBudget
from sim_backend.oscillators import Oscillators
from sim_backend.receiver import Receiver
from sim_backend.reflector import NEAREST_RANGE_M, Reflector
from sim_backend.scene import Scene, Target

_BLOCK_SAMPLES = 1 << 19  # Longer blocks need fewer calls, and more memory.
_LONG_PRIS = 16


class Channel:
    """Leakage, echoes and interference, as one or two receivers hear them. `tuning` may be set at any time.

    A target's `snr_db` holds over `frame_periods` periods at the gains of `nominal`. Other gains move it
    as they would on the device. `spacing_m` serves where the scene states none; by default it is half a wavelength.
    A period of many times `pri_samples` is a buffer of PRIs that differ, and levels then hold for their mean.
    """

    def __init__(
        self,
        scene: Scene,
        nominal: Tuning,
        frame_periods: int,
        spacing_m: float | None = None,
        pri_samples: int = MAX_BUFFER_SAMPLES,
    ) -> None:
        self.scene = scene
        self.tuning = nominal
        self.second_rx_gain_db: float | None = None
        """Set where the second receiver's gain is not the first's."""
        self.leakage_scale = 0.0 if scene.leakage is False else 1.0
        self.period_start = 0.0
        """Stream time, in samples, at which some period's leakage arrives."""
        self._spacing_m = scene.spacing_m or spacing_m or SPEED_OF_LIGHT_MPS / (2 * nominal.carrier_hz)
        self._nominal = LinkBudget(scene, nominal)
        self._frame_periods, self._long_samples = frame_periods, _LONG_PRIS * pri_samples
        self._period: ComplexArray | None = None

        self._random = random = np.random.default_rng(scene.seed)
        targets = [*scene.targets, *scene.clutter]
        self._leakage_turns, *turns = random.random(1 + len(targets))
        self._ripple_rad, self._carrier_leakage_rad = 2 * np.pi * random.random(2)
        # Each has a stream of its own, so that adding one thing to a scene leaves the others as they were.
        bodies, sources, oscillators, self._starts, *receivers, bends = random.spawn(7)
        self._reflectors = [Reflector(*own, scene, bodies) for own in zip(targets, turns, strict=True)]
        self._bend = Bend(scene, bends)
        self._sources = [SOURCES[one.kind](one, scene, int(sources.integers(1 << 62))) for one in scene.interference]
        self._oscillators = Oscillators(scene, oscillators)
        self._receivers = [Receiver(scene, stream) for stream in receivers]
        self.power_on()

    def transmit(self, period: ComplexArray | None) -> None:
        """Repeats `period` (complex DAC counts, shape (P,)) from now on, or falls silent."""
        self._period = period if period is not None and period.any() else None
        self._shaped_for: Tuning | None = None
        self._is_long = period is not None and len(period) >= self._long_samples

    def restart(self, start: int) -> None:
        """The receiver starts anew at stream sample `start`, at a new offset from the transmitter."""
        offset = self.scene.start_offset_samples
        if offset is None:
            offset = self._random.uniform(0, 0 if self._period is None else len(self._period))
        self.period_start = start + offset
        self._bend.restart()

    def power_on(self) -> None:
        """The radio starts, and the second receiver comes up at any phase against the first."""
        self._second_phase = np.exp(2j * np.pi * self._starts.random())

    def set_isolation(self, isolation_db: float) -> None:
        """The antennas were moved."""
        self.scene = msgspec.structs.replace(self.scene, isolation_db=isolation_db, leakage_snr_db=None)

    def receive(self, start: int, count: int) -> Pairs:
        """Stream samples `start` to `start + count` as int16 of shape (count, 2 · channels)."""
        budgets = self._budgets()
        received = np.empty((count, len(budgets)), np.int32)  # I and Q move as one word
        for done in range(0, count, _BLOCK_SAMPLES):
            size = min(_BLOCK_SAMPLES, count - done)
            heard = self.signals(start + done, size)
            self._interfere(heard, start + done)
            for index, budget in enumerate(budgets):
                pairs = self._receivers[index].convert(heard[index], budget.noise_variance)
                received[done : done + size, index] = pairs.view(np.int32)[:, 0]
        return received.view(np.int16)

    def signal(self, start: int, count: int) -> ComplexArray:
        """The first receiver's row of `signals`."""
        return self.signals(start, count)[0]

    def signals(self, start: int, count: int) -> ComplexArray:
        """Leakage and echoes alone, as complex64 of shape (channels, count)."""
        if self._period is None or self.tuning.tx_gain_db == -math.inf:
            return np.zeros((self.tuning.channels, count), np.complex64)
        length, rate_hz = len(self._period), self.tuning.sample_rate_hz
        skipped = (start - round(self.period_start)) % length
        if self._is_long:
            length, skipped = BLOCK_SAMPLES, 0
        periods = -(-(skipped + count) // length)
        middles_s = (start - skipped + length * (np.arange(periods) + 0.5)) / rate_hz
        drift_per_period = 2 * max((one.top_speed_mps for one in self._reflectors), default=0) / SPEED_OF_LIGHT_MPS
        drift_per_period *= length
        step = max(1, int(2 * MAX_DRIFT_SAMPLES / max(drift_per_period, 1e-12)))
        turns_per_period = drift_per_period * self.tuning.carrier_hz / rate_hz
        blocks = [self._periods(middles_s[at : at + step], turns_per_period) for at in range(0, periods, step)]
        whole = np.concatenate(blocks, axis=1) if blocks[1:] else blocks[0]
        signals = whole.reshape(len(whole), -1)[:, skipped : skipped + count]
        if (jitter := self._oscillators.fast(start, count, rate_hz)) is not None:
            signals *= jitter
        return signals

    def path_gain(self, target: Target, range_m: RealArray) -> RealArray:
        """ADC counts per DAC count at each of `range_m` (any shape). A target past range zero is gone."""
        if target.rcs_m2 is None:
            return self._gain_for(target.snr_db or 0.0, self._frame_periods) * (range_m >= 0)
        budget = LinkBudget(self.scene, self.tuning)
        return budget.echo_gain(target.rcs_m2) / np.maximum(range_m, NEAREST_RANGE_M) ** 2 * (range_m >= 0)

    def snr_db(self, target: Target, range_m: float) -> float:
        """The echo's mean energy in a frame over the noise variance, in one receiver."""
        self._shape()
        energy = self.path_gain(target, np.array(range_m)) ** 2 * self._period_energy * self._frame_periods
        return 10 * math.log10(energy / LinkBudget(self.scene, self.tuning).noise_variance)

    def _gain_for(self, snr_db: float, periods: int) -> float:
        self._shape()
        energy = 10 ** (snr_db / 10) * self._nominal.noise_variance
        gain_change = LinkBudget(self.scene, self.tuning).lossless_gain / self._nominal.lossless_gain
        return math.sqrt(energy / (self._period_energy * periods)) * gain_change

    def _shape(self) -> None:
        """Brings the period's spectrum and energy, as they are after the filters, up to date with the tuning."""
        if self._period is None or self._shaped_for == self.tuning:
            return
        self._shaped_for, length = self.tuning, min(len(self._period), self._long_samples)
        spectrum = filtered_spectrum(self.scene, self.tuning, self._period[:length])
        self._period_energy = float(np.sum(np.abs(spectrum) ** 2)) / length
        carrier = LinkBudget(self.scene, self.tuning).carrier_leakage_counts * np.exp(1j * self._carrier_leakage_rad)
        if self._is_long:
            self._period_energy /= _LONG_PRIS
            self._buffer = (self._period + carrier).astype(np.complex64)
        else:
            spectrum[0] += length * carrier
            self._spectrum = spectrum * self._ripple(length)

    def _ripple(self, length: int) -> RealArray:
        return 1 + self.scene.filter_ripple * np.cos(4 * np.pi * np.fft.fftfreq(length) + self._ripple_rad)

    def _response(self, length: int, time_s: float = 0.0) -> ComplexArray:
        """The radio's, as a DFT."""
        filters = filtered_spectrum(self.scene, self.tuning, np.eye(1, length, dtype=complex)[0])
        return self._bend.bent(filters * self._ripple(length), time_s)

    def _periods(self, middles_s: RealArray, turns_per_period: float) -> ComplexArray:
        """Shape (channels, periods, P). Of a long buffer, blocks stand for periods."""
        self._shape()
        if self._is_long:
            half_s = BLOCK_SAMPLES / 2 / self.tuning.sample_rate_hz
            paths = self._paths(np.concatenate([[middles_s[0] - half_s], middles_s, [middles_s[-1] + half_s]]))
            paths = paths._replace(amplitude=paths.amplitude * self._oscillators.slow(middles_s))
            first = round((middles_s[0] - half_s) * self.tuning.sample_rate_hz) - round(self.period_start)
            return echo_blocks(self._buffer, first, partial(self._response, time_s=middles_s[0]), paths)
        period_s = len(self._spectrum) / self.tuning.sample_rate_hz
        points, interpolation = knots(len(middles_s), turns_per_period)
        paths = self._paths(middles_s[0] + period_s * np.concatenate([[-0.5], points, [len(middles_s) - 0.5]]))
        slow = self._oscillators.slow(middles_s)
        spectrum = self._bend.bent(self._spectrum, middles_s[0])
        if interpolation is None:
            return echo_periods(spectrum, paths._replace(amplitude=paths.amplitude * slow))
        return (slow[:, None] * interpolation).astype(np.complex64) @ echo_periods(spectrum, paths)

    def _paths(self, times_s: RealArray) -> Paths:
        """The leakage and every part of every body at `times_s`, whose first and last only serve for the speeds."""
        scene, tuning = self.scene, self.tuning
        leakage = LinkBudget(scene, tuning).leakage_gain
        if scene.leakage_snr_db is not None:
            leakage = self._gain_for(scene.leakage_snr_db, 1)
        still: RealArray = np.zeros((1, len(times_s)))
        ranges_m = [still]
        gain = self.leakage_scale * leakage * np.exp(2j * np.pi * self._leakage_turns)
        gains = [gain * self._receiver_gains(still + scene.leakage_phase_deg / 360)]
        for reflector in self._reflectors:
            seen = reflector.seen(times_s, tuning.carrier_hz)
            # A path and its reverse arrive from two bearings.
            arriving = self._receiver_gains(self._lead_turns(seen.bearing_rad)).mean(axis=1)
            gain = seen.amplitude * self.path_gain(reflector.target, seen.direct_m)
            ranges_m.append(seen.range_m.reshape(-1, len(times_s)))
            gains.append((arriving[:, :, None] * gain).reshape(len(arriving), -1, len(times_s)))
        delay_s = np.concatenate(ranges_m) * (2 / SPEED_OF_LIGHT_MPS)
        amplitude = np.concatenate(gains, axis=1) * np.exp(-2j * np.pi * (tuning.carrier_hz * delay_s % 1))
        doppler_hz = -tuning.carrier_hz * (delay_s[:, -1] - delay_s[:, 0]) / (times_s[-1] - times_s[0])
        return Paths(
            amplitude=amplitude[..., 1:-1],
            delay=delay_s[:, 1:-1] * tuning.sample_rate_hz + (self.period_start - round(self.period_start)),
            doppler=(doppler_hz + scene.oscillator_offset_hz) / tuning.sample_rate_hz,
        )

    def _interfere(self, heard: ComplexArray, start: int) -> None:
        for source in self._sources:
            counts = LinkBudget(self.scene, self.tuning).counts(source.interferer.power_dbm)
            gains = counts * self._receiver_gains(self._lead_turns(np.radians([source.interferer.bearing_deg])))
            for place, samples in source.heard(start, heard.shape[1], self.tuning):
                heard[:, place] += gains.astype(np.complex64) * samples

    def _lead_turns(self, bearing_rad: RealArray) -> RealArray:
        """The phase at antenna 2 less that at antenna 1: spacing · sin θ / λ."""
        return np.sin(bearing_rad) * (self._spacing_m * self.tuning.carrier_hz / SPEED_OF_LIGHT_MPS)

    def _receiver_gains(self, lead_turns: RealArray) -> ComplexArray:
        """Each receiver against the first, of shape (channels, *lead_turns.shape)."""
        first, *others = self._budgets()
        gains = [
            other.counts(0) / first.counts(0) * self._second_phase * np.exp(2j * np.pi * lead_turns) for other in others
        ]
        return np.array([np.ones(lead_turns.shape, complex), *gains])

    def _budgets(self) -> list[LinkBudget]:
        first = self.tuning
        second = first if self.second_rx_gain_db is None else replace(first, rx_gain_db=self.second_rx_gain_db)
        return [LinkBudget(self.scene, tuning) for tuning in (first, second)[: first.channels]]
