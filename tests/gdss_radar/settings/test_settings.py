import json
import math
import re

import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

from gdss_radar import InputError, load_settings
from gdss_radar.cli.main import commands
from gdss_radar.settings.loading import parse_assignment, resolve
from gdss_radar.settings.printing import to_toml
from gdss_radar.settings.schema import Settings, to_json_tree
from gdss_radar.station.tuning import band_warning, tuning_for

SECTIONS = {name: getattr(Settings(), name) for name in Settings.__struct_fields__}
KEYS = [f"{name}.{key}" for name, section in SECTIONS.items() for key in getattr(section, "__struct_fields__", ())]
KEYS += ["zones"]
values = st.recursive(
    st.one_of(st.none(), st.booleans(), st.integers(), st.floats(), st.text(max_size=5)),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_later_wins_and_lists_replace(tmp_path, encoding):
    (tmp_path / "code.csv").write_text("1,-1\n1,1\n")
    text = '# né\n[radio]\nrx_gain_db=1\ntx_gain_db=-1\n[waveform]\ncode="code.csv"\n'
    text += "[[scene.targets]]\nrange_m=5\nsnr_db=9\n"
    (tmp_path / "s.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    settings = load_settings("paper", tmp_path / "s.toml", dict([parse_assignment("radio.rx_gain_db=2")]))
    assert (settings.radio.sample_rate_hz, settings.radio.tx_gain_db, settings.radio.rx_gain_db) == (4e6, -1, 2)
    assert settings.waveform.code == ((1, -1), (1, 1))
    assert [target.range_m for target in settings.scene.targets] == [5]


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("detector.refinr=ml", "did you mean detector.refiner"),
        ("detecter.mode=pulse", "did you mean detector"),
        ("radio.pulses=4", "did you mean detector.pulses"),
        ("radio.tx_gain_db=3", "radio.tx_gain_db = 3: must be a number, at least -89.75 and at most 0"),
        ("radio.carrier_hz=nan", "radio.carrier_hz"),
        ("detector.max_range_m=nan", "detector.max_range_m"),
        ("radio.frequency=2.4e9", "did you mean radio.carrier_hz"),
        ("radio.center_freq_hz=2.4e9", "did you mean radio.carrier_hz"),
        ("samp_rate=4e6", "did you mean radio.sample_rate_hz"),
        ("detector.pulses=2.5", "whole number"),
        ("waveform.slots=9", "waveform.slots.*at least 10"),
        ("waveform.code=[[1,2]]", "waveform.code"),
        ("waveform.code=nothing", "waveform.code.*paper"),
        ("scene.targets=[{range_m=3}]", r"scene.targets\[0\]: give one of snr_db and rcs_m2"),
        ("scene.targets=[{range=3,snr_db=1}]", r"did you mean scene.targets\[0\].range_m"),
    ],
)
def test_refusals_name_the_key(assignment, message):
    with pytest.raises(InputError, match=message):
        load_settings(overrides=dict([parse_assignment(assignment)]))


@pytest.mark.parametrize("pulses", [4095, 60_000, 65_536, 10**6])
@pytest.mark.parametrize("others", [{}, {"radio.sample_rate_hz": 1e6}, {"waveform.slots": 10}, {"waveform.slots": 20}])
def test_the_most_pulses_that_a_refusal_names_are_accepted(pulses, others):
    def tuned(count):
        return tuning_for(load_settings(overrides=others | {"detector.pulses": count}))

    try:
        tuned(pulses)
    except InputError as error:
        most = int(re.search(r"at most (\d+)", str(error))[1])
        tuned(most)
        with pytest.raises(InputError):
            tuned(most + 1)
    else:
        assert pulses == 4095 and others


@given(st.sampled_from(KEYS), values)
def test_any_value_is_refused_by_name_or_survives_being_stored(key, value):
    try:
        settings = load_settings(overrides={key: value})
    except InputError as error:
        assert key.split(".")[0] in str(error)
    else:
        assert resolve([json.loads(json.dumps(to_json_tree(settings, with_scene=True), allow_nan=False))]) == settings


def test_a_file_may_name_its_preset_and_one_that_is_given_wins(tmp_path, caplog):
    (path := tmp_path / "s.toml").write_text("preset = Indoor\n[detector]\nmax_range_m = 9\n")
    expected = {name: load_settings(name, overrides={"detector.max_range_m": 9}) for name in ("indoor", "field")}
    assert load_settings(config=path) == expected["indoor"] and not caplog.text
    assert load_settings("field", path) == expected["field"] and "not the indoor" in caplog.text
    for options, name in ([], "indoor"), (["--preset", "field"], "field"):
        printed = CliRunner().invoke(commands, ["settings", "--config", str(path), *options]).stdout
        assert printed.strip() == to_toml(expected[name]).strip()
    with pytest.raises(InputError, match="unknown preset 'garden'"):
        load_settings(overrides={"preset": "garden"})


def test_presets():
    paper, field = load_settings("paper"), load_settings()
    assert (paper.detector.max_range_m, tuning_for(paper).burst, tuning_for(field).burst) == (math.inf, False, True)
    assert band_warning(paper) is band_warning(field) is None
    assert tuning_for(load_settings("paper", overrides={"radio.capture": "burst"})).burst
    assert "ISM" in band_warning(load_settings(overrides={"radio.carrier_hz": 2.405e9}))
