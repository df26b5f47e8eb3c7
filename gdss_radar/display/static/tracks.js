// Tracks in words, and their table.

import { byId, show, showUnlessSelected, tag } from "./text.js";

// Range rate alone is no speed: someone who crosses the beam has none. So it is never given without its direction.
export function motionText(track, { name, perMps }) {
  if (track.still) return "still";
  if (track.ground_speed_mps !== null) return `${(track.ground_speed_mps * perMps).toFixed(1)} ${name}`;
  return `${Math.abs(track.velocity_mps * perMps).toFixed(1)} ${name} ${track.velocity_mps < 0 ? "toward" : "away"}`;
}

function description(track, unit) {
  const overGround = track.ground_speed_mps !== null && !track.still;
  const parts = [
    track.kind !== "unknown" && track.kind,
    motionText(track, unit) + (overGround ? " over the ground" : ""),
    track.breaths_per_min && `${track.breaths_per_min.toFixed(0)} breaths a minute`,
  ];
  return parts.filter(Boolean).join(" · ");
}

function measured(value, deviation) {
  if (value === null || deviation === null) return "–";
  const digits = deviation < 0.1 ? 2 : deviation < 10 ? 1 : 0;
  return `${value.toFixed(digits)} ± ${Math.max(deviation, 0.01).toFixed(digits)}`;
}

export function showTracks({ tracks, colours, seeing }, { chosenId, unit }, withBearings) {
  const idButton = ({ id }) => tag("button", id, { colour: colours.get(id), "aria-pressed": id === chosenId, "aria-label": `Follow track ${id}` });
  const columns = [
    ["Id", (track) => [idButton(track)]],
    ["Range (m)", (track) => measured(track.range_m, track.range_std_m)],
    [`Velocity (${unit.name})`, (track) => measured(track.velocity_mps * unit.perMps, track.velocity_std_mps * unit.perMps)],
    ...(withBearings ? [["Bearing (°)", (track) => measured(track.bearing_deg, track.bearing_std_deg)]] : []),
    ["Age (s)", (track) => track.age_s.toFixed(0)],
  ];
  const rows = tracks.map((track) => {
    const cells = [...columns.map(([, cell]) => tag("td", cell(track))), tag("td", description(track, unit))];
    return tag("tr", cells, { "data-key": track.id, class: `${track.coasting ? "coasting" : ""} ${track.id === chosenId ? "chosen" : ""}` });
  });
  const headings = [...columns.map(([heading]) => heading), "Kind and speed"].map((heading) => tag("th", heading));
  showUnlessSelected("track-table", [tag("thead", [tag("tr", headings)]), tag("tbody", rows, { id: "tracks" })]);
  show(byId("no-tracks"), seeing ? "No moving targets." : "No data.");
  byId("no-tracks").hidden = seeing && tracks.length > 0;
}
