import zlib

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gdss_radar.link import coding
from gdss_radar.link.packets import PACKET_BYTES, PAYLOAD_BYTES, Gatherer, to_packets

MESSAGES = st.binary(max_size=5 * PAYLOAD_BYTES)


def gathered(packets):
    return [message for message in map(Gatherer().add, packets) if message is not None]


@given(MESSAGES, MESSAGES, st.randoms())
def test_two_messages_in_any_order_are_never_mixed(first, second, random):
    packets = to_packets(first) + to_packets(second + b"!")
    random.shuffle(packets)
    assert set(gathered(packets)) == {first, second + b"!"}


@given(MESSAGES, st.integers(0, 8 * PACKET_BYTES - 1))
def test_a_missing_or_damaged_packet_gives_no_message(message, bit):
    *others, last = to_packets(message)
    damaged = (int.from_bytes(last) ^ 1 << bit).to_bytes(PACKET_BYTES)
    assert gathered([*others, *others, damaged]) == []
    assert gathered([*others, damaged, last]) == [message]


def test_damage_that_passes_a_checksum_still_gives_no_message():
    first, second = to_packets(bytes(200))
    body = first[:-5] + b"x"
    assert gathered([body + zlib.crc32(body).to_bytes(4), second]) == []


def test_the_code_is_the_usual_one_with_a_free_distance_of_ten():
    zero, one = (coding.encode(number.to_bytes(PACKET_BYTES)).view(float) for number in (0, 1 << 500))
    assert np.count_nonzero(zero != one) == 10


def test_it_corrects_noise_and_a_lost_cycle():
    """At 6 dB a bit, the union bound gives this code under one error in 10⁸ bits."""
    random = np.random.default_rng(0)
    for lost in range(1, 4):
        packet = random.bytes(PACKET_BYTES)
        sent = coding.encode(packet)
        soft = sent + random.normal(0, np.sqrt(0.5 / 4), 2048).view(complex)
        assert np.count_nonzero(soft.view(float) * sent.view(float) < 0) > 25
        soft[256 * lost : 256 * (lost + 1)] = 0
        assert coding.starts_packet(soft) and not coding.starts_packet(np.roll(soft, 256 * (lost % 3 + 1) + 1))
        assert coding.decode(soft) == packet
