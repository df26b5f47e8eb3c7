// Which part of a plot is shown. It keeps a chosen track in view.

const MOST_ZOOM = 200;
const EDGE_SHARE = 0.15; // A followed track stays this far inside the view, which leaves room for its label.
const EDGE_OF_ANY_ZOOM = 0.999;

export class Zoom {
  #chosen = null; // The limits [across, up] that the user chose, a function that gives them, or null for the whole.
  #drawn = null;
  #letGo = false; // The user has moved the view off the followed track.

  // With `sameScale`, a unit is as long across as it is up.
  constructor(canvas, redraw, { sameScale = false } = {}) {
    Object.assign(this, { canvas, redraw, sameScale });
  }

  get chosen() {
    return this.#chosen;
  }

  get box() {
    return this.#drawn?.box;
  }

  show(limits) {
    this.#chosen = limits;
    this.followAgain();
    this.redraw();
  }

  followAgain() {
    this.#letGo = false;
  }

  forget() {
    this.#chosen = this.#drawn = null;
  }

  // The parts of the two `whole` axes to draw in `box`. A target is {id, place: [across, up], followed}.
  within(box, whole, targets) {
    const limits = typeof this.#chosen === "function" ? this.#chosen() : this.#chosen;
    let shown = this.#fitted(box, whole, limits ?? whole);
    const followed = targets.find((target) => target.followed)?.place;
    if (limits && followed) {
      if (holds(shown, followed, EDGE_SHARE)) this.#letGo = false;
      if (!this.#letGo) shown = this.#fitted(box, whole, shown.map((axis, index) => including(axis, followed[index])));
      if (limits === this.#chosen) this.#chosen = shown;
    }
    this.#drawn = { box, whole, shown, targets };
    return shown;
  }

  // Magnifies by `factor` and brings what lay at the pixel `from` to the pixel `to`, along the `axes` that are true.
  move(factor, from, to = from, axes = [true, true]) {
    if (!this.#drawn) return;
    const { whole, shown } = this.#drawn;
    const [before, after] = [this.#shares(from), this.#shares(to)];
    const limits = shown.map((axis, index) => {
      if (!axes[index] && !this.sameScale) return axis;
      const width = Math.max(span(axis) / factor, span(whole[index]) / MOST_ZOOM);
      const low = axis.low + before[index] * span(axis) - after[index] * width;
      return { low, high: low + width };
    });
    this.#chosen = limits.every((axis, index) => span(axis) > EDGE_OF_ANY_ZOOM * span(whole[index])) ? null : limits;
    if (factor === 1) this.#letGo = true;
    this.redraw();
  }

  // Magnifies about what there is to see: the followed track, or else the track that is most amid those in view.
  magnify(factor) {
    if (!this.#drawn) return;
    const { box, shown, targets } = this.#drawn;
    const middle = [box.left + box.width / 2, box.top + box.height / 2];
    const seen = targets.filter(({ place }) => holds(shown, place, 0));
    const followed = seen.filter((target) => target.followed);
    const pixels = (followed.length ? followed : seen).map(({ place }) => this.#pixelOf(place));
    const apart = (pixel) => pixels.reduce((sum, other) => sum + distance(pixel, other), 0);
    this.move(factor, (factor > 1 && pixels.toSorted((a, b) => apart(a) - apart(b))[0]) || middle, middle);
  }

  // Which axes a gesture that starts at this pixel moves: over an axis, only that one.
  axesAt(pixel) {
    return this.#drawn ? this.#shares(pixel).map((share) => share >= 0) : [false, false];
  }

  valueAt(pixel) {
    return this.#drawn && this.#shares(pixel).map((share, index) => this.#drawn.shown[index].low + share * span(this.#drawn.shown[index]));
  }

  // The id of the track nearest to this pixel, or null if there is none within `reach` pixels.
  trackAt(pixel, reach) {
    const away = ({ place, path = [place] }) => Math.min(...path.map((point) => distance(pixel, this.#pixelOf(point))));
    return this.#drawn?.targets.filter((target) => away(target) < reach).sort((a, b) => away(a) - away(b))[0]?.id ?? null;
  }

  #fitted(box, whole, limits) {
    const fitted = whole.map((axis, index) => ({ ...axis, ...confine(limits[index], axis) }));
    if (this.sameScale) {
      const half = (span(fitted[0]) * box.height) / box.width / 2;
      const middle = (fitted[1].low + fitted[1].high) / 2;
      Object.assign(fitted[1], { low: middle - half, high: middle + half });
    }
    return fitted;
  }

  #shares([x, y]) {
    const { box } = this.#drawn;
    return [(x - box.left) / box.width, 1 - (y - box.top) / box.height];
  }

  #pixelOf(place) {
    const { box, shown } = this.#drawn;
    const [across, up] = place.map((value, index) => (value - shown[index].low) / span(shown[index]));
    return [box.left + across * box.width, box.top + (1 - up) * box.height];
  }
}

export const distance = ([x1, y1], [x2, y2]) => Math.hypot(x2 - x1, y2 - y1);
const span = ({ low, high }) => high - low;

function holds(axes, place, edgeShare) {
  return axes.every((axis, index) => Math.abs(place[index] - (axis.low + axis.high) / 2) <= (0.5 - edgeShare) * span(axis));
}

// The axis, shifted as little as it must be.
function including(axis, value) {
  const edge = EDGE_SHARE * span(axis);
  const shift = Math.min(0, value - edge - axis.low) + Math.max(0, value + edge - axis.high);
  return { low: axis.low + shift, high: axis.high + shift };
}

function confine(limits, whole) {
  const width = Math.min(span(limits), span(whole));
  const low = Math.max(whole.low, Math.min(limits.low, whole.high - width));
  return { low, high: low + width };
}
