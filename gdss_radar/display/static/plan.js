// The scene from above. The antennas stand at the origin and look up the page; x is to their right.

import { BRIGHT, circle, line, plot, plotBox, roundUp, TEXT, ticks } from "./axes.js";
import { drawLabels } from "./labels.js";
import { motionText } from "./tracks.js";
import { drawingReachM, drawZone, zoneMark, zonesToDraw } from "./zones.js";

const TRAIL_S = 20;
const DEVIATIONS = 2;
const NEAREST_LIMIT_M = 10;
const ROOM_BEHIND = 0.06;
const DOT_RADIUS = 4;

const place = (rangeM, bearingDeg) => [Math.sin, Math.cos].map((part) => rangeM * part((bearingDeg * Math.PI) / 180));
const steps = (count) => Array.from({ length: count + 1 }, (_, index) => index / count);
const arc = (rangeM, halfDeg) => steps(60).map((share) => place(rangeM, (2 * share - 1) * halfDeg));
const middleOf = (corners) => [0, 1].map((axis) => corners.reduce((sum, corner) => sum + corner[axis], 0) / corners.length);
const ring = ([nearM, farM], halfDeg) => [...arc(nearM, halfDeg), ...arc(farM, halfDeg).reverse()];

export function hasBearings({ fieldOfViewDeg, history }) {
  return fieldOfViewDeg !== null || history.some((entry) => entry.places.length);
}

export function drawPlan(zoom, scene, { unit, chosenId, draft }) {
  const box = plotBox(zoom.canvas);
  const [across, ahead] = extent(scene, box, drawingReachM(scene, draft));
  const located = scene.tracks.filter((track) => track.x_m !== null);
  const zones = zonesToDraw(scene, draft).map((zone) => ({ ...zone, corners: zone.polygon_m ?? ring(zone.range_m, scene.fieldOfViewDeg ?? 90) }));
  const targets = located.map(({ id, x_m, y_m }) => ({ id, place: [x_m, y_m], followed: id === chosenId }));
  const { context, x, y } = plot(zoom, box, [across, ahead], targets, (context, x, y) => {
    const trace = (places) => line(context, places.map(([xM, yM]) => [x(xM), y(yM)]));
    drawFieldOfView(context, trace, scene.fieldOfViewDeg, Math.hypot(across.high, ahead.high));
    for (const zone of zones) drawZone(context, zone, zone.corners.map(([xM, yM]) => [x(xM), y(yM)]));
    drawAntennas(context, x(0), y(0));
    context.fillStyle = "#e6ebf290";
    for (const found of scene.map?.detections.filter((found) => found.bearing_deg !== null) ?? []) {
      const [xM, yM] = place(found.range_m, found.bearing_deg);
      context.fillRect(x(xM) - 1, y(yM) - 1, 2, 2);
    }
    drawTrails(context, trace, scene, chosenId);
    for (const track of scene.tracks) {
      context.strokeStyle = context.fillStyle = scene.colours.get(track.id);
      if (track.x_m === null) drawRangeAlone(context, trace, track, scene.fieldOfViewDeg);
      else drawTrack(context, trace, track, x(track.x_m), y(track.y_m));
    }
  });
  const marks = located.map((track) => ({
    x: x(track.x_m),
    y: y(track.y_m),
    radius: DOT_RADIUS + 1,
    texts: [`${track.id}: ${motionText(track, unit)}`, track.id],
    colour: scene.colours.get(track.id),
    chosen: track.id === chosenId,
  }));
  const names = zones.map((zone) => {
    const [xM, yM] = zone.polygon_m ? middleOf(zone.polygon_m) : [0, zone.range_m[0]];
    return zoneMark(zone, x(xM), y(yM));
  });
  drawLabels(context, box, [...marks, ...names, { x: x(0), y: y(0), radius: 12, texts: ["antennas"], colour: TEXT }]);
}

// Axes of one scale that hold the antennas, the zones and every recent track.
function extent({ history, tracks, outlines }, box, leastM) {
  const unlocated = tracks.filter((track) => track.x_m === null).map((track) => [track.id, 0, track.range_m]);
  const corners = outlines.flatMap(({ polygon_m, range_m }) => polygon_m ?? [[0, range_m[0]]]).map((corner) => [null, ...corner]);
  const aspect = box.width / box.height;
  let heightM = Math.max(NEAREST_LIMIT_M, leastM);
  for (const [, xM, yM] of [...history.flatMap((entry) => entry.places), ...unlocated, ...corners]) {
    heightM = Math.max(heightM, 1.15 * yM, (2.2 * Math.abs(xM)) / aspect);
  }
  heightM = roundUp(heightM);
  return [
    { low: (-heightM * aspect) / 2, high: (heightM * aspect) / 2, label: "Right (m)" },
    { low: -ROOM_BEHIND * heightM, high: (1 - ROOM_BEHIND) * heightM, label: "Ahead (m)" },
  ];
}

function drawFieldOfView(context, trace, halfDeg, farthestM) {
  if (halfDeg !== null) {
    trace([[0, 0], ...arc(1.1 * farthestM, halfDeg), [0, 0]]);
    Object.assign(context, { fillStyle: "#4c8df018", strokeStyle: "#4c8df080" });
    context.fill();
    context.stroke();
  }
  context.strokeStyle = "#4c8df030";
  for (const rangeM of ticks(0, farthestM, 8)) {
    trace(arc(rangeM, halfDeg ?? 90));
    context.stroke();
  }
}

// Two horns side by side, far larger than life.
function drawAntennas(context, x, y) {
  context.fillStyle = BRIGHT;
  for (const middle of [x - 6, x + 6]) {
    line(context, [[middle, y + 6], [middle - 5, y - 4], [middle + 5, y - 4]]);
    context.fill();
  }
}

function drawTrails(context, trace, { history, colours }, chosenId) {
  const nowS = history.at(-1)?.time_s;
  const previous = new Map();
  for (const { time_s, places } of history.filter((entry) => entry.time_s > nowS - TRAIL_S)) {
    context.globalAlpha = 0.8 * Math.min(1, 1 - (nowS - time_s) / TRAIL_S);
    for (const [id, ...here] of places) {
      Object.assign(context, { strokeStyle: colours.get(id), lineWidth: id === chosenId ? 4 : 2 });
      trace([previous.get(id) ?? here, here]);
      context.stroke();
      previous.set(id, here);
    }
  }
  context.lineWidth = context.globalAlpha = 1;
}

// The errors are in range and bearing, so the ellipse bends around the antennas. A coasting track is hollow.
function drawTrack(context, trace, track, x, y) {
  const [rangeM, bearingDeg] = [Math.hypot(track.x_m, track.y_m), (Math.atan2(track.x_m, track.y_m) * 180) / Math.PI];
  const [deepM, wideDeg] = [DEVIATIONS * track.range_std_m, Math.min(90, DEVIATIONS * (track.bearing_std_deg ?? 0))];
  const angles = steps(48).map((share) => 2 * Math.PI * share);
  trace(angles.map((angle) => place(Math.max(0, rangeM + deepM * Math.cos(angle)), bearingDeg + wideDeg * Math.sin(angle))));
  context.globalAlpha = 0.3;
  context.fill();
  context.stroke();
  context.globalAlpha = 1;
  circle(context, x, y, DOT_RADIUS);
  if (track.coasting) context.stroke();
  else context.fill();
}

// A track with no bearing may be anywhere on an arc.
function drawRangeAlone(context, trace, track, halfDeg) {
  context.setLineDash([4, 6]);
  trace(arc(track.range_m, halfDeg ?? 90));
  context.stroke();
  context.setLineDash([]);
}
