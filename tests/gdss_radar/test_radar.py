import _thread
import gc
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import numpy as np
import pytest
from support.processes import free_port, wait_for
from support.scenes import LIGHT, TARGETS, light_settings

from gdss_radar import Client, InputError, Radar, RunError, detect, load_recording, range_doppler, simulate
from gdss_radar.station.opening import virtual_pluto

SETTINGS = light_settings()
PROGRAM = f"""
import sys, gdss_radar
radar = gdss_radar.Radar(gdss_radar.load_settings("paper", overrides={LIGHT!r}), sys.argv[1])
print(radar.receive().topic, flush=True)
sys.stdin.read()
"""


@pytest.fixture(scope="module")
def server():
    with virtual_pluto(SETTINGS) as server:
        yield server


@pytest.fixture
def pluto(needs_libiio, server):
    return server


@pytest.fixture
def path(tmp_path):
    np.save(tmp_path / "short.npy", simulate(SETTINGS, 40).segments[0])
    return tmp_path / "short.npy"


def test_off_the_main_thread_it_gives_what_subscribers_get():
    endpoint = f"tcp://127.0.0.1:{free_port()}"

    def both():
        with Client(endpoint) as client, Radar(SETTINGS, publish=endpoint, backlog_s=60) as radar:
            heard = client.receive(20)
            return heard, next(each for each in radar if each.topic == "detections" and each.seq == heard.seq)

    with ThreadPoolExecutor() as pool:
        heard, given = pool.submit(both).result()
    assert heard == given and len(given.detections) == len(TARGETS)


def test_a_file_plays_to_its_end_with_the_maps_and_detections_that_it_gives_offline(path):
    messages = list(Radar(SETTINGS, path, ["detections", "range_doppler", "status"], backlog_s=60))
    maps, found = ([each for each in messages if each.topic == topic] for topic in ("range_doppler", "detections"))
    recording = load_recording(path)
    assert [each.detections for each in found] == [frame.detections for frame in detect(recording, SETTINGS)]
    for live, offline in zip(maps, range_doppler(recording, SETTINGS), strict=True):
        np.testing.assert_allclose(live.values, offline.values, atol=0.01)
    assert (messages[-1].state, messages[-1].detail) == ("stopped", "the recording has ended")


def test_a_slow_reader_loses_the_oldest_and_is_told(caplog):
    with Radar(SETTINGS, topics="detections", backlog_s=0.05) as radar:
        wait_for(lambda: radar.lost, "a loss")
        radar.stop()
        numbers = [message.seq for message in radar]
    assert numbers[-1] + 1 == len(numbers) + radar.lost["detections"] and numbers[0] > 0
    assert "not read fast enough" in caplog.text


def leaving_the_block(make):
    with make() as radar:
        yield
    yield radar


def raising(make):
    with pytest.raises(KeyError), make() as radar:
        yield
        raise KeyError
    yield radar


def breaking_a_bare_loop(make):
    for _ in (radar := make()):
        yield
        break
    yield radar


def forgetting(make):
    cycle = [make().__enter__()]
    cycle.append(cycle)
    yield
    del cycle
    gc.collect()
    yield


def interrupting_a_wait(make):
    radar = make(topics=[]).__enter__()
    yield
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.05, _thread.interrupt_main).start()
        radar.receive()
    yield radar


@pytest.mark.parametrize("way", [leaving_the_block, raising, breaking_a_bare_loop, forgetting, interrupting_a_wait])
def test_every_way_out_mutes(pluto, way):
    handlers = signal.signal(signal.SIGINT, signal.default_int_handler), signal.getsignal(signal.SIGTERM)
    steps = way(lambda **options: Radar(SETTINGS, pluto.uri, **options))
    assert [pluto.device.transmitting for _ in islice(steps, 2)] == [True, False]
    signal.signal(signal.SIGINT, handlers[0])
    assert signal.getsignal(signal.SIGTERM) == handlers[1]


@pytest.mark.parametrize("code", [0, -signal.SIGTERM])
def test_the_end_of_the_program_mutes(pluto, kernels, code):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", PROGRAM, pluto.uri], **pipes) as program:
        assert program.stdout.readline() and pluto.device.transmitting
        program.terminate() if code else program.stdin.close()
        assert program.wait(30) == code
    assert pluto.device.attributes.number("OUTPUT voltage0", "hardwaregain") == -89.75


def test_failures_reach_the_caller(needs_libiio, monkeypatch):
    with pytest.raises(RunError, match=r"127\.0\.0\.1"), Radar(SETTINGS, f"ip:127.0.0.1:{free_port()}"):
        pytest.fail("there is no radio")
    monkeypatch.setattr("gdss_radar.live.worker.Worker._publish", lambda *_: 1 / 0)
    with pytest.raises(RunError, match="ZeroDivisionError"):
        list(radar := Radar(SETTINGS))
    with pytest.raises(RunError, match="closed"), radar:
        pass


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"settings": "paper"}, "load_settings"),
        ({"radio": 3}, "Pluto's URI"),
        ({"radio": "absent.wav"}, "absent.wav"),
        ({"topics": ["track"]}, "choose from"),
        ({"duration_s": 0}, "seconds"),
        ({"backlog_s": "3"}, "seconds"),
        ({"publish": 5555}, "endpoint"),
    ],
)
def test_wrong_arguments_are_named(options, words):
    with pytest.raises(InputError, match=words):
        Radar(**{"settings": SETTINGS} | options)
