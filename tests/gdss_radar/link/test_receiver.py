"""Through scripts/link_channel.py, which shares no code with the link."""

import numpy as np
import pytest
from link_channel import Air
from link_runs import bit_error_rate, message_of, receiver_for, sending
from scipy.special import erfc
from street_radio import Faults

from gdss_radar.link.receiver import Receiver
from gdss_radar.settings.link import grid_of
from gdss_radar.station.listening import NoMessageError, listen
from gdss_radar.station.opening import distant_radio, simulator
from gdss_radar.station.plan import make_plan
from gdss_radar.station.tuning import transmitted_buffer
from hardware.radio import Capture

WIFI = Faults(phase_noise=False, spurs=False)  # The oscillators' noise takes long to make.
QUIET = Faults(phase_noise=False, spurs=False, wifi_airtime=0)


def air_of(settings, **more):
    return Air(transmitted_buffer(settings), settings.radio.sample_rate_hz, 1, **{"faults": QUIET} | more)


def one_capture(*pieces):
    return [Capture(np.concatenate(pieces), 0, 0.0, gap=True)]


@pytest.mark.parametrize(
    ("preset", "kind", "size", "clock_ppm", "carrier_ppm", "faults"),
    [
        ("link", "random", 4096, 50, 50, Faults()),
        ("link", "zeros", 0, -50, -50, WIFI),
        ("link", "repetitive", 109, 50, -50, WIFI),
        ("paper", "zeros", 1, -50, -50, WIFI),
        ("paper", "random", 217, 50, 50, WIFI),
    ],
)
def test_a_message_arrives_through_short_bursts(preset, kind, size, clock_ppm, carrier_ppm, faults):
    settings = sending(preset, message_of(kind, size))
    air, receiver = (
        air_of(settings, clock_ppm=clock_ppm, carrier_ppm=carrier_ppm, faults=faults),
        receiver_for(settings),
    )
    assert next(receiver.messages(air.bursts(40, 300_000))) == settings.link.message
    assert receiver.snr_db == pytest.approx(10, abs=0.7)
    assert receiver.offset_hz == pytest.approx(2450 * carrier_ppm, abs=300)


@pytest.mark.parametrize(("preset", "size", "passes"), [("link", 864, 4), ("paper", 216, 6)])
def test_uncoded_errors_are_within_2_db_of_theory(preset, size, passes):
    rate, _ = bit_error_rate(sending(preset, message_of("random", size)), 4, passes)
    assert 0.85 * erfc(10 ** (4 / 20)) / 2 < rate < erfc(10 ** (2 / 20)) / 2


def test_an_earlier_and_a_nearly_equal_path_are_equalised():
    settings = sending("link", message_of("random", 300))
    air = air_of(settings, snr_db=15, paths=((-400e-9, -3), (1e-6, -1)))
    assert next(receiver_for(settings).messages(air.bursts(1, 100_000))) == settings.link.message


def test_unmarked_gaps_and_a_change_of_message_mix_nothing():
    old, new = (sending("link", message_of("random", 600, seed)) for seed in (0, 1))
    before, after = air_of(old).samples(70_000), air_of(new)
    messages = receiver_for(new).messages(one_capture(before, *(after.samples(90_000) for _ in range(8))))
    assert set(messages) == {new.link.message}


@pytest.mark.parametrize("preset", ["link", "paper"])
def test_the_bare_buffer_is_enough_at_any_scale_with_i_and_q_swapped(preset):
    settings = sending(preset, b"once")
    pairs = 1e200 * transmitted_buffer(settings).view(float).reshape(-1, 2)[:, ::-1]
    pairs[3000] = np.nan
    receiver = Receiver(grid_of(settings), settings.radio.sample_rate_hz, 2.45e9, swap_iq=True)
    assert list(receiver.messages(one_capture(pairs))) == [b"once"]


def test_silence_noise_wifi_and_a_radar_with_no_message_give_no_packet():
    settings = sending("link", None)
    code, receiver = transmitted_buffer(settings), receiver_for(settings)
    loud = Faults(phase_noise=False, spurs=False, wifi_airtime=0.5)
    nothing = [
        np.zeros((200_000, 2), np.int16),
        *(Air(0 * code, 25e6, 0, faults=one).samples(300_000) for one in (QUIET, loud)),
    ]
    assert not list(receiver.messages(one_capture(*nothing))) and receiver.snr_db is None
    assert not list(receiver.messages(air_of(settings).bursts(1, 300_000)))
    assert receiver.progress == (0, 0) and receiver.snr_db == pytest.approx(10, abs=0.7)


@pytest.mark.parametrize(("preset", "share", "arrives"), [("link", 1, True), ("link", 2, False), ("paper", 1, True)])
def test_the_simulated_link_reaches_as_far_as_planned(preset, share, arrives):
    more = {"scene.interference": [], "scene.distant.echo_db": -200, "radio.rx_gain_db": 62}
    more["scene.distant.range_m"] = share * make_plan(sending(preset, None)).link.range_m
    settings = sending(preset, message_of("random", 200), **more)
    radio = distant_radio("sim", settings, levelled=False)
    radio.open()
    messages = receiver_for(settings).messages(one_capture(radio.channel.receive(0, 200_000)))
    assert set(messages) == ({settings.link.message} if arrives else set())


def test_another_waveform_brings_advice_of_only_those_presets_that_have_room_for_data():
    radio = simulator(sending("field", None, **{"detector.pulses": 64}), paced=False)
    with pytest.raises(NoMessageError, match="use --preset paper, with"):
        listen(radio, sending("link", None), 60, iter([False, True]).__next__)
