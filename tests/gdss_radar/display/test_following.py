"""One can follow someone through every plot."""

import numpy as np
import pytest
from support.browser import Plot
from support.made_up_radar import COLOURS, hot_places, track_at
from support.processes import wait_for

from gdss_radar.messages import Detection, Track

PLOTS = "plan", "map", "history"


def ids_on(page, name):
    """Of the labels beside the tracks, which leaves out the map's colour scale."""
    return {label["text"].split(":")[0]: label for label in Plot(page, name).labels if label["colour"] != "#97a3b4"}


def test_the_map_marks_each_track_once_in_its_colour_and_leaves_its_spot_clear(page, radar):
    limbs = [Detection(0, 0, 0, 40, velocity_mps, 30, 1, 1) for velocity_mps in np.linspace(0.1, 4, 10).tolist()]
    radar.map()
    radar.status()
    bare = hot_places(page)
    radar.map([*limbs, Detection(0, 0, 0, 120, -9, 21, 1, 1)])
    radar.tracks(0, Track(7, 40, 2, 0.5, 0.5, 3))
    radar.status()
    labels = ids_on(page, "map")
    assert set(labels) == {"7", "21 dB"} and labels["7"]["colour"] == ids_on(page, "history")["7"]["colour"]
    assert np.array_equal(hot_places(page), bare) and len(bare)
    white = Plot(page, "map").places((200, 200, 200, 255), (255, 255, 255, 255))
    assert white[:, 0].min() > 100


def test_speed_is_over_the_ground_or_else_has_a_direction_and_no_trail_crosses_it(page, radar):
    car = track_at(1, 0, 50, kind="vehicle", ground_speed_mps=9.9)
    nearing, leaving = track_at(2, -20, 30), track_at(3, -20, 70)
    nearing.velocity_mps = -2.7
    radar.tracks(0, track_at(1, 40, 50))
    radar.tracks(1, car, nearing, leaving)
    radar.status()
    labels = ids_on(page, "plan")
    assert [labels[id]["text"] for id in "123"] == ["1: 9.9 m/s", "2: 2.7 m/s toward", "3: 1.5 m/s away"]
    rows = page.locator("#tracks td:last-child").all_inner_texts()
    assert rows == ["vehicle · 9.9 m/s over the ground", "2.7 m/s toward", "1.5 m/s away"]
    plan, label = Plot(page, "plan"), labels["1"]
    trail = plan.places([*np.subtract(COLOURS[1], 30).tolist(), 100], [*np.add(COLOURS[1], 30).tolist(), 255])
    beside_px = plan.pixel_of(*trail.T)[0] - label["x"]
    assert (beside_px > label["width"] + 6).any() and not ((beside_px > -3) & (beside_px < 0)).any()


def test_tracks_that_are_alive_together_differ_in_colour_and_keep_it(page, radar):
    def colours(time_s, ids):
        radar.tracks(time_s, *(Track(id, 5.0 * id, 1, 0.5, 0.5, 3) for id in ids))
        radar.status()
        shown = page.locator("#tracks button").evaluate_all("all => all.map(button => getComputedStyle(button).color)")
        assert len(set(shown)) == len(ids)
        return dict(zip(ids, shown, strict=True))

    first, crowd, last = colours(0, [1, 7, 13]), colours(1, [1, 7, *range(14, 36)]), colours(100, [7, 35, 36, 37])
    assert first[7] == crowd[7] == last[7] and crowd[35] == last[35]


def test_a_clicked_track_stays_in_view_in_every_plot(page, radar):
    def walk(time_s, x_m, y_m):
        radar.tracks(time_s, track_at(1, x_m, y_m), track_at(2, 60, 170))
        radar.status()

    radar.map()
    walk(0, -30, 20)
    walk(20, -30, 25)
    page.mouse.click(*Plot(page, "plan").on_page(-30, 25))
    assert page.get_attribute("#tracks button >> nth=0", "aria-pressed") == "true"
    for name in PLOTS * 3:
        page.click(f"#{name}-panel button:text('+')")
    scales = [Plot(page, name).per_pixel for name in PLOTS]
    for step in range(1, 4):
        walk(20 + step, -30 + 15 * step, 25 + 30 * step)
        assert [set(ids_on(page, name)) for name in PLOTS] == [{"1"}] * 3
    assert np.allclose([Plot(page, name).per_pixel for name in PLOTS], scales)

    page.focus("#plan")
    for _ in range(12):
        page.keyboard.press("ArrowLeft")
    walk(24, 15, 116)
    assert not ids_on(page, "plan"), "whoever pans away has let go"
    page.keyboard.press("Escape")
    assert page.get_attribute("#tracks button >> nth=0", "aria-pressed") == "false"


def test_with_none_chosen_plus_zooms_on_a_track_and_walkers_keeps_up(page, radar):
    radar.map()
    radar.tracks(0, track_at(1, -8, 12))
    radar.tracks(30, track_at(1, -8, 14))
    radar.status()
    for name in PLOTS * 3:
        page.click(f"#{name}-panel button:text('+')")
    assert all("1" in ids_on(page, name) for name in PLOTS)
    page.click("#history-panel button:text('All')")
    page.mouse.move(*Plot(page, "history").on_page(-15, 15.3))
    page.mouse.wheel(0, -600)
    wait_for(lambda: page.locator("#history.zoomed").count(), "the wheel")
    assert "1" in ids_on(page, "history"), "both ends of the line are out of view"

    page.click("#walkers")
    radar.tracks(31, track_at(1, 0, 130))
    radar.status()
    assert "1" in ids_on(page, "map") and page.get_attribute("#walkers", "aria-pressed") == "true"


def test_keys_pan_and_all_keeps_the_focus(page, radar):
    radar.map()
    radar.status()
    whole = Plot(page, "map")
    page.focus("#map")
    page.keyboard.press("+")
    zoomed = Plot(page, "map")
    assert zoomed.per_pixel == pytest.approx(whole.per_pixel / 2)
    page.keyboard.press("ArrowRight")
    page.keyboard.press("ArrowUp")
    assert Plot(page, "map").value_at(200, 100) - zoomed.value_at(200, 100) == pytest.approx([10.1, 2.05])
    page.focus("#map-panel button:text('All')")
    page.keyboard.press("Enter")
    assert Plot(page, "map").per_pixel == pytest.approx(whole.per_pixel)
    assert page.evaluate("document.activeElement.textContent") == "All"


@pytest.mark.parametrize("axis", [0, 1], ids=["bottom", "left"])
def test_over_an_axis_the_wheel_and_a_drag_move_that_axis_alone(page, radar, axis):
    radar.map()
    radar.status()
    whole, along = Plot(page, "map"), np.eye(2)[axis]
    start = whole.on_page(100, -20.5) + np.array([0, 15]) if axis == 0 else whole.on_page(-1, 0) - np.array([20, 0])
    page.mouse.move(*start)
    page.mouse.wheel(0, -250)
    wait_for(lambda: Plot(page, "map").per_pixel == pytest.approx(whole.per_pixel / (1 + along)), "the wheel")
    before = Plot(page, "map")
    page.mouse.down()
    page.mouse.move(*(start + np.array([40, -40])), steps=4)
    page.mouse.up()
    moved = before.value_at(200, 100) - Plot(page, "map").value_at(200, 100)
    assert moved == pytest.approx(40 * before.per_pixel * along, abs=1e-3)


def test_a_new_run_forgets_the_zoom_and_the_choice_even_if_it_began_in_a_pause(page, radar):
    for _ in range(2):
        radar.map()
        radar.tracks(0, track_at(1, 0, 20))
        radar.status()
        if page.inner_text("#pause") == "Resume":
            page.click("#pause")
        assert not page.locator("canvas.zoomed, tr.chosen").count()
        for target in "#tracks button", "#walkers", "#plan-panel button:text('+')", "#pause":
            page.click(target)
        assert page.locator("canvas.zoomed, tr.chosen").count() == 3
        radar.restart()
