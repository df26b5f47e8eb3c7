from collections import deque

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gdss_radar.live.recording import AroundEvents
from hardware.radio import Capture


class Written(list):
    write, close = list.append, int


@given(st.lists(st.integers(0, 59), max_size=8), st.integers(0, 2))
def test_just_the_captures_around_events_are_kept_with_their_gaps_marked(seconds, late_s):
    """A capture a second, in one buffer. Each event comes in the middle of one, and is told of later."""
    written, events_s, buffer = Written(), deque(), np.zeros((10, 2), np.int16)
    recorder = AroundEvents(written, 10.0, 4.0, events_s)
    for second in range(70):
        buffer[:] = second
        recorder.write(Capture(buffer, 10 * second, 0.0, gap=second == 0))
        events_s.extend(each + 0.5 for each in seconds if each + late_s == second)
    recorder.close()
    kept = [second for second in range(70) if any(abs(second - each) <= 4 for each in seconds)]
    assert [(capture.samples[0, 0], capture.gap) for capture in written] == [(at, at - 1 not in kept) for at in kept]
