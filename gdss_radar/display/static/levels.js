// A map message's levels, decoded only when they are drawn, and their colours.

const CLEANED_FLOOR_DB = -20;
const CLEANED_STEP_DB = 0.5;
const LOWEST_TOP_DB = 30;
const COLUMN_STEP_DB = 0.5;
const COLUMN_TOP_DB = 40; // Fixed, so that old columns keep their colours.
const STOPS = [[8, 10, 26], [44, 24, 98], [128, 38, 129], [214, 69, 98], [252, 150, 72], [252, 250, 190]];
const PALETTE = new Uint32Array(
  Uint8Array.from({ length: 4 * 256 }, (_, index) => {
    const [channel, position] = [index % 4, (Math.floor(index / 4) / 256) * (STOPS.length - 1)];
    const [low, high] = STOPS.slice(Math.floor(position));
    return channel === 3 ? 255 : low[channel] + (high[channel] - low[channel]) * (position % 1);
  }).buffer,
);

export const FLOOR_DB = 0;
export const SCALE = picture(1, 256, (row) => row / 256);

let latest = { map: null, cleaned: null, topDb: 0 };

// Gives {levelsDb, topDb, image}.
export function levelsOf(map, cleaned) {
  if (latest.map === map && latest.cleaned === cleaned) return latest;
  const [rows, columns] = map.shape;
  const bytes = fromBase64(cleaned ? map.cleaned : map.raw);
  const levelsDb = new Float32Array(rows * columns);
  let peakDb = LOWEST_TOP_DB;
  for (let cell = 0; cell < levelsDb.length; cell++) {
    levelsDb[cell] = cleaned ? CLEANED_FLOOR_DB + CLEANED_STEP_DB * bytes.getUint8(cell) : bytes.getFloat32(4 * cell, true);
    if (levelsDb[cell] > peakDb && levelsDb[cell] < Infinity) peakDb = levelsDb[cell];
  }
  // The scale rises at once but falls only when far too high, so that it does not flicker.
  const topDb = peakDb <= latest.topDb && peakDb > latest.topDb - 15 ? latest.topDb : 10 * Math.ceil(peakDb / 10);
  const image = picture(columns, rows, (row, column) => (levelsDb[row * columns + column] - FLOOR_DB) / (topDb - FLOOR_DB));
  return (latest = { map, cleaned, levelsDb, topDb, image });
}

// One column of the waterfall, for a track's id or "all". Undefined if it has none.
export function columnImage(column, key) {
  column.images ??= {};
  if (column.levels[key] && !column.images[key]) {
    const bytes = fromBase64(column.levels[key]);
    column.images[key] = picture(1, bytes.byteLength, (row) => (COLUMN_STEP_DB * bytes.getUint8(row)) / COLUMN_TOP_DB);
  }
  return column.images[key];
}

function fromBase64(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return new DataView(bytes.buffer);
}

// Row 0 is at the bottom. shade(row, column) runs from 0 to 1.
function picture(width, height, shade) {
  const image = new ImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer);
  for (let row = 0; row < height; row++) {
    for (let column = 0; column < width; column++) {
      pixels[(height - 1 - row) * width + column] = PALETTE[Math.max(0, Math.min(255, Math.floor(256 * shade(row, column)) || 0))];
    }
  }
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}
