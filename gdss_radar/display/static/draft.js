// A zone that the user is drawing, and its text for a settings file. The radar itself is never changed from here.

import { byId, press, show } from "./text.js";

const rounded = (valueM) => Math.round(10 * valueM) / 10;
const toml = (value) => (Array.isArray(value) ? `[${value.map(toml).join(", ")}]` : JSON.stringify(value));

export class Draft {
  active = false;
  #corners = [];
  #ranges = [];
  #copied = "";
  #redraw;

  constructor(redraw) {
    this.#redraw = redraw;
    const on = (id, name, action) => byId(id).addEventListener(name, async () => redraw(await action()));
    on("draw", "click", () => ([this.active, this.#corners, this.#ranges] = [!this.active, [], []]));
    on("draft-undo", "click", () => this.#corners.pop() ?? this.#ranges.pop());
    on("draft-copy", "click", () => this.#copy());
    for (const id of ["draft-name", "draft-ignore"]) byId(id).addEventListener("input", redraw);
  }

  addCorner(xM, yM) {
    [this.#corners, this.#ranges] = [[...this.#corners, [xM, yM].map(rounded)], []];
    this.#redraw();
  }

  addRange(rangeM) {
    [this.#corners, this.#ranges] = [[], [...this.#ranges.slice(-1), rounded(Math.max(0, rangeM))]];
    this.#redraw();
  }

  // As far as it has got, in the form of a status message's zones; null before the first click.
  get outline() {
    const named = { name: byId("draft-name").value.trim(), ignore: byId("draft-ignore").checked };
    if (this.#corners.length) return { ...named, polygon_m: this.#corners };
    return this.#ranges.length ? { ...named, range_m: [Math.min(...this.#ranges), Math.max(...this.#ranges)] } : null;
  }

  show(outlines, bearings) {
    press(this.active, "draw");
    byId("draft").hidden = !this.active;
    document.body.classList.toggle("drawing", this.active);
    const lack = this.#lack(outlines, bearings);
    const text = lack ? "" : this.#text();
    if (byId("draft-toml").value !== text) byId("draft-toml").value = text;
    byId("draft-copy").disabled = Boolean(lack);
    show(byId("draft-hint"), lack || `${text === this.#copied ? "Copied. " : ""}Add this to the radar's settings file, and restart it.`);
  }

  #lack(outlines, bearings) {
    const { name, polygon_m, range_m } = this.outline ?? {};
    if (!this.outline) return `Click ${bearings ? "its corners on the plan view, or " : ""}its near and far edge on ${bearings ? "another" : "a"} plot.`;
    if (range_m && range_m[0] === range_m[1]) return "Click its other edge.";
    if (polygon_m && new Set(polygon_m.map(String)).size < 3) return "Click its next corner.";
    if (polygon_m && sidesCross(polygon_m)) return "Its sides cross. Undo, and go round it in order.";
    const taken = ["", "all", ...outlines.map((zone) => zone.name.toLowerCase())];
    return taken.includes(name.toLowerCase()) ? "Give it a name of its own." : "";
  }

  #text() {
    const { name, ignore, ...shape } = this.outline;
    const lines = Object.entries({ name, ...shape, ...(ignore && { ignore }) }).map(([key, value]) => `${key} = ${toml(value)}\n`);
    return `[[zones]]\n${lines.join("")}`;
  }

  // Browsers offer the clipboard only over HTTPS or on loopback. Elsewhere the older way still works.
  async #copy() {
    const field = byId("draft-toml");
    field.select();
    try {
      await navigator.clipboard.writeText(field.value);
    } catch {
      if (!document.execCommand("copy")) return;
    }
    this.#copied = field.value;
  }
}

function sidesCross(corners) {
  const turn = ([[x1, y1], [x2, y2]], [x, y]) => (x2 - x1) * (y - y1) - (y2 - y1) * (x - x1);
  const parts = (side, [start, end]) => turn(side, start) * turn(side, end) < 0;
  const sides = corners.map((corner, index) => [corner, corners[(index + 1) % corners.length]]);
  return sides.some((one) => sides.some((other) => parts(one, other) && parts(other, one)));
}
