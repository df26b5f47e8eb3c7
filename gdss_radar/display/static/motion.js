// How the chosen track moves: its speeds over time as a waterfall, or its breathing while it is still.
// Time that was not measured stays blank.

import { line, plot, plotBox } from "./axes.js";
import { columnImage } from "./levels.js";
import { byId, show } from "./text.js";

export const WATERFALL_S = 10;
const BREATHING_S = 40;
const BREATHING_LIMIT = 3;
const WALKING_MPS = 8;
const LIMBS_OVER_BODY = 2.5;
const GAP_STEPS = 2.5;

// It shows or hides its panel, which changes the other plots' sizes, so it is drawn before them.
export function drawMotion(zoom, scene, { chosenId, unit }) {
  const track = scene.tracks.find(({ id }) => id === chosenId);
  const breaths = track?.still ? breathsOf(scene, chosenId) : [];
  const breathes = breaths.some(([, value]) => value !== null);
  const wanted = breathes || (track ? scene.speeds.length > 0 : isUnbroken(scene.speeds));
  byId("motion-panel").hidden = !wanted;
  if (!wanted) return;
  const rate = track?.breaths_per_min ? `${track.breaths_per_min.toFixed(0)} a minute; ` : "";
  show(byId("motion-title"), `${breathes ? "Breathing" : "Speeds"} ${track ? `of track ${chosenId}` : "at all ranges"}`);
  show(byId("motion-note"), `${breathes ? rate : ""}blank is not measured`);
  if (breathes) drawBreathing(zoom, breaths, scene.colours.get(chosenId));
  else drawWaterfall(zoom, scene, track, unit);
}

// Only a stream's frames touch, and only there is the picture worth its room with no track chosen.
function isUnbroken(speeds) {
  return speeds.some((column, index) => index && column.time_s - speeds[index - 1].time_s < 1.01 * column.duration_s);
}

function drawWaterfall(zoom, { speeds, map }, track, unit) {
  const nowS = speeds.at(-1).time_s + speeds.at(-1).duration_s / 2;
  const [lowMps, highMps] = map.velocity_mps;
  const halfRow = (highMps - lowMps) / (map.shape[0] - 1) / 2;
  const reachMps = track ? Math.max(WALKING_MPS, 5 * Math.ceil((LIMBS_OVER_BODY * Math.abs(track.velocity_mps)) / 5)) : Infinity;
  const velocity = { low: Math.max(lowMps, -reachMps), high: Math.min(highMps, reachMps), label: `Velocity (${unit.name})`, scale: unit.perMps };
  plot(zoom, plotBox(zoom.canvas), [{ low: -WATERFALL_S, high: 0, label: "Time (s)" }, velocity], [], (context, x, y) => {
    const top = y(highMps + halfRow);
    for (const column of speeds) {
      const image = columnImage(column, track?.id ?? "all");
      const [left, right] = [-0.5, 0.5].map((side) => Math.round(x(column.time_s + side * column.duration_s - nowS)));
      if (image) context.drawImage(image, left, top, Math.max(1, right - left), y(lowMps - halfRow) - top);
    }
  });
}

// Pairs of the time before now, and the value or null.
function breathsOf({ history }, chosenId) {
  const nowS = history.at(-1).time_s;
  return history.flatMap(({ time_s, breaths }) => breaths.filter(([id]) => id === chosenId).map(([, value]) => [time_s - nowS, value]));
}

function drawBreathing(zoom, breaths, colour) {
  const steps = breaths.slice(1).map(([timeS], index) => timeS - breaths[index][0]);
  const longestS = GAP_STEPS * steps.toSorted((a, b) => a - b)[Math.floor((steps.length - 1) / 2)];
  const pieces = [[]];
  breaths.forEach(([timeS, value], index) => {
    if (value === null || steps[index - 1] > longestS) pieces.push([]);
    if (value !== null) pieces.at(-1).push([timeS, value]);
  });
  const axes = [{ low: -BREATHING_S, high: 0, label: "Time (s)" }, { low: -BREATHING_LIMIT, high: BREATHING_LIMIT, label: "Chest (relative)" }];
  plot(zoom, plotBox(zoom.canvas), axes, [], (context, x, y) => {
    Object.assign(context, { strokeStyle: colour, lineWidth: 2 });
    for (const piece of pieces) {
      line(context, piece.map(([timeS, value]) => [x(timeS), y(value)]));
      context.stroke();
    }
  });
}
