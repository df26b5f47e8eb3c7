// What the radar is doing: the badges, the notices, its levels and its health.

import { byId, optional, show, showNotice, showUnlessSelected, tag } from "./text.js";

const NOTICES = {
  waiting: "Waiting for a radar. Start one with `gdss-radar run`.",
  silent: "The radar is silent: no message for several seconds. This page resumes when it is back.",
  gone: "The display's server does not answer: it has ended, or the network is down. Reconnecting…",
};
const NOTABLE_INTERFERENCE = 0.25;

// Whether the latest frame shows the present.
export function isSeeing({ link, status, tracks }) {
  return link === "live" && tracks !== null && ["running", "starting"].includes(status?.state ?? "starting");
}

export function showState(update, paused) {
  const { link, status } = update;
  const [state, tone, notice] = situation(update);
  show(byId("state"), paused ? "paused" : state);
  byId("state").className = `badge ${paused ? "paused" : tone}`;
  showNotice("notice", notice);
  showNotice("warning", link === "live" ? (status?.warning ?? "") : "");
  byId("simulated").hidden = !status?.simulated;
  showReplay(status?.replay);
  show(byId("radio"), status?.radio ? `${status.radio}, ${status.mode} mode` : "");
  document.body.classList.toggle("unheard", link !== "live");
  showLevels(status);
  showHealth(status, isSeeing(update));
}

// Gives [state, tone, notice]. A radar that said that it stopped is known to have, even once the server is gone.
function situation(update) {
  const { link, status } = update;
  if (status?.state === "stopped") {
    if (status.replay?.share === 1) return ["ended", "replay", "The recording has ended."];
    const cause = status.detail ? `: ${status.detail}` : "";
    return ["stopped", "bad", `The radar has stopped${cause}. This page resumes when it starts again.`];
  }
  if (link !== "live") return [link, "bad", NOTICES[link]];
  if (status?.state === "running") return status.replay ? ["replaying", "replay", ""] : ["running", "good", status.detail];
  return [status?.state ?? "starting", "", isSeeing(update) ? "" : (status?.detail ?? "")];
}

function showReplay(replay) {
  byId("replay").hidden = !replay;
  if (!replay) return;
  const date = new Date(1000 * replay.timestamp).toLocaleString([], { dateStyle: "medium", timeStyle: "medium" });
  const position = `${Math.floor(replay.position_s / 60)}:${String(Math.floor(replay.position_s % 60)).padStart(2, "0")}`;
  show(byId("replay"), `Replay of ${date} · ${position} (${Math.floor(100 * replay.share)} %)`);
}

function showList(id, entries) {
  showUnlessSelected(id, entries.map(([name, value, tone = ""]) => tag("div", [tag("dt", name), tag("dd", value, { class: tone })])));
}

// What to watch while aiming the antennas.
function showLevels(status) {
  const share = status?.frames_processed || status?.frames_dropped ? status.interference_share : null;
  showList("levels", [
    ["Leakage", optional(status?.leakage_dbfs, "dBFS", 1), status?.clipping ? "bad" : ""],
    ["Transmit gain", optional(status?.tx_gain_db, "dB", 1)],
    ["Receive gain", optional(status?.rx_gain_db, "dB")],
    ["Lost to interference", optional(share && 100 * share, "%"), share > NOTABLE_INTERFERENCE ? "warn" : ""],
  ]);
}

function showHealth(status, seeing) {
  if (!status) return showList("health", []);
  const lock = status.leakage_snr_db ? `locked at ${optional(status.leakage_snr_db, "dB")}` : "locked";
  const interfered = status.frames_interfered ? ` (${status.frames_interfered} to interference)` : "";
  const ofLastFrame = seeing ? "" : "old";
  showList("health", [
    ["Lock", status.locked ? lock : "none", status.locked ? "good" : "bad"],
    ["Clipping", status.clipping ? "yes" : "no", status.clipping ? "bad" : "good"],
    ["Frame rate", optional(status.frames_processed ? status.frame_rate_hz : null, "/s", status.frame_rate_hz < 100 ? 1 : 0)],
    ["Frames processed", status.frames_processed],
    ["Frames dropped", `${status.frames_dropped}${interfered}`, status.frames_dropped ? "bad" : ""],
    ["Overflows, slips, reconnects", `${status.overflows}, ${status.slips}, ${status.reconnects}`],
    ["Noise", optional(status.noise_db, "dB"), ofLastFrame],
    ...(status.replay ? [] : [["Latency", optional(status.latency_s && 1000 * status.latency_s, "ms"), ofLastFrame]]),
    ["Ring fill", optional(100 * status.ring_fill, "%")],
  ]);
}
