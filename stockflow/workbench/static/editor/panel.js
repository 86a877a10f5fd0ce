// The panel above the controls, which holds the form of whatever is selected.

import { $, html, iconButton, setText } from "../dom.js";
import { ask, oneAtATime } from "../server.js";
import { state, watch } from "../state.js";
import { afterRun, currentKey, inTurn } from "./edits.js";
import { select } from "./sheet.js";
import { deliverTyping, dropTyping, holdTyping } from "./typing-ahead.js";
import { Form, shapeOf } from "./variable-form.js";

const [heading, body] = [html("h2"), html("div", { class: "scroller" })];
const close = iconButton("×", "Close the form", () => select([]));
const panel = html("div", { id: "editor", role: "region", "aria-label": "Selection", hidden: true }, html("div", { class: "heading" }, heading, close), body);
/** @type {Form | null} */
let form = null;
let wantedField = null;

const selectedKey = () => (state.selection.length === 1 && !state.selection[0].startsWith("link:") ? state.selection[0] : null);

/** Puts the caret in a box, as soon as the form of the selection is there. */
export function focusField(field) {
  wantedField = field;
  if (form?.key === selectedKey()) takeFocus();
  else holdTyping();
}

/**
 * Puts the caret in the form of what an edit makes. Gives the edit's answer.
 * @param {Promise<any>} making
 */
export async function focusOnceMade(making, field) {
  holdTyping();
  const answer = await making;
  if (answer) focusField(field);
  else dropTyping();
  return answer;
}

function takeFocus() {
  const box = wantedField && ($(`[data-field="${wantedField}"]`, panel) ?? $("[data-field]", panel));
  box?.focus();
  if (box?.matches(".equation *")) box.setSelectionRange(box.value.length, box.value.length);
  else box?.select?.();
  wantedField = null;
  if (box) deliverTyping();
}

const refresh = oneAtATime(async () => {
  if (form?.key === selectedKey()) await afterRun();
  await inTurn(() => null); // or it could show what an edit is about to change
  const [key, { file }] = [selectedKey(), state];
  const about = key && (await ask("form", { module: state.place.module, key }).catch(() => null));
  if (key === selectedKey() && file === state.file) show(key, about);
});

function show(key, about) {
  panel.hidden = !about;
  if (!about) {
    if (wantedField) dropTyping();
    form = wantedField = null;
    return body.replaceChildren();
  }
  setText(heading, about.kind[0].toUpperCase() + about.kind.slice(1) + (key.includes("ghost variable:") ? ", by its ghost" : ""));
  if (form?.key === key && form.shape === shapeOf(about)) form.show(about);
  else {
    if (form?.key === key && panel.contains(document.activeElement)) wantedField ??= document.activeElement.getAttribute("data-field");
    body.replaceChildren((form = new Form(key, about, focusOnceMade)).element);
  }
  return takeFocus();
}

/** Where the run is on the curve that is being edited. */
const showPoint = oneAtATime(async () => {
  const [shown, { run, step, model }] = [form, state];
  if (!shown?.graph) return;
  const asked = run?.edition === model.edition && { edition: run.edition, scenario: run.scenario, step, names: [shown.about.fullName] };
  const answer = asked ? await ask("curves", asked).catch(() => null) : null;
  shown.graph.showPoint(answer?.curves[0]?.point ?? null);
});

$("#controls").before(html("section", { id: "side" }, panel));
$("#side").append($("#controls"));

watch(["file", "selection"], () => {
  if (form) form.key = currentKey(form.key);
  refresh().then(showPoint);
});
watch(["problems", "scenario"], () => form?.showProblems());
watch(["moment"], showPoint);
