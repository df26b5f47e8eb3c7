// Range against time: tracks as lines, detections as dots.

import { clear, plot, trackColour } from "./axes.js";

const LABEL_ROOM = 0.04;

export function drawHistory(canvas, history, spanS) {
  if (!history.length) return clear(canvas);
  const nowS = history.at(-1).time_s;
  const lines = new Map();
  let farthestM = 10;
  for (const { time_s, points } of history) {
    for (const [id, rangeM] of points) {
      if (!lines.has(id)) lines.set(id, []);
      lines.get(id).push([time_s - nowS, rangeM]);
      farthestM = Math.max(farthestM, rangeM);
    }
  }
  const time = { low: -spanS, high: LABEL_ROOM * spanS, label: "Time (s)" };
  const range = { low: 0, high: 1.1 * farthestM, label: "Range (m)" };
  const paint = (context, x, y) => {
    context.fillStyle = "#e6ebf2a0";
    for (const [timeS, rangeM] of lines.get(null) ?? []) context.fillRect(x(timeS) - 1.5, y(rangeM) - 1.5, 3, 3);
    lines.delete(null);
    context.lineWidth = 1.5;
    for (const [id, points] of lines) {
      context.strokeStyle = context.fillStyle = trackColour(id);
      context.beginPath();
      for (const [timeS, rangeM] of points) context.lineTo(x(timeS), y(rangeM));
      context.stroke();
      const [lastS, lastM] = points.at(-1);
      context.fillText(id, x(lastS) + 4, y(lastM));
    }
  };
  plot(canvas, time, range, paint, 4);
}
