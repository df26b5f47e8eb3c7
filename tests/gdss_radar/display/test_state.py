"""The page says what the radar is doing."""

import re

from playwright.sync_api import expect
from support.made_up_radar import track_at

from gdss_radar.messages import Replay

OPACITY = "element => Number(getComputedStyle(element).opacity)"


def test_it_tells_of_compiling_and_of_a_replay_and_why_the_radar_stopped(page, radar):
    radar.status("starting", 0, detail="compiling or loading the signal processing: 7 s so far")
    assert page.inner_text("#notice") == "Compiling or loading the signal processing: 7 s so far"
    assert page.inner_text("#no-tracks") == "No data." and re.search(r"Frame rate\s+–", page.inner_text("#health"))

    radar.status(replay=Replay(1_623_758_400, 75, 0.4))
    assert page.text_content("#state") == "replaying" and "good" not in page.get_attribute("#state", "class")
    assert re.fullmatch(r"Replay of Jun 1\d, 2021, .* · 1:15 \(40 %\)", page.inner_text("#replay"))
    assert "Latency" not in page.inner_text("#health")

    radar.status("stopped", detail="the disk is full")
    assert page.inner_text("#notice").startswith("The radar has stopped: the disk is full.")


def test_a_blind_radar_has_no_data_and_its_old_figures_are_dimmed(page, radar):
    radar.map()
    for state in "no lock", "clipping", "reconnecting":
        radar.tracks(0, track_at(1, 0, 20))
        radar.status(noise_db=12)
        figures = page.locator("#map, #plan, #history, table, #health dd:text('12 dB')").all()
        assert page.is_hidden("#no-tracks") and [figure.evaluate(OPACITY) for figure in figures] == [1] * 5
        radar.status(state, noise_db=12)
        assert page.inner_text("#no-tracks") == "No data." and all(each.evaluate(OPACITY) < 0.5 for each in figures)
    radar.tracks(1)
    radar.status()
    assert page.inner_text("#no-tracks") == "No moving targets."


def test_notices_are_sentences_with_their_commands_set_apart(page, radar):
    radar.status("interference", detail="try `gdss-radar survey`. or wait", warning="radio.channels is 2")
    assert page.inner_text("#notice") == "Try gdss-radar survey. Or wait"
    assert page.inner_text("#notice code") == "gdss-radar survey"
    assert page.inner_text("#warning") == "radio.channels is 2"


def test_on_a_phone_the_pause_is_always_in_view_and_so_is_the_way_out_of_a_zoom(page, radar):
    radar.map()
    radar.tracks(0, track_at(1, 0, 20))
    radar.status()
    page.click("#pause")
    page.click("#plan-panel button:text('+')")
    for width, height in (360, 740), (844, 390), (640, 320):
        page.set_viewport_size({"width": width, "height": height})
        page.evaluate("scrollTo(0, 1e4)")
        expect(page.locator("#state")).to_have_text("paused")
        expect(page.locator("#state")).to_be_in_viewport(ratio=1)
        page.locator("#plan").evaluate("plan => scrollBy(0, plan.getBoundingClientRect().top)")
        page.locator("#plan-panel button:text('All')").click(trial=True, timeout=5000)
        assert page.locator("#plan").bounding_box()["y"] < 1, "All was out of reach without scrolling"
        assert page.locator("#plan").bounding_box()["height"] <= height - 150
        heights = page.locator("button:visible").evaluate_all("all => all.map(button => button.offsetHeight)")
        assert min(heights) >= 44 and page.evaluate("document.documentElement.scrollWidth") <= width


def test_selected_text_outlasts_updates(page, radar):
    radar.tracks(0, track_at(1, 0, 20))
    radar.status()
    page.locator("#tracks td:nth-child(2)").select_text()
    radar.tracks(1, track_at(1, 0, 21), track_at(2, 0, 40))
    radar.status()
    assert page.evaluate("getSelection().toString()").strip() == "20.0 ± 0.3"
    page.click("h1")
    radar.status()
    assert page.locator("#tracks td:nth-child(2)").all_inner_texts() == ["21.0 ± 0.3", "40.0 ± 0.3"]
