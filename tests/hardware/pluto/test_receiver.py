"""Lost samples and time. A pause of the host is made by moving both its clock and the unit's forward."""

import time
from types import SimpleNamespace

import numpy as np
import pytest

from hardware import libiio
from hardware.errors import LinkError
from hardware.pluto import clock, receiver

PAUSE_S = 100.0  # So long that no load on the test machine looks like it.


@pytest.fixture
def host(pluto, monkeypatch):
    def pause(duration_s=PAUSE_S):
        host.ahead_s += duration_s
        pluto.device.now_s()
        pluto.device.zero_monotonic_s -= duration_s

    host = SimpleNamespace(ahead_s=0.0, pause=pause)
    host.time, host.perf_counter = lambda: time.time() + host.ahead_s, lambda: time.perf_counter() + host.ahead_s
    for module in clock, receiver:
        monkeypatch.setattr(module, "time", host)
    return host


def pause_once_in(monkeypatch, host, method, *, after):
    buffer = libiio.load()[0].Buffer
    original = getattr(buffer, method)

    def pausing(*arguments):
        monkeypatch.setattr(buffer, method, original)
        for step in [lambda: original(*arguments), host.pause][:: 1 if after else -1]:
            step()

    monkeypatch.setattr(buffer, method, pausing)


def next_samples(radio):
    while not len((capture := radio.read()).samples):
        pass
    return capture


def test_the_flag_shows_what_overflowed_between_two_reads(pluto, radio_at, monkeypatch):
    monkeypatch.setattr(clock.StreamClock, "lag_s", lambda self: 0.0)
    radio = radio_at(pluto.uri)
    radio.open()
    first = next_samples(radio)
    time.sleep(0.3)
    flagged, capture = radio.read(), next_samples(radio)
    assert flagged.overflow and not len(flagged.samples)
    assert capture.gap and capture.lost_samples == capture.start - first.start - len(first.samples) > 250_000


def test_the_clock_shows_an_overflow_whose_flag_the_refill_cleared(pluto, radio_at, host, monkeypatch):
    radio = radio_at(pluto.uri)
    radio.open()
    next_samples(radio)
    pause_once_in(monkeypatch, host, "refill", after=False)
    assert radio.read().overflow
    asked_unix_s, capture = host.time(), next_samples(radio)
    assert capture.gap and capture.lost_samples > 0.99 * PAUSE_S * 1e6
    assert asked_unix_s - 0.03 < capture.timestamp < host.time()


@pytest.mark.parametrize("knows_the_limit", [False, True])
@pytest.mark.parametrize("channels", [1, 2])
def test_a_burst_longer_than_the_kernels_block_is_unbroken(rev_c, radio_at, monkeypatch, channels, knows_the_limit):
    rev_c.device.max_block_bytes, made = 40_000, []
    if knows_the_limit:
        monkeypatch.setattr(receiver, "MAX_BLOCK_BYTES", 40_000)

    def numbered(start, count, receivers, restart):
        made.append(start)
        return np.repeat((start + np.arange(count) - made[0])[:, None], 2 * receivers, 1).astype("i2")

    monkeypatch.setattr(rev_c.device, "receive", numbered)
    radio = radio_at(rev_c.uri, burst=True, channels=channels, capture_samples=25_001)
    radio.open()
    assert np.array_equal(radio.read().samples[:, -1], np.arange(25_001)) == knows_the_limit


def test_a_burst_is_not_dated_after_a_pause_that_it_preceded(pluto, radio_at, host, monkeypatch):
    radio = radio_at(pluto.uri, burst=True)
    radio.open()
    radio.read()
    pause_once_in(monkeypatch, host, "__init__", after=True)
    capture = radio.read()
    sampled_s = pluto.device.channel.period_start / 1e6
    assert capture.start / 1e6 == pytest.approx(sampled_s, abs=PAUSE_S / 10)


def test_timestamps_follow_the_host_where_the_units_crystal_gains(pluto, radio_at, host):
    radio = radio_at(pluto.uri)
    radio.open()
    last = next_samples(radio)
    host.ahead_s -= PAUSE_S
    if not (capture := next_samples(radio)).gap:
        last, capture = capture, next_samples(radio)
    assert capture.gap and capture.start >= last.start + len(last.samples) and capture.timestamp < host.time()


def test_what_a_stream_skips_is_counted_once_although_the_link_fails_meanwhile(pluto, radio_at, host):
    radio = radio_at(pluto.uri)
    radio.open()
    first = next_samples(radio)
    host.pause()
    assert radio.read().overflow
    pluto.start_fault("stall")
    with pytest.raises(LinkError):
        radio.read()
    pluto.clear_fault("stall")
    radio.close()
    radio.open()
    later = next_samples(radio)
    assert later.lost_samples == later.start - first.start - len(first.samples) > 0
