import pytest

from gdss_radar import InputError, load_settings
from gdss_radar.settings.printing import to_toml

BEARINGS = {"radio.channels": 2, "antennas.leakage_phase_deg": 0}
SQUARE = [[-5, 10], [5, 10], [5, 40], [-5, 40]]


@pytest.mark.parametrize(
    ("shape", "cause"),
    [
        ({"polygon_m": SQUARE[:2]}, "too few corners"),
        ({"polygon_m": SQUARE[:2] * 2}, "too few corners"),
        ({"polygon_m": [SQUARE[index] for index in (0, 2, 1, 3)]}, "sides of polygon_m cross"),
        ({"polygon_m": [[0, 1], [4, 1], [4, 5], [2, 1], [0, 5]]}, "sides of polygon_m cross"),
        ({"polygon_m": [[0, 1], [0, 2], [0, 3]]}, "one line"),
        ({"polygon_m": [[x, -y] for x, y in SQUARE]}, "behind the antennas"),
        ({"polygon_m": [1, 2, 3]}, "each a list of 2"),
        ({"range_m": [40, 10]}, "near less than far"),
        ({"range_m": [float("nan"), 10]}, "at least 0"),
        ({"range_m": [1, 2], "polygon_m": SQUARE}, "either"),
        ({}, "either"),
        ({"range": [1, 2]}, "did you mean zones.0..range_m"),
    ],
)
def test_a_bad_shape_is_refused_with_the_zones_name(shape, cause):
    with pytest.raises(InputError, match=f"'drive'.*{cause}"):
        load_settings(overrides=BEARINGS | {"zones": [{"name": "drive", **shape}]})


@pytest.mark.parametrize(
    ("names", "cause"),
    [(["Drive", "drive"], "repeated"), (["All"], "reserved"), ([" "], "1 to 64"), (["a\nb"], "1 to")],
)
def test_a_bad_name_is_refused(names, cause):
    with pytest.raises(InputError, match=cause):
        load_settings(overrides={"zones": [{"name": name, "range_m": [1, 2]} for name in names]})


@pytest.mark.parametrize(("radar", "cause"), [({}, "one receiver"), ({"radio.channels": 2}, "leakage_phase_deg")])
def test_a_polygon_needs_bearings(radar, cause):
    with pytest.raises(InputError, match=f"'drive'.*needs bearings.*{cause}"):
        load_settings(overrides=radar | {"zones": [{"name": "drive", "polygon_m": SQUARE}]})


@pytest.mark.parametrize("zones", [[], [{"name": 'the "drive"', "polygon_m": [*SQUARE, SQUARE[0]], "hold_s": 9}]])
def test_printed_settings_keep_their_zones_and_take_more(tmp_path, zones):
    settings = load_settings(overrides=BEARINGS | {"zones": zones})
    more = '[[zones]]\nname = "tree"\nrange_m = ["3 m", "1 km"]\nignore = true\n'
    (tmp_path / "mine.toml").write_text(f"{to_toml(settings)}\n{more}")
    *same, tree = load_settings(config=tmp_path / "mine.toml").zones
    assert tuple(same) == settings.zones and (tree.range_m, tree.ignore) == ((3, 1000), True)
