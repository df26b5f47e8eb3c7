from types import SimpleNamespace

import numpy as np
import pytest

from gdss_radar import load_settings, simulate
from gdss_radar.framing.tally import Fault, Tally
from gdss_radar.live import health
from gdss_radar.live.health import Health
from gdss_radar.live.playback import Playback
from gdss_radar.messages import Envelopes, Replay
from hardware.arrays import as_pairs
from hardware.radio import Capture, Gains, RadioInfo


class Watched:
    """The health of a radar whose worker the test plays."""

    def __init__(self, preset="field", full_scale=2047, playback=None, **overrides):
        self.tally = Tally(locked=True, state="running")
        self.worker = SimpleNamespace(tally=self.tally, gains=None, frames_processed=0, noise_db=0, latency_s=0)
        self.worker.tracks = SimpleNamespace(warning="")
        self.acquisition = SimpleNamespace(trouble=None, overflows=0, reconnects=0)
        radio = RadioInfo("test", 25e6, 2.45e9, full_scale=full_scale)
        settings = load_settings(preset, overrides=overrides)
        self.health = Health(radio, settings, self.acquisition, SimpleNamespace(fill=0), self.worker, playback)

    def status(self):
        return self.health.status(Envelopes())


def test_the_share_of_interference_is_recent():
    radar, shares = Watched(), []
    for lost in [0.2] * 5 + [1.8] * 5 + [0] * 5:
        radar.tally.frames += 2
        radar.tally.interference_lost += lost
        shares.append(radar.status().interference_share)
    assert [shares[0], *shares[4::5]] == pytest.approx([0.1, 0.1, 0.9, 0])


def test_the_frame_rate_is_right_from_the_first_status_and_when_the_time_of_day_is_stepped(monkeypatch):
    clocks = SimpleNamespace(steady_s=50.0, unix_s=1e9)
    monkeypatch.setattr(health, "time", SimpleNamespace(monotonic=lambda: clocks.steady_s, time=lambda: clocks.unix_s))
    radar = Watched()
    for step_s in 0, 3600, -7200, 0, 0:
        clocks.steady_s += 1
        clocks.unix_s += 1 + step_s
        radar.worker.frames_processed += 7
        assert radar.status().frame_rate_hz == pytest.approx(7)


def test_a_replay_gives_its_position_and_not_its_age_as_latency():
    radar = Watched(playback=Playback(4000, 1000.0))
    radar.health.observe(Capture(np.zeros((1000, 2), np.int16), 5000, 1e9))
    status = radar.status()
    assert (status.replay, status.latency_s) == (Replay(1e9 + 1, 6, 0.25), None)


def test_levels_are_given_only_where_they_are_known():
    radar, replay = Watched(), Watched(full_scale=None)
    radar.worker.gains = Gains(-20, 40)
    radar.tally.leakage_peak = replay.tally.leakage_peak = 204.7
    status = radar.status()
    assert (status.leakage_dbfs, status.tx_gain_db, status.rx_gain_db) == (pytest.approx(-20), -20, 40)
    assert (replay.status().leakage_dbfs, replay.status().tx_gain_db, replay.status().warning) == (None, None, "")
    radar.acquisition.trouble = "reconnecting", "the link is down"
    assert radar.status().leakage_dbfs is None


def test_a_weak_lock_is_warned_of_once_and_a_change_of_gains_is_not_taken_for_one(caplog):
    radar = Watched()
    radar.worker.gains, radar.tally.leakage_peak = Gains(-20, 40), 10.0
    assert radar.status().warning == ""
    radar.worker.gains = Gains(-10, 60)
    assert radar.status().warning == ""
    radar.tally.leakage_peak = 316.0
    assert radar.status().warning == ""
    radar.tally.leakage_peak = 63.0
    assert all("range zero may be wrong: the locked path loses 69 dB" in radar.status().warning for _ in range(2))
    assert len(caplog.records) == 1
    radar.tally.leakage_peak = 316.0
    assert radar.status().warning == ""


def test_the_trackers_warning_is_passed_on():
    radar = Watched()
    radar.worker.tracks.warning = "a crowd"
    assert radar.status().warning == "a crowd"


def test_a_range_window_too_short_for_tracks_is_warned_of():
    assert "blind range" in Watched("gait").status().warning
    assert Watched("indoor").status().warning == ""


def test_bearings_are_promised_only_once_calibrated():
    two = {"radio.channels": 2, "antennas.spacing_m": 299_792_458 / 2.45e9}
    uncalibrated = Watched(**two).status()
    assert "calibrate" in uncalibrated.warning and uncalibrated.field_of_view_deg is None
    calibrated = Watched(**two, **{"antennas.leakage_phase_deg": 0}).status()
    assert calibrated.warning == "" and calibrated.field_of_view_deg == pytest.approx(30)


@pytest.mark.parametrize(
    ("preset", "state", "said", "not_said"),
    [
        ("field", "clipping", "lower radio.rx_gain_db from 40 to 30 dB", "themselves"),
        ("outdoor", "clipping", "themselves", "gain_db"),
        ("outdoor", "no lock", "closer together, 1 m", "gain"),
        ("field", "no lock", "raise radio.rx_gain_db from 40 to 50 dB", "lower"),
        ("field", "interference", "survey", "gain"),
    ],
)
def test_advice_fits_the_cause(preset, state, said, not_said):
    radar = Watched(preset)
    radar.tally.state = state
    detail = radar.status().detail
    assert said in detail and not_said not in detail


def test_another_radio_is_not_told_of_our_gains():
    radar = Watched("outdoor", full_scale=None)
    radar.tally.state = "clipping"
    assert "lower its gain by 10 dB" in radar.status().detail


def test_with_no_lock_it_looks_for_the_cause_before_it_advises():
    radar = Watched("paper")
    radar.tally.unlock(Fault.NO_LOCK)
    assert "check the antennas" in radar.status().detail
    mirrored = simulate(load_settings("paper"), 32).segments[0].conj()
    radar.health.observe(Capture(as_pairs(mirrored), 0, 0.0))
    assert all("radio.swap_iq=true" in radar.status().detail for _ in range(2))


def test_a_carrier_is_named_while_it_lasts_and_logged_once(caplog):
    radar = Watched()
    for radar.tally.carriers_hz in [2.4446e9], [2.4447e9]:
        assert f"at {radar.tally.carriers_hz[0] / 1e6:.3f} MHz" in radar.status().warning
    radar.tally.carriers_hz = []
    assert radar.status().warning == "" and caplog.text.count("narrowband") == 1
