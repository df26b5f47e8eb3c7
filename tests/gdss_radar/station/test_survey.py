import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from gdss_radar import InputError, RunError, load_settings
from gdss_radar.cli.main import commands
from gdss_radar.station.opening import virtual_pluto
from gdss_radar.station.survey import candidate_carriers_hz, quietest, rank
from gdss_radar.station.tuning import band_warning


@pytest.mark.parametrize(("busy_mhz", "quiet_mhz"), [((2412, 2462), (2432, 2442)), ((2437, 2462), (2412, 2417))])
def test_it_names_the_gap_between_busy_channels_and_never_transmits(needs_libiio, monkeypatch, busy_mhz, quiet_mhz):
    monkeypatch.setattr("gdss_radar.station.survey._DWELL_SAMPLES", 1 << 17)
    stations = [{"kind": "wifi", "frequency_hz": mhz * 1e6, "airtime": 0.6, "power_dbm": -60} for mhz in busy_mhz]
    with virtual_pluto(load_settings("outdoor", overrides={"scene.interference": stations})) as pluto:
        arguments = ["survey", "--preset", "outdoor", "--radio", pluto.uri, "--sweeps", "2"]
        output = CliRunner().invoke(commands, arguments, catch_exceptions=False).stdout
        assert not pluto.device.ever_transmitted and not pluto.device.transmit_buffers_opened
    assert quiet_mhz[0] <= float(output.rpartition("--set radio.carrier_hz=")[2]) / 1e6 <= quiet_mhz[1]


def test_one_carrier_is_not_called_the_quietest_and_its_band_is_not_free_everywhere(caplog):
    arguments = ["survey", "--preset", "outdoor", "--set", "radio.carrier_hz=915e6", "--sweeps", "1"]
    output = CliRunner().invoke(commands, arguments, catch_exceptions=False).stdout
    assert "the only carrier" in output and "quietest" not in output and "only in the Americas" in caplog.text


def test_the_loss_is_the_airtime_and_a_steady_transmitter_counts_too():
    quiet = np.ones(1000)
    bursts = np.where(np.arange(1000) % 2, 1e4, 1)
    carriers = rank([(1.0, bursts), (2.0, quiet), (3.0, quiet), (4.0, quiet), (5.0, 10 * quiet), (1.0, bursts)])
    assert [carrier.loss_db for carrier in carriers] == pytest.approx([3.01, 0, 0, 0, 10], abs=0.01)
    assert [carrier.busy_share for carrier in carriers] == [0.5, 0, 0, 0, 1]
    assert quietest(carriers).carrier_hz == 3
    with pytest.raises(RunError, match="zeros"):
        rank([(1.0, quiet[:0])])


@given(st.sampled_from(["field", "outdoor"]), st.sampled_from([915e6, 2.45e9, 5.8e9]), st.floats(1e6, 30e6))
def test_every_candidate_keeps_the_signal_inside_the_band(preset, carrier_hz, rate_hz):
    def tuned(hz):
        return load_settings(preset, overrides={"radio.carrier_hz": hz, "radio.sample_rate_hz": min(rate_hz, 28e6)})

    carriers_hz = candidate_carriers_hz(tuned(carrier_hz))
    assert not band_warning(tuned(carriers_hz[0])) and not band_warning(tuned(carriers_hz[-1]))


@pytest.mark.parametrize(("carrier_hz", "cause"), [(1e9, "no ISM band"), (434e6, "fits nowhere")])
def test_a_signal_with_no_place_in_a_band_is_refused(carrier_hz, cause):
    with pytest.raises(InputError, match=cause):
        candidate_carriers_hz(load_settings(overrides={"radio.carrier_hz": carrier_hz}))
