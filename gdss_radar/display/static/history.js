// Range against time: tracks as lines, detections as dots.

import { clear, distanceAxis, line, plot, plotBox, roundUp } from "./axes.js";
import { drawLabels } from "./labels.js";
import { drawBands, drawingReachM, zonesToDraw } from "./zones.js";

const LABEL_ROOM = 0.06;
const NEAREST_LIMIT_M = 10;

export function drawHistory(zoom, scene, { chosenId, draft }) {
  const { history, historyS, tracks, colours } = scene;
  if (!history.length) return clear(zoom.canvas);
  const nowS = history.at(-1).time_s;
  const lines = new Map();
  let farthestM = Math.max(drawingReachM(scene, draft), ...scene.outlines.map(({ range_m }) => range_m?.[0] ?? 0));
  for (const { time_s, points } of history) {
    for (const [id, rangeM] of points) {
      if (!lines.has(id)) lines.set(id, []);
      lines.get(id).push([time_s - nowS, rangeM]);
      farthestM = Math.max(farthestM, rangeM);
    }
  }
  const detections = lines.get(null) ?? [];
  lines.delete(null);

  const box = plotBox(zoom.canvas);
  const time = { low: -historyS, high: LABEL_ROOM * historyS, label: "Time (s)" };
  const range = distanceAxis("Range", { low: 0, high: roundUp(Math.max(NEAREST_LIMIT_M, 1.05 * farthestM)) });
  const targets = tracks.map(({ id, range_m }) => ({ id, place: [0, range_m], path: lines.get(id), followed: id === chosenId }));
  const marks = [];
  let names;
  const { context } = plot(zoom, box, [time, range], targets, (context, x, y) => {
    names = drawBands(context, box, zonesToDraw(scene, draft), 1, y);
    context.fillStyle = "#e6ebf270";
    for (const [timeS, rangeM] of detections) context.fillRect(x(timeS) - 1, y(rangeM) - 1, 2, 2);
    for (const [id, points] of lines) {
      const pixels = points.map(([timeS, rangeM]) => [x(timeS), y(rangeM)]);
      Object.assign(context, { strokeStyle: colours.get(id), lineWidth: id === chosenId ? 3.5 : 1.5 });
      line(context, pixels);
      context.stroke();
      const end = lastInView(pixels, box);
      if (end) marks.push({ x: end[0], y: end[1], radius: 1, texts: [id], colour: colours.get(id), chosen: id === chosenId });
    }
  });
  drawLabels(context, box, [...marks.sort((a, b) => b.x - a.x), ...names]);
}

// The latest point of a line that lies in the box, or undefined. Each segment is clipped as Liang and Barsky do.
function lastInView(pixels, { left, top, width, height }) {
  const bounds = [[left + 1, left + width - 1], [top + 1, top + height - 1]];
  for (let index = pixels.length - 1; index >= 0; index--) {
    const [from, to] = [pixels[index], pixels[Math.max(0, index - 1)]];
    const shares = bounds.map((edges, axis) => edges.map((edge) => (edge - from[axis]) / (to[axis] - from[axis])));
    const enters = Math.max(0, ...shares.map((pair) => Math.min(...pair)));
    const leaves = Math.min(1, ...shares.map((pair) => Math.max(...pair)));
    if (enters <= leaves) return from.map((value, axis) => value + enters * (to[axis] - value));
  }
}
