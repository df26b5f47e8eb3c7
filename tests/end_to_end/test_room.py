"""The README's first command, through the real driver."""

import time

import numpy as np
from support.processes import free_port

from gdss_radar import Client, load_settings
from gdss_radar.detector import warm_up
from gdss_radar.station.opening import virtual_pluto

DOOR, WINDOW, SEAT = {"x_m": 2.4, "y_m": 5.8}, {"x_m": -1, "y_m": 1.5}, {"x_m": 1, "y_m": 3}
# The walk is long enough for a slow start, and the stay outlasts any coasting.
ROUTE = [DOOR, WINDOW, {"x_m": -1, "y_m": 5.8}, SEAT | {"wait_s": 17}, DOOR | {"away": True}]
SAT_S, ROSE_S, LEFT_S = 13.3, 30.3, 33.4


def test_it_follows_someone_who_walks_in_sits_and_leaves(cli, needs_libiio):
    visitor = {"kind": "person", "rcs_m2": 0.5, "breaths_per_min": 15, "route": ROUTE}
    settings = load_settings("indoor", overrides={"scene.targets": [visitor]})
    warm_up(settings)  # Fills the cache, so that the walk does not pass while the radar compiles.
    endpoint, history = f"tcp://127.0.0.1:{free_port()}", {0.0: []}
    with virtual_pluto(settings) as pluto, Client(endpoint, ["tracks"]) as client:
        web = "--web", "--web-port", free_port()
        radar = cli.start(
            "run", "--preset", "indoor", "--radio", pluto.uri, *web, "--publish", endpoint, "--format=csv"
        )
        while (now_s := max(history)) < LEFT_S or (history[now_s] and now_s < LEFT_S + 20):
            assert radar.poll() is None, radar.stderr.read()
            if message := client.receive(0.2):
                history[message.timestamp - time.time() + pluto.device.now_s()] = message.tracks
        radar.terminate()
        radar.wait()
    assert history[now_s] == []
    assert len({track.id for tracks in history.values() for track in tracks}) == 1
    for time_s, tracks in history.items():
        if SAT_S < time_s < LEFT_S:
            (track,) = tracks
            assert abs(track.range_m - settings.scene.targets[0].motion(np.array(time_s))[0]) < 3
    (sitter,) = history[max(time_s for time_s in history if time_s < ROSE_S - 1)]
    assert (sitter.kind, sitter.still) == ("person", True)
