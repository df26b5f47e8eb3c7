"""Stands between the radar and a reader in the same process, who may be slow."""

import logging
import math
import threading
import time
from collections import Counter, deque
from collections.abc import Collection, Iterable
from typing import Generic, NamedTuple, TypeVar

log = logging.getLogger(__name__)

_WARNING_INTERVAL_S = 10.0

Item = TypeVar("Item")


class _Parcel(NamedTuple, Generic[Item]):
    topic: str
    items: Iterable[Item]
    size: int
    arrived_s: float


class Mailbox(Generic[Item]):
    """Keeps parcels of the given topics. The oldest are dropped, and counted in `lost`, rather than anyone waiting."""

    def __init__(self, topics: Collection[str], reader: str, most_parcels: float = math.inf) -> None:
        self._topics, self._reader, self._most_parcels = topics, reader, most_parcels
        self._parcels: deque[_Parcel[Item]] = deque()
        self._changed = threading.Condition()
        self._closed = False
        self._longest_s = math.inf
        self._since_s = self._next_warning_s = -math.inf
        self.lost: Counter[str] = Counter()

    def keep_for(self, longest_s: float) -> None:
        """What is there already has that long from now."""
        self._since_s, self._longest_s = time.monotonic(), longest_s

    def put(self, topic: str, items: Iterable[Item], size: int) -> None:
        """The reader's thread makes `items` that are lazy."""
        if topic not in self._topics:
            return
        now_s = time.monotonic()
        with self._changed:
            self._parcels.append(_Parcel(topic, items, size, now_s))
            self._changed.notify()
            dropped = False
            while len(self._parcels) > self._most_parcels or (
                now_s - max(self._parcels[0].arrived_s, self._since_s) > self._longest_s
            ):
                oldest, dropped = self._parcels.popleft(), True
                self.lost[oldest.topic] += oldest.size
        if dropped and now_s >= self._next_warning_s:
            self._next_warning_s = now_s + _WARNING_INTERVAL_S
            log.warning("%s is not read fast enough; skipping messages, %d so far", self._reader, self.lost.total())

    def get(self, timeout_s: float | None = None) -> Iterable[Item] | None:
        """The oldest parcel. None on timeout, or once finished."""
        with self._changed:
            self._changed.wait_for(lambda: self._parcels or self._closed, timeout_s)
            return self._parcels.popleft().items if self._parcels else None

    @property
    def finished(self) -> bool:
        """Whether it is closed and empty."""
        return self._closed and not self._parcels

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
