"""Headless Chromium, and ways to read a canvas as a person would."""

import shutil
from contextlib import contextmanager
from urllib.parse import urlsplit

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
# Notes each level text that a canvas shows. Setting its width wipes a canvas.
NOTE_TEXTS = """{
    const fillText = CanvasRenderingContext2D.prototype.fillText;
    CanvasRenderingContext2D.prototype.fillText = function (text, x, y) {
        const width = this.measureText(text).width;
        const noted = { text: String(text), x, y, width, align: this.textAlign, colour: this.fillStyle };
        if (!this.getTransform().b) this.canvas.texts.push(noted);
        fillText.call(this, text, x, y);
    };
    const { get, set } = Object.getOwnPropertyDescriptor(HTMLCanvasElement.prototype, "width");
    Object.defineProperty(HTMLCanvasElement.prototype, "width", {
        get, set(width) { this.texts = []; set.call(this, width); },
    });
}"""
PIXELS_BETWEEN = """(canvas, [low, high]) => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height), found = [];
    for (let pixel = 0; 4 * pixel < data.length; pixel++) {
        const fits = (part) => data[4 * pixel + part] >= low[part] && data[4 * pixel + part] <= high[part];
        if (fits(3) && fits(0) && fits(1) && fits(2)) found.push(pixel);
    }
    return [found.join(), canvas.width];
}"""
expect.set_options(timeout=30_000)


@contextmanager
def chromium():
    path = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if path is None:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=path, args=FLAGS) as browser:
        yield browser


@contextmanager
def watched_page(browser):
    """A page that must raise no error and ask no other host."""
    with browser.new_page(has_touch=True) as page:
        errors, hosts = [], set()
        page.add_init_script(NOTE_TEXTS)
        page.on("pageerror", errors.append)
        page.on("request", lambda request: hosts.add(urlsplit(request.url).hostname))
        yield page
        assert not errors and hosts == {"127.0.0.1"}


class Plot:
    """A canvas as it stands, with its scales read from the numbers along its axes."""

    def __init__(self, page, name):
        self._canvas = page.locator(f"#{name}")
        texts = self._canvas.evaluate("canvas => canvas.texts")
        self.labels = [text for text in texts if text["align"] == "left"]
        numbers = [text for text in texts if text["text"].lstrip("-").replace(".", "").isdigit()]
        across = [(text["x"], float(text["text"])) for text in numbers if text["align"] == "center"]
        up = [(text["y"], float(text["text"])) for text in numbers if text["align"] == "right"]
        self._scales = [np.polyfit(*np.transpose(ticks), 1) for ticks in (across, up)]
        self.per_pixel = np.array([abs(slope) for slope, _ in self._scales])

    def value_at(self, x, y):
        return np.stack([np.polyval(self._scales[0], x), np.polyval(self._scales[1], y)], axis=-1)

    def pixel_of(self, *values):
        return [(value - offset) / slope for value, (slope, offset) in zip(values, self._scales, strict=True)]

    def on_page(self, *values):
        corner = self._canvas.bounding_box()
        return np.add(self.pixel_of(*values), (corner["x"], corner["y"]))

    def places(self, lowest_rgba, highest_rgba):
        """Where such colours are, in the axes' units: shape (n, 2)."""
        found, width = self._canvas.evaluate(PIXELS_BETWEEN, [list(lowest_rgba), list(highest_rgba)])
        y, x = np.divmod(np.array(found.split(",") if found else [], int), width)
        return self.value_at(x + 0.5, y + 0.5)
