import time
from contextlib import closing

import numpy as np
import pytest
from support.processes import free_port, wait_for
from support.scenes import light_settings

from gdss_radar.station.opening import live_radio
from gdss_radar.station.tuning import transmitted_period, tuning_for
from hardware import libiio, muting
from hardware.errors import BusyError, InputError, LinkError
from hardware.radio import MIN_TX_GAIN_DB, Gains
from sim_backend.virtual_pluto.description import ADC, DAC, PHY, RX, RX2, RX_LO, TX, TX_LO


def test_configures_streams_and_falls_silent(pluto):
    settings = light_settings(**{"radio.carrier_hz": 915_000_001, "radio.tx_gain_db": -20.1})
    with closing(live_radio(pluto.uri, settings)) as radio:
        info = radio.open()
        first, second = radio.read(), radio.read()
        assert pluto.device.transmitting
        assert pluto.device.attributes.read(("iio:device0", "INPUT voltage0", "gain_control_mode")) == "manual"
    assert (info.sample_rate_hz, info.carrier_hz) == (1e6, 915e6)
    assert (first.gap, second.gap, second.start) == (True, False, first.start + len(first.samples))
    assert not pluto.device.transmitting


def test_digital_loopback_returns_the_pulse_and_radiates_nothing(pluto):
    settings = light_settings()
    with closing(live_radio(pluto.uri, settings, loopback=True)) as radio:
        radio.open()
        received = radio.read().samples[:1024] @ [1, 1j]
        assert not pluto.device.transmitting
    sent = transmitted_period(settings)
    match = np.abs(np.fft.ifft(np.fft.fft(received) * np.fft.fft(sent).conj())).max()
    assert match / np.linalg.norm(received) / np.linalg.norm(sent) > 0.999


def test_bursts_are_fresh(pluto):
    with closing(live_radio(pluto.uri, light_settings(**{"radio.sample_rate_hz": 40e6}))) as radio:
        radio.open()
        first = radio.read()
        time.sleep(0.3)
        second = radio.read()
    assert second.gap and not second.lost_samples
    assert second.start - first.start > 0.3 * 40e6


@pytest.mark.parametrize("simulated", [False, True], ids=["driver", "simulator"])
def test_only_a_burst_can_be_cut_short(pluto, simulated):
    for rate_hz, is_burst in (40e6, True), (1e6, False):
        settings = light_settings(**{"radio.sample_rate_hz": rate_hz})
        with closing(live_radio("sim" if simulated else pluto.uri, settings)) as radio:
            radio.open()
            lengths = [len(capture.samples) for capture in (radio.read(5001), radio.read(), radio.read(1 << 22))]
        usual = tuning_for(settings).capture_samples
        assert lengths == [5001 if is_burst else usual, usual, usual]


def test_a_second_program_does_not_disturb_the_first(pluto):
    with closing(live_radio(pluto.uri, light_settings())) as first:
        first.open()
        with pytest.raises(BusyError):
            live_radio(pluto.uri, light_settings()).open()
        assert pluto.device.transmitting


def test_a_setting_beyond_the_device_is_refused_by_name(pluto):
    with pytest.raises(InputError, match=r"radio\.carrier_hz.*3\.8e\+09.*stock.*fw_setenv attr_val ad9364"):
        live_radio(pluto.uri, light_settings(**{"radio.carrier_hz": 5.8e9})).open()
    wait_for(lambda: not pluto.device.transmitting, "silence")


def test_fpga_filters_that_another_program_left_on_are_bypassed(pluto):
    sdr, core_rate_hz = libiio.load()[1].Pluto(pluto.uri), pluto.device.attributes.core_rate_hz
    sdr.rx_dec8_filter_en = sdr.tx_int8_filter_en = True
    assert core_rate_hz(ADC) == core_rate_hz(DAC) == sdr.sample_rate / 8
    with closing(live_radio(pluto.uri, light_settings())) as radio:
        assert radio.open().sample_rate_hz == core_rate_hz(ADC) == core_rate_hz(DAC) == 1e6


def test_early_firmware_states_its_gains_as_attenuation(pluto, monkeypatch):
    read, early = pluto.device.read, {(PHY, TX, "hardwaregain_available"): "[0 250 89750]"}
    monkeypatch.setattr(pluto.device, "read", lambda key: early.get(key) or read(key))
    with closing(live_radio(pluto.uri, light_settings())) as radio:
        radio.open()
        assert radio.limits["tx_gain_db"] == (-89.75, 0) and pluto.device.transmitting


def test_an_absent_radio():
    with pytest.raises(LinkError, match=r"cannot reach.*refused; check that `gdss-radar virtual-pluto` is running"):
        live_radio(f"ip:127.0.0.1:{free_port()}", light_settings()).open()


def leakage(capture, channel=0):
    """Its complex amplitude, from the strongest lag of the first PRI."""
    received = capture.samples[:1024, 2 * channel : 2 * channel + 2] @ [1, 1j]
    lags = np.fft.ifft(np.fft.fft(received) * np.fft.fft(transmitted_period(light_settings())).conj())
    return lags[np.abs(lags).argmax()]


def test_new_gains_start_a_segment_are_stated_and_outlive_a_reboot(pluto, radio_at):
    radio = radio_at(pluto.uri, tx_gain_db=-30, rx_gain_db=20)
    radio.open()
    before = radio.read()
    radio.set_gains(Gains(-39.9, 20.7))
    after = radio.read()
    assert (before.gains, after.gains, after.gap) == (Gains(-30, 20), Gains(-40, 20), True)
    assert 20 * np.log10(abs(leakage(after) / leakage(before))) == pytest.approx(-10, abs=1.5)
    radio.set_gains(Gains(-40, 99))
    radio.close()
    pluto.device.reboot()
    radio.open()
    assert radio.read().gains == Gains(-40, 71) and pluto.device.attributes.number(TX, "hardwaregain") == -40


def test_a_new_carrier_moves_both_oscillators(pluto, radio_at):
    radio = radio_at(pluto.uri)
    radio.open()
    radio.read()
    radio.set_carrier(2.42e9)
    capture = radio.read()
    assert (capture.gap, capture.carrier_hz, pluto.device.transmitting) == (True, 2.42e9, True)
    assert [pluto.device.attributes.number(scope, "frequency") for scope in (RX_LO, TX_LO)] == [2.42e9] * 2
    with pytest.raises(InputError, match=r"radio\.carrier_hz"):
        radio.set_carrier(5.8e9)


def test_without_a_period_it_only_listens(pluto, radio_at):
    radio = radio_at(pluto.uri, period=None)
    radio.open()
    radio.set_gains(Gains(0, 30))
    radio.set_carrier(2.41e9)
    assert radio.read().gains == Gains(MIN_TX_GAIN_DB, 30)
    assert pluto.device.attributes.number(TX, "hardwaregain") == MIN_TX_GAIN_DB
    assert not pluto.device.ever_transmitted and not pluto.device.transmit_buffers_opened


def test_while_held_it_stays_muted_whatever_it_is_told(pluto, radio_at):
    radio = radio_at(pluto.uri)
    radio.open()
    muting.mute_all()
    try:
        assert not pluto.device.transmitting
        radio.set_gains(Gains(-35, 20))
        radio.close()
        radio.open()
        assert not pluto.device.transmitting
    finally:
        muting.release_all()
    assert pluto.device.transmitting and radio.read().gains == Gains(-35, 20)


def test_two_receivers_get_one_gain_and_a_new_phase_from_a_reboot(rev_c, radio_at):
    radio, phases_rad = radio_at(rev_c.uri, channels=2), []
    for reboots in False, False, True:
        if reboots:
            rev_c.device.reboot()
        assert radio.open().channels == 2
        capture = radio.read()
        assert capture.samples.shape[1] == 4 and not rev_c.device.second_transmitter_open
        assert [rev_c.device.attributes.number(scope, "hardwaregain") for scope in (RX, RX2)] == [20, 20]
        phases_rad.append(np.angle(leakage(capture, 1) / leakage(capture, 0)))
        radio.close()
    turned_rad = np.abs(np.angle(np.exp(1j * np.diff(phases_rad))))
    assert turned_rad[0] < 0.02 and turned_rad[1] > 0.1


def test_a_unit_with_one_receiver_says_how_to_enable_the_second(pluto, radio_at):
    with pytest.raises(InputError, match=r"shows one receiver.*fw_setenv mode 2r2t"):
        radio_at(pluto.uri, channels=2).open()
    assert not pluto.device.ever_transmitted


@pytest.mark.parametrize("on", [False, True])
def test_the_chips_tracking_follows_the_settings(pluto, radio_at, on):
    radio_at(pluto.uri, quadrature_tracking=on, dc_tracking=not on).open()
    names = "quadrature", "bb_dc_offset", "rf_dc_offset"
    assert [pluto.device.attributes.number(RX, f"{name}_tracking_en") for name in names] == [on, not on, not on]


@pytest.mark.parametrize("burst", [False, True])
def test_an_odd_period_and_an_odd_capture_are_not_shortened_by_the_dma(pluto, radio_at, burst):
    period = np.exp(2j * np.pi * np.arange(105) ** 2 / 210)
    radio = radio_at(pluto.uri, period=period, capture_samples=2101, burst=burst)
    radio.open()
    captures = [radio.read() for _ in range(1 if burst else 2)]
    received = np.concatenate([capture.samples for capture in captures]) @ [1, 1j]
    assert len(received) == (2101 if burst else 4200)
    assert max(range(100, 110), key=lambda lag: abs(np.vdot(received[:-lag], received[lag:]))) == 105
