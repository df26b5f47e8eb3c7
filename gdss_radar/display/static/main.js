// Takes what is new from the server, and redraws it as the controls say.

import { trackColours } from "./colours.js";
import { Draft } from "./draft.js";
import { Gestures } from "./gestures.js";
import { drawHistory } from "./history.js";
import { drawMap, isProfile, walkersLimits } from "./map.js";
import { drawMotion, WATERFALL_S } from "./motion.js";
import { drawPlan, hasBearings } from "./plan.js";
import { poll } from "./poll.js";
import { showPresence } from "./presence.js";
import { isSeeing, showState } from "./status.js";
import { byId, press, show } from "./text.js";
import { showTracks } from "./tracks.js";
import { Zoom } from "./zoom.js";

const SPEED_UNITS = { mps: { name: "m/s", perMps: 1 }, kmh: { name: "km/h", perMps: 3.6 } };
const EMPTY_SCENE = {
  run: "", seeing: false, map: null, tracks: [], colours: new Map(), history: [], historyS: 0, fieldOfViewDeg: null,
  outlines: [], presence: null, events: [], speeds: [],
};
const CLICK_REACH_PIXELS = 22;

const zooms = {
  plan: new Zoom(byId("plan"), draw, { sameScale: true }),
  map: new Zoom(byId("map"), draw),
  history: new Zoom(byId("history"), draw),
  motion: new Zoom(byId("motion"), draw),
};
const gestures = Object.entries(zooms).map(([name, zoom]) => new Gestures(zoom, (pixel) => name !== "motion" && click(name, pixel)));
const draft = new Draft(draw);
// The unit is kept in the address, so that it outlasts a reload and can be bookmarked.
const view = { unit: SPEED_UNITS[location.hash === "#kmh" ? "kmh" : "mps"], cleaned: true, chosenId: null, run: "", draft };
let latest = { link: "waiting", status: null, tracks: null };
let liveScene = EMPTY_SCENE;
let pausedScene = null;

const shownScene = () => pausedScene ?? liveScene;
const walkers = () => walkersLimits(shownScene(), view.chosenId);

function draw() {
  const scene = shownScene();
  if (scene.run !== view.run) {
    Object.assign(view, { run: scene.run, chosenId: null });
    for (const zoom of Object.values(zooms)) zoom.forget();
  }
  const bearings = hasBearings(scene);
  byId("plan-panel").hidden = !bearings;
  document.querySelector("main").classList.toggle("bearings", bearings);
  document.body.classList.toggle("stale", !scene.seeing);
  showControls(scene.map);
  showPresence(scene);
  draft.show(scene.outlines, bearings);
  showTracks(scene, view, bearings);
  drawMotion(zooms.motion, scene, view);
  if (bearings) drawPlan(zooms.plan, scene, view);
  drawMap(zooms.map, scene, view);
  drawHistory(zooms.history, scene, view);
  for (const each of gestures) each.showZoom();
}

function showControls(map) {
  const [cleaned, profile] = [Boolean(view.cleaned && map?.cleaned), map !== null && isProfile(map)];
  show(byId("map-title"), map ? `${cleaned ? "Cleaned" : "Raw"} ${profile ? "range profile" : "map"}` : "Map");
  show(byId("map-note"), map ? `${cleaned ? "sidelobes removed" : "with sidelobes"}${profile ? "; velocity is unresolved" : ""}` : "");
  byId("cleaned").disabled = !map?.cleaned;
  byId("raw").disabled = byId("walkers").disabled = !map;
  byId("walkers").hidden = profile;
  press(cleaned, "cleaned");
  press(map !== null && !cleaned, "raw");
  press(zooms.map.chosen === walkers, "walkers");
  for (const [id, unit] of Object.entries(SPEED_UNITS)) press(unit === view.unit, id);
}

function click(name, pixel) {
  if (!draft.active) return choose(zooms[name].trackAt(pixel, CLICK_REACH_PIXELS));
  if (!zooms[name].axesAt(pixel).every(Boolean)) return;
  const [across, up] = zooms[name].valueAt(pixel);
  if (name === "plan") draft.addCorner(across, up);
  else draft.addRange(name === "map" ? across : up);
}

function choose(id) {
  view.chosenId = id;
  for (const zoom of Object.values(zooms)) zoom.followAgain();
  draw();
}

// `update` is null while the server does not answer.
function take(update) {
  const changed = update !== null && (update.run !== latest.run || update.version !== latest.version);
  latest = update ?? { ...latest, link: "gone" };
  showState(latest, pausedScene !== null);
  if (!changed && isSeeing(latest) === liveScene.seeing) return;
  liveScene = { ...(changed ? sceneAfter(update) : liveScene), seeing: isSeeing(latest) };
  if (!pausedScene) draw();
}

function sceneAfter(update) {
  const before = update.run === liveScene.run ? liveScene : EMPTY_SCENE;
  const history = [...before.history, ...update.history].filter((entry, _, all) => entry.time_s >= all.at(-1).time_s - update.history_s);
  return {
    run: update.run,
    map: update.map ? { ...update.map, raw: update.levels } : before.map,
    tracks: update.tracks ?? [],
    colours: trackColours(history, before.colours),
    history,
    speeds: [...before.speeds, ...update.speeds].filter((column, _, all) => column.time_s >= all.at(-1).time_s - WATERFALL_S),
    historyS: update.history_s,
    fieldOfViewDeg: update.status?.field_of_view_deg ?? null,
    outlines: update.status?.zones ?? [],
    presence: update.presence,
    events: update.events ?? before.events,
  };
}

function onClick(id, action) {
  byId(id).addEventListener("click", (event) => {
    action(event);
    draw();
  });
}

onClick("cleaned", () => (view.cleaned = true));
onClick("raw", () => (view.cleaned = false));
onClick("walkers", () => zooms.map.show(zooms.map.chosen === walkers ? null : walkers));
onClick("pause", () => {
  pausedScene = pausedScene ? null : liveScene;
  show(byId("pause"), pausedScene ? "Resume" : "Pause");
  showState(latest, pausedScene !== null);
});
onClick("track-table", ({ target }) => {
  const id = Number(target.closest("tbody tr")?.dataset.key);
  if (id && (getSelection().isCollapsed || target.closest("button"))) choose(id === view.chosenId ? null : id);
});
for (const [id, unit] of Object.entries(SPEED_UNITS)) {
  onClick(id, () => {
    view.unit = unit;
    window.history.replaceState(null, "", `#${id}`);
  });
}
document.addEventListener("keydown", (event) => event.key === "Escape" && choose(null));
const resizes = new ResizeObserver(() => requestAnimationFrame(draw));
for (const zoom of Object.values(zooms)) resizes.observe(zoom.canvas);
poll(take);
