// What the pointer does on the page. A drag is previewed here, and becomes one edit when it is let go.

import { showModule } from "../actions.js";
import { isEditable, viewport } from "../diagram.js";
import { setAttributes, svg } from "../dom.js";
import { tell } from "../notices.js";
import { state } from "../state.js";
import { currentKey, edit } from "./edits.js";
import { focusField, focusOnceMade } from "./panel.js";
import { container, holdPicture, redraw, select, selectedThings, sketches, thingOf, things } from "./sheet.js";
import { chooseTool, tool } from "./tools.js";

/**
 * @typedef {number[]} Point
 * @typedef {{drag?: (to: Point, event: PointerEvent) => void, drop?: (to: Point, event: PointerEvent) => any,
 *   click?: (at: Point, event: PointerEvent) => any}} Gesture
 */

const [DRAG_PIXELS, ALIGN_PIXELS, NEW_PIPE, NEW_SECTOR] = [4, 6, 120, [300, 200]];
const minus = (a, b) => [a[0] - b[0], a[1] - b[1]];
const plus = (a, b) => [a[0] + b[0], a[1] + b[1]];
const isStock = (thing) => thing?.element.dataset.kind === "stock";
const sketch = (kind) => sketches.appendChild(svg("path", { class: kind }));

/** The symbol under the pointer, though a connector may lie over it. */
const symbolUnder = ({ clientX, clientY }) => document.elementsFromPoint(clientX, clientY).map(thingOf).find((thing) => thing?.at);

const endUnder = (point, event) => (isStock(symbolUnder(event)) ? symbolUnder(event).key : point.map(Math.round));

/** @param {import("./edits.js").Edit} details */
function make(details, field = null) {
  chooseTool("select");
  return field ? focusOnceMade(edit(details), field) : edit(details);
}

/** @returns {Gesture} */
function placing(kind) {
  const click = (point) => {
    const at = aligned(point, symbolPoints([]));
    return kind === "note" ? make({ do: "note", at }, "Text") : make({ do: "add", kind, at }, "Name");
  };
  return { click, drop: click };
}

/** @returns {Gesture} */
function ghosting(event) {
  const original = symbolUnder(event);
  const name = tool.ghostOf ?? (original?.key.includes("variable:") ? original.element.dataset.name : null);
  const drop = (at) => name && make({ do: "ghost", name, at: at.map(Math.round) });
  return { drop, click: tool.ghostOf ? drop : () => chooseTool("ghost", name) };
}

/** @returns {Gesture} */
function piping(from, finish) {
  const line = sketch("pipe");
  return { drag: (to) => setAttributes(line, { d: `M${from}L${to}` }), drop: (to, event) => finish(endUnder(to, event)) };
}

/** @returns {Gesture} */
function flowing(start, event) {
  const source = endUnder(start, event);
  const finish = (target) => make({ do: "flow", source, target }, "Name");
  return { ...piping(start, finish), click: () => finish(plus(start, [NEW_PIPE, 0])) };
}

/** @returns {Gesture} */
function linking(event) {
  const [source, line] = [symbolUnder(event), sketch("link")];
  const miss = () => tell("Drag a connector from one symbol to another.");
  const drop = (_, last) => {
    const target = symbolUnder(last);
    return source && target ? make({ do: "link", source: source.key, target: target.key }, "equation") : miss();
  };
  return { drag: (to) => source && setAttributes(line, { d: `M${source.at}L${to}` }), drop, click: miss };
}

/** @returns {Gesture} */
function bending({ key, ends = [] }, click) {
  const [[from, to], line] = [ends.map((end) => things.get(end).at), sketch("link")];
  const control = (through) => minus(plus(through, through), plus(from, to).map((sum) => sum / 2));
  return {
    drag: (through) => setAttributes(line, { d: `M${from}Q${control(through)} ${to}` }),
    drop: (through) => edit({ do: "bend", key, through }),
    click,
  };
}

const symbolPoints = (except) => [...things.values()].filter((thing) => thing.at && !except.includes(thing)).map(({ at }) => at);

/** A point that is almost in line with another symbol is put in line. */
function aligned(point, others) {
  const reach = ALIGN_PIXELS / viewport.current.scale;
  return point.map((value, axis) => others.find((other) => Math.abs(other[axis] - value) < reach)?.[axis] ?? Math.round(value));
}

/** Connectors and pipes that are stretched show as plain lines until the server has drawn them again. */
function moving(grabbed, start, click) {
  const chosen = selectedThings().filter(({ ends }) => !ends);
  const keys = new Set(chosen.map(({ key }) => key));
  const attached = ({ stocks = [] }) => stocks.filter(Boolean);
  for (const thing of things.values()) {
    if (attached(thing).length && attached(thing).every((stock) => keys.has(stock))) keys.add(thing.key);
  }
  const all = [...things.values()];
  const carried = all.filter(({ key, ends }) => keys.has(key) || ends?.every((end) => keys.has(end)));
  const joins = all.flatMap((thing) => (thing.ends ? [thing.ends] : attached(thing).map((stock) => [stock, thing.key])).map((ends) => ({ thing, ends })));
  const stretched = joins.filter(({ ends }) => keys.has(ends[0]) !== keys.has(ends[1]));
  const lines = stretched.map(({ thing }) => sketch(thing.ends ? "link" : "pipe"));
  const others = symbolPoints(carried);
  const offset = (to, { altKey }) => {
    const by = minus(to, start);
    return grabbed.at && !altKey ? minus(aligned(plus(grabbed.at, by), others), grabbed.at) : by;
  };
  /** @type {Gesture["drag"]} */
  const drag = (to, event) => {
    const by = offset(to, event);
    for (const { element, shift = [0, 0] } of carried) element.setAttribute("transform", `translate(${plus(shift, by)})`);
    stretched.forEach(({ thing, ends }, place) => {
      const [from, until] = ends.map((end) => plus(things.get(end).at, keys.has(end) ? by : [0, 0]));
      thing.element.classList.add("stretched");
      lines[place].setAttribute("d", `M${from}L${until}`);
    });
  };
  const drop = (to, event) => {
    const by = offset(to, event);
    for (const thing of carried) Object.assign(thing, { at: thing.at && plus(thing.at, by), shift: plus(thing.shift ?? [0, 0], by) });
    return edit({ do: "move", keys: chosen.map(({ key }) => key), by });
  };
  return { drag, drop, click };
}

/** @returns {Gesture} */
function enclosing(start) {
  const frame = sketch("frame");
  const holds = (point, corner) => point.every((value, axis) => (value - start[axis]) * (value - corner[axis]) <= 0);
  const anchor = ({ at = null, element }) => at ?? [element.getBBox().x, element.getBBox().y];
  return {
    drag: (corner) => setAttributes(frame, outline(start, corner)),
    drop: (corner) => {
      const inside = [...things.values()].filter((thing) => !thing.ends && holds(anchor(thing), corner));
      select([...new Set([...state.selection, ...inside.map(({ key }) => currentKey(key))])]);
    },
  };
}

const outline = (from, to) => ({ d: `M${from}H${to[0]}V${to[1]}H${from[0]}Z` });

/** @returns {Gesture} */
function framing(start) {
  const frame = sketch("frame");
  const drop = (corner) => {
    const at = start.map((value, axis) => Math.round(Math.min(value, corner[axis])));
    return make({ do: "note", at, size: minus(corner, start).map(Math.abs).map(Math.round) }, "Text");
  };
  return { drag: (corner) => setAttributes(frame, outline(start, corner)), drop, click: () => drop(plus(start, NEW_SECTOR)) };
}

/** @returns {Gesture} A stock grows about its middle. */
function resizing({ key, at = null, box = [] }) {
  const frame = sketch("frame");
  const opposite = (corner) => (at ? minus(plus(at, at), corner) : box.slice(0, 2));
  return {
    drag: (corner) => setAttributes(frame, outline(opposite(corner), corner)),
    drop: (corner) => edit({ do: "resize", key, size: minus(corner, opposite(corner)).map(Math.round) }),
  };
}

/** @returns {Gesture | null} Without one, the page is panned. */
function gestureFor(event, start) {
  if (tool.name === "flow") return flowing(start, event);
  if (tool.name === "connector") return linking(event);
  if (tool.name === "ghost") return ghosting(event);
  if (tool.name === "sector") return framing(start);
  if (tool.name !== "select") return placing(tool.name);
  if (event.target.matches(".handles .corner")) return resizing(selectedThings()[0]);
  const [end, thing] = [event.target.dataset.end, symbolUnder(event) ?? thingOf(event.target)];
  if (end) {
    const [{ key, at }] = selectedThings();
    return piping(at, (to) => edit({ do: "attach", key, end, to }));
  }
  const isAdding = event.shiftKey || event.ctrlKey || event.metaKey;
  if (!thing) return isAdding ? enclosing(start) : null;
  const key = currentKey(thing.key);
  const wasSelected = state.selection.includes(key);
  if (!wasSelected) select(isAdding ? [...state.selection, key] : [key]);
  const click = () => wasSelected && select(isAdding ? state.selection.filter((each) => each !== key) : [key]);
  return thing.ends ? bending(thing, click) : moving(thing, start, click);
}

viewport.offerPress = (first) => {
  if (!isEditable() || !viewport.picture) return null;
  container.focus({ preventScroll: true }); // which enters what was being typed
  const start = viewport.pointAt(first);
  const gesture = gestureFor(first, start);
  const listening = new AbortController();
  const [{ signal }, release] = [listening, gesture ? holdPicture() : null];
  let hasMoved = false;
  const stop = () => {
    listening.abort();
    release?.();
  };
  const callOff = () => {
    stop();
    if (hasMoved && gesture) redraw();
  };
  const move = (event) => {
    hasMoved ||= Math.hypot(event.clientX - first.clientX, event.clientY - first.clientY) >= DRAG_PIXELS;
    if (hasMoved) gesture?.drag?.(viewport.pointAt(event), event);
  };
  const finish = async (event) => {
    stop();
    if (!gesture) return hasMoved || select([]);
    const answer = await (hasMoved ? gesture.drop : gesture.click)?.(viewport.pointAt(event), event);
    if (answer === null) redraw(); // it was refused
    if (!answer) sketches.replaceChildren();
  };
  addEventListener("pointermove", move, { signal });
  addEventListener("pointerup", finish, { signal });
  addEventListener("pointercancel", callOff, { signal });
  addEventListener("keydown", ({ key }) => key === "Escape" && callOff(), { signal, capture: true });
  return gesture ? callOff : null;
};

container.addEventListener("dblclick", (event) => {
  const thing = isEditable() ? (symbolUnder(event) ?? thingOf(event.target)) : null;
  if (thing?.element.dataset.kind === "module") showModule(thing.element.dataset.name);
  else if (thing && !thing.ends) focusField(!thing.at ? "Text" : event.target.closest('[data-role="label"]') && !isStock(thing) ? "Name" : "equation");
});
