"""A Pluto as a `LiveRadio`."""

import logging
import threading
from dataclasses import replace
from typing import Any

import numpy as np

from hardware import muting
from hardware.arrays import ComplexArray
from hardware.converters import ADC_FULL_SCALE, dac_samples
from hardware.errors import BusyError, InputError, LinkError
from hardware.pluto import advice, takeover
from hardware.pluto.clock import StreamClock
from hardware.pluto.link import Link
from hardware.pluto.receiver import Receiver
from hardware.pluto.transceiver import Limits, Transceiver
from hardware.pluto.watch import Watch
from hardware.radio import MAX_BUFFER_SAMPLES, MIN_TX_GAIN_DB, Capture, Gains, RadioInfo, Tuning

log = logging.getLogger(__name__)


class PlutoRadio:
    """Transmits `period` (complex, shape (P,)) cyclically and receives as a stream or in bursts.

    With no period it only listens. With `loopback` the samples return inside the chip. In both cases the
    transmitter stays muted. With `may_lower_rate` a rate beyond the unit's is lowered instead of refused.
    """

    def __init__(
        self,
        uri: str,
        tuning: Tuning,
        period: ComplexArray | None,
        *,
        loopback: bool = False,
        may_lower_rate: bool = False,
    ) -> None:
        self._link, self._tuning = Link(uri), tuning
        self._period = None if period is None else dac_samples(period)
        self._loopback, self._may_lower_rate = loopback, may_lower_rate
        self._gains, self._carrier_hz = Gains(tuning.tx_gain_db, tuning.rx_gain_db), tuning.carrier_hz
        self._clock: StreamClock | None = None
        self._chip: Transceiver | None = None
        self._receiver: Receiver | None = None
        self._watch: Watch | None = None
        # `hold` comes from other threads. The lock is never kept while samples are awaited.
        self._lock = threading.RLock()
        self._held = self._adjusted = False
        self._delivered_end = 0
        self.limits: Limits = {}
        self.notes: list[str] = []
        """The warnings that it has logged."""
        muting.register(self)

    def open(self) -> RadioInfo:
        tuning = self._tuning
        context = self._link.connect(tuning.capture_samples / tuning.sample_rate_hz)
        try:
            with self._link.explaining("cannot configure"):
                takeover.claim(context, transmits=self._period is not None)
                takeover.wake_muted(context)
                rate_hz = self._configure(context)
        except BaseException:
            self.close()
            raise
        model = context.attrs.get("hw_model", "Pluto")
        return RadioInfo(
            name=f"{model} at {self._link.uri}",
            sample_rate_hz=rate_hz,
            carrier_hz=self._carrier_hz,
            simulated="virtual" in model.lower(),
            full_scale=ADC_FULL_SCALE,
            steady_gain=True,
            channels=tuning.channels,
        )

    def read(self, most_burst_samples: int = MAX_BUFFER_SAMPLES) -> Capture:
        if (receiver := self._receiver) is None:
            raise LinkError(f"the Pluto at {self._link.uri} is not open")
        with self._link.explaining("lost the link to"):
            while True:
                with self._lock:
                    adjusted, self._adjusted = self._adjusted, False
                if adjusted:
                    receiver.restart()
                capture = receiver.read(most_burst_samples)
                with self._lock:
                    if self._watch and (change := self._watch.change(everything=self._tuning.burst)):
                        raise BusyError(f"another program has changed the {change} on the Pluto at {self._link.uri}")
                    if not self._adjusted:  # Otherwise it was held or released meanwhile.
                        return self._delivered(capture)

    def set_gains(self, gains: Gains) -> None:
        """It takes the nearest that the unit has, and captures state those."""
        self._gains = gains
        with self._link.explaining("lost the link to"):
            self._apply_gains()

    def set_carrier(self, carrier_hz: float) -> None:
        if self._chip:
            self._chip.check("carrier_hz", carrier_hz)
        self._carrier_hz = carrier_hz
        with self._lock, self._link.explaining("lost the link to"):
            if self._chip:
                self._chip.set_tx_gain(MIN_TX_GAIN_DB)  # The oscillator wanders on its way.
                self._carrier_hz = self._chip.set_carrier(carrier_hz, transmits=self._period is not None)
                self._chip.renew_iq_correction(keep_tracking=self._tuning.quadrature_tracking)
                self._apply_gains()

    def set_period(self, period: ComplexArray) -> None:
        self._period = dac_samples(period)
        with self._lock, self._link.explaining("lost the link to"):
            if self._chip:
                self._chip.set_tx_gain(MIN_TX_GAIN_DB)  # Between two buffers the tone generator is on the air.
                self._chip.sdr.tx_destroy_buffer()
                _repeat(self._chip, self._period)
                self._apply_gains()

    def hold(self, muted: bool) -> None:
        self._held = muted
        self._apply_gains()

    def close(self) -> None:
        with self._lock:
            chip, receiver = self._chip, self._receiver
            self._chip = self._receiver = self._watch = None
            if chip is not None:
                _let_go(chip, receiver, self._loopback)

    @property
    def _applied_gains(self) -> Gains:
        silent = self._held or self._loopback or self._period is None
        return replace(self._gains, tx_db=MIN_TX_GAIN_DB) if silent else self._gains

    def _delivered(self, capture: Capture) -> Capture:
        """Whatever a stream skipped since the last delivery is lost, however that came about."""
        lost_samples = 0
        if len(capture.samples) and not self._tuning.burst:
            lost_samples, self._delivered_end = (
                capture.start - self._delivered_end,
                capture.start + len(capture.samples),
            )
        return replace(capture, lost_samples=lost_samples, gains=self._applied_gains, carrier_hz=self._carrier_hz)

    def _configure(self, context: Any) -> float:
        """Returns the sample rate taken."""
        tuning, chip = self._tuning, Transceiver(context, self.limits)
        if tuning.channels > chip.receivers:
            raise InputError(advice.one_receiver(self._link.uri))
        takeover.release_tdd(context)
        clock = self._set_rate(chip)
        takeover.bypass_fpga_filters(context)
        self._carrier_hz = chip.set_carrier(self._carrier_hz, transmits=self._period is not None)
        bandwidth_hz = chip.set_bandwidth(tuning.bandwidth_hz)
        chip.check("tx_gain_db", tuning.tx_gain_db)
        chip.check("rx_gain_db", tuning.rx_gain_db)
        if self._period is not None:
            chip.calibrate_transmitter()
        chip.set_dc_tracking(tuning.dc_tracking)
        with self._lock:
            self._chip = chip
            chip.sdr.loopback = int(self._loopback)
            chip.renew_iq_correction(keep_tracking=tuning.quadrature_tracking)
            self._receiver = Receiver(context, tuning, clock)
            if (period := self._period) is not None:
                self._note(advice.narrow_bandwidth(period, clock.sample_rate_hz, tuning.bandwidth_hz, bandwidth_hz))
                _repeat(chip, period)
            self._apply_gains()
        return clock.sample_rate_hz

    def _set_rate(self, chip: Transceiver) -> StreamClock:
        """Once taken, a rate is kept: stream time and everything downstream count in it."""
        asked_hz = self._tuning.sample_rate_hz
        taken_hz = chip.set_rate(asked_hz)
        if (highest_hz := self.limits["sample_rate_hz"][1]) < asked_hz:
            if self._clock or not self._may_lower_rate:
                raise InputError(advice.rate_refused(asked_hz, highest_hz, chip.receivers, self._tuning.channels))
            self._note(advice.rate_lowered(asked_hz, highest_hz, chip.receivers))
            self._tuning = replace(self._tuning, sample_rate_hz=highest_hz)
        self._clock = self._clock or StreamClock(taken_hz)
        return self._clock

    def _apply_gains(self) -> None:
        with self._lock:
            if (chip := self._chip) is None:
                return
            self._adjusted = True
            self._gains = chip.nearest_gains(self._gains)
            chip.set_tx_gain(self._applied_gains.tx_db)
            chip.set_rx_gain(self._gains.rx_db, self._tuning.channels)
            self._watch = Watch(chip.sdr.ctx, self._tuning.channels)

    def _note(self, text: str | None) -> None:
        if text and text not in self.notes:
            self.notes.append(text)
            log.warning("%s", text)


def _repeat(chip: Transceiver, period: ComplexArray) -> None:
    chip.sdr.tx_cyclic_buffer = True
    # The DMA moves two samples at a time, and would drop the last of an odd period.
    chip.sdr.tx(np.tile(period, 1 + len(period) % 2))


def _let_go(chip: Transceiver, receiver: Receiver | None, loopback: bool) -> None:
    link_alive = True
    try:
        takeover.mute(chip.sdr.ctx)
        if loopback:
            chip.sdr.loopback = 0
    except OSError as error:
        link_alive = False
        log.warning("could not mute the Pluto (%s); closing its transmit buffer", error.strerror)
    chip.sdr.tx_destroy_buffer()
    if receiver is not None:
        receiver.close(link_alive=link_alive)
