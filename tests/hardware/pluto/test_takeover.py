"""A unit that other programs have used, or are using."""

import numpy as np
import pytest
from support.scenes import light_settings

from hardware.errors import BusyError
from sim_backend.virtual_pluto.description import ADC, DAC, PHY, RX_LO, TX_LO


def hears_itself(radio):
    """Noise alone peaks at under ten counts."""
    return np.abs(radio.read().samples).max() > 50


@pytest.mark.parametrize(
    ("key", "text"),
    [((PHY, RX_LO, "powerdown"), "1"), ((PHY, TX_LO, "powerdown"), "1"), ((PHY, "", "ensm_mode"), "sleep")],
)
def test_what_was_left_asleep_is_woken(pluto, radio_at, key, text):
    pluto.device.write(key, text)
    radio = radio_at(pluto.uri)
    radio.open()
    assert hears_itself(radio)
    assert pluto.device.highest_tx_gain_db == light_settings().radio.tx_gain_db


@pytest.mark.parametrize("left_enabled", [False, True])
def test_a_held_tdd_engine_is_released(pluto, radio_at, adi, left_enabled):
    engine = adi.tddn(pluto.uri)
    receive, transmit = engine.channel[-2:]  # The list also holds the channels of earlier instances.
    receive.polarity, transmit.polarity = 0, 1
    engine.enable = 1
    engine.enable = left_enabled
    assert pluto.device.attributes.held_by_tdd(ADC) and pluto.device.attributes.held_by_tdd(DAC)
    radio = radio_at(pluto.uri)
    radio.open()
    assert hears_itself(radio)


@pytest.mark.parametrize("burst", [False, True])
def test_the_kernel_buffer_count_is_left_at_its_default(pluto, radio_at, burst):
    radio = radio_at(pluto.uri, burst=burst)
    radio.open()
    radio.read()
    radio.close()
    assert pluto.device.kernel_buffers == 4


def test_a_program_that_only_receives_is_not_retuned(pluto, radio_at, adi):
    listener = adi.Pluto(pluto.uri)
    listener.rx_lo = 915_000_000
    listener.rx()
    with pytest.raises(BusyError):
        radio_at(pluto.uri).open()
    assert listener.rx_lo == 915_000_000
    listener.rx_destroy_buffer()


def test_listening_does_not_mute_a_running_radar(pluto, radio_at):
    radio_at(pluto.uri, burst=True).open()
    with pytest.raises(BusyError):
        radio_at(pluto.uri, period=None).open()
    assert pluto.device.transmitting


@pytest.mark.parametrize(
    ("burst", "name", "value", "expected"),
    [
        (True, "tx_lo", 2_300_000_000, "transmit carrier"),
        (True, "sample_rate", 2_000_000, "sample rate"),
        (True, "tx_hardwaregain_chan0", -1, "transmit gain"),
        (False, "rx_lo", 2_300_000_000, "receive carrier"),
        (False, "gain_control_mode_chan0", "fast_attack", "gain control"),
    ],
)
def test_another_programs_retuning_is_noticed(pluto, radio_at, adi, burst, name, value, expected):
    radio = radio_at(pluto.uri, burst=burst)
    radio.open()
    radio.read()
    setattr(adi.Pluto(pluto.uri), name, value)
    with pytest.raises(BusyError, match=f"another program has changed the {expected}"):
        for _ in range(1 if burst else 10):
            radio.read()


@pytest.mark.parametrize("captures_before", [1, 2, 5])
def test_no_capture_of_a_stream_is_delivered_from_another_carrier(pluto, radio_at, captures_before):
    radio = radio_at(pluto.uri, burst=False)
    radio.open()
    for _ in range(captures_before):
        radio.read()
    pluto.device.retune()
    with pytest.raises(BusyError, match="another program has changed the receive carrier"):
        radio.read()


def test_another_clients_channels_are_not_taken_for_ours(rev_c, radio_at, adi):
    radio = radio_at(rev_c.uri)
    radio.open()
    radio.read()
    other = adi.ad9361(rev_c.uri)
    other.rx()
    with pytest.raises(BusyError):
        for _ in range(3):
            radio.read()
    other.rx_destroy_buffer()
