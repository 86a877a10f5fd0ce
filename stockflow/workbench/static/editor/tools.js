// The row of tools above the diagram, and the commands that act on the selection.

import { isEditable, viewport } from "../diagram.js";
import { $, html, svg } from "../dom.js";
import { report, tell } from "../notices.js";
import { ask } from "../server.js";
import { state, watch } from "../state.js";
import { currentKey, edit, inTurn } from "./edits.js";
import { container, selectedThings } from "./sheet.js";

const PASTE_GAP = 35;
/** Each has its key, its icon and what to do with it. */
export const TOOLS = {
  select: ["V", "M5 2v12l3-3 2 4 2-1-2-4h4z", "Drag a symbol to move it. Shift with a click or a drag selects several."],
  stock: ["S", "M2 4h14v9H2z", "Click where the stock goes."],
  flow: ["F", "M1 8h5m6 0h5m-3-3 3 3-3 3M6 8a3 3 0 1 0 6 0 3 3 0 1 0-6 0M9 5V2M7 2h4", "Drag from a stock or an empty place, to a stock or an empty place."],
  converter: ["C", "M4 8a5 5 0 1 0 10 0A5 5 0 1 0 4 8", "Click where the converter goes."],
  connector: ["A", "M2 13Q5 3 15 5m-4-3 4 3-4 3", "Drag from a cause to its effect."],
  conveyor: ["Y", "M2 4h14v9H2zM6 4v9M9 4v9M12 4v9", "Click where the conveyor goes."],
  module: ["M", "M5 3h8q3 0 3 3v4q0 3-3 3H5q-3 0-3-3V6q0-3 3-3", "Click where the module goes."],
  ghost: ["G", "M4 14V7a5 5 0 0 1 10 0v7l-2.5-2L9 14l-2.5-2z", "Click the variable to picture again, and then where its ghost goes."],
  note: ["N", "M3 4h12M3 8h12M3 12h7", "Click where the note goes."],
  sector: ["R", "M2 2h14v12H2zM4 5h6", "Drag a frame around a part of the diagram."],
};
export const tool = { name: "select", ghostOf: null };
const hint = html("p", { id: "tool-hint", class: "faint", role: "status" });
let copied = null;

/** @param {string} name */
export function chooseTool(name, ghostOf = name === "ghost" ? selectedVariable() : null) {
  Object.assign(tool, { name, ghostOf });
  container.dataset.tool = name;
  for (const button of buttons) button.ariaPressed = String(button.value === name);
  hint.textContent = ghostOf ? `Click where the ghost of ${ghostOf} goes, on this page or another.` : TOOLS[name][2];
}

function selectedVariable() {
  const [only, other] = selectedThings();
  return only && !other && only.key.includes("variable:") && only.at ? only.element.dataset.name : null;
}

export const undo = () => edit({ do: "undo" });

export const redo = () => edit({ do: "redo" });

export const remove = () => state.selection.length && edit({ do: "delete", keys: state.selection });

/** The selection, with its corner and how far below it a copy goes. */
function taken() {
  const boxes = selectedThings().filter(({ ends }) => !ends).map(({ element }) => element.getBBox());
  if (!boxes.length) return null;
  const [top, bottom] = [Math.min(...boxes.map(({ y }) => y)), Math.max(...boxes.map(({ y, height }) => y + height))];
  const [left, right] = [Math.min(...boxes.map(({ x }) => x)), Math.max(...boxes.map(({ x, width }) => x + width))];
  return { from: state.place.module, keys: state.selection, step: Math.round(bottom - top + PASTE_GAP), middle: [(left + right) / 2, (top + bottom) / 2] };
}

/** The server keeps the things. This gives their keys once it has them. */
export async function copy(count = 1) {
  const chosen = taken();
  if (!chosen) return null;
  copied = { ...chosen, counts: new Map([[chosen.from, count]]) };
  const keys = () => chosen.keys.map(currentKey);
  return (await inTurn(() => ask("copy", { module: chosen.from, keys: keys() }).catch(report))) && keys();
}

export function cut() {
  const { module } = state.place;
  return copy(0).then((keys) => keys && edit({ do: "delete", module, keys }));
}

/** On its own page a copy goes below the original, or in its place after a cut. On another it goes in the middle. */
export function paste() {
  if (!copied) return tell("Select something and copy it first.");
  const [{ from, step, middle, counts }, { module }, { x, y }] = [copied, state.place, viewport.current];
  const count = counts.get(module) ?? 0;
  counts.set(module, count + 1);
  const [right, down] = from === module ? [0, 0] : [x - middle[0], y - middle[1]];
  return edit({ do: "paste", by: [right, down + step * count].map(Math.round) });
}

export function duplicate() {
  const chosen = taken();
  return chosen && edit({ do: "paste", from: chosen.from, keys: chosen.keys, by: [0, chosen.step] });
}

async function tidy() {
  const keys = state.selection.length > 1 ? state.selection : [];
  if ((await edit({ do: "tidy", keys })) && !keys.length) viewport.view = null;
}

const buttons = Object.entries(TOOLS).map(([name, [key, outline]]) => {
  const words = name[0].toUpperCase() + name.slice(1);
  const onclick = () => {
    chooseTool(name);
    container.focus();
  };
  const icon = svg("svg", { viewBox: "0 0 18 16", "aria-hidden": true }, svg("path", { d: outline }));
  return html("button", { class: "quiet tool", value: name, title: `${words} (${key})`, onclick }, icon, words);
});
const command = (words, title, onclick) => html("button", { class: "quiet", title, onclick }, words);
const commands = {
  undo: command("Undo", "Undo (Ctrl+Z)", undo),
  redo: command("Redo", "Redo (Ctrl+Shift+Z)", redo),
  duplicate: command("Duplicate", "Copy the selection (Ctrl+D, or Ctrl+C and Ctrl+V)", duplicate),
  remove: command("Delete", "Delete the selection (Delete)", remove),
  tidy: command("Tidy", "Lay out the selection, or the page if fewer than two things are selected", tidy),
};
const bar = html("div", { id: "tools", role: "toolbar", "aria-label": "Drawing tools" }, buttons);
$("#structure").prepend(bar);
$("#crumbs").after(...Object.values(commands));
container.after(hint);
chooseTool("select");

watch(["file", "selection", "place"], () => {
  bar.inert = hint.hidden = commands.tidy.disabled = !isEditable();
  commands.undo.disabled = !state.file?.canUndo;
  commands.redo.disabled = !state.file?.canRedo;
  commands.duplicate.disabled = commands.remove.disabled = !state.selection.length;
});
