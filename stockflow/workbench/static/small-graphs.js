// Small live graphs on the diagram, each above the symbol of its variable.

import { newChart } from "./actions.js";
import { $, svg, textButton } from "./dom.js";
import { figure } from "./numbers.js";
import { sparkline } from "./sparkline.js";
import { state, update, watch } from "./state.js";

const [WIDTH, HEIGHT, PADDING, GAP, CAPTION] = [64, 24, 4, 8, 9];
const STORED = `small graphs of ${location.pathname}`;
/** @type {((share: number) => void)[]} */
let markers = [];

const hasGraph = (name) => state.graphs.some(({ names }) => names[0] === name);

/** A page in another site's frame may be refused storage. */
function tabStorage() {
  try {
    return sessionStorage;
  } catch {
    return null;
  }
}

/** @param {string[]} names */
export function setGraphs(names) {
  tabStorage()?.setItem(STORED, JSON.stringify(names));
  update({ graphs: names.map((name) => newChart({ names: [name] })) });
}

export const graphedNames = () => state.graphs.map(({ names }) => names[0]);

/** @param {string} name */
export function graphButton(name) {
  const button = textButton("Small graph", "Draw a small graph of this variable on the diagram", () => {
    setGraphs(hasGraph(name) ? graphedNames().filter((each) => each !== name) : [...graphedNames(), name]);
    button.ariaPressed = String(hasGraph(name));
    $("#diagram").dispatchEvent(new CustomEvent("graphed", { detail: name }));
  });
  button.ariaPressed = String(hasGraph(name));
  return button;
}

/** Each line of an array has its own scale, so the caption gives the range only of a single line. */
function graph(symbol, lines) {
  const [body, label] = [$(".body", symbol) ?? symbol, $('[data-role="label"]', symbol)].map((part) => part?.getBBox());
  const [x, y] = [body.x + body.width / 2 - WIDTH / 2, Math.min(body.y, label?.y ?? Infinity) - GAP - HEIGHT - PADDING];
  const courses = lines.map(({ values }) => sparkline({ values, time: state.run.time, x, y, width: WIDTH, height: HEIGHT }));
  const finite = lines[0].values.filter(Number.isFinite);
  const range = [Math.min(...finite), Math.max(...finite)].map((value) => figure(value, 3));
  const caption = lines.length > 1 ? `${lines.length} own scales` : finite.length ? [...new Set(range)].join(" to ") : "no numbers";
  const frame = { x: x - PADDING, y: y - PADDING - CAPTION, width: WIDTH + 2 * PADDING, height: HEIGHT + 2 * PADDING + CAPTION };
  markers.push(...courses.map((course) => course.setPresent));
  return svg("g", { class: "small-graph" }, svg("rect", { ...frame, rx: 4 }), svg("text", { x: x + WIDTH / 2, y: y - 4 }, caption), courses);
}

function draw() {
  for (const old of $("#diagram").querySelectorAll(".small-graph")) old.remove();
  markers = [];
  if (!state.run || !state.graphs.length || state.model.missing.length) return;
  const symbols = [...$("#diagram").querySelectorAll('.symbol:not([data-kind="module"], [data-ghost])')];
  for (const { id, names } of state.graphs) {
    const [symbol, lines] = [symbols.find(({ dataset }) => dataset.name === names[0]), state.run.charts.get(id)?.lines];
    if (symbol && lines?.length) symbol.append(graph(symbol, lines));
  }
  markPresent();
}

const markPresent = () => markers.forEach((mark) => mark(state.step / (state.run.reached || 1)));

state.graphs = JSON.parse(tabStorage()?.getItem(STORED) ?? "[]").map((name) => newChart({ names: [name] }));
watch(["model"], () => {
  if (!tabStorage()?.getItem(STORED) && state.model.graphs?.length) setGraphs(state.model.graphs);
});
watch(["run", "graphs", "shownPlace"], draw);
watch(["step"], markPresent);
