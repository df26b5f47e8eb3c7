"""Presence and events from the commands."""

import csv
import json
import re
import subprocess

import numpy as np
import pytest
from click.testing import CliRunner
from support.processes import free_port, json_lines

from gdss_radar import Client, Event, Presence
from gdss_radar.cli.main import commands

FORMULA = '=1+1, "x"'
# At 1 km/s it is in the zone from 1 s to 2 s.
SCENE = {
    "radio.sample_rate_hz": 2e5,
    "scene.targets": [{"range_m": 300e3, "velocity_mps": -1000, "snr_db": 50}],
    "detector.max_speed_mps": 1200,
    "detector.workers": 0,
    "zones": [{"name": FORMULA, "range_m": [298e3, 299e3], "hold_s": 0.3}],
}
OPTIONS = ["--preset=paper", *(f"--set={key}={json.dumps(value)}" for key, value in SCENE.items())]


def output_of(*arguments):
    result = CliRunner().invoke(commands, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    """Six seconds, blank from 3 s to 4.5 s."""
    path = tmp_path_factory.mktemp("presence") / "pass"
    output_of("simulate", path, *OPTIONS, "--duration", 6)
    np.memmap(f"{path}.sigmf-data", np.int32)[600_000:900_000] = 0
    return path


def test_detect_gives_events_and_presence_by_the_zones_that_were_recorded(recording):
    events = json_lines(output_of("detect", recording, "--topic", "events"))
    expected = [("enter", "all", 0), ("enter", FORMULA, 1), ("leave", FORMULA, 2.3), ("leave", "all", 5.9)]
    assert [(event["event"], event["zone"], event["time_s"]) for event in events] == [
        (event, zone, pytest.approx(time_s + 0.1, abs=0.15)) for event, zone, time_s in expected
    ]
    presence = json_lines(output_of("detect", recording, "--topic", "presence"))
    assert np.diff([message["time_s"] for message in presence]).min() >= 0.1
    assert {message["zones"][0]["occupied"] for message in presence if 3.1 < message["time_s"] < 4.5} == {None}
    assert False not in {message["zones"][0]["occupied"] for message in presence if message["time_s"] > 0.5}


def test_tables_are_dated_and_csv_names_the_run_and_keeps_a_name_text(recording):
    def rows(topic):
        return list(csv.DictReader(output_of("detect", recording, "--topic", topic, "--format", "csv").splitlines()))

    events, presence, tracks = rows("events"), rows("presence"), rows("tracks")
    assert [row["zone"] for row in events][:2] == [row["name"] for row in presence][:2] == ["all", f"'{FORMULA}"]
    assert {row["occupied"] for row in presence} == {"0", "1", ""}
    assert len({row["radar"] for row in events + presence + tracks}) == 3
    lines = output_of("detect", recording, "--topic", "presence", "--format", "table").splitlines()
    states = [line.split()[4] for line in lines if line.endswith(FORMULA)]
    assert states == ["empty", "moving", "occupied", "empty", "unknown", "empty"]


def test_with_no_terminal_and_no_home_a_run_logs_its_events_and_records_around_them(cli, monkeypatch):
    monkeypatch.setenv("HOME", "/proc/no-such-home")
    endpoint, heard = f"tcp://127.0.0.1:{free_port()}", []
    listener = cli.start("listen", endpoint, "--topic", "events", "--count", 1, stdout=subprocess.PIPE)
    assert listener.stdout.readline().startswith("date")
    with Client(endpoint, ["presence", "events"]) as client:
        options = ["--publish", endpoint, "--topic", "events", "--record", "kept", "--record-around", 0.25]
        lines = cli.run("run", *OPTIONS, *options, "--duration", 4, stdin=subprocess.DEVNULL).stdout.splitlines()
        while message := client.receive(0.2):
            heard.append(message)
    events = [message for message in heard if isinstance(message, Event)]
    assert [event.event for event in events] == ["enter", "enter", "leave", "leave"]
    for line, event in zip(lines[1:], events, strict=True):
        assert re.fullmatch(
            rf"20\d\d-\d\d-\d\d \d\d:\d\d:\d\d [+-]\d+ .* {event.event} .* {re.escape(event.zone)}", line
        )
    assert listener.stdout.read().splitlines() == lines[1:2]
    assert isinstance(heard[-1], Presence) and [zone.occupied for zone in heard[-1].zones] == [None, None]

    segments = json.loads((cli.folder / "kept.sigmf-meta").read_text())["captures"]
    starts_s = [segment["core:global_index"] / 2e5 for segment in segments]
    assert starts_s == pytest.approx([event.time_s - 0.25 for event in events[1:3]], abs=0.03)
    assert (cli.folder / "kept.sigmf-data").stat().st_size == pytest.approx(4 * 2e5, rel=0.1)
