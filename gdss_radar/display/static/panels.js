// The page's text. It is only ever set as text, so nothing in a message can become markup.

import { trackColour } from "./axes.js";

const NOTICES = {
  waiting: "Waiting for a radar. Start one with gdss-radar run.",
  stopped: "The radar has stopped. This page resumes when it starts again.",
  silent: "The radar is silent: no message for several seconds. This page resumes when it is back.",
  gone: "The radar's display server is gone. Reconnecting…",
};

const byId = (id) => document.getElementById(id);
const element = (tag, textContent, className = "") => Object.assign(document.createElement(tag), { textContent, className });
const measured = (value, deviation) => `${value.toFixed(deviation < 0.1 ? 2 : 1)} ± ${deviation.toFixed(deviation < 0.1 ? 2 : 1)}`;
const optional = (value, unit, scale = 1) => (value === null ? "–" : `${(value * scale).toFixed(0)} ${unit}`);

export function showState(link, status) {
  const state = link === "live" ? (status?.state ?? "starting") : link;
  byId("state").textContent = state;
  byId("state").className = `badge ${state === "running" ? "good" : link === "live" ? "" : "bad"}`;
  const notice = NOTICES[link] ?? status?.detail ?? "";
  if (byId("notice").textContent !== notice) byId("notice").textContent = notice;
  byId("notice").hidden = !notice;
  byId("simulated").hidden = !status?.simulated;
  byId("radio").textContent = status ? `${status.radio}, ${status.mode} mode` : "";
  document.querySelector("main").classList.toggle("stale", !["running", "starting"].includes(state));
}

export function showTracks(tracks) {
  const rows = tracks.map((track) => {
    const row = element("tr", "", track.coasting ? "coasting" : "");
    const cells = [
      track.id,
      measured(track.range_m, track.range_std_m),
      measured(track.velocity_mps, track.velocity_std_mps),
      track.age_s.toFixed(0),
    ];
    row.append(...cells.map((text) => element("td", text)));
    row.firstChild.style.color = trackColour(track.id);
    return row;
  });
  byId("tracks").replaceChildren(...rows);
  byId("no-tracks").hidden = tracks.length > 0;
}

export function showHealth(status) {
  const lock = status?.leakage_snr_db ? `locked at ${optional(status.leakage_snr_db, "dB")}` : "locked";
  const entries = !status ? [] : [
    ["Lock", status.locked ? lock : "none", status.locked ? "good" : "bad"],
    ["Clipping", status.clipping ? "yes" : "no", status.clipping ? "bad" : "good"],
    ["Frame rate", `${status.frame_rate_hz.toFixed(status.frame_rate_hz < 100 ? 1 : 0)} /s`],
    ["Frames processed", status.frames_processed],
    ["Frames dropped", status.frames_dropped, status.frames_dropped ? "bad" : ""],
    ["Overflows, slips, reconnects", `${status.overflows}, ${status.slips}, ${status.reconnects}`],
    ["Noise", optional(status.noise_db, "dB")],
    ["Latency", optional(status.latency_s, "ms", 1000)],
    ["Ring fill", optional(status.ring_fill, "%", 100)],
  ];
  byId("health").replaceChildren(...entries.flatMap(([name, ...value]) => [element("dt", name), element("dd", ...value)]));
}
