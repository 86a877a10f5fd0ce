// The page being edited: its picture, the things on it by their keys, and which of them are selected.

import { build, isEditable, show, viewport } from "../diagram.js";
import { $, html, svg } from "../dom.js";
import { report } from "../notices.js";
import { ask, oneAtATime } from "../server.js";
import { state, update, watch } from "../state.js";
import { afterRun, currentKey, inTurn, renamed } from "./edits.js";

/**
 * A symbol has `at`, and a flow its `pipe` and the `stocks` at its ends. A connector has `ends`.
 * What can be resized has a `box`: its left, top, width and height.
 * `shift` is how far it has been dragged since it was drawn.
 * @typedef {{key: string, element: any, at?: number[], pipe?: number[][], stocks?: (string | null)[],
 *   ends?: string[], isOffer?: boolean, box?: number[], shift?: number[]}} Thing
 */

export const container = $("#diagram");
/** @type {Map<string, Thing>} */
export const things = new Map();
/** What a gesture draws while it lasts. */
export const sketches = svg("g", { class: "sketches" });
const handles = svg("g", { class: "handles" });
const welcome = html(
  "p",
  { id: "welcome" },
  html("b", {}, "This page is empty."),
  "Choose Stock above, and click here to place it. Then choose Flow, and drag from an empty place into the stock.",
);
/** @type {Promise<void>} */
let gesture = Promise.resolve();

/** The picture stays as it is until the function that this gives is called. */
export function holdPicture() {
  let release;
  gesture = new Promise((resolve) => (release = resolve));
  return release;
}

/** @param {Element | null} element */
export const thingOf = (element) => things.get(element?.closest("[data-key]")?.getAttribute("data-key"));

export const selectedThings = () => [...things.values()].filter(({ key }) => state.selection.includes(currentKey(key)));

/** @param {string[]} keys */
export function select(keys) {
  if (String(keys.map(currentKey)) !== String(state.selection)) update({ selection: keys.map(currentKey) });
}

export const redraw = oneAtATime(async () => {
  await afterRun();
  const { file, place } = state;
  if (!file || !isEditable()) return;
  const slow = setTimeout(() => (container.ariaBusy = things.size === 0), 150);
  const answer = await ask("sheet", { module: place.module }).catch(report);
  clearTimeout(slow);
  container.ariaBusy = false;
  await gesture;
  await inTurn(() => null); // an edit on its way makes this picture out of date
  if (answer && file === state.file && place === state.place) draw(answer, place);
});

function draw(answer, place) {
  const picture = build(answer.svg);
  things.clear();
  renamed.clear();
  picture.querySelectorAll(":scope > g").forEach((element, number) => {
    const thing = { ...answer.things[number], element };
    things.set((element.dataset.key = thing.key), thing);
    element.classList.toggle("offer", Boolean(thing.isOffer));
    if (thing.ends) element.append(svg("path", { class: "reach", d: element.firstElementChild.getAttribute("d") }));
  });
  sketches.replaceChildren();
  picture.append(handles, sketches);
  show(picture, place);
  const { clientWidth, clientHeight } = container;
  const blank = { x: clientWidth / 2, y: clientHeight / 2, scale: 1.25 };
  viewport.set(viewport.view ?? (things.size ? viewport.current : blank)); // so that no edit moves the page
  if (!things.size) container.append(welcome);
  select(state.selection.filter((key) => things.has(key)));
  showSelection();
}

function showSelection() {
  const selected = new Set(selectedThings());
  for (const thing of things.values()) thing.element.classList.toggle("picked", selected.has(thing));
  const [{ pipe = [], box = null } = {}] = selected.size === 1 ? selected : [];
  const tips = pipe.length ? { source: pipe[0], target: pipe.at(-1) } : {};
  handles.replaceChildren(...Object.entries(tips).map(([end, [cx, cy]]) => svg("circle", { "data-end": end, cx, cy, r: 5 })));
  if (!box) return;
  const [x, y, width, height] = box;
  handles.append(svg("rect", { class: "extent", x, y, width, height }), svg("rect", { class: "corner", x: x + width - 2, y: y + height - 2, width: 8, height: 8 }));
}

watch(["place"], () => {
  things.clear();
  select([]);
});
watch(["file", "place"], redraw);
watch(["selection"], showSelection);
watch(["inspected"], () => state.inspected && select([`variable:${state.inspected.names[0]}`]));
