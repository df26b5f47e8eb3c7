"""The main path, in the other browser."""

from support.browser import NOTE_TEXTS
from support.firefox import firefox
from support.made_up_radar import Radar, served, track_at

NOTE_ERRORS = "{ window.errors = []; addEventListener('error', (event) => errors.push(event.message)); }"


def test_it_shows_a_scene_follows_a_track_and_pauses(tmp_path):
    with served() as (address, publisher), firefox(tmp_path) as page:

        def labels(name):
            texts = page.evaluate(f"document.getElementById('{name}').texts")
            return [text["text"] for text in texts if text["align"] == "left" and text["colour"] != "#97a3b4"]

        page.before_each_page(NOTE_TEXTS)
        page.before_each_page(NOTE_ERRORS)
        page.goto(address)
        radar = Radar(publisher, page)
        radar.status()
        radar.map()
        radar.tracks(0, track_at(1, -20, 30, ground_speed_mps=1.6), track_at(2, 30, 150))
        radar.status()
        assert page.inner_text("#state").lower() == "running" and page.inner_text("#map-title") == "Cleaned map"
        assert labels("plan") == ["1: 1.6 m/s", "2: 1.5 m/s away"] and labels("map") == labels("history") == ["1", "2"]

        page.click("#tracks button")
        page.click("#plan-panel button")
        page.press("+")
        radar.tracks(1, track_at(1, 10, 90, ground_speed_mps=1.7), track_at(2, 30, 150))
        radar.status()
        assert labels("plan") == ["1: 1.7 m/s"]

        page.click("#pause")
        radar.tracks(2)
        radar.status("clipping", detail="the receiver is clipping")
        assert page.inner_text("#state").lower() == "paused" and labels("plan") == ["1: 1.7 m/s"]
        page.click("#pause")
        assert (page.inner_text("#notice"), page.inner_text("#no-tracks")) == ("The receiver is clipping", "No data.")
        assert page.evaluate("errors") == []
