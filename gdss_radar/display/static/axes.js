// A canvas with labelled axes, shared by the plots.

export const TEXT = "#97a3b4";
export const BRIGHT = "#e6ebf2";
const MARGIN = { left: 54, top: 8, bottom: 38, right: 14 };
const KILOMETRES_FROM_M = 5000;

export function ticks(low, high, most) {
  const rough = (high - low) / Math.max(2, most);
  if (!(rough > 0 && Number.isFinite(rough))) return [];
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough);
  const first = Math.ceil(low / step - 1e-9);
  const count = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length: count }, (_, index) => Number(((first + index) * step).toPrecision(10)));
}

// The next round number up, so that an axis which follows the targets seldom moves.
export function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * [1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10].find((factor) => factor * decade >= value);
}

export function distanceAxis(name, { low, high }) {
  return high > KILOMETRES_FROM_M ? { low, high, label: `${name} (km)`, scale: 1e-3 } : { low, high, label: `${name} (m)` };
}

export function clear(canvas) {
  const ratio = window.devicePixelRatio;
  canvas.width = canvas.clientWidth * ratio;
  canvas.height = canvas.clientHeight * ratio;
  const context = canvas.getContext("2d");
  context.scale(ratio, ratio);
  context.font = "12px system-ui, sans-serif";
  context.textBaseline = "middle";
  return context;
}

export function plotBox(canvas, rightMargin = MARGIN.right) {
  const width = Math.max(1, canvas.clientWidth - MARGIN.left - rightMargin);
  const height = Math.max(1, canvas.clientHeight - MARGIN.top - MARGIN.bottom);
  return { left: MARGIN.left, top: MARGIN.top, width, height };
}

// Draws the axes over the zoom's part of them, and calls paint(context, x, y) clipped to the box.
// An axis is {low, high, label}, and may have a `scale` from its values to the numbers shown.
// The targets are the tracks, as the zoom takes them.
export function plot(zoom, box, whole, targets, paint) {
  const context = clear(zoom.canvas);
  const [across, up] = zoom.within(box, whole, targets);
  const bottom = box.top + box.height;
  const x = (value) => box.left + (box.width * (value - across.low)) / (across.high - across.low);
  const y = (value) => bottom - (box.height * (value - up.low)) / (up.high - up.low);
  const marks = ({ low, high, scale = 1 }, most) => ticks(low * scale, high * scale, most).map((shown) => [shown, shown / scale]);

  context.fillStyle = TEXT;
  context.textAlign = "center";
  const [acrossMarks, upMarks] = [marks(across, box.width / 52), marks(up, box.height / 28)];
  for (const [shown, value] of acrossMarks) context.fillText(shown, x(value), bottom + 12);
  context.fillText(across.label, box.left + box.width / 2, bottom + 30);
  sideways(context, up.label, 7, box.top + box.height / 2);
  context.textAlign = "right";
  for (const [shown, value] of upMarks) context.fillText(shown, box.left - 5, y(value));

  context.save();
  context.beginPath();
  context.rect(box.left, box.top, box.width, box.height);
  context.clip();
  paint(context, x, y);
  context.globalAlpha = 1;
  context.fillStyle = "#ffffff12";
  for (const [, value] of acrossMarks) context.fillRect(x(value), box.top, 1, box.height);
  for (const [, value] of upMarks) context.fillRect(box.left, y(value), box.width, 1);
  context.restore();
  return { context, x, y };
}

export function sideways(context, text, x, y) {
  context.save();
  context.translate(x, y);
  context.rotate(-Math.PI / 2);
  context.textAlign = "center";
  context.fillText(text, 0, 0);
  context.restore();
}

export function circle(context, x, y, radius) {
  context.beginPath();
  context.arc(x, y, radius, 0, 2 * Math.PI);
}

export function line(context, points) {
  context.beginPath();
  for (const [x, y] of points) context.lineTo(x, y);
}
