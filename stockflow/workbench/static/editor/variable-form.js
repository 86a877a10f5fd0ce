// The form of a variable, a module, an event or a note.

import { inspect, showModule } from "../actions.js";
import { curveEditor } from "../curve.js";
import { $, html, rebuilder, textButton } from "../dom.js";
import { graphButton } from "../small-graphs.js";
import { state } from "../state.js";
import { edit } from "./edits.js";
import { EquationBox } from "./equation-box.js";
import { choiceField, switchField, textField } from "./fields.js";

const STOCKS = ["stock", "conveyor", "queue", "oven"];
const SIDES = { "": "As usual", top: "Above", bottom: "Below", left: "Left", right: "Right", center: "Inside" };
const SWITCHES = {
  graphical: ["Graphical function", "Read the value from a curve, at the value of the equation"],
  non_negative: ["Never negative", "A stock limits its outflows, and a flow runs one way only"],
  leak: ["Leak", "Take a fraction of what travels along the conveyor"],
  fifo: ["First in, first out", ""],
};
const sentence = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");

/** What decides which boxes a form has. */
export const shapeOf = ({ kind, equations = [], switches = { graphical: false }, setBy, graph }) =>
  JSON.stringify([kind, equations.map(({ field }) => field), Object.keys(switches), switches.graphical, setBy, Boolean(graph)]);

export class Form {
  /** @type {((about: any) => void)[]} */
  showers = [];
  /** @type {EquationBox[]} */
  boxes = [];
  problems = html("ul", { class: "problems", "aria-live": "polite" });
  rebuildProblems = rebuilder(this.problems);
  module = state.place.module;
  actions = html("p", { class: "actions" });

  /** @param {(making: Promise<any>, field: string) => any} focusOnceMade Puts the caret in the form that is on show next. */
  constructor(key, about, focusOnceMade) {
    this.focusOnceMade = focusOnceMade;
    this.key = key;
    this.about = about;
    this.shape = shapeOf(about);
    const parts = ["note", "sector"].includes(about.kind) ? this.noteParts() : [this.name(), ...(about.equations ? this.variableParts() : this.otherParts())];
    this.element = html("div", { class: "form" }, parts);
    this.show(about);
  }

  /** @returns {import("./fields.js").Enter} */
  setter = (field) => (value, onRefusal) => edit({ do: "fill_in", module: this.module, key: this.key, field, value }, onRefusal);

  /** @param {import("./fields.js").Field} field */
  bound({ element, show }, read) {
    this.showers.push((about) => show(read(about)));
    return element;
  }

  noteParts() {
    const enter = (text, onRefusal) => edit({ do: "note", module: this.module, key: this.key, text }, onRefusal);
    return [this.bound(textField("Text", enter, { tag: "textarea", rows: 4, onward: () => $("#diagram").focus() }), ({ text }) => text)];
  }

  name() {
    const enter = (name, onRefusal) => edit({ do: "rename", module: this.module, key: this.key, name }, onRefusal);
    const onward = () => {
      const next = $('[data-field="equation"]', this.element) ?? $("#diagram");
      next.focus();
      next.select?.();
    };
    return this.bound(textField("Name", enter, { onward }), ({ name }) => name);
  }

  doc() {
    return this.bound(textField("Doc", this.setter("doc"), { tag: "textarea", rows: 1 }), ({ doc }) => doc);
  }

  otherParts() {
    const { kind, text } = this.about;
    const open = html("button", { onclick: () => showModule(this.about.fullName) }, "Open this module");
    const event = [html("pre", {}, text), html("p", { class: "faint" }, "What an event does is written in Python.")];
    return [this.doc(), ...(kind === "module" ? [open] : event)];
  }

  variableParts() {
    const { equations, switches, setBy } = this.about;
    const shown = equations.filter(({ field }) => !(setBy && field === "equation"));
    const [main, rare] = [true, false].map((isMain) => shown.filter((each) => each.isMain === isMain).map((each) => this.equation(each)));
    const [common, special] = [true, false].map((isCommon) =>
      Object.keys(switches).filter((name) => ["graphical", "non_negative", "leak"].includes(name) === isCommon).map((name) => this.toggle(name)),
    );
    const dims = textField("Dimensions", this.setter("dims"), { list: "dimension-names", placeholder: "none" });
    this.showers.push(() => (dims.element.hidden = !state.file.settings.dimensions.length));
    const side = choiceField("Name lies", SIDES, (to) => edit({ do: "label", module: this.module, key: this.key, side: to || null }));
    const more = [rare, special, this.bound(side, (about) => about.side)].flat();
    return [
      setBy && html("p", { class: "faint" }, `Its rate is set by ${setBy}.`),
      ...main.slice(0, 1),
      this.inputs(),
      ...main.slice(1),
      this.problems,
      this.curve(),
      this.bound(textField("Units", this.setter("units")), ({ units }) => units),
      this.bound(dims, (about) => about.dims),
      this.bounds(),
      this.doc(),
      html("p", { class: "switches" }, common),
      html("details", {}, html("summary", {}, "More"), more),
      this.actions,
    ];
  }

  equation({ field, isMain }) {
    const { kind, switches } = this.about;
    const own = STOCKS.includes(kind) ? "Initial value" : switches.graphical ? "Input of the curve" : kind === "leak" ? "Leak fraction" : "Equation";
    const onward = () => {
      const blank = this.about.equations.find((each) => each.isMain && !each.text && ![field, "equation"].includes(each.field));
      ((isMain && blank && $(`[data-field="${blank.field}"]`, this.element)) || $("#diagram")).focus();
    };
    const box = new EquationBox(field, field === "equation" ? own : sentence(field), this.setter(field), onward);
    this.boxes.push(box);
    this.showers.push((about) => {
      box.words = about;
      box.show(about.equations.find((each) => each.field === field));
    });
    return box.element;
  }

  /** The variables whose connectors lead here. A click writes one into the equation. */
  inputs() {
    const element = html("p", { class: "inputs" });
    const rebuild = rebuilder(element);
    const chip = ({ text, isUsed }) => {
      const target = () => this.boxes.find(({ box }) => box === document.activeElement) ?? this.boxes[0];
      const title = isUsed ? "Write it in the equation" : "Its connector is drawn, but the equation does not use it yet";
      const onpointerdown = (event) => event.preventDefault(); // the caret stays where it is
      return html("button", { class: isUsed ? null : "unused", title, tabindex: -1, onpointerdown, onclick: () => target()?.insert(text) }, text);
    };
    this.showers.push(({ inputs }) => rebuild(inputs, () => inputs.map(chip)));
    return element;
  }

  curve() {
    if (!this.about.graph) return null;
    this.graph = curveEditor({ ...this.about.graph, onChange: (curve) => this.setter("graph")(curve, undefined) });
    this.showers.push(({ graph }) => this.graph.show(graph));
    return this.graph;
  }

  toggle(name) {
    const [label, title] = SWITCHES[name] ?? [sentence(name), ""];
    return this.bound(switchField(label, title, this.setter(name)), ({ switches }) => switches[name]);
  }

  bounds() {
    const enter = (_, onRefusal) => {
      const typed = ends.map(({ element }) => $("input", element).value.trim());
      if (!typed.every((text) => Number.isFinite(Number(text)))) return Promise.resolve(onRefusal(new Error("Type a number.")));
      return this.setter("bounds")(typed.map((text) => (text ? Number(text) : null)), onRefusal);
    };
    const title = "Bounds give a constant its slider";
    const ends = ["Lowest", "Highest"].map((label) => textField(label, enter, { inputmode: "decimal", title }));
    return html("div", { class: "pair" }, ends.map((field, end) => this.bound(field, ({ bounds }) => String(bounds[end] ?? ""))));
  }

  show(about) {
    this.about = about;
    for (const show of this.showers) show(about);
    const chart = textButton("Chart and causes", "Open this variable's card", () => inspect(about.fullName));
    this.actions.replaceChildren(chart, graphButton(about.fullName));
    this.showProblems();
  }

  showProblems() {
    const own = state.problems.filter(({ variable }) => variable === this.about.fullName);
    const item = ({ severity, message }) => {
      const [, unknown] = message.match(/^unknown name "([^".]+)"/) ?? [];
      const add = () => this.focusOnceMade(edit({ do: "add", module: this.module, kind: "converter", name: unknown.replaceAll("_", " ") }), "equation");
      return html("li", { class: severity }, sentence(message[0]) + message.slice(1), unknown && textButton("Add it as a converter", "", add));
    };
    const masks = [...state.scenario.overrides, ...state.scenario.changes].some(({ name }) => name === this.about.fullName);
    const masked = { severity: "warning", message: "a control has changed it for this run only. The model keeps what is typed here." };
    this.rebuildProblems([own, masks], () => [...own, ...(masks ? [masked] : [])].map(item));
    for (const box of this.boxes) box.underline(own.map(({ mark }) => mark).filter(Boolean));
  }
}
