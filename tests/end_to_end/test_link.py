"""Both ends of the link, as a user runs them."""

import subprocess

import numpy as np
import pytest
from link_channel import Air
from link_runs import message_of, sending
from street_radio import Faults
from support.processes import ANY_ENDPOINT, json_lines, wait_for
from support.scenes import LIGHT

from gdss_radar import InputError, Radar, load_recording, track
from gdss_radar.station.opening import distant_pluto, virtual_pluto

SHORT = ["--set", "detector.pulses=1024"]


def test_one_virtual_pluto_sends_to_another_through_the_driver_and_its_tracks_outlive_the_message(cli, needs_libiio):
    targets = [{"range_m": 60, "velocity_mps": 4, "rcs_m2": 5}]
    settings = sending("link", None, **{"detector.pulses": 1024, "scene.targets": targets, "scene.clutter": []})
    file, first, second = cli.folder / "message", message_of("random", 4096), b"changed"
    file.write_bytes(first)
    with virtual_pluto(settings) as sender, distant_pluto(settings, sender) as distant:
        options = ["--radio", sender.uri, "--send", file, "--record", "r", *SHORT, *ANY_ENDPOINT]
        with open(cli.folder / "tracks", "w") as output:
            radar = cli.start("run", *options, "--format", "jsonl", "--topic", "tracks", stdout=output)

        def tracked():
            return [line for line in (cli.folder / "tracks").read_text().split("\n")[:-1] if "range_m" in line]

        wait_for(tracked, "a track")
        assert "38 of 38 packets" in cli.run("receive", "--radio", distant.uri, "--output", "got", *SHORT).stderr
        assert (cli.folder / "got").read_bytes() == first and not distant.device.ever_transmitted

        file.write_bytes(second)
        wait_for(lambda: (sent := sender.device.emission()) and len(sent.buffer) == 20_480, "the new message")
        before = len(tracked())
        wait_for(lambda: len(tracked()) > before + 4, "more tracks")
        radar.terminate()
        assert radar.wait() == 0 and not sender.device.transmitting and not sender.device.tones_sent
    assert {each["id"] for line in json_lines("\n".join(tracked())) for each in line["tracks"]} == {1}
    recording = load_recording(cli.folder / "r")
    assert recording.settings.link.message == first
    assert [each.id for each in list(track(recording, recording.settings))[-1].tracks] == [1]


def test_the_written_buffer_reaches_a_pipe_and_too_little_of_it_writes_nothing(cli):
    message = message_of("repetitive", 1001)
    (cli.folder / "message").write_bytes(message)
    cli.run("waveform", "w", "--send", "message")
    buffer = np.fromfile(cli.folder / "w.sigmf-data", np.complex64)
    samples = Air(buffer, 25e6, 0, faults=Faults(phase_noise=False, spurs=False, wifi_airtime=0)).samples(260_000)
    samples.tofile(cli.folder / "whole")
    samples[:100_000].tofile(cli.folder / "part")
    raw = ["--datatype", "ci16_le", "--sample-rate", "25e6", "--output", "got"]
    assert "of 10 packets" in cli.run("receive", "--radio", "part", *raw, code=1).stderr
    assert not (cli.folder / "got").exists()
    with subprocess.Popen(["cat", cli.folder / "whole"], stdout=subprocess.PIPE) as pipe:
        cli.run("receive", "--radio", "-", *raw, stdin=pipe.stdout)
    assert (cli.folder / "got").read_bytes() == message


def test_the_simulator_plays_both_ends_and_a_message_that_is_too_long_changes_nothing(cli):
    file, copy = cli.folder / "message", cli.folder / "copy"
    file.write_bytes(b"first")
    radar = cli.start("run", "--send", file, "--receive", copy, *SHORT, *ANY_ENDPOINT)
    wait_for(copy.exists, "the message")
    file.write_bytes(bytes(30_000))
    assert any("limit is 22032 bytes" in line for line in radar.stderr) and copy.read_bytes() == b"first"
    file.write_bytes(b"")
    wait_for(lambda: copy.read_bytes() == b"", "the empty message")


def test_a_pulse_radar_starts_to_send_while_it_runs():
    with Radar(sending("paper", None, **LIGHT), topics=["detections"]) as radar:
        with pytest.raises(InputError, match="limit is 5940"):
            radar.send(bytes(6000))
        before = [radar.receive(20) for _ in range(300)]
        radar.send(b"now")
        wait_for(lambda: not radar._run.pipeline._acquisition.adjustments, "the new buffer")
        while radar.receive(0):
            pass
        after = [radar.receive(20) for _ in range(900)][-300:]
    assert {len(message.detections) for message in before + after} == {2}
    # The scene states the SNR of the whole signal, of which the data now has 0.3 dB.
    snr_db = [np.mean([message.detections[0].snr_db for message in part]) for part in (before, after)]
    assert -0.8 < snr_db[1] - snr_db[0] < -0.15
