"""The distant receiver: captures in, messages out."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from gdss_radar.framing.backlog import Backlog
from gdss_radar.link.coding import decode, starts_packet
from gdss_radar.link.equaliser import Equalised, Equaliser
from gdss_radar.link.grid import PACKET_SYMBOLS, Grid
from gdss_radar.link.packets import Gatherer
from gdss_radar.link.synchroniser import Synchroniser
from hardware.arrays import ComplexArray, Pairs
from hardware.radio import Capture

MOST_CLOCK_OFFSET = 75e-6
"""Half as much again as two Plutos may differ by."""
_WINDOW_PACKETS = 8  # The sender is found anew in each window. Longer ones overlap less, and drift further.


class Receiver:
    """It takes the first channel of each capture, and needs no mark at a gap."""

    def __init__(self, grid: Grid, sample_rate_hz: float, carrier_hz: float, *, swap_iq: bool = False) -> None:
        self._grid, self._sample_rate_hz, self._swap_iq = grid, sample_rate_hz, swap_iq
        self._overlap = grid.packet_samples + 2 * len(grid.pilot)
        self._window = _WINDOW_PACKETS * grid.packet_samples + self._overlap
        self._synchroniser = Synchroniser(grid, min(MOST_CLOCK_OFFSET * carrier_hz / sample_rate_hz, 0.25))
        self._equaliser = Equaliser(grid, sample_rate_hz, MOST_CLOCK_OFFSET * self._window)
        self._gatherer = Gatherer()
        self.snr_db: float | None = None
        """Per sample, when the sender was last heard."""
        self.offset_hz: float | None = None
        """How far its carrier then lay above the receiver's."""

    @property
    def progress(self) -> tuple[int, int]:
        """Of the message that was last heard: the packets at hand, and all that it has."""
        return self._gatherer.progress

    def messages(self, captures: Iterable[Capture]) -> Iterator[bytes]:
        """Each time that one becomes whole."""
        for equalised in (part for window in self._windows(captures) for part in self._parts(window)):
            soft, step = equalised.soft.ravel(), equalised.soft.shape[1]
            for first in range(0, len(soft) - PACKET_SYMBOLS + 1, step):
                symbols = soft[first : first + PACKET_SYMBOLS]
                if starts_packet(symbols) and (message := self._gatherer.add(decode(symbols))) is not None:
                    yield message

    def demodulate(self, pairs: Pairs) -> Equalised | None:
        """The soft symbols of one window, if the sender is heard in it."""
        samples = _as_complex(pairs[:, 1::-1] if self._swap_iq else pairs[:, :2])
        if not (sync := self._synchroniser.find(samples)) or not (found := self._equaliser.equalise(samples, sync)):
            return None
        self.snr_db, self.offset_hz = 10 * math.log10(found.snr), sync.offset * self._sample_rate_hz
        return found

    def _parts(self, pairs: Pairs) -> Iterator[Equalised]:
        """What one timing explains of a window, and likewise of the rest. Where none does, each half is tried."""
        if len(pairs) < self._grid.packet_samples:
            return
        if found := self.demodulate(pairs):
            yield from self._parts(pairs[: found.heard[0]])
            yield found
            yield from self._parts(pairs[found.heard[1] :])
        elif len(pairs) > 2 * self._overlap:
            yield from self._parts(pairs[: (len(pairs) + self._overlap) // 2])
            yield from self._parts(pairs[(len(pairs) - self._overlap) // 2 :])

    def _windows(self, captures: Iterable[Capture]) -> Iterator[Pairs]:
        """They overlap, so that every packet of a contiguous stretch lies whole in one."""
        backlog, due = Backlog(0), 0
        for capture in captures:
            if not len(capture.samples):
                continue
            if capture.gap or capture.start != backlog.end:
                yield from self._last_window(backlog, due)
                backlog, due = Backlog(capture.start), capture.start
            backlog.append(capture.samples)
            while backlog.end - due >= self._window:
                yield backlog.view(due, self._window)
                due += self._window - self._overlap
            backlog.release(due)
        yield from self._last_window(backlog, due)

    def _last_window(self, backlog: Backlog, due: int) -> Iterator[Pairs]:
        if backlog.end > due:
            yield backlog.view(due, backlog.end - due)


def _as_complex(pairs: Pairs) -> ComplexArray:
    """Floats are brought near one, whatever their scale, and what is not finite becomes zero."""
    if pairs.dtype.kind == "f":
        pairs = np.where(np.isfinite(pairs), pairs, 0)
        pairs /= np.abs(pairs).max() or 1
    return pairs.astype(np.float32, order="C").view(np.complex64)[:, 0]
