// One variable: its equation with present values, its chart, its causes and uses, and a box to set it.

import { inspect, newChart, setValue, showModule } from "./actions.js";
import { ChartView } from "./chart.js";
import { curvesOf } from "./curve_controls.js";
import { $, html, iconButton, onSubmit, rebuilder, setText, textButton } from "./dom.js";
import { Equation, plainName, spelled } from "./equation.js";
import { report, tell } from "./notices.js";
import { unitText } from "./numbers.js";
import { ask } from "./server.js";
import { graphButton } from "./small-graphs.js";
import { state, update, variableNamed, watch } from "./state.js";

const panel = $("#inspector");
const search = $("#search");
let card = null;

export const inspectedView = () => card?.view;

class Card {
  constructor(chart) {
    const { name, kind, module, hasValues } = variableNamed(chart.names[0]);
    const close = iconButton("×", "Close", () => inspect(null));
    const near = textButton("Neighbours", "Draw this variable with its causes and uses", () =>
      update({ place: { module: null, focus: name } }),
    );
    const pin = textButton("Pin chart", "Keep this chart in the column", () =>
      update({ charts: [newChart({ ...state.inspected, isPinned: true }), ...state.charts], inspected: null }),
    );
    near.dataset.needsPython = "";
    this.id = chart.id;
    this.name = name;
    this.hasValues = hasValues;
    this.view = hasValues ? new ChartView(chart, pin, (inspected) => update({ inspected })) : null;
    this.value = html("b", { class: "number" });
    this.units = html("span", { class: "faint" });
    this.doc = html("p", { class: "doc" });
    this.equation = new Equation(module);
    this.override = html("p", { class: "override" });
    this.causes = new Related("Causes");
    this.uses = new Related("Uses");
    this.parts = [
      html("div", { class: "title" }, html("h2", {}, name), html("span", { class: "faint" }, kind), near, hasValues && graphButton(name), close),
      html("p", { class: "value" }, this.value, " ", this.units),
      this.doc,
      this.equation.element,
      ...curvesOf(name),
      this.override,
      this.causes.element,
      this.view?.element,
      this.uses.element,
      hasValues && setter(name),
    ].filter(Boolean);
  }

  show({ variable, doc, equation, override, causes, uses }) {
    if (variable.name !== this.name) return;
    showValue(this.value, variable.value);
    setText(this.units, variable.units);
    for (const [element, text] of [
      [this.doc, doc],
      [this.override, override],
    ]) {
      setText(element, text);
      element.hidden = !text;
    }
    this.equation.show(equation, causes);
    this.causes.show(causes);
    this.uses.show(uses);
  }
}

class Related {
  constructor(heading) {
    this.list = html("ul");
    this.rebuild = rebuilder(this.list);
    this.element = html("div", { class: "related", hidden: true }, html("h3", {}, heading), this.list);
  }

  show(readings) {
    const item = ({ name, units }) =>
      html(
        "li",
        {},
        html("button", { class: "link", onclick: () => visit(name) }, name),
        html("span", { class: "number" }),
        html("span", { class: "faint", title: units }, unitText(units)),
      );
    this.element.hidden = !readings.length;
    this.rebuild(
      readings.map(({ name, units }) => [name, units]),
      () => readings.map(item),
    );
    readings.forEach(({ value }, place) => showValue($(".number", this.list.children[place]), value));
  }
}

/** An array's values may not all fit. */
function showValue(element, value) {
  setText(element, value);
  element.title = value;
}

function setter(name) {
  const box = html("input", {
    placeholder: "Change it to a number or an equation",
    "aria-label": `New value of ${name}`,
    required: true,
  });
  const form = html("form", { "data-needs-python": "" }, box, html("button", {}, "Set"));
  onSubmit(form, () => {
    const parts = box.value.split(",").map((part) => (part.trim() ? Number(part) : NaN));
    const isNumeric = parts.every(Number.isFinite);
    if (isNumeric && parts.length === 1) return setValue(name, parts[0]);
    if (!isNumeric && !state.run.dates) return setValue(name, spelled(box.value));
    const typed = { edition: state.model.edition, text: isNumeric ? box.value : spelled(box.value) };
    ask("equation", typed).then(({ text }) => setValue(name, isNumeric ? parts : text), report);
  });
  return form;
}

/** Opens a variable, and shows the page that it is on. */
function visit(name) {
  const variable = variableNamed(name);
  if (!variable) return;
  if (state.place.focus) update({ place: { module: null, focus: variable.name } });
  else showModule(variable.module);
  inspect(name);
  panel.focus({ preventScroll: true });
}

function find() {
  const wanted = plainName(search.value);
  if (!wanted) return;
  const variables = state.model.variables.toSorted((a, b) => a.isInput - b.isInput || a.name.length - b.name.length);
  const match =
    variables.find(({ name }) => plainName(name) === wanted) ??
    variables.find(({ name }) => plainName(name).includes(wanted));
  if (!match) return tell(`No variable is named like "${search.value}".`);
  search.value = "";
  inspect(null); // so that finding the one that is open selects it again
  visit(match.name);
}

watch(["inspected", "model"], () => {
  const { inspected } = state;
  panel.hidden = !inspected;
  if (inspected && inspected.id === card?.id && card.hasValues === variableNamed(card.name)?.hasValues) {
    if (card.view) card.view.chart = inspected;
    return;
  }
  card = inspected && new Card(inspected);
  panel.replaceChildren(...(card?.parts ?? []));
  panel.parentElement.scrollTop = 0;
});

watch(["run", "kept", "observed"], () => card?.view?.refresh());
watch(["step"], () => card?.view?.showPresent());
watch(["moment"], () => {
  card?.view?.showValues();
  if (state.moment.explanation) card?.show(state.moment.explanation);
});

watch(["model"], () => {
  const own = state.model.variables.filter(({ isInput }) => !isInput);
  $("#variable-names").replaceChildren(
    html(
      "div",
      {},
      own.map(({ name }) => html("option", { value: name })),
    ),
  );
});

search.addEventListener("keydown", ({ key }) => key === "Enter" && find());
search.addEventListener("input", (event) => {
  const isPicked = !event.inputType || event.inputType === "insertReplacementText";
  if (isPicked && state.model.byName.has(search.value)) find();
});
