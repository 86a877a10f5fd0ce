// The settings that are saved with the model: its name, its times and its dimensions.

import { $, html, iconButton, onSubmit, rebuilder, setText } from "../dom.js";
import { state, watch } from "../state.js";
import { edit } from "./edits.js";
import { choiceField, textField } from "./fields.js";

const LABELS = { name: "Model name", start: "Start", stop: "Stop", dt: "Time step", time_unit: "Time unit", doc: "About" };
const setter = (field) => (value, onRefusal) => edit({ do: "settings", field, value }, onRefusal);
const fields = Object.fromEntries(Object.entries(LABELS).map(([field, label]) => [field, textField(label, setter(field), { tag: field === "doc" ? "textarea" : "input" })]));

const [dimensions, names, fault] = [html("ul"), html("datalist", { id: "dimension-names" }), html("p", { class: "fault", role: "alert" })];
const rebuildDimensions = rebuilder(dimensions);
const newName = html("input", { "aria-label": "Name of a new dimension", placeholder: "name", required: true });
const elements = html("input", { "aria-label": "Its elements", placeholder: "north, south — or 5", required: true });
const advice = html("p", { class: "faint" }, "Values stay with their elements. To rename one, type: old -> new");
const adder = html("form", { class: "adder" }, newName, elements, html("button", {}, "Add"));
const menu = html("div", { id: "model-menu", class: "menu form", popover: "" }, Object.values(fields).map(({ element }) => element));

function changeDimension(details) {
  setText(fault, "");
  return edit({ do: "dimension", ...details }, (error) => setText(fault, error.message));
}

function row([name, listed]) {
  const { element, show } = textField(name, (typed, onRefusal) => edit({ do: "dimension", name, elements: typed }, onRefusal), { tag: "textarea", rows: 1 });
  show(listed);
  return html("li", {}, element, iconButton("×", `Remove ${name}`, () => changeDimension({ name })));
}

onSubmit(adder, async () => (await changeDimension({ name: newName.value, elements: elements.value })) && adder.reset());
menu.append(html("h2", {}, "Dimensions"), dimensions, advice, adder, fault);
$("#search").before(html("button", { popovertarget: "model-menu", title: "Times, solver and dimensions" }, "Model settings"), menu, names);

watch(["file"], () => {
  const { settings } = state.file;
  if (!fields.method) {
    fields.method = choiceField("Solver", Object.fromEntries(state.model.methods.map((method) => [method, method])), setter("method"));
    fields.doc.element.before(fields.method.element);
  }
  for (const [field, { show }] of Object.entries(fields)) show(settings[field]);
  rebuildDimensions(settings.dimensions, () => settings.dimensions.map(row));
  advice.hidden = !settings.dimensions.length;
  names.replaceChildren(...settings.dimensions.map(([value]) => html("option", { value })));
});
