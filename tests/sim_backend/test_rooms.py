"""Routes, walls, breathing, fans, a swaying mast and a warming radio."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gdss_radar import InputError, load_settings
from hardware.radio import Tuning
from sim_backend.bodies import make_body
from sim_backend.bodies.body import Pose
from sim_backend.channel import Channel
from sim_backend.route import Waypoint
from sim_backend.scene import Scene, Target
from sim_backend.walls import Mirrors, Wall

C_MPS, CARRIER_HZ, RATE_HZ = 299_792_458.0, 2.45e9, 25e6
WAVELENGTH_M = C_MPS / CARRIER_HZ
PERIOD = np.fft.ifft(np.exp(2j * np.pi * np.random.default_rng(0).random(63))) * 2e4
FREQUENCY_HZ = np.fft.fftfreq(len(PERIOD)) * RATE_HZ
ROOM = Wall(6, 0), Wall(3, 90), Wall(1, 180), Wall(2, -90)
waypoints = st.builds(Waypoint, st.floats(-9, 9), st.floats(1, 9), st.sampled_from([0, 0.3, 5]), st.floats(0.5, 2))


def responses(times_s, channels=1, **scene):
    """Shape (times, channels, frequencies)."""
    tuning = Tuning(RATE_HZ, CARRIER_HZ, 20e6, 0, 30, 1024, burst=True, channels=channels)
    channel = Channel(Scene(**{"leakage": False, "start_offset_samples": 0} | scene), tuning, 1)
    channel.transmit(PERIOD)
    found = []
    for start in (round(time_s * RATE_HZ) for time_s in times_s):
        channel.restart(start)
        found.append(np.fft.fft(channel.signals(start, len(PERIOD))) / np.fft.fft(PERIOD))
    return np.array(found)


def parts_of(target, time_s):
    ones = np.ones(len(time_s))
    return make_body(target, 0, np.random.default_rng(1)).parts(Pose(time_s, 0 * ones, 0 * ones, ones), CARRIER_HZ)


def test_a_route_waits_walks_and_is_away_on_time():
    route = Waypoint(0, 2, wait_s=2), Waypoint(3, 6, wait_s=4, speed_mps=0.5), Waypoint(3, 4, away=True)
    course = Target(rcs_m2=1, route=route).course(np.array([1, 7, 14, 17, 100]))
    assert course.range_m * np.exp(1j * course.bearing_rad) == pytest.approx([2, 4 + 1.5j, 6 + 3j, 5 + 3j, 4 + 3j])
    assert course.presence == pytest.approx([1, 1, 1, 1, 0])


@given(st.lists(waypoints, min_size=1, max_size=5), st.booleans(), st.floats(0, 500))
def test_a_routes_velocity_is_the_slope_of_its_range(route, repeat, time_s):
    target = Target(rcs_m2=1, route=tuple(route), repeat=repeat)
    range_m, velocity_mps = target.motion(time_s + np.array([-1e-4, 0, 1e-4]))
    assert (range_m[2] - range_m[0]) / 2e-4 == pytest.approx(velocity_mps[1], abs=1e-3)
    assert abs(velocity_mps[1]) <= target.speed_mps + 1e-9 and range_m[1] < 13


def test_a_repeated_route_has_no_jump_between_laps():
    target = Target(rcs_m2=1, route=(Waypoint(0, 2), Waypoint(3, 6, wait_s=1)), repeat=True)
    range_m, velocity_mps = target.motion(np.arange(0, 33, 0.01))
    assert range_m[1100:] == pytest.approx(range_m[:-1100])
    assert np.abs(np.diff(range_m)).max() <= 0.01 and np.abs(np.diff(velocity_mps)).max() < 0.05


def test_a_rooms_images_are_its_lattice():
    def along(place_m, low_m, high_m):
        length_m = high_m - low_m
        once = [(1, 2 * high_m - place_m), (1, 2 * low_m - place_m)]
        return [(0, place_m), *once, (2, place_m + 2 * length_m), (2, place_m - 2 * length_m)]

    lattice = [complex(y, x) for (m, y), (n, x) in itertools.product(along(4, -1, 6), along(1, -2, 3)) if m + n <= 2]
    images = Mirrors(ROOM, 2).places(np.array([4 + 1j]))[:, 0]
    assert np.sort(images.round(6)) == pytest.approx(np.sort(lattice))


def test_an_echo_goes_out_by_either_image_and_comes_back_by_either():
    target, wall = Target(rcs_m2=1, route=(Waypoint(2, 20),)), Wall(9, 90, 0.6)
    (alone,), (mirrored,) = (responses([0], 2, targets=(target,), walls=walls) for walls in ((), (wall,)))

    def one_way(x_m, field, spacing_m=0):
        range_m = np.hypot(x_m, 20)
        turns = (CARRIER_HZ + FREQUENCY_HZ) * range_m / C_MPS - spacing_m * x_m / range_m / WAVELENGTH_M
        return field / range_m * np.exp(-2j * np.pi * turns)

    for channel, spacing_m in enumerate([0, WAVELENGTH_M / 2]):
        out, back = (1 + one_way(16, 0.6, apart_m) / one_way(2, 1, apart_m) for apart_m in (0, spacing_m))
        assert mirrored[channel] / alone[channel] == pytest.approx(out * back, abs=1e-3)


def test_walls_leave_a_reflector_given_by_range_as_it_was():
    plain, asked = (Target(3, rcs_m2=1, mirrored=mirrored) for mirrored in (None, True))
    assert responses([0], targets=(plain,), walls=ROOM) == pytest.approx(responses([0], targets=(plain,)))
    assert responses([0], targets=(asked,), walls=ROOM) != pytest.approx(responses([0], targets=(asked,)), rel=0.1)


def test_a_chest_moves_at_its_rate_and_by_its_depth():
    time_s = np.arange(0, 1200, 0.1)
    chest_m, *limbs_m = parts_of(Target(3, rcs_m2=1, kind="person", breaths_per_min=15), time_s).offset_m
    peaks = np.flatnonzero((chest_m[1:-1] < chest_m[:-2]) & (chest_m[1:-1] <= chest_m[2:])) + 1
    assert len(peaks) / 20 == pytest.approx(15, abs=0.3) and not np.any(limbs_m)
    assert np.std(np.diff(time_s[peaks])) / 4 == pytest.approx(0.06, abs=0.02)
    assert (-chest_m[peaks].mean(), chest_m[peaks].std()) == pytest.approx((0.005, 0.001), rel=0.1)


def test_a_chest_follows_a_trace_and_a_fidget_moves_every_part():
    traced = Target(3, rcs_m2=1, kind="person", breath_trace=(0, 1, -2))
    assert parts_of(traced, np.array([0.05, 0.25])).offset_m[0] == pytest.approx([-0.005, 0.01])
    offset_m = parts_of(Target(3, rcs_m2=1, kind="person", fidget_m=0.02), np.arange(0, 4000, 0.25)).offset_m
    assert offset_m.std(axis=1) == pytest.approx(0.02, rel=0.2)
    assert np.mean(np.diff(offset_m[0]) != 0) == pytest.approx(1.75 / 20, abs=0.01)


def test_a_fans_spectrum_is_lines_to_both_sides_up_to_its_tips():
    parts = parts_of(Target(3, rcs_m2=1, kind="fan"), np.arange(0, 1, 1e-3))
    power = np.abs(np.fft.fft(np.sum(parts.amplitude * np.exp(-4j * np.pi * parts.offset_m / WAVELENGTH_M), 0))) ** 2
    doppler_hz = np.fft.fftfreq(1000, 1e-3).round()
    assert power[doppler_hz % 9 != 0].sum() < 1e-9 * power.sum()
    assert power[1:500] == pytest.approx(power[:500:-1], abs=1e-9 * power.sum())
    speed_mps = np.abs(doppler_hz) * WAVELENGTH_M / 2
    assert power[speed_mps > 12].sum() < 1e-3 * power.sum() < 0.01 * power[speed_mps > 8].sum()


def test_a_mast_moves_every_path_but_the_leakage():
    sway = {"sway_m": 0.003, "sway_hz": 2}
    rest, swung = responses([0, 0.125], clutter=(Target(50, rcs_m2=1, bearing_deg=28.6),), **sway)[:, 0, 0]
    assert np.angle(swung / rest) == pytest.approx(4 * np.pi * 0.003 / WAVELENGTH_M, rel=1e-3)
    rest, swung = responses([0, 0.125], leakage=True, **sway)
    assert swung == pytest.approx(rest)


def test_a_radio_bends_as_it_warms_and_from_burst_to_burst():
    cold, warm = responses([0, 60], leakage=True, warming_per_min=0.002)
    assert np.sqrt(np.mean(np.abs(warm / cold - 1) ** 2)) == pytest.approx(0.002, rel=0.05)
    bursts = responses(range(100), leakage=True, unsteadiness_db=-60)
    assert np.std(bursts / bursts.mean(axis=0)) == pytest.approx(1e-3, rel=0.05)


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ({}, "one of range_m and route"),
        ({"route": [{"x_m": 0, "y_m": 1}], "velocity_mps": 1}, "a route takes the place"),
        ({"route": [{"x_m": 0, "y_m": 9}]}, "y_m = 9 lies behind"),
        ({"range_m": 2, "repeat": True}, "repeat needs a route"),
        ({"range_m": 2, "breaths_per_min": 12}, "person.* breathes"),
    ],
)
def test_what_cannot_be_is_refused(target, message):
    with pytest.raises(InputError, match=message):
        load_settings(overrides={"scene": {"targets": [{"rcs_m2": 1} | target], "walls": [{"range_m": 5}]}})
