// How a plot is handled: by wheel, pinch, drag, click, keys and buttons.

import { distance } from "./zoom.js";

const BUTTON_FACTOR = 2;
const DOUBLINGS_PER_WHEEL_PIXEL = 1 / 250;
const PIXELS_PER_WHEEL_LINE = 30;
const CLICK_SLACK_PIXELS = 6;
const KEY_STEP_SHARE = 0.1;
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

const pixelOf = (event) => [event.offsetX, event.offsetY];

export class Gestures {
  #zoom;
  #pointers = new Map();
  #start = null; // Of the present gesture: {pixel, axes, isClick}.
  #resting = [];

  constructor(zoom, onClick) {
    this.#zoom = zoom;
    const on = (name, listener) => zoom.canvas.addEventListener(name, listener, { passive: false });
    on("wheel", (event) => this.#wheel(event));
    on("dblclick", () => zoom.show(null));
    on("pointerdown", (event) => this.#press(event));
    on("pointermove", (event) => this.#drag(event));
    on("pointerup", (event) => this.#pointers.has(event.pointerId) && this.#start.isClick && onClick(this.#start.pixel));
    on("lostpointercapture", (event) => this.#pointers.delete(event.pointerId));
    on("keydown", (event) => this.#key(event));
    this.#addButtons(zoom.canvas.closest("section").querySelector(".controls"));
  }

  // Not `disabled`, which would take the focus from a button that has just been pressed.
  showZoom() {
    const whole = this.#zoom.chosen === null;
    this.#zoom.canvas.classList.toggle("zoomed", !whole);
    for (const button of this.#resting) button.setAttribute("aria-disabled", whole);
  }

  #wheel(event) {
    if (event.deltaY > 0 && !this.#zoom.chosen) return; // Nothing to zoom out of, so the page may scroll.
    event.preventDefault();
    const [pixels, pixel] = [event.deltaY * (event.deltaMode ? PIXELS_PER_WHEEL_LINE : 1), pixelOf(event)];
    this.#zoom.move(2 ** (-pixels * DOUBLINGS_PER_WHEEL_PIXEL), pixel, pixel, this.#zoom.axesAt(pixel));
  }

  #press(event) {
    if (event.button !== 0) return;
    this.#zoom.canvas.setPointerCapture(event.pointerId);
    this.#start = { pixel: pixelOf(event), axes: this.#zoom.axesAt(pixelOf(event)), isClick: this.#pointers.size === 0 };
    this.#pointers.set(event.pointerId, pixelOf(event));
  }

  #drag(event) {
    if (!this.#pointers.has(event.pointerId)) return;
    if (this.#start.isClick && distance(this.#start.pixel, pixelOf(event)) < CLICK_SLACK_PIXELS) return;
    this.#start.isClick = false;
    const before = grip([...this.#pointers.values()]);
    this.#pointers.set(event.pointerId, pixelOf(event));
    const after = grip([...this.#pointers.values()]);
    this.#zoom.move(after.spread / before.spread, before.middle, after.middle, this.#start.axes);
  }

  #key(event) {
    const [zoom, arrow] = [this.#zoom, ARROWS[event.key]];
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (arrow && zoom.chosen && zoom.box) zoom.move(1, [0, 0], [zoom.box.width, zoom.box.height].map((size, index) => KEY_STEP_SHARE * size * arrow[index]));
    else if (["+", "="].includes(event.key)) zoom.magnify(BUTTON_FACTOR);
    else if (event.key === "-") zoom.magnify(1 / BUTTON_FACTOR);
    else if (event.key === "0") zoom.show(null);
    else return;
    event.preventDefault();
  }

  #addButtons(controls) {
    const button = (textContent, title, onclick) => Object.assign(document.createElement("button"), { textContent, title, onclick });
    const zoomIn = button("+", "Zoom in (or scroll, pinch, or press +). Drag or arrow keys then pan.", () => this.#zoom.magnify(BUTTON_FACTOR));
    this.#resting = [
      button("−", "Zoom out", () => this.#zoom.magnify(1 / BUTTON_FACTOR)),
      button("All", "Show everything (or press 0)", () => this.#zoom.show(null)),
    ];
    const group = Object.assign(document.createElement("span"), { className: "choice" });
    group.append(zoomIn, ...this.#resting);
    controls.append(group);
    this.#zoom.canvas.closest("section").addEventListener("keydown", (event) => group.contains(event.target) && this.#key(event));
  }
}

// Where one or two fingers hold the plot.
function grip([[x1, y1], [x2, y2] = [x1, y1]]) {
  return { middle: [(x1 + x2) / 2, (y1 + y2) / 2], spread: Math.max(1, Math.hypot(x2 - x1, y2 - y1)) };
}
