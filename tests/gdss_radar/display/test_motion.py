"""The waterfall and the breathing trace."""

import numpy as np
import pytest
from playwright.sync_api import expect
from support.browser import Plot
from support.made_up_radar import HOTTEST, coloured

from gdss_radar.messages import Track

MEASURED = (0, 0, 0, 255), (255, 255, 255, 255)


def choose(page, number):
    page.click(f"#track-table tr[data-key='{number}'] button")
    expect(page.locator("#motion-title")).to_contain_text(f"of track {number}")
    return Plot(page, "motion")


@pytest.mark.parametrize("width", [1280, 360])
def test_the_waterfall_is_the_chosen_tracks_and_blank_between_bursts(page, radar, width):
    page.set_viewport_size({"width": width, "height": 720})
    for time_s in 0, 3, 6:
        radar.tracks(time_s, Track(1, 40, 2, 0.3, 0.05, 9), Track(2, 90, 2, 0.3, 0.05, 9))
        radar.map(time_s=time_s, duration_s=1.0)
    radar.status()
    expect(page.locator("#motion-panel")).to_be_hidden()
    plot = choose(page, 1)
    time_s, speed_mps = plot.places((200, 120, 0, 255), HOTTEST[1]).T
    assert np.median(speed_mps) == pytest.approx(2, abs=0.3) and set(np.floor(time_s + 0.001)) >= {-7, -4, -1}
    time_s, speed_mps = plot.places(*MEASURED).T
    assert np.all(np.abs((time_s[(np.abs(speed_mps) < 7) & (time_s > -9.5)] + 2) % 3 - 1.5) < 0.6)
    assert not len(choose(page, 2).places((200, 120, 0, 255), HOTTEST[1]))
    assert page.evaluate("document.documentElement.scrollWidth") <= width


def test_a_stream_shows_all_ranges_with_no_track(page, radar):
    for time_s in 0, 0.1:
        radar.map(time_s=time_s, duration_s=0.1)
    radar.status()
    expect(page.locator("#motion-title")).to_have_text("Speeds at all ranges")


def test_breathing_is_a_trace_with_its_gaps(page, radar):
    for time_s in [*np.arange(0, 10, 0.5).tolist(), *np.arange(14, 30.5, 0.5).tolist()]:
        value = None if 20 < time_s < 24 else 2 * float(np.sin(time_s / 2))
        radar.tracks(time_s, Track(1, 4, 0, 0.3, 0.05, 9, still=True, breaths_per_min=12, breathing=value))
    radar.status()
    ago_s, value = coloured(choose(page, 1), 1).T
    expect(page.locator("#motion-note")).to_contain_text("12 a minute")
    np.testing.assert_allclose(value, 2 * np.sin((ago_s + 30) / 2), atol=0.4)
    assert set(range(30)) - set(np.floor(ago_s + 30.01)) >= {10, 11, 12, 21, 22} and np.ptp(ago_s) > 29
