// A canvas with labelled axes, shared by both plots.

export const TEXT = "#97a3b4";
const MARGIN = { left: 58, top: 8, bottom: 38, right: 58 };
const TRACK_COLOURS = ["#4cc9f0", "#ffd166", "#7ae582", "#f78fb3", "#c3a6ff", "#ff9f5a"];

export const trackColour = (id) => TRACK_COLOURS[Math.abs(id - 1) % TRACK_COLOURS.length];

export function ticks(low, high, most) {
  const rough = (high - low) / Math.max(2, most);
  if (!(rough > 0 && Number.isFinite(rough))) return [];
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((factor) => factor * decade >= rough);
  const first = Math.ceil(low / step - 1e-9);
  const count = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length: count }, (_, index) => Number(((first + index) * step).toPrecision(10)));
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

// Draws the axes, each {low, high, label}, and calls paint(context, x, y) clipped to the area between them.
export function plot(canvas, across, up, paint, rightMargin = MARGIN.right) {
  const context = clear(canvas);
  const box = { left: MARGIN.left, top: MARGIN.top };
  box.width = canvas.clientWidth - MARGIN.left - rightMargin;
  box.height = canvas.clientHeight - MARGIN.top - MARGIN.bottom;
  const bottom = box.top + box.height;
  const x = (value) => box.left + (box.width * (value - across.low)) / (across.high - across.low);
  const y = (value) => bottom - (box.height * (value - up.low)) / (up.high - up.low);

  context.save();
  context.beginPath();
  context.rect(box.left, box.top, box.width, box.height);
  context.clip();
  paint(context, x, y);
  context.restore();

  context.textAlign = "center";
  for (const value of ticks(across.low, across.high, box.width / 50)) {
    rule(context, x(value), box.top, 1, box.height);
    context.fillText(value, x(value), bottom + 12);
  }
  context.fillStyle = TEXT;
  context.fillText(across.label, box.left + box.width / 2, bottom + 30);
  sideways(context, up.label, 7, box.top + box.height / 2);
  context.textAlign = "right";
  for (const value of ticks(up.low, up.high, box.height / 30)) {
    rule(context, box.left, y(value), box.width, 1);
    context.fillText(value, box.left - 6, y(value));
  }
  return { context, box };
}

export function sideways(context, text, x, y) {
  context.save();
  context.translate(x, y);
  context.rotate(-Math.PI / 2);
  context.textAlign = "center";
  context.fillText(text, 0, 0);
  context.restore();
}

function rule(context, x, y, width, height) {
  context.fillStyle = "#ffffff14";
  context.fillRect(x, y, width, height);
  context.fillStyle = TEXT;
}
