// A colour for each track, which no other track has while both are alive.

const COLOURS = ["#4cc9f0", "#ffd166", "#7ae582", "#f78fb3", "#c3a6ff", "#ff9f5a", "#3fe0c5", "#ff6b6b", "#d4f25a", "#6f9bff"];
const GOLDEN_ANGLE_DEG = 137.5;

const colourAt = (index) => COLOURS[index] ?? `hsl(${index * GOLDEN_ANGLE_DEG} 70% ${index % 2 ? 60 : 80}%)`;

// Gives a Map from each id in `history` to its colour. Those in `known`, an earlier such Map, keep theirs.
export function trackColours(history, known) {
  const colours = new Map();
  const lastUse = new Map();
  history.forEach(({ points }, moment) => {
    const ids = points.map(([id]) => id).filter((id) => id !== null);
    for (const id of ids.filter((id) => known.has(id))) colours.set(id, known.get(id));
    for (const id of ids.filter((id) => colours.has(id))) lastUse.set(colours.get(id), moment);
    for (const id of ids.filter((id) => !colours.has(id))) {
      colours.set(id, longestUnused(lastUse, Math.max(COLOURS.length, ids.length)));
      lastUse.set(colours.get(id), moment);
    }
  });
  return colours;
}

function longestUnused(lastUse, count) {
  const usedAt = (colour) => lastUse.get(colour) ?? -1;
  return Array.from({ length: count }, (_, index) => colourAt(index)).reduce((best, next) => (usedAt(next) < usedAt(best) ? next : best));
}
