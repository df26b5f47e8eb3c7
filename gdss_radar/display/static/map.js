// The range–velocity map, its dB scale and the detections on it.

import { clear, plot, sideways, TEXT, ticks } from "./axes.js";

const FLOOR_DB = 0;
const LOWEST_TOP_DB = 30;
const STOPS = [[8, 10, 26], [44, 24, 98], [128, 38, 129], [214, 69, 98], [252, 150, 72], [252, 250, 190]];
const PALETTE = Array.from({ length: 256 }, (_, index) => {
  const position = (index / 256) * (STOPS.length - 1);
  const [low, high] = STOPS.slice(Math.floor(position));
  return [...low.map((value, channel) => value + (high[channel] - value) * (position % 1)), 255];
});

export function decodeMap(header, base64, previous) {
  const bytes = new DataView(Uint8Array.from(atob(base64), (character) => character.charCodeAt(0)).buffer);
  const levels = Float32Array.from({ length: bytes.byteLength / 4 }, (_, index) => bytes.getFloat32(4 * index, true));
  const peakDb = levels.reduce((peak, level) => (level > peak ? level : peak), LOWEST_TOP_DB);
  // The scale rises at once but falls only when far too high, so that it does not flicker.
  const steady = previous && peakDb <= previous.topDb && peakDb > previous.topDb - 15;
  const topDb = steady ? previous.topDb : 10 * Math.ceil(peakDb / 10);
  const [rows, columns] = header.shape;
  const image = picture(columns, rows, (row, column) => (levels[row * columns + column] - FLOOR_DB) / (topDb - FLOOR_DB));
  return { ...header, topDb, image };
}

export function drawMap(canvas, map) {
  if (!map) return clear(canvas);
  const [rows, columns] = map.shape;
  const range = edges(map.range_m, columns, "Range (m)");
  const velocity = edges(map.velocity_mps, rows, "Velocity (m/s)");
  const { context, box } = plot(canvas, range, velocity, (context, x, y) => {
    const [left, top] = [x(range.low), y(velocity.high)];
    context.drawImage(map.image, left, top, x(range.high) - left, y(velocity.low) - top);
    context.strokeStyle = context.fillStyle = "#ffffff";
    for (const found of map.detections) {
      context.beginPath();
      context.arc(x(found.range_m), y(found.velocity_mps), 11, 0, 2 * Math.PI);
      context.stroke();
      context.fillText(`${found.snr_db.toFixed(0)} dB`, x(found.range_m) + 12, y(found.velocity_mps) - 14);
    }
  });

  const left = box.left + box.width + 8;
  context.drawImage(SCALE, left, box.top, 10, box.height);
  context.fillStyle = TEXT;
  context.textAlign = "left";
  for (const level of ticks(FLOOR_DB, map.topDb, 7)) {
    context.fillText(level, left + 14, box.top + (box.height * (map.topDb - level)) / (map.topDb - FLOOR_DB));
  }
  sideways(context, "dB over noise", left + 43, box.top + box.height / 2);
}

// The header gives the middles of the first and last cells.
function edges([first, last], count, label) {
  const half = count > 1 ? (last - first) / (count - 1) / 2 : 0.5;
  return { low: first - half, high: last + half, label };
}

// Row 0 is at the bottom. shade(row, column) runs from 0 to 1.
function picture(width, height, shade) {
  const pixels = new ImageData(width, height);
  for (let row = 0; row < height; row++) {
    for (let column = 0; column < width; column++) {
      const colour = PALETTE[Math.max(0, Math.min(255, Math.floor(256 * shade(row, column)) || 0))];
      pixels.data.set(colour, 4 * ((height - 1 - row) * width + column));
    }
  }
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  canvas.getContext("2d").putImageData(pixels, 0, 0);
  return canvas;
}

const SCALE = picture(1, 256, (row) => row / 256);
