import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gdss_radar.live.ring import Ring
from hardware.radio import Capture


@given(st.lists(st.sampled_from(["put", "put", "gap", "get"]), max_size=60), st.integers(1, 4), st.integers(1, 2))
def test_every_sample_is_delivered_intact_or_accounted_for(steps, slots, channels):
    columns = np.arange(2 * channels, dtype=np.int16)
    ring, written, segment_of, delivered = Ring(slots, 10), 0, {}, []

    def take():
        capture = ring.get()
        assert np.all(capture.samples == capture.start + columns)
        delivered.append(capture)

    for step in ["gap", *steps]:
        if step != "get":
            segment_of[written] = written if step == "gap" else segment_of[written - 10]
            ring.put(Capture(np.tile(written + columns, (10, 1)), written, 0.0, gap=step == "gap"))
            written += 10
        elif ring.fill:
            take()
        assert ring.fill <= 1
    ring.close()
    while ring.fill:
        take()
    assert ring.get() is None

    position = segment = 0
    for capture in delivered:
        if capture.gap:
            assert capture.start == position + capture.lost_samples
            segment = capture.start
        assert segment == segment_of[capture.start]
        position = capture.start + len(capture.samples)
    assert position == written


@given(st.sampled_from([np.int16, np.int32, np.float32, np.float64]), st.integers(1, 2), st.integers(1, 2))
def test_what_was_reserved_never_changes_the_samples(dtype, reserved_channels, channels):
    ring, samples = Ring(2, 10), np.linspace(0.25, 3e4, 20 * channels).astype(dtype).reshape(10, -1)
    ring.reserve(reserved_channels)
    for start in range(0, 50, 10):
        ring.put(Capture(samples, start, 0.0))
        taken = ring.get().samples
        assert taken.dtype == dtype and np.array_equal(taken, samples)
