// A graphical function that can be reshaped: by dragging, sketching, typing, pasting or keys.

import { readColumns } from "./columns.js";
import { html, setAttributes, setText, svg, textButton } from "./dom.js";
import { figure, roundStep, tickLabel, ticks, tidy } from "./numbers.js";

/**
 * @typedef {{x: number[], y: number[], kind: string}} Curve
 * @typedef {{x: number, y?: number} | null} Point Where the run is. Without `y`, it is read from the curve.
 * @typedef {(curve: Curve) => void} Listener
 */

const KINDS = { continuous: "Lines", extrapolate: "Lines, extended", discrete: "Steps" };
const HELP =
  "Drag a point, or double-click to add one. With the keys: ← → choose a point, ↑ ↓ move it, Shift with ← → moves it " +
  "sideways, Enter adds one and Delete removes it. Paste two columns to replace them all.";
const FIXED_HELP = "Drag a point up or down. With the keys: ← → choose a point, and ↑ ↓ move it.";
const [HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [160, 38, 10, 8, 18];
const [REACH_PIXELS, MOST_DOTS, KEY_STEPS, FEWEST_SKETCHED] = [14, 80, 50, 11];

/**
 * `onChange` hears each finished change, and `onInput` each move of a drag too. The element has `show(curve)`, for a
 * change made elsewhere, and `showPoint(point)`.
 * @param {{x: number[], y: number[], kind?: string, point?: Point, onChange: Listener, onInput?: Listener, label?: string,
 *   isFixed?: boolean}} options The points of a curve that `isFixed` move only up and down.
 */
export function curveEditor({
  x,
  y,
  kind = "continuous",
  point = null,
  onChange,
  onInput,
  label = "Graphical function",
  isFixed = false,
}) {
  const editor = new CurveEditor({ x, y, kind }, point, { onChange, onInput }, label, isFixed);
  return Object.assign(editor.element, {
    show: (/** @type {Curve} */ curve) => editor.show(curve),
    showPoint: (/** @type {Point} */ present) => editor.showPoint(present),
  });
}

/**
 * The curve's value, as a run reads it.
 * @param {Curve} curve
 * @param {number} input
 */
export function valueAt({ x, y, kind }, input) {
  const below = x.findLastIndex((each) => each <= input);
  const isOutside = below < 0 || below === x.length - 1;
  if (kind === "discrete" || x.length < 2 || (isOutside && kind !== "extrapolate")) return y[Math.max(0, below)];
  const at = clamp(below, 0, x.length - 2);
  return y[at] + ((y[at + 1] - y[at]) * (input - x[at])) / (x[at + 1] - x[at] || Infinity);
}

class CurveEditor {
  chosen = 0;
  width = 0;
  isDragging = false;
  /** @type {{x: number[], y: number[]}} */
  ranges = { x: [], y: [] };

  /**
   * @param {Curve} curve
   * @param {Point} point
   * @param {{onChange: Listener, onInput?: Listener}} listeners
   * @param {string} label
   * @param {boolean} isFixed
   */
  constructor(curve, point, listeners, label, isFixed) {
    const help = isFixed ? FIXED_HELP : HELP;
    this.isFixed = isFixed;
    this.curve = curve;
    this.point = point;
    this.listeners = listeners;
    this.picture = svg("svg", { height: HEIGHT, width: "100%", "aria-hidden": true });
    this.marker = svg(
      "g",
      { class: "present" },
      svg("path", { d: `M0 ${TOP}V${HEIGHT - BOTTOM}` }),
      svg("circle", { r: 4 }),
    );
    this.area = html(
      "div",
      {
        class: "area",
        tabindex: 0,
        role: "application",
        title: help,
        "aria-label": `${label}. ${help}`,
        onpointerdown: (event) => event.button === 0 && this.press(event),
        ondblclick: (event) => this.pointNear(event) < 0 && this.add(...this.under(event)),
        onkeydown: (event) => this.key(event),
      },
      this.picture,
    );
    const box = (name, onchange) => html("input", { type: "number", step: "any", "aria-label": name, onchange });
    this.boxes = ["x", "y"].map((axis) => box(`${axis} of the chosen point`, () => this.typePoint()));
    this.limits = ["x", "y"].map((axis) => ["from", "to"].map((end) => box(`${axis} ${end}`, () => this.typeRanges())));
    this.kinds = html(
      "select",
      { "aria-label": "Between the points", onchange: () => this.change({ kind: this.kinds.value }) },
      Object.entries(KINDS).map(([value, words]) => html("option", { value }, words)),
    );
    this.sketch = textButton("Sketch", "Draw across the graph to set every point that you pass", () => {
      this.sketch.ariaPressed = String(this.sketch.ariaPressed !== "true");
    });
    this.sketch.ariaPressed = "false";
    this.table = html("textarea", {
      rows: 5,
      "aria-label": "Points, as two columns",
      onchange: () => this.read(this.table.value),
    });
    this.reading = html("span", { class: "reading number" });
    this.message = html("p", { class: "message", role: "status" });
    const add = textButton("+", "Add a point", () => this.addBeside());
    const remove = textButton("−", "Remove the chosen point", () => this.remove());
    add.hidden = remove.hidden = this.kinds.hidden = this.boxes[0].readOnly = isFixed;
    const ranges = this.limits.map(([from, to], axis) => html("p", {}, `${"xy"[axis]} from`, from, "to", to));
    this.element = html(
      "div",
      { class: "curve", onpaste: (event) => this.paste(event) },
      this.area,
      html("p", {}, "x", this.boxes[0], "y", this.boxes[1], add, remove, this.sketch, this.reading),
      html("details", {}, html("summary", {}, "Axes and points"), ranges, html("p", {}, this.kinds), this.table),
      this.message,
    );
    this.fit();
    new ResizeObserver(([{ contentRect }]) => {
      this.width = contentRect.width;
      this.draw();
    }).observe(this.area);
  }

  /** @param {Curve} curve */
  show({ x, y, kind }) {
    if (this.isDragging || String([x, y, kind]) === String([this.curve.x, this.curve.y, this.curve.kind])) return;
    this.curve = { x, y, kind };
    this.widen();
    this.draw();
  }

  /** @param {Point} point */
  showPoint(point) {
    this.point = point;
    const isKnown = Number.isFinite(point?.x) && this.width > 0;
    setAttributes(this.marker, { visibility: isKnown ? "visible" : "hidden" });
    if (!isKnown) return setText(this.reading, "");
    const value = point.y ?? valueAt(this.curve, point.x);
    const [x, y] = [clamp(point.x, ...ends(this.ranges.x)), clamp(value, ...ends(this.ranges.y))];
    setAttributes(this.marker, { transform: `translate(${this.across(x)})` });
    setAttributes(this.marker.lastChild, { cy: this.up(y) });
    setText(this.reading, `now ${figure(point.x)} → ${figure(value)}${x === point.x ? "" : ", off the graph"}`);
  }

  fit() {
    const { x, y } = this.curve;
    this.ranges = { x: x.at(-1) > x[0] ? [x[0], x.at(-1)] : [x[0], x[0] + 1], y: roomFor(y) };
  }

  /** Axes only grow, so that the curve does not jump under the hand. */
  widen() {
    for (const axis of ["x", "y"]) {
      const [[low, high], [least, most]] = [this.ranges[axis], ends(this.curve[axis])];
      if (least < low || most > high) this.ranges[axis] = [Math.min(low, least), Math.max(high, most)];
    }
  }

  across = (x) => LEFT + shareOf(x, this.ranges.x) * (this.width - LEFT - RIGHT);

  up = (y) => HEIGHT - BOTTOM - shareOf(y, this.ranges.y) * (HEIGHT - TOP - BOTTOM);

  draw() {
    const { x, y, kind } = this.curve;
    this.chosen = clamp(this.chosen, 0, x.length - 1);
    this.boxes.forEach((box, axis) => (box.value = [x, y][axis][this.chosen]));
    this.limits.forEach((pair, axis) => pair.forEach((box, end) => (box.value = this.ranges["xy"[axis]][end])));
    this.kinds.value = kind;
    this.table.value = x.map((each, place) => `${each}\t${y[place]}`).join("\n");
    if (!this.width) return;
    const [low, high] = this.ranges.x;
    const corners = [
      [low, valueAt(this.curve, low)],
      ...x.map((each, place) => [each, y[place]]),
      [high, valueAt(this.curve, high)],
    ];
    const course = corners.map(([a, b], place) =>
      place && kind === "discrete"
        ? `H${this.across(a)}V${this.up(b)}`
        : `${place ? "L" : "M"}${this.across(a)} ${this.up(b)}`,
    );
    const dot = (each, place) =>
      (x.length <= MOST_DOTS || place === this.chosen) &&
      svg("circle", {
        class: place === this.chosen ? "dot chosen" : "dot",
        cx: this.across(each),
        cy: this.up(y[place]),
        r: 3.5,
      });
    this.picture.replaceChildren(
      ...ticks(...ends(this.ranges.y), 5).flatMap((value) => [
        svg("path", { class: "grid", d: `M${LEFT} ${this.up(value)}H${this.width - RIGHT}` }),
        svg("text", { x: LEFT - 6, y: this.up(value) + 3.5, "text-anchor": "end" }, tickLabel(value)),
      ]),
      ...ticks(low, high, Math.max(2, this.width / 55)).flatMap((value) => [
        svg("path", { class: "grid", d: `M${this.across(value)} ${TOP}V${HEIGHT - BOTTOM}` }),
        svg("text", { x: this.across(value), y: HEIGHT - 4, "text-anchor": "middle" }, tickLabel(value)),
      ]),
      svg("path", { class: "course", d: course.join("") }),
      svg("g", {}, x.map(dot)),
      this.marker,
    );
    this.showPoint(this.point);
  }

  /** @param {Partial<Curve>} parts */
  change(parts, isRefitted = false) {
    if (this.isFixed && parts.x && String(parts.x) !== String(this.curve.x)) {
      this.draw();
      return this.say("On this page the points only move up and down.", true);
    }
    this.curve = { ...this.curve, ...parts };
    if (isRefitted) this.fit();
    this.say("");
    this.widen();
    this.draw();
    (this.isDragging ? this.listeners.onInput : this.listeners.onChange)?.(this.curve);
  }

  say(words, isFault = false) {
    setText(this.message, words);
    this.message.classList.toggle("fault", isFault);
  }

  /** The chosen point stays between its neighbours. */
  move(toX, toY) {
    const [{ x, y }, at] = [this.curve, this.chosen];
    const isBetween = toX > (x[at - 1] ?? -Infinity) && toX < (x[at + 1] ?? Infinity);
    this.change({ x: x.with(at, isBetween ? toX : x[at]), y: y.with(at, toY) });
  }

  add(atX, atY, { x, y } = this.curve) {
    const at = (this.chosen = x.findLastIndex((each) => each <= atX) + 1);
    this.change({ x: x.toSpliced(at, 0, atX), y: y.toSpliced(at, 0, atY) });
  }

  addBeside() {
    const { x } = this.curve;
    const at = Math.min(this.chosen, x.length - 2);
    const middle = tidy(at < 0 ? x[0] + 1 : x[at] / 2 + x[at + 1] / 2);
    this.add(middle, tidy(valueAt(this.curve, middle)));
  }

  without(at) {
    return { ...this.curve, x: this.curve.x.toSpliced(at, 1), y: this.curve.y.toSpliced(at, 1) };
  }

  remove() {
    if (this.curve.x.length > 2) this.change(this.without(this.chosen));
    else this.say("A curve needs two points.", true);
  }

  /** The values under the pointer, no finer than a pixel or so. */
  under({ clientX, clientY }) {
    const { left, top } = this.picture.getBoundingClientRect();
    const shares = [
      (clientX - left - LEFT) / (this.width - LEFT - RIGHT),
      (top + HEIGHT - BOTTOM - clientY) / (HEIGHT - TOP - BOTTOM),
    ];
    const [x, y] = [this.ranges.x, this.ranges.y].map(([low, high], axis) => {
      const grain = roundStep((high - low) / 250);
      return clamp(tidy(grain * Math.round((low + shares[axis] * (high - low)) / grain)), low, high);
    });
    return /** @type {[number, number]} */ ([x, y]);
  }

  pointNear({ clientX, clientY }) {
    const { left, top } = this.picture.getBoundingClientRect();
    const { x, y } = this.curve;
    const distances = x.map((each, at) =>
      Math.hypot(left + this.across(each) - clientX, top + this.up(y[at]) - clientY),
    );
    const [least] = ends(distances);
    return least <= REACH_PIXELS ? distances.indexOf(least) : -1;
  }

  /** @param {PointerEvent} start */
  press(start) {
    const follow = this.sketch.ariaPressed === "true" ? this.sketcher(start) : this.dragger(start);
    if (!follow) return;
    const [before, dragging] = [this.curve, new AbortController()];
    const { signal } = dragging;
    const release = () => {
      dragging.abort();
      this.isDragging = false;
      if (this.curve !== before) this.listeners.onChange(this.curve);
    };
    this.isDragging = true;
    this.area.setPointerCapture(start.pointerId);
    this.area.addEventListener("pointermove", follow, { signal });
    this.area.addEventListener("lostpointercapture", release, { signal });
  }

  /** A hand that means to move a point up or down wavers, so x follows only after a clear move sideways. */
  dragger(start) {
    const near = this.pointNear(start);
    if (near < 0) return null;
    this.chosen = near;
    this.draw();
    let isSideways = false;
    return (event) => {
      const [x, y] = this.under(event);
      isSideways ||= !this.isFixed && Math.abs(event.clientX - start.clientX) > REACH_PIXELS;
      this.move(isSideways ? x : this.curve.x[near], y);
    };
  }

  /** Each point that the pointer passes takes its height. A curve with few points gets more first. */
  sketcher(start) {
    const [low, high] = this.ranges.x;
    const isSparse = !this.isFixed && this.curve.x.length < FEWEST_SKETCHED;
    const even = Array.from({ length: 21 }, (_, place) => tidy(low + ((high - low) * place) / 20));
    const added = isSparse ? even.filter((each) => !this.curve.x.includes(each)) : [];
    const points = [
      ...this.curve.x.map((each, at) => [each, this.curve.y[at]]),
      ...added.map((each) => [each, tidy(valueAt(this.curve, each))]),
    ];
    points.sort((a, b) => a[0] - b[0]);
    const x = points.map(([each]) => each);
    let [y, last] = [points.map(([, each]) => each), this.under(start)];
    return (event) => {
      const here = this.under(event);
      const [from, to] = last[0] <= here[0] ? [last, here] : [here, last];
      const stroke = { x: [from[0], to[0]], y: [from[1], to[1]], kind: "continuous" };
      y = y.map((old, at) =>
        from[0] <= x[at] && x[at] <= to[0] ? Number(valueAt(stroke, x[at]).toPrecision(6)) : old,
      );
      last = here;
      this.change({ x, y });
    };
  }

  /** @param {KeyboardEvent} event */
  key(event) {
    const [x, y] = [this.curve.x[this.chosen], this.curve.y[this.chosen]];
    const [right, up] = [this.ranges.x, this.ranges.y].map(([low, high]) => roundStep((high - low) / KEY_STEPS));
    const choose = (at) => {
      this.chosen = at;
      this.draw();
      this.say(`Point ${this.chosen + 1} of ${this.curve.x.length}: ${this.boxes[0].value}, ${this.boxes[1].value}`);
    };
    const sideways = (sign) => (event.shiftKey ? this.move(tidy(x + sign * right), y) : choose(this.chosen + sign));
    const action = {
      ArrowLeft: () => sideways(-1),
      ArrowRight: () => sideways(1),
      ArrowUp: () => this.move(x, tidy(y + up)),
      ArrowDown: () => this.move(x, tidy(y - up)),
      Home: () => choose(0),
      End: () => choose(Infinity),
      Enter: () => this.addBeside(),
      Delete: () => this.remove(),
      Backspace: () => this.remove(),
    }[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    event.stopPropagation();
    action();
  }

  typePoint() {
    const [x, y] = this.boxes.map((box) => box.valueAsNumber);
    if (!Number.isFinite(x + y)) this.draw();
    else if (x === this.curve.x[this.chosen]) this.move(x, y);
    else this.add(x, y, this.without(this.chosen));
  }

  /** An axis always takes in every point. */
  typeRanges() {
    const [x, y] = this.limits.map((pair) => pair.map((box) => box.valueAsNumber));
    if (x[0] < x[1] && y[0] < y[1]) this.ranges = { x, y };
    const typed = String([x, y]);
    this.widen();
    this.draw();
    const isTaken = typed === String([this.ranges.x, this.ranges.y]);
    this.say(isTaken ? "" : "An axis must rise, and take in every point. Move or remove the points first.", true);
  }

  /** @param {ClipboardEvent} event */
  paste(event) {
    const text = event.clipboardData.getData("text");
    if (event.target === this.table || (event.target instanceof HTMLInputElement && !text.trim().includes("\n")))
      return;
    event.preventDefault();
    event.stopPropagation();
    this.read(text);
  }

  read(text) {
    try {
      const { x, y, note } = readColumns(text);
      this.change({ x, y }, true);
      if (this.curve.y === y) this.say(note);
    } catch (error) {
      this.say(error.message, true);
    }
  }
}

const clamp = (value, low, high) => Math.max(low, Math.min(value, high));

const shareOf = (value, range) => (value - range[0]) / (range[1] - range[0]);

/** @returns {[number, number]} */
const ends = (values) =>
  values
    .filter(Number.isFinite)
    .reduce(([low, high], each) => [Math.min(low, each), Math.max(high, each)], [Infinity, -Infinity]);

/** Round limits with room to drag into. They take in zero when that costs little. */
function roomFor(values) {
  const [least, most] = ends(values);
  if (!(least <= most) || (!least && !most)) return [0, 1];
  const step = roundStep((most - least || Math.abs(most)) / 5);
  const low = least >= 0 && least <= most / 2 ? 0 : step * Math.floor(least / step - 0.5);
  return [tidy(low), tidy(step * Math.ceil(most / step + 0.5))];
}
