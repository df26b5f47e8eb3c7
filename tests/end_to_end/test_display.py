"""The page in headless Chromium, served by the commands."""

import json
import re
import signal
import urllib.error
import urllib.request

import pytest
from playwright.sync_api import expect
from support.browser import chromium, watched_page
from support.processes import ANY_ENDPOINT, free_port, wait_for
from support.scenes import LIGHT_OPTIONS

from gdss_radar.live.publisher import Publisher
from gdss_radar.messages import Status

COUNT_COLOURS = """canvas => {
    const pixels = canvas.getContext("2d").getImageData(80, 20, canvas.width - 160, canvas.height - 80).data;
    return new Set(new Uint32Array(pixels.buffer)).size;
}"""


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    with watched_page(browser) as page:
        yield page


def address_of(process):
    return next(line.split()[1] for line in process.stderr if line.startswith("display: "))


def expect_default_scene(page):
    expect(page.locator("#state")).to_have_text("running")
    expect(page.locator("#simulated")).to_be_visible()
    expect(page.locator("#tracks tr")).to_have_count(3)
    cells = page.locator("#tracks td:nth-child(3)").all_inner_texts()
    assert any(abs(float(text.split()[0]) - 1.4) < 0.1 for text in cells)
    assert page.locator("#map").evaluate(COUNT_COLOURS) > 100
    assert page.locator("#history").evaluate(COUNT_COLOURS) > 3


def test_shows_the_scene_and_recovers_from_a_restart(cli, page):
    command = ["run", "--web", "--web-port", free_port(), "--publish", "tcp://127.0.0.1:*"]
    radar = cli.start(*command)
    address = address_of(radar)
    assert page.request.get(f"{address}state").json()["link"] != "waiting"
    page.goto(address)
    expect_default_scene(page)
    radar.kill()
    expect(page.locator("#state")).to_have_text("gone")
    radar = cli.start(*command)
    expect_default_scene(page)
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    radar.send_signal(signal.SIGINT)
    assert radar.wait(20) == 0
    with page.expect_event("requestfailed"):
        pass
    expect(page.locator("#notice")).to_contain_text("The radar has stopped.")


def test_a_recording_is_shown_as_a_replay_and_its_end_is_told(cli, page):
    cli.run("simulate", "old", *LIGHT_OPTIONS, "--frames", 100)
    path = cli.folder / "old.sigmf-meta"
    metadata = json.loads(path.read_text())
    # A segment every 2 s, so that a few samples play for long enough.
    metadata["captures"] = [
        {"core:sample_start": 30_000 * part, "core:datetime": f"2021-06-15T12:00:0{2 * part}Z"} for part in range(3)
    ]
    path.write_text(json.dumps(metadata))
    radar = cli.start("run", "--radio", "old", "--web", "--web-port", 0, *ANY_ENDPOINT)
    page.goto(address_of(radar))
    expect(page.locator("#notice")).to_have_text("The recording has ended.")
    expect(page.locator("#replay")).to_have_text(re.compile(r"Replay of Jun 1\d, 2021, .* · 0:04 \(100 %\)"))
    assert "the recording has ended" in radar.stderr.read() and radar.wait() == 0


def test_view_waits_shows_text_as_text_and_notices_silence(cli, page):
    endpoint, markup = f"tcp://127.0.0.1:{free_port()}", "<img src=x onerror=alert(1)>"
    address = address_of(cli.start("view", endpoint, "--web-port", 0))
    page.goto(address)
    expect(page.locator("#state")).to_have_text("waiting")
    with Publisher(endpoint, 10) as publisher:
        status = Status(1, "other", 0, "no lock", False, 0, 7, radio=markup, detail=markup, warning=markup)
        wait_for(lambda: publisher.send([status]) or page.inner_text("#notice") == markup, "the notice")
        wait_for(lambda: publisher.send([status]) or page.inner_text("#warning") == markup, "the warning")
    expect(page.locator("#health")).to_have_text(re.compile("Lock.*none.*Frames dropped.*7"))
    assert not page.locator("img").count()
    expect(page.locator("#state")).to_have_text("silent")
    cli.start("run", "--publish", endpoint)
    expect_default_scene(page)
    with pytest.raises(urllib.error.HTTPError, match="403"):
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
            urllib.request.Request(address, headers={"Host": "radar.example"})
        )
