// Asks the server for what is new, one request at a time, and redraws.

import { drawHistory } from "./history.js";
import { decodeMap, drawMap } from "./map.js";
import { showHealth, showState, showTracks } from "./panels.js";

const POLL_MS = 100;
const RETRY_MS = 500;
const TIMEOUT_MS = 5000;

let latest = { run: "", version: 0, status: null };
let map = null;
let history = [];

function draw() {
  drawMap(document.getElementById("map"), map);
  drawHistory(document.getElementById("history"), history, latest.history_s);
}

function take(update) {
  const restarted = update.run !== latest.run;
  const changed = restarted || update.version !== latest.version;
  if (restarted) [map, history] = [null, []];
  latest = update;
  showState(update.link, update.status);
  if (!changed) return;
  if (update.map) map = decodeMap(update.map, update.levels, map);
  history.push(...update.history);
  history = history.filter((entry) => entry.time_s >= history.at(-1).time_s - update.history_s);
  showTracks(update.tracks);
  showHealth(update.status);
  draw();
}

async function poll() {
  let update = null;
  try {
    const query = new URLSearchParams({ run: latest.run, version: latest.version });
    update = await (await fetch(`state?${query}`, { signal: AbortSignal.timeout(TIMEOUT_MS) })).json();
  } catch {
    showState("gone", latest.status);
  }
  setTimeout(poll, update ? POLL_MS : RETRY_MS);
  if (update) take(update);
}

new ResizeObserver(draw).observe(document.querySelector("main"));
poll();
