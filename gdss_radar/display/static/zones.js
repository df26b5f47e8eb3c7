// Zones on the plots: lit while occupied, dashed where they are ignored or being drawn.

import { BRIGHT, circle, line, TEXT } from "./axes.js";

const LOOKS = {
  occupied: { colour: "#ffb347", fill: "#ffb34738", dashes: [] },
  watched: { colour: TEXT, fill: "#97a3b410", dashes: [] },
  ignored: { colour: TEXT, fill: "#00000060", dashes: [2, 4] },
  draft: { colour: BRIGHT, fill: "#e6ebf220", dashes: [6, 4] },
};
const CORNER_RADIUS = 3;
const DRAWING_REACH_M = 100;

// Each outline with its `look`.
export function zonesToDraw({ outlines, presence, seeing }, draft) {
  const isOccupied = ({ name }) => seeing && presence?.find((zone) => zone.name === name)?.occupied;
  const zones = outlines.map((zone) => ({ ...zone, look: LOOKS[zone.ignore ? "ignored" : isOccupied(zone) ? "occupied" : "watched"] }));
  return draft.outline ? [...zones, { ...draft.outline, look: LOOKS.draft }] : zones;
}

export function drawZone(context, { look, polygon_m }, pixels) {
  context.save();
  Object.assign(context, { strokeStyle: look.colour, fillStyle: look.fill });
  context.setLineDash(look.dashes);
  line(context, pixels);
  context.closePath();
  context.fill();
  context.stroke();
  context.fillStyle = look.colour;
  for (const pixel of look === LOOKS.draft && polygon_m ? pixels : []) {
    circle(context, ...pixel, CORNER_RADIUS);
    context.fill();
  }
  context.restore();
}

export const zoneMark = ({ name, ignore, look }, x, y) => ({ x, y, radius: 1, texts: [ignore ? `${name} (ignored)` : name], colour: look.colour });

// The zones that are bands of range. `pixelOf` places a range along the plot's `axis`: 0 across, or 1 up.
// Gives the marks of their names.
export function drawBands(context, { left, top, width, height }, zones, axis, pixelOf) {
  const edges = [[left, left + width], [top, top + height]];
  const point = (along, across) => (axis ? [across, along] : [along, across]);
  const [[first, last], [start, end]] = [edges[axis], edges[1 - axis]];
  return zones.filter((zone) => zone.range_m).map((zone) => {
    const [near, far] = zone.range_m.map((rangeM) => Math.min(Math.max(pixelOf(rangeM), first - 2), last + 2));
    drawZone(context, zone, [point(near, start - 2), point(near, end + 2), point(far, end + 2), point(far, start - 2)]);
    return zoneMark(zone, ...point((near + far) / 2, start + 2));
  });
}

// How far out a plot that fits itself to the tracks must reach, so that one can draw a zone with no one there.
export function drawingReachM({ map, colours }, draft) {
  return draft.active && map && !colours.size ? Math.min(map.range_m[1], DRAWING_REACH_M) : 0;
}
