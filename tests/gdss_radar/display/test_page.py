"""What the page draws of known messages."""

import itertools
import math
import re

import numpy as np
import pytest
from playwright.sync_api import expect
from support.browser import Plot
from support.made_up_radar import coloured, densest, hot_places, track_at
from support.processes import wait_for

from gdss_radar.messages import Detection, Track


def test_the_plan_view_puts_tracks_trails_and_uncertainty_in_their_places(page, radar):
    expect(page.locator("#plan")).to_be_hidden()
    places = {1: (-15, 26), 2: (20, 50), 3: (0, 70)}
    for second in range(11):
        walker = track_at(1, -5 - second, 26)
        radar.tracks(second, walker, track_at(2, 20, 50), track_at(3, 0, 70, bearing_std_deg=4))
    radar.status(field_of_view_deg=40)
    for width in 1280, 360:
        page.set_viewport_size({"width": width, "height": 720})
        radar.status(field_of_view_deg=40)
        plan = Plot(page, "plan")
        assert plan.per_pixel[0] == pytest.approx(plan.per_pixel[1])
        for number, place in places.items():
            assert densest(plan, coloured(plan, number)) == pytest.approx(place, abs=1.5 * plan.per_pixel[0])
        assert page.evaluate("document.documentElement.scrollWidth") <= width

    trail = coloured(plan, 1, slack=25, least_alpha=80)
    assert trail[abs(trail[:, 1] - 26) < 0.5, 0].max() >= -5.5
    shading = coloured(plan, 3, slack=40, least_alpha=70)
    assert shading[shading[:, 1] > 65, 0].min() == pytest.approx(-70 * math.sin(math.radians(8)), abs=0.7)
    edges = plan.places((60, 130, 225, 90), (90, 150, 250, 150))
    edges = edges[edges[:, 1] > 10]
    assert np.median(np.degrees(np.arctan2(abs(edges[:, 0]), edges[:, 1]))) == pytest.approx(40, abs=1)


def test_the_map_is_cleaned_by_default_and_can_be_raw_paused_or_in_km_per_hour(page, radar):
    radar.map()
    radar.tracks(0, Track(1, 40, 2, 0.5, 0.5, 3))
    radar.status()
    expect(page.locator("#map-title")).to_have_text("Cleaned map")
    assert np.allclose(hot_places(page), (40, 2), atol=1) and len(hot_places(page))

    page.click("#pause")
    radar.tracks(1)
    radar.map(cleaned=None, velocity_resolution_mps=50)
    radar.status(leakage_dbfs=-14.2, tx_gain_db=-6.5, rx_gain_db=31, interference_share=0.12)
    expect(page.locator("#levels")).to_have_text(re.compile(r"-14.2 dBFS.*-6.5 dB.*31 dB.*12 %"))
    page.click("#raw")
    page.click("#kmh")
    expect(page.locator("#map-title")).to_have_text("Raw map")
    assert hot_places(page).max(axis=0) == pytest.approx((150, 7.2), abs=2)
    expect(page.locator("#tracks td:nth-child(3)")).to_have_text("7.2 ± 1.8")

    page.click("#pause")
    expect(page.locator("#tracks tr")).to_have_count(0)
    expect(page.locator("#map-title")).to_have_text("Raw range profile")
    expect(page.locator("#cleaned")).to_be_disabled()
    curve = Plot(page, "map").places((240, 140, 60, 100), (255, 160, 85, 255))
    assert set(np.round(curve[curve[:, 1] > 45, 0] / 2) * 2) == {40, 150}


def test_zoom_by_wheel_drag_pinch_and_buttons(page, radar):
    radar.map()
    radar.status()
    whole, corner = Plot(page, "map"), page.locator("#map").bounding_box()
    x, y = whole.pixel_of(40, 2)
    on_page = np.array([corner["x"] + x, corner["y"] + y])

    page.mouse.move(*on_page)
    page.mouse.wheel(0, -500)
    wait_for(lambda: Plot(page, "map").per_pixel == pytest.approx(whole.per_pixel / 4), "the wheel")
    page.mouse.down()
    page.mouse.move(*(on_page + 30))
    page.mouse.up()
    assert Plot(page, "map").value_at(x + 30, y + 30) == pytest.approx((40, 2), abs=0.1)
    page.mouse.dblclick(*on_page)
    assert Plot(page, "map").per_pixel == pytest.approx(whole.per_pixel)

    touch = page.context.new_cdp_session(page)
    for kind, apart in ("touchStart", 20), ("touchMove", 40), ("touchMove", 60):
        fingers = [{"x": on_page[0] + side * apart, "y": on_page[1], "id": side + 1} for side in (-1, 1)]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    wait_for(lambda: Plot(page, "map").per_pixel == pytest.approx(whole.per_pixel / 3), "the pinch")

    page.click("#walkers")
    assert Plot(page, "map").per_pixel[1] == pytest.approx(whole.per_pixel[1] * 10 / 41)
    assert np.allclose(hot_places(page).mean(axis=0), (40, 2), atol=0.3)


def test_labels_in_a_crowd_do_not_overprint(page, radar):
    random = np.random.default_rng(0)
    echoes = random.normal((60, 0), (15, 5), (16, 2)).tolist()
    radar.map(Detection(0, 0, 0, range_m, velocity_mps, 30, 1, 1) for range_m, velocity_mps in echoes)
    radar.tracks(0, *(track_at(number, *random.normal((0, 40), 2).tolist()) for number in range(1, 9)))
    radar.status()
    for name in "map", "plan", "history":
        labels = Plot(page, name).labels
        assert len([label for label in labels if name != "map" or "dB" in label["text"]]) >= 3
        for one, other in itertools.combinations(labels, 2):
            beside = one["x"] + one["width"] <= other["x"] or other["x"] + other["width"] <= one["x"]
            assert beside or abs(one["y"] - other["y"]) >= 12
