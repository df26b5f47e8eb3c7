"""A message as numbered packets, and packets as a message again.

    digest of the message (8 bytes) | its length (2) | the packet's number (1) | payload | CRC-32 (4)

The digest names the message, so packets of two are never mixed, and it is checked once more on the whole.
"""

import hashlib
import struct
import zlib

PACKET_BYTES = 123
_HEADER, _CHECKSUM = struct.Struct(">8sHB"), struct.Struct(">I")
PAYLOAD_BYTES = PACKET_BYTES - _HEADER.size - _CHECKSUM.size
MOST_PACKETS = 256
_MOST_MESSAGES = 8  # Of which parts are kept: a sender's last few, or those of a few senders.


def _packet_count(message_bytes: int) -> int:
    """An empty message takes one too."""
    return max(1, -(-message_bytes // PAYLOAD_BYTES))


def to_packets(message: bytes) -> list[bytes]:
    digest, packets = _digest(message), []
    for number in range(_packet_count(len(message))):
        payload = message[number * PAYLOAD_BYTES : (number + 1) * PAYLOAD_BYTES].ljust(PAYLOAD_BYTES, b"\0")
        body = _HEADER.pack(digest, len(message), number) + payload
        packets.append(body + _CHECKSUM.pack(zlib.crc32(body)))
    return packets


class Gatherer:
    """Takes packets in any order, sound or not."""

    def __init__(self) -> None:
        self._payloads: dict[tuple[bytes, int], dict[int, bytes]] = {}
        self.progress = 0, 0
        """Of the message that was last heard: the packets at hand, and all that it has."""

    def add(self, packet: bytes) -> bytes | None:
        """The message, if this packet makes it whole."""
        body = packet[: -_CHECKSUM.size]
        digest, length, number = _HEADER.unpack_from(body)
        count = _packet_count(length)
        if _CHECKSUM.pack(zlib.crc32(body)) != packet[len(body) :] or number >= count:
            return None
        payloads = self._payloads.pop((digest, length), {}) | {number: body[_HEADER.size :]}
        self.progress = len(payloads), count
        if len(payloads) == count:
            message = b"".join(payloads[each] for each in range(count))[:length]
            return message if _digest(message) == digest else None
        self._payloads[digest, length] = payloads
        if len(self._payloads) > _MOST_MESSAGES:
            del self._payloads[next(iter(self._payloads))]
        return None


def _digest(message: bytes) -> bytes:
    return hashlib.blake2b(message, digest_size=8).digest()
