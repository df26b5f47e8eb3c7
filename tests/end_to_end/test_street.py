"""People, cars and trees, from samples to tracks."""

import time
from pathlib import Path

import numpy as np
import pytest
import street_scenes as scenes
from street_radio import INDOOR_LEVELS, Faults
from street_runs import score_objects, street_settings
from support.processes import free_port, json_lines, wait_for
from support.scenes import running

from gdss_radar import Client, load_settings
from gdss_radar.station.opening import live_radio, virtual_pluto


def test_each_object_in_the_street_has_one_track_with_honest_deviations():
    result = score_objects(street_settings("field"), scenes.random_street, Faults(), None, 0, 36, 8)
    assert min(result.held) >= 0.9 and not result.false_ids
    errors = np.vstack(result.errors)
    assert np.all(np.abs(np.log(np.sqrt(np.mean((errors[:, :2] / errors[:, 2:]) ** 2, axis=0)))) < np.log(2))


def test_a_person_in_a_room_is_confirmed_within_three_seconds():
    result = score_objects(street_settings("indoor"), scenes.room, Faults(levels=INDOOR_LEVELS), None, 0, 20, 6)
    assert result.held == [1] and not result.false_ids and result.first_s[0] < 3


def peak_memory_mb(process):
    return int(Path(f"/proc/{process.pid}/status").read_text().partition("VmHWM:")[2].split()[0]) / 1024


def is_on(track, target, time_s):
    range_m, velocity_mps = target.motion(np.array(time_s))
    return abs(track.range_m - range_m) < 5 and abs(track.velocity_mps - velocity_mps) < 2


def test_run_tracks_the_street_through_the_driver_and_detect_repeats_it(cli, needs_libiio):
    settings, endpoint, messages = load_settings("outdoor"), f"tcp://127.0.0.1:{free_port()}", []
    with virtual_pluto(settings) as pluto, Client(endpoint, ["tracks", "status"]) as client:
        radar = cli.start("run", "--preset", "outdoor", "--radio", pluto.uri, "--publish", endpoint, "--record", "r")
        while sum(message.topic == "tracks" for message in messages) < 14 or messages[-1].topic != "status":
            assert radar.poll() is None, radar.stderr.read()
            messages += filter(None, [client.receive(0.2)])
        assert peak_memory_mb(radar) < 300
        radar.terminate()
        radar.wait()
    status, live = messages[-1], [message for message in messages if message.topic == "tracks"]
    assert (status.frames_dropped, status.state) == (0, "running") and 0.02 < status.interference_share < 0.25
    last, targets = live[-1], settings.scene.targets
    scene_s = last.timestamp - time.time() + pluto.device.now_s()
    assert [sum(is_on(track, target, scene_s) for track in last.tracks) for target in targets] == [
        1,
        1,
        1,
    ]
    assert {track.id for message in live for track in message.tracks} == {1, 2, 3}

    offline = {line["frame"]: line["tracks"] for line in json_lines(cli.run("detect", "r", "--topic", "tracks").stdout)}
    for message in live:
        expected = [(track.id, pytest.approx(track.range_m)) for track in message.tracks]
        assert [(track["id"], track["range_m"]) for track in offline[message.frame]] == expected


@pytest.mark.parametrize(("preset", "isolation_db"), [("indoor", 15), ("outdoor", 55)])
def test_it_locks_at_any_isolation_with_no_gain_given(needs_libiio, preset, isolation_db):
    settings = load_settings(preset, overrides={"scene.isolation_db": isolation_db, "detector.pulses": 1024})
    with virtual_pluto(settings) as pluto, running(settings, live_radio(pluto.uri, settings)) as inbox:
        status = wait_for(lambda: [status for status in inbox.of("status") if status.frames_processed > 2], "frames")[0]
    assert (status.locked, status.frames_clipped, status.warning) == (True, 0, "")
    assert -20 < status.leakage_dbfs < -3 and status.tx_gain_db <= settings.radio.tx_gain_db


def test_a_lock_to_a_fence_is_warned_of(cli, needs_libiio):
    scene = {"leakage": False, "clutter": [{"range_m": 21, "rcs_m2": 3}], "targets": []}
    with virtual_pluto(load_settings("outdoor", overrides={"scene": scene})) as pluto:
        report = cli.run("doctor", "--preset", "outdoor", "--radio", pluto.uri, "--set", "detector.pulses=512").stdout
    assert "warn  leakage" in report and "range zero may be wrong" in report
