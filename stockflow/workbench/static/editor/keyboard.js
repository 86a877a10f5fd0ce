// The editor's keys. In a text box, only those for saving apply.

import { isEditable, viewport } from "../diagram.js";
import { $, html } from "../dom.js";
import { state } from "../state.js";
import { edit } from "./edits.js";
import { focusField, focusOnceMade } from "./panel.js";
import { save, saveAs } from "./saving.js";
import { container, select, things } from "./sheet.js";
import { chooseTool, copy, cut, duplicate, paste, redo, remove, tool, TOOLS, undo } from "./tools.js";

const NUDGES = { ArrowLeft: [-5, 0], ArrowRight: [5, 0], ArrowUp: [0, -5], ArrowDown: [0, 5] };
const PLACED = ["stock", "converter", "conveyor", "module"];

const selectAll = () => select([...things.values()].filter(({ ends }) => !ends).map(({ key }) => key));

/** With a tool in hand, Enter puts its symbol in the middle of the view. */
function placeInMiddle() {
  const [{ x, y }, kind] = [viewport.current, tool.name];
  chooseTool("select");
  focusOnceMade(edit({ do: "add", kind, at: [x, y].map(Math.round) }), "Name");
}

function putDown() {
  if (tool.name === "select") select([]);
  chooseTool("select");
}

/** @param {KeyboardEvent} event */
function actionFor({ key, ctrlKey, metaKey, shiftKey, altKey, target }) {
  const [letter, isCommand] = [key?.toLowerCase(), ctrlKey || metaKey];
  if (altKey || !state.file || $("dialog[open]")) return null;
  if (isCommand && letter === "s") return shiftKey ? saveAs : save;
  const element = /** @type {Element} */ (target);
  if (element.matches('textarea, select, input:not([type="range"], [type="checkbox"])')) return null;
  if (isCommand && (letter === "z" || letter === "y")) return shiftKey || letter === "y" ? redo : undo;
  if (!isEditable() || !element.matches("body, #structure *")) return null;
  if (isCommand) return { a: selectAll, c: getSelection().isCollapsed && copy, x: cut, v: paste, d: duplicate }[letter];
  const named = Object.keys(TOOLS).find((name) => TOOLS[name][0].toLowerCase() === letter);
  if (named) return () => chooseTool(named);
  if (key === "Escape") return (tool.name !== "select" || state.selection.length) && putDown;
  if (key === "Enter" && target === container && PLACED.includes(tool.name)) return placeInMiddle;
  if (!state.selection.length) return null;
  if (key === "Delete" || key === "Backspace") return remove;
  if (target !== container || shiftKey) return null;
  if (key in NUDGES) return () => edit({ do: "move", keys: state.selection, by: NUDGES[key] });
  return { Enter: () => focusField("equation"), F2: () => focusField("Name") }[key];
}

addEventListener(
  "keydown",
  (event) => {
    const action = actionFor(event);
    if (!action) return;
    event.preventDefault();
    event.stopPropagation();
    action();
  },
  { capture: true },
);

const HELP = {
  [Object.values(TOOLS).map(([key]) => key).join(" ")]: "Take a tool, in the order of their row; Esc puts it down",
  "Ctrl+Z Ctrl+Y": "Undo; redo",
  "Ctrl+A Ctrl+X Ctrl+C Ctrl+V": "Select all; cut; copy; paste",
  "Enter F2 Delete": "Edit the equation of the selection; rename it; delete it",
  "Ctrl+S": "Save the model",
};
const helpRow = ([keys, words]) => [html("dt", {}, keys.split(" ").flatMap((key) => [html("kbd", {}, key), " "])), html("dd", {}, words)];
$("#help dl").prepend(...Object.entries(HELP).flatMap(helpRow));
$("#help ol").replaceChildren(
  ...[
    "Choose Stock, and click on the page. Type its name and Enter, and its initial value and Enter.",
    "Choose Flow, and drag into or out of the stock. Type its name and its equation. The connectors follow.",
    "The model runs again after every edit. A red badge marks what it still lacks.",
    "A slider changes only the run. To change the model, select a symbol and type in its form.",
  ].map((step) => html("li", {}, step)),
);
