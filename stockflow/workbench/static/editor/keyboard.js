// The editor's keys. In a text box, only those for saving apply.

import { isEditable, viewport } from "../diagram.js";
import { $ } from "../dom.js";
import { state } from "../state.js";
import { edit } from "./edits.js";
import { focusField } from "./panel.js";
import { save, saveAs } from "./saving.js";
import { container, select, things } from "./sheet.js";
import { chooseTool, copy, duplicate, paste, redo, remove, tool, TOOLS, undo } from "./tools.js";

const NUDGES = { ArrowLeft: [-5, 0], ArrowRight: [5, 0], ArrowUp: [0, -5], ArrowDown: [0, 5] };
const PLACED = ["stock", "converter", "conveyor", "module"];

const selectAll = () => select([...things.values()].filter(({ ends }) => !ends).map(({ key }) => key));

/** With a tool in hand, Enter puts its symbol in the middle of the view. */
async function placeInMiddle() {
  const [{ x, y }, kind] = [viewport.current, tool.name];
  chooseTool("select");
  if (await edit({ do: "add", kind, at: [x, y].map(Math.round) })) focusField("Name");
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
  if (isCommand) return { a: selectAll, c: getSelection().isCollapsed && copy, v: paste, d: duplicate }[letter];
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
