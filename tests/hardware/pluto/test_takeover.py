"""A unit that other programs have used, or are using."""

import numpy as np
import pytest
from support.processes import wait_for
from support.scenes import light_settings

from hardware.errors import BusyError
from hardware.pluto.transceiver import Transceiver
from sim_backend.virtual_pluto.description import ADC, DAC, PHY, RX, RX_LO, TX_LO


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


def test_the_virtual_pluto_returns_to_a_tone_that_was_only_disabled(pluto, adi):
    other = adi.Pluto(pluto.uri)
    other.dds_single_tone(100_000, 0.9)
    other.tx(np.zeros(1024))
    assert pluto.device.tones_sent == 1 and not pluto.device.transmitting
    other.tx_destroy_buffer()
    assert pluto.device.tones_sent == 2 and pluto.device.transmitting


@pytest.mark.parametrize("generator", ["dds", "self-test"])
def test_another_programs_tone_never_comes_back_even_if_the_link_is_cut(pluto, radio_at, adi, generator):
    other = adi.Pluto(pluto.uri)
    if generator == "dds":
        other.dds_single_tone(100_000, 0.9)
        other.disable_dds()
    else:
        pluto.device.write((PHY, "DEBUG", "bist_tone"), "1 0 0 0")
        other.tx_hardwaregain_chan0 = -89.75
    radio_at(pluto.uri).open()
    pluto.start_fault("cut")
    wait_for(lambda: not pluto.device.transmitting, "silence")
    assert pluto.device.tones_sent == 1


def image_dbc(radio):
    """Of a tone at an eighth of the sample rate."""
    spectrum = np.abs(np.fft.fft(radio.read().samples[:8192] @ [1, 1j]))
    return 20 * np.log10(spectrum[-1024] / spectrum[1024])


@pytest.mark.parametrize("left_undone", [None, "calibrate_transmitter", "renew_iq_correction"])
def test_both_iq_corrections_are_made_at_our_carrier(pluto, radio_at, adi, monkeypatch, left_undone):
    pluto.device.write((PHY, "", "calib_mode"), "manual_tx_quad")
    pluto.device.write((PHY, RX, "quadrature_tracking_en"), "0")
    if left_undone:
        monkeypatch.setattr(Transceiver, left_undone, lambda *arguments, **options: None)
    radio = radio_at(pluto.uri, np.exp(2j * np.pi * np.arange(1024) / 8), carrier_hz=915e6, burst=True)
    radio.open()
    images_dbc = [image_dbc(radio)]
    radio.set_carrier(1.3e9)
    images_dbc.append(image_dbc(radio))
    assert images_dbc == pytest.approx([-30, -30], abs=1.5) if left_undone else max(images_dbc) < -45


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
