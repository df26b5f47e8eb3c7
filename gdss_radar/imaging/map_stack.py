"""Any number of frames' maps, saved as one file."""

import tempfile
from collections.abc import Iterable

import numpy as np

from gdss_radar.imaging.complex_map import RangeDoppler
from gdss_radar.imaging.saving import FilePath, checked_path, save_arrays, writing
from hardware.errors import InputError


class MapStack:
    """The axes once, and the other fields with a first axis of frames. Meanwhile the values wait on the disk."""

    def __init__(self, path: FilePath) -> None:
        self._path = checked_path(path)
        with writing(self._path):
            self._spool = tempfile.TemporaryFile(dir=self._path.parent)  # noqa: SIM115
        self._first: RangeDoppler | None = None
        self._stamps: dict[str, list[float]] = {"time_s": [], "timestamp": [], "frame": []}

    def extend(self, maps: Iterable[RangeDoppler]) -> None:
        for each in maps:
            self._first = first = self._first or each
            if not np.array_equal(each.velocity_mps, first.velocity_mps):
                raise InputError("the carrier changes within these samples, so their maps share no axes")
            with writing(self._path):
                self._spool.write(each.values.astype(first.values.dtype, copy=False).tobytes())
            for name, stamps in self._stamps.items():
                stamps.append(getattr(each, name))

    def save(self) -> None:
        """After at least one map."""
        first = self._first
        assert first
        with writing(self._path), self._spool:
            self._spool.flush()
            shape = len(self._stamps["frame"]), *first.values.shape
            values = np.memmap(self._spool, first.values.dtype, "r", shape=shape)
            save_arrays(self._path, vars(first) | self._stamps | {"values": values})
