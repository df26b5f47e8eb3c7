import json
import resource
import signal
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from support.processes import ANY_ENDPOINT, json_lines
from support.scenes import LIGHT_OPTIONS

from gdss_radar import load_code, load_settings
from gdss_radar.detector import Detector
from hardware.radio import RadioInfo
from hardware.recording.reader import Recording


def positions(targets):
    return np.array(sorted((target["range_m"], target["velocity_mps"]) for target in targets))


@pytest.mark.parametrize(("preset", "frames", "tolerance"), [("paper", 300, (7, 170)), ("field", 3, (1, 0.15))])
def test_detect_matches_the_simulated_truth(cli, preset, frames, tolerance):
    cli.run("simulate", "s", "--preset", preset, "--frames", frames)
    messages = json_lines(cli.run("detect", "s.sigmf-data").stdout)
    assert [message["frame"] for message in messages] == list(range(frames))
    for message, truth in zip(messages, json_lines((cli.folder / "s.truth.jsonl").read_text()), strict=True):
        assert np.all(np.abs(positions(message["detections"]) - positions(truth)) < tolerance)
    assert "--overwrite" in cli.run("simulate", "s", code=2).stderr


@pytest.mark.parametrize(
    "options", [[*LIGHT_OPTIONS, "--set", "waveform.code=low-sidelobe"], ["--set", "detector.pulses=1024"]]
)
def test_detect_and_replay_repeat_the_live_run(cli, options):
    live = json_lines(
        cli.run("run", *options, *ANY_ENDPOINT, "--duration", 0.6, "--format", "jsonl", "--record", "r").stdout
    )
    assert len(live) > 1
    for command in ["detect", "r"], ["run", "--radio", "r", *ANY_ENDPOINT, "--format", "jsonl"]:
        again = json_lines(cli.run(*command).stdout)
        assert [(message["frame"], message["time_s"]) for message in again] == [
            (message["frame"], message["time_s"]) for message in live
        ]
        for first, second in zip(live, again, strict=True):
            assert positions(first["detections"]) == pytest.approx(positions(second["detections"]), abs=0.02)
            assert first["timestamp"] == pytest.approx(second["timestamp"], abs=1e-5)


def test_a_full_disk_keeps_what_was_written(cli):
    def limit_file_size():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_000_001, 1_000_001))

    assert (
        "is kept"
        in cli.run("run", *LIGHT_OPTIONS, *ANY_ENDPOINT, "--record", "r", code=1, preexec_fn=limit_file_size).stderr
    )
    assert len(cli.run("detect", "r").stdout.splitlines()) in (243, 244)


def test_order_of_settings_and_raw_files(cli):
    cli.run("simulate", "s", "--preset", "paper", "--frames", 20)
    (cli.folder / "c.toml").write_text("[detector]\nmax_targets = 2\n[radio]\nsample_rate_hz = 1e6\ncarrier_hz = 1e9\n")
    (cli.folder / "raw.iq").write_bytes((cli.folder / "s.sigmf-data").read_bytes())
    raw = ["raw.iq", "--preset", "paper", "--datatype", "ci16_le"]
    for arguments, count in [
        (["s", "--preset", "field", "--config", "c.toml"], 2),
        (["s", "--config", "c.toml", "--set", "detector.max_targets=1"], 1),
        ([*raw, "--sample-rate", "4e6"], 3),
    ]:
        found = json_lines(cli.run("detect", *arguments).stdout)[0]["detections"]
        assert len(found) == count and (found[0]["range_m"], found[0]["velocity_mps"]) == pytest.approx(
            (14321, -240), abs=20
        )
    assert "--sample-rate" in cli.run("detect", *raw, code=2).stderr


def test_format_1_recordings_open(cli):
    """The metadata is frozen as format 1 wrote it. Never regenerate it."""
    cli.run("simulate", "s", "--preset", "paper", "--frames", 20)
    (cli.folder / "s.sigmf-meta").write_text((Path(__file__).parent / "format-1-metadata.json").read_text())
    messages = json_lines(cli.run("detect", "s").stdout)
    assert len(messages) == 20 and messages[0]["detections"][0]["range_m"] == pytest.approx(14321, abs=2)


def test_a_longer_recording_takes_no_more_memory(cli):
    peaks = []
    for frames in 600, 6000:
        cli.run("simulate", frames, "--preset", "paper", "--frames", frames)
        with Detector(load_settings("paper"), RadioInfo("test", 4e6, 2.45e9)) as detector:
            tracemalloc.start()
            assert sum(map(len, detector.process(Recording(cli.folder / str(frames)).captures(4e6, 1 << 18)))) == frames
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_a_found_code_works_as_a_setting(cli):
    report = cli.run("codes", "search", "c.csv", "--steps", 300, "--rows", 6, "--plot", "c.png").stdout
    assert "6×8" in report and load_code(cli.folder / "c.csv").shape == (6, 8)
    assert (cli.folder / "c.png").read_bytes().startswith(b"\x89PNG")
    plan = cli.run("plan", "--set", "waveform.code=c.csv", "--set", "scene.noise_figure_db=4", "--format", "json")
    assert json.loads(plan.stdout)["reach_m"] > 100
    assert "--overwrite" in cli.run("codes", "screen", "c.csv", code=2).stderr


def test_keys_are_replaced_only_when_asked(cli):
    cli.run("keys", "k")
    first = (cli.folder / "k.key").read_text()
    assert "--overwrite" in cli.run("keys", "k", code=2).stderr and (cli.folder / "k.key").read_text() == first
    cli.run("keys", "k", "--overwrite")
    assert (cli.folder / "k.key").read_text() != first


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["detect", "absent"], "no recording at absent"),
        (["run", "--radio", "127.0.0.1:30431"], "ip:127.0.0.1:30431"),
        (["plan", "--preset", "filed"], "field"),
        (["plan", "--config", "absent.toml"], "absent.toml"),
        (["run", "--set", "detector.pulses=5000"], "detector.pulses"),
        (["run", "--set", "radio.sample_rate_hz=1e9"], "radio.sample_rate_hz"),
        (["simulate", "no/such/folder"], "no folder"),
        (["virtual-pluto", "--fault", "fire@1+1"], "unknown fault"),
    ],
)
def test_bad_input_is_one_line_and_exit_2(cli, arguments, cause):
    result = cli.run(*arguments, code=2)
    (line,) = result.stderr.splitlines()
    assert cause in line and not result.stdout


@pytest.mark.parametrize(("mode", "own_stage"), [("pulse", "ambiguity map"), ("coherent", "clutter cancellation")])
def test_a_profile_shares_the_time_out_among_the_stages(cli, mode, own_stage):
    recording = Path(__file__).parents[1] / f"compatibility/written_by_0_1_0/{mode}.sigmf-meta"
    done = cli.run("detect", recording, "--profile")
    rows = dict(line.rsplit(maxsplit=2)[:2] for line in done.stderr.splitlines() if line.endswith("%"))
    times_ms = [float(time_ms) for time_ms in rows.values()]
    assert {"lock", "CFAR", "joint fit", own_stage} <= set(rows) and json_lines(done.stdout)
    assert min(times_ms) > 0 and sum(times_ms[:-1]) == pytest.approx(times_ms[-1], abs=0.01)
