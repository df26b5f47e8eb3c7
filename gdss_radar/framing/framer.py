"""Cuts a stream of captures into aligned frames, and withholds those that cannot be trusted."""

from collections.abc import Iterator

from gdss_radar.framing.backlog import Backlog
from gdss_radar.framing.batch import Batch
from gdss_radar.framing.coherent_cutter import CoherentCutter
from gdss_radar.framing.options import Options
from gdss_radar.framing.pulse_cutter import PulseCutter
from gdss_radar.framing.tally import Tally
from gdss_radar.waveform.template import Template
from hardware.radio import Capture, RadioInfo


class Framer:
    """Follows the stream's segments, and gives the first `width` samples of each PRI.

    In pulse mode `feed` gives frames once more than `batch_samples` have come.
    """

    def __init__(
        self, template: Template, options: Options, width: int, radio: RadioInfo, tally: Tally, batch_samples: int
    ) -> None:
        self._options, self._tally, self._batch_samples = options, tally, batch_samples
        self._cutter = (CoherentCutter if options.coherent else PulseCutter)(template, options, width, radio, tally)
        self._backlog: Backlog | None = None

    def feed(self, capture: Capture) -> Iterator[Batch]:
        """Whole batches that `capture` completes. Its samples are not used after the last of them."""
        cutter = self._cutter
        if self._backlog is None or capture.gap or capture.start < self._backlog.end:
            yield from self.flush()
            self._tally.drop(round(capture.lost_samples / self._options.frame_samples))
            self._backlog = Backlog(capture.start)
            cutter.restart(capture.start, capture.gains)
        elif capture.start > self._backlog.end:
            # Samples are missing but their number is known, so the timing holds.
            yield from self.flush()
            self._backlog = Backlog(capture.start)
            cutter.skip_to(capture.start)
        cutter.zero_unix_s = capture.timestamp - capture.start / self._options.sample_rate_hz
        self._backlog.append(capture.samples)
        if self._options.coherent or self._backlog.end - cutter.due > self._batch_samples:
            yield from self.drain()
        self._backlog.release(cutter.due)

    def drain(self) -> Iterator[Batch]:
        """The frames that are ready, however few."""
        if self._backlog is not None:
            yield from self._cut(self._backlog, at_end=False)

    def flush(self) -> Iterator[Batch]:
        """Ends the segment, and gives the frames that were waiting for samples beyond it."""
        backlog, self._backlog = self._backlog, None
        if backlog is not None:
            yield from self._cut(backlog, at_end=True)

    def _cut(self, backlog: Backlog, at_end: bool) -> Iterator[Batch]:
        for batch in self._cutter.cut(backlog, at_end):
            self._cutter.note_carriers()
            yield batch
