"""Which clients hold the two buffers, by iiod's rules."""

import errno
import operator
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import reduce

from hardware.pluto import DMA_ALIGNMENT_BYTES
from sim_backend.virtual_pluto.attributes import refusal
from sim_backend.virtual_pluto.description import ADC, DAC
from sim_backend.virtual_pluto.device import Device
from sim_backend.virtual_pluto.receive_buffer import ReceiveBuffer

_RELEASE_PATIENCE_S = 0.05  # As iiod waits for a client that is just leaving.


def whole_transfers(size_bytes: int) -> int:
    """The DMA drops what is left over."""
    return size_bytes - size_bytes % DMA_ALIGNMENT_BYTES


class Buffers:
    """The transmit buffer has one client. The receive buffer is shared, and made anew when a client comes or goes."""

    def __init__(self, device: Device) -> None:
        self._device = device
        self._changed = threading.Condition()
        self._clients: dict[str, dict[object, tuple[int, int]]] = {ADC: {}, DAC: {}}
        self._receive: ReceiveBuffer | None = None

    def set_count(self, device: str, count: int) -> None:
        """The number of kernel buffers, which holds for later clients too."""
        with self._changed:
            self._wait_until_free(device)
            if device == ADC:
                self._device.kernel_buffers = count

    def open(self, client: object, device: str, samples: int, mask: int) -> None:
        with self._changed:
            if "busy" in self._device.faults:
                raise refusal(errno.EBUSY)
            if device == DAC:
                self._wait_until_free(DAC)
                self._device.transmit_buffers_opened += 1
                self._device.select_dds(False)
            self._clients[device][client] = samples, mask
            if device == ADC:
                self._restart_receiving()

    def close(self, client: object, device: str) -> None:
        with self._changed:
            del self._clients[device][client]
            if device == ADC:
                self._restart_receiving()
            else:
                self._device.transmit(None)
                self._device.select_dds(True)
            self._changed.notify_all()

    @contextmanager
    def receiving(self) -> Iterator[ReceiveBuffer]:
        """The receive buffer, for one refill. Other clients miss that block."""
        buffer = self._receive
        assert buffer is not None, "only a client that has opened it asks"
        with buffer.turn:
            yield buffer

    def _wait_until_free(self, device: str) -> None:
        free = self._changed.wait_for(lambda: not self._clients.get(device), _RELEASE_PATIENCE_S)
        if not free or "busy" in self._device.faults:
            raise refusal(errno.EBUSY)

    def _restart_receiving(self) -> None:
        """With the longest block that any client wants, and the channels of all. The kernel clamps it silently."""
        if not self._clients[ADC]:
            self._receive = None
            return
        sizes, masks = zip(*self._clients[ADC].values(), strict=True)
        mask = reduce(operator.or_, masks)
        sample_bytes = 2 * mask.bit_count()
        block_bytes = min(max(sizes) * sample_bytes, self._device.max_block_bytes)
        block_samples = max(1, whole_transfers(block_bytes) // sample_bytes)
        self._receive = ReceiveBuffer(self._device, block_samples, mask)
