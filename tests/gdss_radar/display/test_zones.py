"""Zones, presence and events on the page, at laptop and phone widths."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect
from support.browser import Plot
from support.made_up_radar import track_at

from gdss_radar import load_settings
from gdss_radar.messages import Outline, ZonePresence

MARKUP = "<img src=x>"
OUTLINES = [
    Outline("drive", polygon_m=[(-20, 10), (-5, 10), (-5, 40), (-20, 40)]),
    Outline(MARKUP, range_m=(50, 60)),
    Outline("tree", polygon_m=[(10, 20), (20, 20), (15, 30)], ignore=True),
]
LIT = (250, 170, 60, 40), (255, 190, 80, 255)
LIT_OVER_THE_FIELD = (170, 150, 100, 60), (230, 180, 150, 100)


@pytest.fixture(params=[1280, 360], ids=["laptop", "phone"])
def show(page, radar, request):
    """Shows one track, and says of each zone whether it is occupied."""
    page.set_viewport_size({"width": request.param, "height": 720})

    def show(*occupied, still=False, state="running"):
        radar.tracks(0, track_at(1, 0, 70, kind="person", still=still, breaths_per_min=14.2 if still else None))
        zones = zip(["all", "drive", MARKUP], occupied, strict=True)
        radar.presence(
            *(ZonePresence(name, lit, lit and not still, int(lit), 70 if lit else None) for name, lit in zones)
        )
        radar.status(state, zones=OUTLINES, field_of_view_deg=90)

    yield show
    assert page.evaluate("document.documentElement.scrollWidth") <= request.param


def test_occupied_zones_light_up_and_the_top_line_says_who_is_there(page, radar, show):
    radar.event("enter", "all", 1, "unknown")
    radar.event("enter", MARKUP, 1, "person")
    show(True, True, False)
    plan = Plot(page, "plan")
    lit = plan.places(*LIT_OVER_THE_FIELD)
    assert np.percentile(lit, [1, 99], axis=0) == pytest.approx(np.array([[-20, 10], [-5, 40]]), abs=1.5)
    assert {"drive", MARKUP, "tree (ignored)"} <= {label["text"] for label in plan.labels}
    assert not len(Plot(page, "history").places(*LIT)) and page.text_content("#anyone") == "1 present, moving"
    newest, oldest = page.locator("#events li").all_inner_texts()
    assert re.fullmatch(rf"6/1\d/2021.*person 1 entered {MARKUP}", newest) and oldest.endswith("track 1 came into view")

    show(True, False, True, still=True)
    band_m = Plot(page, "history").places(*LIT)[:, 1]
    assert (band_m.min(), band_m.max()) == pytest.approx((50, 60), abs=1)
    assert page.text_content("#anyone") == "1 present, still" and not page.locator("img").count()
    assert page.locator("#zones dd").all_inner_texts()[1:] == ["no one", "1 present, still, at 70.0 m", "ignored"]
    assert page.inner_text("#tracks td:last-child") == "person · still · 14 breaths a minute"

    show(False, False, False)
    assert page.text_content("#anyone") == "no one"
    show(False, False, False, state="reconnecting")
    page.evaluate("scrollTo(0, 1e4)")
    expect(page.locator("#anyone")).to_be_in_viewport(ratio=1)
    assert page.text_content("#anyone") == "presence unknown" and "no one" not in page.inner_text("#zones")


def test_a_zone_can_be_drawn_far_out_with_no_one_there(page, radar):
    radar.map()
    radar.tracks(0)
    radar.status(field_of_view_deg=90)
    page.click("#draw")
    assert all(Plot(page, name).pixel_of(0, 80)[1] > 0 for name in ("plan", "history"))
    for range_m in 150, 180:
        page.mouse.click(*Plot(page, "map").on_page(range_m, 0))
    assert re.search(r"range_m = \[1(49|50)\.?\d?, 1(79|80)\.?\d?]", page.input_value("#draft-toml"))


def test_a_zone_drawn_on_a_plot_is_copied_as_settings_that_load(page, show, tmp_path):
    def tap(name, *places):
        page.locator(f"#{name}").evaluate("canvas => canvas.scrollIntoView({block: 'end'})")
        for place in places:
            page.touchscreen.tap(*Plot(page, name).on_page(*place))

    def copied_zone():
        page.click("#draft-copy")
        expect(page.locator("#draft-hint")).to_contain_text("Copied")
        (tmp_path / "zone.toml").write_text(page.evaluate("navigator.clipboard.readText()"), "utf-8")
        bearings = {"radio.channels": 2, "antennas.leakage_phase_deg": 0}
        return load_settings(config=tmp_path / "zone.toml", overrides=bearings).zones[0]

    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    show(False, False, False)
    page.click("#draw")
    corners = [(-15, 20), (15, 20), (15, 60), (-15, 60)]
    tap("plan", *corners[:2], corners[3], corners[2])
    assert "cross" in page.inner_text("#draft-hint") and page.is_disabled("#draft-copy")
    page.click("#draft-undo", click_count=2)
    tap("plan", *corners[2:])
    page.fill("#draft-name", "Drive")
    assert "name of its own" in page.inner_text("#draft-hint")
    page.fill("#draft-name", 'Zoë\'s "path" \\')
    zone = copied_zone()
    assert zone.name == 'Zoë\'s "path" \\' and np.array(zone.polygon_m) == pytest.approx(np.array(corners), abs=0.6)

    tap("history", (-30, 40), (-20, 10))
    page.check("#draft-ignore")
    zone = copied_zone()
    assert zone.range_m == pytest.approx((10, 40), abs=0.8) and zone.ignore
