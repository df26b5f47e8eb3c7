import csv
import json
import socket
import subprocess

import numpy as np
import pytest
import zmq
from support.processes import ANY_ENDPOINT, free_port, json_lines, wait_for
from support.scenes import LIGHT_OPTIONS

from gdss_radar import load_settings
from gdss_radar.station.opening import virtual_pluto
from hardware.recording.reader import Recording


def assert_paper_scene(message):
    targets = load_settings("paper").scene.targets
    assert len(message["detections"]) == len(targets)
    for found, target in zip(message["detections"], targets, strict=True):
        expected_m = target.range_m + target.velocity_mps * message["time_s"]
        assert found["range_m"] == pytest.approx(
            expected_m, abs=6 * found["range_std_m"] + abs(target.velocity_mps) * 0.2
        )
        assert found["velocity_mps"] == pytest.approx(target.velocity_mps, abs=6 * found["velocity_std_mps"])
        assert found["doppler_hz"] == pytest.approx(-2 * found["velocity_mps"] * 2.45e9 / 299_792_458)
        assert found["range_m"] == pytest.approx(found["delay_s"] * 299_792_458 / 2)


def test_plain_pyzmq_gets_what_is_printed(cli):
    endpoint = f"tcp://127.0.0.1:{free_port()}"
    with zmq.Context.instance().socket(zmq.SUB) as subscriber:
        subscriber.rcvhwm, subscriber.rcvtimeo = 0, 5000
        subscriber.connect(endpoint)
        subscriber.subscribe("detections")
        printed = json_lines(
            cli.run("run", "--preset", "paper", "--duration", 1, "--format", "jsonl", "--publish", endpoint).stdout
        )
        received = [json.loads(subscriber.recv_multipart()[1])]
        received += [json.loads(subscriber.recv_multipart()[1]) for _ in printed[received[0]["seq"] + 1 :]]
    assert len(received) > 1000 and received == printed[-len(received) :]
    assert_paper_scene(received[-1])


def test_listen_in_each_format(cli):
    endpoint = f"tcp://127.0.0.1:{free_port()}"
    cli.start("run", "--preset", "paper", "--publish", endpoint)
    assert_paper_scene(json_lines(cli.run("listen", endpoint, "--format", "jsonl", "--count", 2).stdout)[1])
    rows = list(csv.DictReader(cli.run("listen", endpoint, "--format", "csv", "--count", 2).stdout.splitlines()))
    assert [float(row["snr_db"]) for row in rows] == pytest.approx([45, 35, 28] * 2, abs=2)
    assert len(cli.run("listen", endpoint, "--count", 1).stdout.splitlines()) == 4


def test_a_presets_rate_is_lowered_for_two_channel_mode_but_not_the_users(cli, needs_libiio, tmp_path):
    settings = load_settings(
        overrides={"radio.channels": 2, "scene.targets": [{"range_m": 60, "velocity_mps": 9, "snr_db": 40}]}
    )
    with virtual_pluto(settings) as pluto:
        options = ["run", *ANY_ENDPOINT, "--radio", pluto.uri, "--format", "jsonl", "--set", "detector.pulses=512"]
        assert "two-channel mode" in cli.run(*options, "--set", "radio.sample_rate_hz=40e6", code=2).stderr
        radar = cli.start(*options, "--record", "lowered", stdout=subprocess.PIPE)
        message = next(message for message in map(json.loads, radar.stdout) if message["detections"])
        radar.terminate()
        assert "30.72 MS/s" in radar.communicate(timeout=30)[1]
    found = max(message["detections"], key=lambda found: found["snr_db"])
    assert found["velocity_mps"] == pytest.approx(9, abs=0.2)
    assert found["range_m"] == pytest.approx(60 + 9 * message["time_s"], abs=3)
    assert (tmp_path / "lowered.sigmf-meta").read_text().count("30720000") == 2


def test_a_port_in_use_is_one_line(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        for arguments in (
            ["run", "--publish", f"tcp://127.0.0.1:{port}"],
            ["run", *ANY_ENDPOINT, "--web", "--web-port", port],
            ["virtual-pluto", "--port", port],
        ):
            (line,) = cli.run(*arguments, code=1).stderr.splitlines()
            assert "in use" in line


def test_a_closed_pipe_ends_the_run(cli):
    radar = cli.start("run", *LIGHT_OPTIONS, *ANY_ENDPOINT, "--format", "jsonl", stdout=subprocess.PIPE)
    radar.stdout.readline()
    radar.stdout.close()
    wait_for(lambda: radar.poll() is not None, "the end")
    assert (radar.returncode, radar.stderr.read().splitlines()[-1]) == (0, "the output was closed; stopping")


@pytest.mark.parametrize(
    ("fault", "code", "expected"),
    [
        (None, 0, "no clipping"),
        ("clipping", 1, "radio.rx_gain_db=25"),
        ("no-leakage", 1, "none to lock"),
        ("cut", 1, "cannot reach"),
    ],
)
def test_doctor(cli, needs_libiio, fault, code, expected):
    with virtual_pluto(load_settings(overrides={"scene.clutter": []})) as pluto:
        if fault:
            pluto.start_fault(fault)
        report = cli.run("doctor", "--radio", pluto.uri, "--set", "detector.pulses=256", code=code).stdout
        assert not pluto.device.transmitting
    assert expected in report
    assert fault == "cut" or all(f"ok    {subject}" in report for subject in ("limits", "self-test", "throughput"))


def test_a_recording_states_its_cost_and_ends_at_its_limit_while_the_radar_runs_on(cli):
    record = ["--record", "at-{start}", "--record-limit", "0.5 MB"]
    result = cli.run("run", *LIGHT_OPTIONS, *ANY_ENDPOINT, *record, "--duration", 1, "--format", "jsonl")
    assert "14.4 GB an hour" in result.stderr and result.stderr.count("reached --record-limit") == 1
    (data,) = cli.folder.glob("at-2???????-??????.sigmf-data")
    assert data.stat().st_size == 500_000 and json_lines(result.stdout)[-1]["time_s"] > 0.25
    assert len(np.concatenate([capture.samples for capture in Recording(data).captures(1e6, 50_000)])) == 125_000
