"""The complex maps of all frames, made as they are asked for."""

from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import overload

from gdss_radar.imaging.complex_map import RangeDoppler
from gdss_radar.imaging.map_stack import MapStack
from gdss_radar.imaging.saving import FilePath


class Maps(Sequence[RangeDoppler]):
    """A loop over it, or `save`, holds one map at a time. An index, `len` or `list` make all of them, and keep them."""

    def __init__(self, make: Callable[[], Iterator[RangeDoppler]]) -> None:
        self._make = make
        maps = make()
        # The first is made now, so that samples which give none are refused by the call that was given them.
        self._begun: Iterator[RangeDoppler] | None = chain([next(maps)], maps)
        self._kept: list[RangeDoppler] | None = None

    def __iter__(self) -> Iterator[RangeDoppler]:
        yield from self._kept or self._stream()

    def __len__(self) -> int:
        return len(self._all())

    def __bool__(self) -> bool:
        return True

    @overload
    def __getitem__(self, index: int) -> RangeDoppler: ...
    @overload
    def __getitem__(self, index: slice) -> list[RangeDoppler]: ...
    def __getitem__(self, index: int | slice) -> RangeDoppler | list[RangeDoppler]:
        return self._all()[index]

    def save(self, path: FilePath) -> None:
        """As .npz or .mat: the axes once, and the other fields with a first axis of frames."""
        stack = MapStack(path)
        stack.extend(iter(self))
        stack.save()

    def _stream(self) -> Iterator[RangeDoppler]:
        begun, self._begun = self._begun, None
        return begun or self._make()

    def _all(self) -> list[RangeDoppler]:
        self._kept = self._kept or list(self._stream())
        return self._kept
