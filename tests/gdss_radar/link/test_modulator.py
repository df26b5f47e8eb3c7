import hashlib

import numpy as np
import pytest
from link_runs import message_of, sending

from gdss_radar import InputError, load_settings
from gdss_radar.settings.loading import resolve
from gdss_radar.settings.schema import to_json_tree
from gdss_radar.station.plan import make_plan
from gdss_radar.station.tuning import transmitted_buffer, transmitted_period
from hardware.converters import dac_samples


@pytest.mark.parametrize("kind", ["random", "zeros"])
def test_a_megabit_within_20_mhz_at_the_codes_own_peak(kind):
    settings = sending("link", message_of(kind, 4096))
    buffer, period = transmitted_buffer(settings), transmitted_period(settings)
    assert 1e6 < 8 * 4096 / len(buffer) * 25e6 < make_plan(settings).link.data_rate_bps < 1.06e6
    below = np.cumsum(np.fft.fftshift(np.abs(np.fft.fft(buffer)) ** 2))
    assert np.ptp(np.searchsorted(below / below[-1], [0.005, 0.995])) / len(buffer) * 25e6 <= 20e6
    assert np.all(dac_samples(buffer).reshape(-1, 16, 320)[:, 3:] == dac_samples(period))


def test_a_pulse_keeps_its_time_and_its_peak_and_the_data_lies_above_it():
    settings = sending("paper", b"above")
    pris, period = transmitted_buffer(settings).reshape(-1, 1024), transmitted_period(settings)
    assert not pris[:, 160:].any() and np.abs(pris).max() <= np.abs(period).max()
    power, subcarrier = np.sum(np.abs(np.fft.fft(pris - period)) ** 2, axis=0), 16 * np.fft.fftfreq(1024)
    assert power[(subcarrier > -5) & (subcarrier < 4)].sum() < 1e-6 * power.sum()


def test_with_no_message_preset_link_is_preset_outdoor():
    assert np.array_equal(transmitted_buffer(load_settings("link")), transmitted_period(load_settings("outdoor")))


def test_the_format_on_the_air_stays_as_receivers_know_it():
    signs = dac_samples(transmitted_buffer(sending("link", b"hello")))[:640].view(float) > 100.5
    assert hashlib.sha256(signs.tobytes()).hexdigest()[:16] == "687fd18e2a93a958"


@pytest.mark.parametrize("preset", ["link", "paper"])
def test_the_longest_message_fills_a_plutos_buffer_and_a_longer_one_is_refused(preset):
    limit = make_plan(load_settings(preset)).link.longest_message_bytes
    assert limit >= 4096 and 0.98 * 2**22 < len(transmitted_buffer(sending(preset, bytes(limit)))) <= 2**22
    with pytest.raises(InputError, match=f"limit is {limit} bytes"):
        sending(preset, bytes(limit + 1))


@pytest.mark.parametrize(
    ("preset", "more", "advice"),
    [
        ("field", {}, "--preset link"),
        ("outdoor", {}, "link.data_pris=2"),
        ("link", {"detector.pulses": 32}, "at least 64"),
        ("paper", {"waveform.samples_per_slot": 12}, "at least 16"),
        ("paper", {"detector.max_speed_mps": "inf"}, "to 4588"),
        ("paper", {"link.data_pris": 2}, "continuous code"),
    ],
)
def test_settings_with_no_room_say_what_would_make_some(preset, more, advice):
    with pytest.raises(InputError, match=advice):
        sending(preset, b"", **more)


@pytest.mark.parametrize("message", [None, b"", b"\xff\x00", b"\x9e\xe9\x65"], ids=["none", "empty", "bytes", "null"])
def test_stored_settings_keep_the_message(message):
    assert resolve([to_json_tree(sending("link", message), with_scene=False)]).link.message == message
