// Writes labels beside their marks, clear of each other and of every mark.

import { line } from "./axes.js";

const HEIGHT = 15;
const PADDING = 4;
const PLATE = "#0c1016";
const GAPS = [1, 16, 32]; // From the mark. All but the first get a line to it.
// Right, left, above and below, and then the corners.
const SIDES = [[1, 0], [-1, 0], [0, -1], [0, 1], [1, -1], [1, 1], [-1, -1], [-1, 1]];

const overlap = (a, b) =>
  a.left < b.left + b.width && b.left < a.left + a.width && a.top < b.top + b.height && b.top < a.top + a.height;
const inside = (a, box) =>
  a.left >= box.left && a.top >= box.top && a.left + a.width <= box.left + box.width && a.top + a.height <= box.top + box.height;
export const contains = (box, { x, y }) => inside({ left: x, top: y, width: 0, height: 0 }, box);

// A mark is {x, y, radius, texts, colour, chosen}, the most important first. Its label is the first of `texts` that
// finds room, or none. A plate lies under it, so that a line behind cannot read as a minus sign.
export function drawLabels(context, box, marks) {
  const visible = marks.filter((mark) => contains(box, mark));
  const taken = visible.map(({ x, y, radius }) => ({ left: x - radius, top: y - radius, width: 2 * radius, height: 2 * radius }));
  const labels = [];
  context.textAlign = "left";
  for (const mark of visible.sort((a, b) => Boolean(b.chosen) - Boolean(a.chosen))) {
    const place = GAPS
      .flatMap((gap) => mark.texts.flatMap((text) => placesAround(mark, gap, text, context.measureText(text).width + 2 * PADDING)))
      .find((candidate) => inside(candidate, box) && !taken.some((other) => overlap(candidate, other)));
    if (!place) continue;
    taken.push(place);
    if (place.gap > GAPS[0]) drawLeader(context, mark, place);
    labels.push([mark, place]);
  }
  for (const [{ colour, chosen }, { left, top, width, text }] of labels) {
    context.fillStyle = chosen ? colour : PLATE;
    context.beginPath();
    context.roundRect(left, top, width, HEIGHT, PADDING);
    context.fill();
    context.fillStyle = chosen ? PLATE : colour;
    context.fillText(text, left + PADDING, top + HEIGHT / 2);
  }
}

function drawLeader(context, { x, y, radius, colour }, { left, top, width, height }) {
  const [endX, endY] = [Math.max(left, Math.min(x, left + width)), Math.max(top, Math.min(y, top + height))];
  const share = radius / Math.hypot(endX - x, endY - y);
  Object.assign(context, { strokeStyle: colour, lineWidth: 0.6 });
  line(context, [[x + share * (endX - x), y + share * (endY - y)], [endX, endY]]);
  context.stroke();
}

function placesAround({ x, y, radius }, gap, text, width) {
  return SIDES.map(([right, down]) => ({
    left: x - width / 2 + right * (radius + gap + width / 2),
    top: y - HEIGHT / 2 + down * (radius + gap + HEIGHT / 2),
    width,
    height: HEIGHT,
    gap,
    text,
  }));
}
