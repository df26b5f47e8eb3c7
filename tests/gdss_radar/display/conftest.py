import pytest
from support.browser import chromium, watched_page
from support.made_up_radar import Radar, served


@pytest.fixture(scope="module")
def page():
    with chromium() as browser, watched_page(browser) as page:
        yield page


@pytest.fixture
def radar(page):
    with served() as (address, publisher):
        page.set_viewport_size({"width": 1280, "height": 720})
        page.goto(address)
        radar = Radar(publisher, page)
        radar.status()
        yield radar
