// Who is there, in words: at a glance, zone by zone, and as a list of events.

import { byId, show, showUnlessSelected, tag } from "./text.js";

const ALL = "all";
const SAME_RANGE_M = 1;

// Gives [text, tone]. A zone is also occupied for its hold time after they have gone, so "still" needs a track.
function stateOf({ occupied, moving, count, range_m }, { seeing, tracks }) {
  if (!seeing || occupied === null) return ["unknown", "warn"];
  if (!occupied) return ["no one", "dim"];
  const still = tracks.some((track) => track.still && Math.abs(track.range_m - range_m) < SAME_RANGE_M);
  return [`${count} present${moving ? ", moving" : still ? ", still" : ""}`, "occupied"];
}

export function showPresence(scene) {
  const { presence, outlines, events, colours } = scene;
  const [glance, tone] = presence?.length ? stateOf(presence[0], scene) : ["", ""];
  show(byId("anyone"), glance === "unknown" ? "presence unknown" : glance);
  Object.assign(byId("anyone"), { className: `badge ${tone}`, hidden: !glance });

  const rows = (presence ?? []).map((zone) => {
    const [text, tone] = stateOf(zone, scene);
    return [zone.name, tone === "occupied" && zone.range_m !== null ? `${text}, at ${zone.range_m.toFixed(1)} m` : text, tone];
  });
  rows.push(...outlines.filter((zone) => zone.ignore).map((zone) => [zone.name, "ignored", "dim"]));
  showUnlessSelected("zones", rows.map(([name, text, tone]) => tag("div", [tag("dt", name), tag("dd", text, { class: tone })])));
  showUnlessSelected("events", events.map((event) => eventLine(event, colours)));
}

function eventLine({ seq, timestamp, event, zone, track, kind }, colours) {
  const date = new Date(1000 * timestamp);
  const isToday = date.toDateString() === new Date().toDateString();
  const verbs = zone === ALL ? { enter: "came into view", leave: "went out of view" } : { enter: `entered ${zone}`, leave: `left ${zone}` };
  const parts = [
    tag("time", isToday ? date.toLocaleTimeString() : date.toLocaleString()),
    tag("span", `${kind === "unknown" ? "track" : kind} ${track}`, { colour: colours.get(track) ?? "" }),
    tag("span", ` ${verbs[event]}`),
  ];
  return tag("li", parts, { "data-key": seq });
}
