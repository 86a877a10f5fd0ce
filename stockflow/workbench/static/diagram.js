// The live diagram: which page is on show, and choosing its symbols by pointer or keyboard.

import { inspect, showModule } from "./actions.js";
import { $, html, svg } from "./dom.js";
import { gaugesOf } from "./gauges.js";
import { report } from "./notices.js";
import { ask, oneAtATime } from "./server.js";
import { isEditing, state, update, variableNamed, watch } from "./state.js";
import { holdsMiddle, middleOf, Viewport } from "./viewport.js";

const KINDS = ["stock", "flow", "converter", "variable", "module"];
const BODIES = ["stock", "valve", "converter", "module"].map((role) => `[data-role="${role}"]`).join();
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const [ZOOM, PAN_PIXELS] = [1.3, 60];
const container = $("#diagram");
export const viewport = new Viewport(container);
const views = new Map(); // how each page was left
let symbols = [];
let gauges = [];
let chosen = null;
let shownKey = null;

/** The editor draws the pages of modules, and takes the pointer on them. */
export const isEditable = () => isEditing && !state.place.focus;

export const build = ([tag, attributes, text, children]) => svg(tag, attributes, text, children.map(build));

const load = oneAtATime(async () => {
  const { model, place } = state;
  if (isEditable()) return;
  const slow = setTimeout(() => (container.ariaBusy = true), 150);
  const answer = await ask("diagram", { edition: model.edition, place }).catch(report);
  clearTimeout(slow);
  container.ariaBusy = false;
  if (answer && model === state.model && place === state.place) show(build(answer.svg), place);
});

export function show(picture, place) {
  picture.querySelectorAll(':scope > title, [data-role="paper"]').forEach((part) => part.remove());
  exposeColours(picture);
  container.replaceChildren(picture);
  symbols = [...picture.querySelectorAll("[data-kind]")].filter(({ dataset }) => KINDS.includes(dataset.kind));
  symbols.forEach((symbol, number) => {
    Object.assign(symbol, {
      id: `symbol-${number}`,
      role: "button",
      ariaLabel: `${symbol.dataset.kind} ${symbol.dataset.name}`,
    });
    symbol.classList.add("symbol");
    $(BODIES, symbol)?.classList.add("body");
  });
  picture.querySelectorAll('[data-kind="module"]:not([data-ghost])').forEach(enlargeName);
  gauges = gaugesOf(picture);
  chosen = null;
  if (shownKey) views.set(shownKey, viewport.view);
  const isNewPage = shownKey !== JSON.stringify(place);
  shownKey = JSON.stringify(place);
  viewport.show(picture, views.get(shownKey), centralSymbol());
  showSelection(isNewPage || !isEditable());
  update({ shownPlace: { ...place } });
}

/** An author may use any colour, and the style sheet needs each as a property to adapt it to the dark. */
function exposeColours(picture) {
  for (const paint of ["fill", "stroke"]) {
    for (const part of picture.querySelectorAll(`[${paint}^="#"]`)) part.style.setProperty(`--own-${paint}`, part.getAttribute(paint));
  }
}

/** A module's box has room to spare, and a page of modules is seen from afar. */
function enlargeName(module) {
  const label = $('[data-role="label"]', module);
  const [box, words] = [$(".body", module), label].map((part) => part?.getBBox());
  if (!box || !words || !holdsMiddle(box, words)) return;
  const { x, y } = middleOf(words);
  const scale = Math.max(1, Math.min(1.6, (box.width - 8) / words.width, (box.height - 8) / words.height));
  label.setAttribute("transform", `translate(${x} ${y}) scale(${scale}) translate(${-x} ${-y})`);
}

/** The stock nearest the middle of the stocks, or of all the symbols if the page has no stock. */
function centralSymbol() {
  const stocks = symbols.filter(({ dataset }) => dataset.kind === "stock" && !dataset.ghost);
  const candidates = stocks.length ? stocks : symbols;
  const points = candidates.map(positionOf);
  const distances = points.map((from) => points.reduce((sum, to) => sum + Math.hypot(to.x - from.x, to.y - from.y), 0));
  return candidates[distances.indexOf(Math.min(...distances))];
}

const positionOf = (symbol) => middleOf(($(".body", symbol) ?? symbol).getBBox());

function showCrumbs() {
  const { module, focus } = state.place;
  const trail = [];
  for (let name = focus ? variableNamed(focus).module : (module ?? ""); name !== null; name = trail[0].parent) {
    trail.unshift(state.model.modules.find((other) => other.name === name));
  }
  const here = html("b", {}, focus ? `neighbours of ${focus}` : trail.pop().label);
  const above = trail.flatMap(({ name, label }) => [
    html("button", { class: "quiet", onclick: () => showModule(name) }, label),
    " › ",
  ]);
  const hint = isEditing ? "" : `Click a variable${state.model.modules.length > 1 ? " or a module" : ""}. Drag to pan, scroll to zoom.`;
  $("#crumbs").replaceChildren(...above, here, above.length ? "" : html("span", { class: "faint" }, hint));
}

function showSelection(mayPan = true) {
  const name = state.inspected?.names[0];
  for (const symbol of symbols)
    symbol.classList.toggle("selected", symbol.dataset.name === name && symbol.dataset.kind !== "module");
  if (mayPan && $(".selected", container)) {
    const selected = symbols.filter((symbol) => symbol.matches(".selected"));
    viewport.reveal(
      selected.includes(chosen) ? chosen : (selected.find(({ dataset }) => !dataset.ghost) ?? selected[0]),
    );
  }
  showLoop();
}

/** A module stands for whatever part of the loop lies inside it. */
function showLoop() {
  const variables = (state.loop ?? []).map(variableNamed).filter(Boolean);
  const standIns = variables.map(({ name, module }) => {
    const names = [name];
    for (let inside = module; inside; inside = state.model.modules.find((other) => other.name === inside).parent)
      names.push(inside);
    return names;
  });
  const isLink = (from, to) =>
    standIns.some((names, place) => names.includes(to) && standIns.at(place - 1).includes(from));
  for (const item of container.querySelectorAll("[data-name]")) {
    const { name, target } = item.dataset;
    item.classList.toggle("looped", target ? isLink(name, target) : standIns.some((names) => names.includes(name)));
  }
}

function open(symbol) {
  choose(symbol);
  if (symbol.dataset.kind === "module") showModule(symbol.dataset.name);
  else inspect(symbol.dataset.name);
}

function choose(symbol) {
  if (!symbol) return;
  chosen?.classList.remove("chosen");
  (chosen = symbol).classList.add("chosen");
  container.setAttribute("aria-activedescendant", symbol.id);
}

/** Chooses the nearest symbol in a direction, counting a sideways offset double. */
function move([right, down]) {
  const from = chosen && positionOf(chosen);
  const costs = !from
    ? []
    : symbols.map(positionOf).map(({ x, y }) => {
        const ahead = (x - from.x) * right + (y - from.y) * down;
        return ahead > 1 ? ahead + 2 * Math.abs((x - from.x) * down + (y - from.y) * right) : Infinity;
      });
  const least = Math.min(...costs);
  choose(from ? least < Infinity && symbols[costs.indexOf(least)] : centralSymbol());
  if (chosen) viewport.reveal(chosen);
}

const KEYS = {
  Enter: () => chosen && open(chosen),
  Backspace: () => $("#crumbs button:last-of-type")?.click(),
  "+": () => viewport.zoom(ZOOM),
  "=": () => viewport.zoom(ZOOM),
  "-": () => viewport.zoom(1 / ZOOM),
  0: () => viewport.set(null),
};

container.addEventListener("keydown", (event) => {
  const [arrow, action] = [ARROWS[event.key], KEYS[event.key]];
  if (event.ctrlKey || event.metaKey || event.altKey || !(arrow || action)) return;
  event.preventDefault();
  if (action) action();
  else if (event.shiftKey) viewport.pan(arrow[0] * PAN_PIXELS, arrow[1] * PAN_PIXELS);
  else move(arrow);
});

container.addEventListener("click", ({ target, detail }) => {
  const symbol = target.closest(".symbol");
  if (symbol && detail < 2 && !isEditable()) open(symbol); // the second half of a double click would land on the module's own page
});
$("#zoom-in").addEventListener("click", KEYS["+"]);
$("#zoom-out").addEventListener("click", KEYS["-"]);
$("#zoom-fit").addEventListener("click", KEYS[0]);

watch(["model", "place"], showCrumbs);
watch(["model", "place"], load);
watch(["inspected"], showSelection);
watch(["loop"], showLoop);
watch(["moment"], () => {
  const { values, scales } = state.moment;
  for (const [name, gauge] of gauges) {
    const value = values.get(name);
    if (value !== undefined) gauge(value, Math.max(-1, Math.min(1, value / scales[name] || 0)));
  }
});
