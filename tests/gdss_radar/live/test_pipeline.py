import itertools
import json
import re
import threading
from pathlib import Path

import jsonschema
import pytest
from support.processes import free_port, wait_for
from support.scenes import Inbox, light_settings, running, wrong_detections

from gdss_radar import RunError
from gdss_radar.live import crew, pipeline
from gdss_radar.live.pipeline import Pipeline
from gdss_radar.messages import encode
from gdss_radar.station.opening import live_radio, simulator, virtual_pluto
from gdss_radar.station.tuning import tuning_for
from hardware import muting

SETTINGS = light_settings()
SCHEMA = json.loads((Path(__file__).parents[3] / "docs/messages.schema.json").read_text())


def test_every_topic_is_right_and_fits_the_schema():
    with running(SETTINGS, simulator(SETTINGS, paced=True)) as inbox:
        wait_for(lambda: inbox.of("status") and len(inbox.of("map")) > 3, "messages")
    for topic in "detections", "status", "map", "tracks":
        messages = inbox.of(topic)
        assert [message.seq for message in messages] == list(range(len(messages)))
        jsonschema.validate(
            json.loads(encode(messages[-1])), SCHEMA | {"anyOf": [{"$ref": f"#/$defs/{topic.title()}"}]}
        )
    assert not [found for message in inbox.of("detections") for found in wrong_detections(message, SETTINGS, 0)]
    assert sorted(round(track.range_m, -4) for track in inbox.of("tracks")[-1].tracks) == [40_000, 90_000]
    picture, status = inbox.of("map")[-1], inbox.of("status")[-1]
    assert max(map(max, picture.rows())) == pytest.approx(45, abs=1.5)
    assert (status.state, status.frames_processed) == ("stopped", len(inbox.of("detections")))


def test_a_stuck_worker_costs_the_oldest_frames_but_never_the_radio():
    radio, inbox, released = simulator(SETTINGS, paced=True), Inbox(), threading.Event()
    read, reads = radio.read, itertools.count()

    def counting_read():
        if next(reads) > 110:  # Well over a ring's worth.
            released.set()
        return read()

    def send(messages):
        if messages and messages[0].topic == "detections":
            assert released.wait(30)
        inbox.extend(messages)

    radio.read = counting_read
    with running(SETTINGS, radio, send):
        wait_for(lambda: any(s.frames_dropped and s.ring_fill < 0.1 for s in inbox.of("status")), "a drop, made up")
    status, last = inbox.of("status")[-1], inbox.of("detections")[-1]
    assert status.frames_processed + status.frames_dropped == last.frame + 1
    assert last.time_s == pytest.approx((last.frame + 1) * 1.024e-3, abs=1e-3)


@pytest.mark.parametrize("thread", ["acquisition", "detection"])
def test_an_error_ends_the_run_with_its_cause_and_in_silence(thread):
    radio = simulator(SETTINGS, paced=True)

    def fail(*arguments):
        if threading.current_thread().name == thread:
            raise ZeroDivisionError("the cause")

    if thread == "acquisition":
        radio.read = fail
    sent = []
    with pytest.raises(RunError, match=f"{thread} failed: ZeroDivisionError: the cause") as failure:
        Pipeline(SETTINGS, radio, tuning_for(SETTINGS), lambda messages: fail() or sent.extend(messages)).run()
    assert (sent[-1].state, sent[-1].detail) == ("stopped", str(failure.value))
    assert not radio.channel.signal(0, 1024).any()


@pytest.mark.parametrize("thread", ["acquisition", "detection", "recording"])
def test_a_stuck_thread_ends_the_run_with_the_transmitter_muted(needs_libiio, monkeypatch, thread):
    released = threading.Event()

    def hang(*arguments):
        if threading.current_thread().name == thread:
            monkeypatch.setattr(crew, "STUCK_S", 1.0)
            released.wait(60)

    class Writer:
        write, close = hang, int

    monkeypatch.setattr(pipeline, "_CLOSING_S", 0.2)
    monkeypatch.setattr(muting, "_PATIENCE_S", 20)
    with virtual_pluto(SETTINGS) as pluto:
        radio = live_radio(pluto.uri, SETTINGS)
        read = radio.read
        radio.read = lambda: hang() or read()
        stuck = Pipeline(SETTINGS, radio, tuning_for(SETTINGS), hang, lambda info: Writer())
        try:
            with pytest.raises(RunError, match="is stuck"):
                stuck.run()
            assert any(str(error).startswith(thread) for error in stuck.crew.errors)
            assert pluto.device.ever_transmitted and not pluto.device.transmitting
        finally:
            released.set()
            wait_for(lambda: not stuck.crew.running, "the threads to end")


def test_kernels_are_ready_before_the_radio_is_opened_and_a_stop_does_not_wait_for_them(monkeypatch):
    radio, compiling, compiled = simulator(SETTINGS, paced=True), threading.Event(), threading.Event()
    monkeypatch.setattr(pipeline, "warm_up", lambda settings: compiling.set() or compiled.wait(60))
    radio.open = lambda: pytest.fail("opened")
    with running(SETTINGS, radio) as inbox:
        assert compiling.wait(20)
        status = wait_for(lambda: inbox.of("status"), "word of it")[0]
    assert status.state == "starting" and re.search(r"compiling.* \d+ s so far.* about 20 s", status.detail)
    assert inbox[-1].state == "stopped"
    assert "warm-up" in [thread.name for thread in threading.enumerate()]
    compiled.set()


def test_it_can_wait_for_a_pluto_that_boots_later(needs_libiio):
    port = free_port()
    with running(SETTINGS, live_radio(f"ip:127.0.0.1:{port}", SETTINGS), wait_for_radio=True) as inbox:
        status = wait_for(lambda: [status for status in inbox.of("status") if status.state != "starting"], "word")[0]
        assert status.state == "reconnecting" and "cannot reach" in status.detail
        with virtual_pluto(SETTINGS, port):
            wait_for(lambda: inbox.of("detections"), "detections")
