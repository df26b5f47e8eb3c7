"""On levels that the chain measures in simulated scenes."""

import math

import pytest
from msgspec.structs import replace

from gdss_radar import load_settings
from gdss_radar.detector import Detector
from gdss_radar.settings.loading import resolve
from gdss_radar.settings.schema import to_json_tree
from gdss_radar.station.cautions import Cautions
from gdss_radar.station.opening import simulator
from gdss_radar.station.plan import make_plan


def settings_of(preset, **scene):
    return load_settings(preset, overrides={"detector.pulses": 256, "scene": scene})


def measured(settings):
    radio = simulator(settings, paced=False)
    with Detector(settings, info := radio.open()) as detector:
        captures = [radio.read() for _ in range(2)]
        frame = list(detector.process(captures))[-1][-1]
    return detector.tally.leakage_peak, info.full_scale, captures[0].gains, 10 * math.log10(frame.noise_variance)


def said(cautions, levels):
    return " ".join([cautions.update(*levels) for _ in range(3)][-1])


@pytest.mark.parametrize(("preset", "isolation_db"), [("indoor", 20), ("indoor", 40), ("outdoor", 55), ("field", 40)])
def test_a_healthy_radar_gets_no_caution(preset, isolation_db):
    assert said(Cautions(settings_of(preset)), measured(settings_of(preset, isolation_db=isolation_db))) == ""


@pytest.mark.parametrize("preset", ["indoor", "outdoor"])
def test_a_reflector_is_not_taken_for_leakage_also_in_a_real_radios_recording(preset):
    settings = settings_of(preset, leakage=False)
    levels, stored = measured(settings), resolve([to_json_tree(settings, with_scene=False)])
    assert all("range zero may be wrong" in said(Cautions(each), levels) for each in (settings, stored))


def test_a_reach_far_under_the_plans_is_told_once_with_its_size_and_cause_and_ends(caplog):
    planned, crowded = settings_of("outdoor", interference=[]), settings_of("outdoor", interference=[], isolation_db=5)
    cautions = Cautions(planned)
    text = said(cautions, measured(crowded))
    share = make_plan(crowded).reach_m / make_plan(planned).reach_m
    assert int(text.split("only ")[1].split("%")[0]) == pytest.approx(100 * share, abs=2)
    assert "leakage is 35 dB stronger" in text and "further apart" in text and caplog.messages == [text]
    assert said(cautions, measured(planned)) == ""


def test_low_gains_and_high_noise_are_told_apart():
    planned = settings_of("outdoor")
    quiet = replace(planned, radio=replace(planned.radio, auto_level=False, tx_gain_db=-23))
    assert "the gains are low" in said(Cautions(planned), measured(quiet))
    noisy = settings_of("field", noise_figure_db=30, full_scale_dbm=12)
    assert "the noise is high" in said(Cautions(settings_of("field")), measured(noisy))
