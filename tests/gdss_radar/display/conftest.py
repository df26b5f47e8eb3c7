import pytest
from support.browser import chromium, watched_page
from support.made_up_radar import Radar, served

# What a test may leave behind that outlasts the start of a new run.
LEFT_OVER = "#state.paused, #raw[aria-pressed=true], #draw[aria-pressed=true], .held"


@pytest.fixture(scope="package")
def page():
    with chromium() as browser, watched_page(browser) as page:
        yield page


@pytest.fixture(scope="package")
def display():
    with served() as address_and_publisher:
        yield address_and_publisher


@pytest.fixture
def radar(page, display):
    """A new run. Loading the page costs more than most tests do, so that is done only where it is needed."""
    address, publisher = display
    page.set_viewport_size({"width": 1280, "height": 720})
    if page.url != address or page.locator(LEFT_OVER).count():
        page.goto(address)
    radar = Radar(publisher, page)
    radar.status()
    return radar
