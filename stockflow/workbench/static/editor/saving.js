// Save, Save as and Revert, and the questions that they may have to ask first.

import { $, html, onSubmit, setText } from "../dom.js";
import { receive } from "../main.js";
import { clearError, report, tell, warn } from "../notices.js";
import { ask } from "../server.js";
import { state, watch } from "../state.js";
import { countSet } from "./control-values.js";
import { inTurn } from "./edits.js";

const QUESTIONS = {
  changed: (name) => [`${name} has changed on disk since it was opened. Saving would replace those changes.`, "Overwrite"],
  exists: (name) => [`There is already a file ${name}.`, "Replace it"],
};

/**
 * Shows a dialog until `act` has succeeded or the user cancels.
 * @param {() => Promise<any>} act
 */
function confirm(words, verb, act, ...more) {
  const fault = html("p", { class: "fault", role: "alert" });
  const cancel = html("button", { type: "button", onclick: () => dialog.close() }, "Cancel");
  const form = html("form", {}, html("p", {}, words), more, fault, html("p", { class: "buttons" }, cancel, html("button", { class: "primary" }, verb)));
  const dialog = html("dialog", { onclose: () => dialog.remove() }, form);
  onSubmit(form, () => act().then(() => dialog.close(), (error) => setText(fault, error.message)));
  document.body.append(dialog);
  dialog.showModal();
}

async function write(details) {
  const answer = await inTurn(() => ask("save", { ...details, edition: state.model.edition }));
  if (answer.question === "name") return askForName(`${state.file.name} was written by hand, so it is never rewritten. Save the changed model as:`);
  if (answer.question) {
    const [words, verb] = QUESTIONS[answer.question](answer.name);
    return confirm(words, verb, () => write({ ...details, overwrite: true }));
  }
  clearError();
  receive(answer);
  warn("saved file", answer.notices);
  const advice = state.scenario.overrides.length ? " To keep them, choose Write into the model, and save again." : "";
  return tell(`Saved ${answer.written}${countSet() ? ", without the values on the controls" : ""}.${advice}`);
}

function askForName(words) {
  const value = state.file.name.replace(/(\.[^.]*)$/, "_edited$1").replace("__init__", "model");
  const box = html("input", { "aria-label": "File name", value, required: true, spellcheck: "false" });
  const hint = html("p", { class: "faint" }, "It goes in the model's folder. End it in .stmx for STELLA, or in .py for Python.");
  confirm(words, "Save", () => write({ name: box.value.trim() }), box, hint);
  box.select();
}

/** Leaving a box enters what was typed in it. */
function enterTyping() {
  const box = /** @type {HTMLElement} */ (document.activeElement);
  box.blur();
  box.focus();
}

export function save() {
  enterTyping();
  write({}).catch(report);
}

export function saveAs() {
  enterTyping();
  askForName("Save the model as:");
}

function revert() {
  const act = async () => receive(await inTurn(() => ask("revert", { edition: state.model.edition })));
  confirm(`Drop every unsaved edit, and open ${state.file.name} as it is on disk? This cannot be undone.`, "Revert", act);
}

const standing = html("span", { id: "standing", class: "faint", role: "status" });
const revertButton = html("button", { title: "Drop the unsaved edits", onclick: revert }, "Revert");
$("#title").after(
  standing,
  html("button", { id: "save-model", class: "primary", title: "Save the model (Ctrl+S)", onclick: save }, "Save"),
  html("button", { title: "Save the model under another name (Ctrl+Shift+S)", onclick: saveAs }, "Save as"),
  revertButton,
);

watch(["file", "scenario"], () => {
  if (!state.file) return;
  const { name, isSaved, isNew } = state.file;
  setText(standing, `${name} · ${!isSaved ? "unsaved" : isNew ? "new" : countSet() ? "saved, without the controls" : "saved"}`);
});

watch(["file"], () => {
  const { name, isSaved, isChangedOnDisk, news } = state.file;
  revertButton.disabled = isSaved;
  const clash = `${name} has changed on disk. Revert takes up those changes, and Save asks before it replaces them.`;
  const words = [...news, ...(isChangedOnDisk ? [clash] : [])].join(" "); // several warnings would be folded away
  warn("file", words ? [words] : []);
});
