"""Every way in which a run ends or is suspended, through the real driver."""

import json
import os
import pty
import resource
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress

import pytest
from support.processes import ANY_ENDPOINT, json_lines, wait_for
from support.scenes import LIGHT_OPTIONS, TARGETS, light_settings

from gdss_radar import load_settings
from gdss_radar.station.opening import virtual_pluto

HIDE_CURSOR, SHOW_CURSOR = b"\x1b[?25l", b"\x1b[?25h"
KILLED_AS_THE_METADATA_APPEARS = """
import os, sys
from gdss_radar.cli.main import main

def at_every_step(*arguments):
    if os.path.exists("killed.sigmf-meta"):
        os.kill(os.getpid(), 9)

def from_the_first_use(event, arguments):
    if event in ("open", "os.rename") and "killed.sigmf-meta" in str(arguments):
        sys.setprofile(at_every_step)

sys.addaudithook(from_the_first_use)
main()
"""


@pytest.fixture
def pluto(needs_libiio):
    with virtual_pluto(light_settings()) as server:
        yield server


@pytest.fixture
def run(pluto):
    return ["run", *LIGHT_OPTIONS, *ANY_ENDPOINT, "--radio", pluto.uri, "--format", "jsonl"]


@pytest.fixture
def set_hangups():
    """A command inherits whether SIGHUP is ignored, and the suite itself may run under nohup."""
    before = signal.getsignal(signal.SIGHUP)
    yield lambda handler: signal.signal(signal.SIGHUP, handler)
    signal.signal(signal.SIGHUP, before)


def suspend(process):
    process.send_signal(signal.SIGTSTP)
    assert os.WIFSTOPPED(os.waitpid(process.pid, os.WUNTRACED)[1])


@pytest.mark.parametrize(("number", "fault"), [(signal.SIGHUP, None), (signal.SIGINT, "stall")])
def test_a_signal_silences_the_transmitter(cli, pluto, run, set_hangups, number, fault):
    set_hangups(signal.SIG_DFL)
    radar = cli.start(*run, stdout=subprocess.PIPE)
    radar.stdout.readline()
    assert pluto.device.transmitting
    if fault:
        pluto.start_fault(fault)
    radar.send_signal(number)
    said = radar.communicate(timeout=30)[1]
    assert "stopping" in said.splitlines() and "Traceback" not in said and radar.returncode == 0
    assert pluto.device.attributes.number("OUTPUT voltage0", "hardwaregain") == -89.75


def test_a_run_under_nohup_outlives_its_terminal(cli, run, set_hangups):
    set_hangups(signal.SIG_IGN)
    radar = cli.start(*run, stdout=subprocess.PIPE)
    radar.stdout.readline()
    radar.send_signal(signal.SIGHUP)
    until_s = time.time() + 1
    assert any(json.loads(line)["timestamp"] > until_s for line in radar.stdout)


def test_stopping_does_not_work_off_a_backlog(cli, pluto, run):
    """Every cell passes this threshold, so the detector falls far behind."""
    radar = cli.start(*run, "--set", "detector.fixed_threshold=1e-9", "--set", "detector.max_targets=128")
    assert any(line.startswith("radio:") for line in radar.stderr)
    time.sleep(1)
    radar.terminate()
    assert radar.wait(15) == 0 and not pluto.device.transmitting


def test_ctrl_z_mutes_until_fg_and_leaves_the_cursor(cli, pluto, run, monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    screen, (reader, terminal) = bytearray(), pty.openpty()

    def watch():
        with open(reader, "rb", buffering=0) as file, suppress(OSError):  # Raised once the terminal is closed.
            while shown := file.read(4096):
                screen.extend(shown)

    radar = cli.start(*run, "--format", "table", stdout=terminal)
    os.close(terminal)
    threading.Thread(target=watch, daemon=True).start()
    assert any(line.startswith("radio:") for line in radar.stderr)
    wait_for(lambda: b"running" in screen, "the table")
    suspend(radar)
    assert screen.rfind(SHOW_CURSOR) >= screen.rfind(HIDE_CURSOR)
    assert not pluto.device.transmitting
    radar.send_signal(signal.SIGCONT)
    wait_for(lambda: pluto.device.transmitting, "the transmitter")


def test_ctrl_z_mutes_calibrate_too(cli, needs_libiio):
    with virtual_pluto(load_settings("indoor", overrides={"radio.channels": 2})) as pluto:
        command = cli.start("calibrate", "--preset", "indoor", "--set", "detector.pulses=256", "--radio", pluto.uri)
        assert any(line.startswith("walk") for line in command.stderr) and pluto.device.transmitting
        suspend(command)
        assert not pluto.device.transmitting


def test_a_second_ctrl_c_does_not_wait(cli, pluto, run):
    # Nobody reads the output, so that an orderly end would have to wait for it.
    radar = cli.start(*run, stdout=subprocess.PIPE)
    assert any("not read fast enough" in line for line in radar.stderr)
    radar.send_signal(signal.SIGINT)
    assert "stopping\n" in radar.stderr
    time.sleep(0.15)
    radar.send_signal(signal.SIGINT)
    assert radar.wait(20) == 130 and not pluto.device.transmitting


def test_a_kill_as_the_recording_appears_leaves_it_valid_and_the_next_start_works(cli, run):
    command = [sys.executable, "-c", KILLED_AS_THE_METADATA_APPEARS, *run, "--record", "killed"]
    assert subprocess.run(command, cwd=cli.folder, capture_output=True, timeout=120).returncode == -signal.SIGKILL
    assert json.loads((cli.folder / "killed.sigmf-meta").read_text())["captures"]
    assert len(json_lines(cli.run(*run, "--duration", 0.5).stdout)[-1]["detections"]) == len(TARGETS)


@pytest.mark.parametrize("limit_bytes", [100, 100_001])
def test_a_file_size_limit_leaves_a_valid_recording_or_none(cli, pluto, run, limit_bytes):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit_bytes, limit_bytes))

    said = cli.run(*run, "--record", "short", code=1, preexec_fn=limit).stderr
    assert "File too large" in said and not pluto.device.transmitting
    if limit_bytes == 100:
        assert not list(cli.folder.iterdir()) and "nothing was written" in said
    else:
        assert len(json_lines(cli.run("detect", "short").stdout)[0]["detections"]) == len(TARGETS)
