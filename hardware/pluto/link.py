"""Reaches one unit through libiio, and says in the user's words what went wrong."""

import errno
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from hardware import libiio
from hardware.errors import BusyError, LinkError, RunError
from hardware.pluto import advice
from hardware.pluto.address import check_address

PHY, ADC, DAC = "ad9361-phy", "cf-ad9361-lpc", "cf-ad9361-dds-core-lpc"
_MIN_TIMEOUT_S = 1.5
# The unit answers with Linux's numbers and Windows' sockets with their own, which not every host has words for.
_REASONS = {0: "no answer", 110: "it timed out", 10060: "it timed out", 10061: "the connection was refused"}
_REFUSALS = errno.EINVAL, errno.ENOMEM


class Link:
    def __init__(self, uri: str) -> None:
        check_address(uri)
        self.uri = uri
        self._usb_serial: str | None = None

    def connect(self, capture_s: float) -> Any:
        """A libiio context that waits long enough for a capture of this length."""
        iio, _ = libiio.load()
        with self.explaining("cannot reach"):
            if self._usb_serial:
                self.uri = self._find_on_usb(self._usb_serial)
            context = iio.Context(self.uri)
            # The device waits for a buffer only half as long as the client does.
            context.set_timeout(round(1000 * max(_MIN_TIMEOUT_S, 3 * capture_s)))
        if any(context.find_device(name) is None for name in (PHY, ADC, DAC)):
            raise RunError(f"the device at {self.uri} is not a Pluto: it has no AD936x transceiver")
        if self.uri.startswith("usb:"):
            self._usb_serial = context.attrs.get("usb,serial") or context.attrs.get("hw_serial")
        return context

    @contextmanager
    def explaining(self, failure: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            # The traceback's frames would keep the buffer open, and the device busy.
            traceback.clear_frames(error.__traceback__)
            if error.errno == errno.EBUSY:
                raise BusyError(f"the Pluto at {self.uri} is busy: another program is using it; close that") from None
            reason = _REASONS.get(error.errno or 0, error.strerror)
            # A unit that refuses a value has answered, so its cable is not to blame.
            cure = "restart it" if error.errno in _REFUSALS else advice.no_link(self.uri)
            raise LinkError(f"{failure} the Pluto at {self.uri}: {reason}; {cure}") from None

    def _find_on_usb(self, serial: str) -> str:
        """A unit gets a new address each time it is plugged in, and another unit may get its old one."""
        uris = [uri for uri, text in libiio.usb_devices().items() if text.endswith(f"serial={serial}")]
        if self.uri in uris:
            return self.uri
        if len(uris) != 1:
            trouble = "cannot be told from another with that number" if uris else "is not plugged in"
            raise LinkError(f"the Pluto with serial number {serial}, last at {self.uri}, {trouble}")
        return uris[0]


def offered(channel: Any, attribute: str) -> list[str]:
    """The words of an attribute's `_available` twin, if it has one."""
    entry = channel.attrs.get(f"{attribute}_available")
    return [] if entry is None else entry.value.strip("[] \n").split()


def write_if_present(owner: Any, attribute: str, value: int) -> None:
    """For a device's or channel's attribute that older firmware lacks."""
    if attribute in owner.attrs:
        owner.attrs[attribute].value = str(value)
