// Sliders and switches: first those with bounds or chosen by a file's author, then the curves, then every other constant.

import { forget, inspect, setValue } from "./actions.js";
import { curveControl } from "./curve_controls.js";
import { $, html, iconButton, setText, textButton } from "./dom.js";
import { exponential, roundStep, tidy, unitText } from "./numbers.js";
import { isAtEnd, now, state, timeText, update, watch } from "./state.js";

const [MOST_OTHERS, FEWEST_FILTERED] = [60, 15];
const others = $("#others");
const filter = $("#filter");
const rows = { bounded: [], others: [] };

class Row {
  constructor(control) {
    const { name, label, units, doc, range } = control;
    const [low, high] = range;
    const input = (attributes) => html("input", { "aria-label": name, ...attributes });
    this.control = control;
    this.box = input({ type: "number", step: "any", onchange: () => this.choose(this.box.valueAsNumber) });
    this.toggle = input({ type: "checkbox", role: "switch", oninput: () => this.choose(Number(this.toggle.checked)) });
    this.slider = input({
      type: "range",
      min: low,
      max: high,
      step: stepFor(control),
      title: `${tidy(low)} to ${tidy(high)}`,
      oninput: () => this.choose(tidy(this.slider.valueAsNumber)),
      onpointerdown: () => update({ isHeld: true }),
    });
    const undo = iconButton("↺", `Restore ${name}`, () => forget((entry) => entry.name === name));
    undo.classList.add("undo");
    const title = html("button", { class: "link", title: doc, tabindex: -1, onclick: () => inspect(name) }, label);
    const unit = html("span", { class: "faint" }, ` ${unitText(units)}`);
    const parts = [html("span", {}, title, unit), undo, this.box, this.toggle, this.slider];
    if (control.isComputed) {
      const replace = textButton("Override its equation", `Hold ${name} at a value of your own`, () =>
        this.choose(this.value),
      );
      replace.classList.add("override");
      parts.push(replace);
    }
    this.element = html("div", { class: "control" }, parts);
    this.show(control.default ?? low);
  }

  choose(value) {
    if (!Number.isFinite(value)) return this.show(this.value, true);
    this.show(value, true);
    setValue(this.control.name, value);
  }

  /** A box that is being typed in is left alone. */
  show(value, isChosen = false) {
    if (value === this.value && !isChosen) return;
    const isTyping = document.activeElement === this.box && this.box.value !== this.written && !isChosen;
    const isSwitch = this.control.isSwitch && (value === 0 || value === 1);
    this.value = this.slider.value = value;
    this.toggle.checked = value === 1;
    this.toggle.hidden = !isSwitch;
    this.slider.hidden = this.box.hidden = isSwitch;
    if (!isTyping) this.box.value = this.written = typeof value === "number" ? brief(value) : "";
  }
}

function brief(value) {
  const size = Math.abs(value);
  return size >= 1e7 || (size && size < 1e-3) ? exponential(value, 3) : String(Number(value.toPrecision(6)));
}

/** A wide range of whole numbers, such as the number of a case, moves by whole numbers. */
function stepFor({ range: [low, high], default: value, isBounded, units }) {
  const fine = high > low ? roundStep(high / 200 - low / 200) : 1;
  const isWhole = isBounded && [low, high, value].every(Number.isInteger) && high - low >= (unitText(units) ? 20 : 5);
  return isWhole ? Math.max(1, fine) : fine;
}

function list(kind, container, controls, ...footnotes) {
  rows[kind] = controls.map((control) => new Row(control));
  const headed = rows[kind].flatMap(({ control, element }, place) =>
    control.module === (controls[place - 1]?.module ?? "") ? [element] : [html("h3", {}, control.module), element],
  );
  container.replaceChildren(...headed, ...footnotes);
  showChanged();
  update({ controlled: allRows().map(({ control }) => control.name) });
}

const allRows = () => [...rows.bounded, ...rows.others];

function matching(isMain, controls = state.model.controls) {
  const words = filter.value.toLowerCase().split(/[\s_]+/);
  const matches = ({ name }) => words.every((word) => name.toLowerCase().includes(word));
  return controls.filter((control) => control.isMain === isMain && matches(control));
}

/** Those that a file's author offered are open, and come first. */
function listCurves() {
  const [main, rest] = [true, false].map((isMain) => matching(isMain, state.model.curves));
  const open = [...$("#controls").querySelectorAll(".curve-control[open]")].map(({ dataset }) => dataset.name);
  const control = ({ name, isMain }) => curveControl({ name, label: name }, isMain || open.includes(name));
  $("#main-curves").replaceChildren(...main.map(control));
  $("#curves > div").replaceChildren(...rest.slice(0, MOST_OTHERS).map(control));
  $("#curves > summary").textContent =
    `Graphical functions (${rest.length > MOST_OTHERS ? `${MOST_OTHERS} of ` : ""}${rest.length})`;
  $("#curves").hidden = !rest.length;
}

function listOthers() {
  const found = matching(false);
  const more = found.length - MOST_OTHERS;
  const footnote = more > 0 ? `${more} more. Type in the filter to find them.` : found.length ? "" : "None match.";
  $("summary", others).textContent = `${rows.bounded.length ? "Other inputs" : "Inputs"} (${found.length})`;
  list(
    "others",
    $("div", others),
    found.slice(0, others.open ? MOST_OTHERS : 0),
    html("p", { class: "faint" }, footnote),
  );
}

function listAll() {
  list("bounded", $("#sliders"), matching(true));
  listCurves();
  others.open ||= !rows.bounded.length || filter.value !== "";
  listOthers();
}

function showChanged() {
  const set = new Set([...state.scenario.overrides, ...state.scenario.changes].map(({ name }) => name));
  for (const { control, element, box, toggle, slider } of allRows()) {
    element.classList.toggle("changed", set.has(control.name));
    box.disabled = toggle.disabled = slider.disabled = control.isComputed && !set.has(control.name);
  }
  $("#defaults").disabled = !set.size;
}

watch(["model"], () => {
  others.hidden = state.model.controls.every(({ isMain }) => isMain);
  filter.hidden = state.model.controls.length + state.model.curves.length < FEWEST_FILTERED && !filter.value;
  listAll();
});

watch(["scenario"], showChanged);

watch(["moment", "scenario"], () => {
  const { moment, scenario } = state;
  if (moment?.scenario !== scenario) return; // or a slider would jump back under the hand that drags it
  for (const row of allRows()) if (moment.values.has(row.control.name)) row.show(moment.values.get(row.control.name));
});

watch(["step", "run"], () => {
  const acts = state.run?.dates?.letters > 10 ? "Acts from" : "A change acts from"; // or the hour would be cut off
  const during = isAtEnd() ? "The run is over. Go back or reset." : `${acts} ${timeText(now())}.`;
  setText($("#when"), state.step ? during : "A change redraws the whole run.");
  $("#when").classList.toggle("during", state.step > 0);
});

others.addEventListener("toggle", listOthers);
filter.addEventListener("input", listAll);
$("#defaults").addEventListener("click", () => forget(() => true));
for (const type of ["pointerup", "pointercancel", "blur"]) addEventListener(type, () => update({ isHeld: false }));
