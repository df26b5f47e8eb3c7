"""What a second radio, some way off and with a crystal of its own, hears of the first."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.fft
from msgspec.structs import replace

from hardware.arrays import ComplexArray, phasors
from hardware.radio import Tuning
from sim_backend.channel import Channel
from sim_backend.convolution import MARGIN_SAMPLES, block_spectra, short_ringing
from sim_backend.link_budget import LinkBudget
from sim_backend.scene import Scene

_SIZE = 1024  # A block has one delay, which at 50 ppm errs by 0.02 samples at its ends.
_KEPT = _SIZE - 2 * MARGIN_SAMPLES


class Emission(NamedTuple):
    buffer: ComplexArray
    """In DAC counts. It repeats."""
    sample_rate_hz: float
    carrier_hz: float
    tx_gain_db: float


class DistantChannel(Channel):
    """It hears what `sender` says is on the air, if it is tuned to that, and the scene's interference."""

    def __init__(self, scene: Scene, nominal: Tuning, sender: Callable[[], Emission | None]) -> None:
        super().__init__(replace(scene, seed=scene.seed + 1, targets=(), clutter=()), nominal, 1)
        self._sender = sender
        self._place, self._echo_turns = self._random.random(2).tolist()

    def signals(self, start: int, count: int) -> ComplexArray:
        signals, sent, tuning = super().signals(start, count), self._sender(), self.tuning
        if sent is None or sent.sample_rate_hz != tuning.sample_rate_hz:
            return signals
        distant, rate_hz = self.scene.distant, tuning.sample_rate_hz
        faster = 1 + 1e-6 * distant.offset_ppm
        offset = (sent.carrier_hz * faster - tuning.carrier_hz) / rate_hz
        if abs(offset) > 0.1:
            return signals
        middles = start + _KEPT * (np.arange(-(-count // _KEPT)) + 0.5)
        whole, fraction = np.divmod(middles * faster + self._place * len(sent.buffer), 1)
        frequency = np.fft.fftfreq(_SIZE)
        echo = 10 ** (distant.echo_db / 20) * phasors(self._echo_turns - frequency * distant.echo_delay_s * rate_hz)
        gain = LinkBudget(self.scene, tuning).one_way_gain(sent.tx_gain_db) / distant.range_m
        spectra = block_spectra(sent.buffer, whole.astype(np.intp) - _SIZE // 2, _SIZE).astype(np.complex64)
        spectra *= (gain * (1 + echo) * self._response(_SIZE) * short_ringing(_SIZE)).astype(np.complex64)
        spectra *= phasors(np.outer(fraction, frequency) + (offset * middles % 1)[:, None])
        blocks = scipy.fft.ifft(spectra, overwrite_x=True)[:, MARGIN_SAMPLES:-MARGIN_SAMPLES]
        heard = (blocks * phasors(offset * (np.arange(_KEPT) - _KEPT / 2))).ravel()[:count]
        if (jitter := self._oscillators.fast(start, count, rate_hz)) is not None:
            heard *= jitter
        return signals + heard
