// The range–velocity map with its tracks and other echoes, or a range profile where velocity is unresolved.

import { BRIGHT, clear, distanceAxis, line, plot, plotBox, roundUp, sideways, TEXT, ticks } from "./axes.js";
import { contains, drawLabels } from "./labels.js";
import { FLOOR_DB, levelsOf, SCALE } from "./levels.js";
import { drawBands, zonesToDraw } from "./zones.js";

const SCALE_MARGIN = 52;
const MARK_RADIUS = 12;
const SPOT_RADIUS = 5;
const BRACKET_RAD = 0.6;
const BODY_M = 8;
const BODY_DEVIATIONS = 4;
const FEWEST_VELOCITY_CELLS = 3;
const WALKERS_MPS = 5;
const WALKERS_NEAREST_LIMIT_M = 50;

export function isProfile({ shape, velocity_mps: [lowMps, highMps], velocity_resolution_mps }) {
  return shape[0] === 1 || highMps - lowMps < FEWEST_VELOCITY_CELLS * (velocity_resolution_mps ?? 0);
}

// Walking and running speeds, out to the farthest track at such a speed, and the chosen one.
export function walkersLimits({ map, tracks }, chosenId) {
  const rangesM = tracks.filter((track) => Math.abs(track.velocity_mps) < WALKERS_MPS || track.id === chosenId).map((track) => track.range_m);
  const range = edges(map.range_m, map.shape[1]);
  if (rangesM.length) range.high = roundUp(Math.max(WALKERS_NEAREST_LIMIT_M, 1.3 * Math.max(...rangesM)));
  return [range, { low: -WALKERS_MPS, high: WALKERS_MPS }];
}

export function drawMap(zoom, scene, view) {
  const { map } = scene;
  if (!map) return clear(zoom.canvas);
  const range = distanceAxis("Range", edges(map.range_m, map.shape[1]));
  (isProfile(map) ? drawProfile : drawPlane)(zoom, scene, view, levelsOf(map, view.cleaned && map.cleaned !== null), range);
}

function drawPlane(zoom, scene, { unit, chosenId, draft }, { image, topDb }, range) {
  const { map } = scene;
  const box = plotBox(zoom.canvas, SCALE_MARGIN);
  const velocity = { ...edges(map.velocity_mps, map.shape[0]), label: `Velocity (${unit.name})`, scale: unit.perMps };
  const marks = marksOf(scene, chosenId, ({ velocity_mps }) => velocity_mps);
  const drawn = plot(zoom, box, [range, velocity], marks.tracked, (context, x, y) => {
    const [left, top] = [x(range.low), y(velocity.high)];
    context.imageSmoothingQuality = "medium"; // Else a narrow plot would skip columns, and peaks with them.
    context.drawImage(image, left, top, x(range.high) - left, y(velocity.low) - top);
    marks.names = drawBands(context, box, zonesToDraw(scene, draft), 0, x);
  });
  drawMarks(drawn, box, marks);
  drawScale(drawn.context, box, topDb);
}

function drawScale(context, box, topDb) {
  const left = box.left + box.width + 6;
  context.drawImage(SCALE, left, box.top, 8, box.height);
  context.fillStyle = TEXT;
  context.textAlign = "left";
  for (const level of ticks(FLOOR_DB, topDb, box.height / 28)) {
    context.fillText(level, left + 11, box.top + (box.height * (topDb - level)) / (topDb - FLOOR_DB));
  }
  sideways(context, "dB over noise", left + 39, box.top + box.height / 2);
}

function drawProfile(zoom, scene, { chosenId, draft }, { levelsDb, topDb }, range) {
  const columns = scene.map.shape[1];
  const profileDb = new Float32Array(columns).fill(FLOOR_DB - 1);
  levelsDb.forEach((levelDb, cell) => {
    if (levelDb > profileDb[cell % columns]) profileDb[cell % columns] = levelDb;
  });
  const rangeM = (column) => range.low + ((column + 0.5) * (range.high - range.low)) / columns;
  const box = plotBox(zoom.canvas);
  const level = { low: FLOOR_DB, high: topDb + 5, label: "dB over noise" };
  const marks = marksOf(scene, chosenId, (_, echo) => echo?.snr_db ?? FLOOR_DB);
  const drawn = plot(zoom, box, [range, level], marks.tracked, (context, x, y) => {
    marks.names = drawBands(context, box, zonesToDraw(scene, draft), 0, x);
    line(context, Array.from(profileDb, (levelDb, column) => [x(rangeM(column)), y(levelDb)]));
    Object.assign(context, { strokeStyle: "#fc9648", fillStyle: "#fc964830", lineJoin: "round" });
    context.stroke();
    context.lineTo(x(range.high), y(FLOOR_DB));
    context.lineTo(x(range.low), y(FLOOR_DB));
    context.fill();
  });
  drawMarks(drawn, box, marks);
}

// A mark for each track, and one for each echo that belongs to none. `height` gives the upward value of either.
// A body has many echoes, whose marks would hide it.
function marksOf({ map, tracks, colours }, chosenId, height) {
  const isOf = (track, found) =>
    Math.abs(found.range_m - track.range_m) < Math.max(BODY_M, BODY_DEVIATIONS * Math.hypot(found.range_std_m, track.range_std_m));
  const tracked = tracks.map((track) => ({
    id: track.id,
    place: [track.range_m, height(track, map.detections.find((found) => isOf(track, found)))],
    followed: track.id === chosenId,
    texts: [track.id],
    colour: colours.get(track.id),
  }));
  const others = map.detections.filter((found) => !tracks.some((track) => isOf(track, found)));
  const untracked = others.map((found) => ({ place: [found.range_m, height(found, found)], texts: [`${found.snr_db.toFixed(0)} dB`], colour: BRIGHT }));
  return { tracked, untracked, echoes: map.detections.map((found) => [found.range_m, height(found, found)]) };
}

// Brackets to the left and right: limbs spread up and down from a body, and stay in view between them.
function drawMarks({ context, x, y }, box, { tracked, untracked, echoes, names }) {
  const marks = [];
  for (const { id, place, followed, texts, colour } of [...tracked, ...untracked]) {
    const mark = { x: x(place[0]), y: y(place[1]), radius: MARK_RADIUS, texts, colour, chosen: followed };
    const outshone = id === undefined && marks.some((other) => Math.hypot(mark.x - other.x, mark.y - other.y) < 2 * MARK_RADIUS);
    if (outshone || !contains(box, mark)) continue;
    marks.push(mark);
    Object.assign(context, { strokeStyle: colour, lineWidth: followed ? 3 : id === undefined ? 1 : 2 });
    for (const side of [0, Math.PI]) {
      context.beginPath();
      context.arc(mark.x, mark.y, MARK_RADIUS, side - BRACKET_RAD, side + BRACKET_RAD);
      context.stroke();
    }
  }
  const spots = echoes.map(([across, up]) => ({ x: x(across), y: y(up), radius: SPOT_RADIUS, texts: [] }));
  drawLabels(context, box, [...marks, ...spots, ...names]);
}

// The header gives the middles of the first and last cells.
function edges([first, last], count) {
  const half = count > 1 ? (last - first) / (count - 1) / 2 : 0.5;
  return { low: first - half, high: last + half };
}
