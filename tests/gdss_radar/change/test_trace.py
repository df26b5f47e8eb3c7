import numpy as np
from reference import noise

from gdss_radar.change.sources import Source
from gdss_radar.change.trace import trace_of


def test_the_trace_is_the_swing_and_keeps_its_sign_whatever_the_sources_phase():
    random, traces, latest = np.random.default_rng(0), [], []
    time_s = 0.47 * np.arange(120)
    swing = 2**0.5 * np.sin(1.5 * time_s)
    change = 20 * swing[:, None] * [1, 1j] + noise(random, 120, 2)
    for end in range(80, 121):
        turned = change[end - 80 : end] * np.exp(2j * np.pi * random.random())
        traces = [trace_of(Source(np.ones((2, 5)), time_s[end - 80 : end], turned, 1.2, 1.0), traces)]
        latest.append(traces[0][time_s[end - 1]])
    np.testing.assert_allclose(np.sign(latest @ swing[79:]) * np.array(latest), swing[79:], atol=0.15)
