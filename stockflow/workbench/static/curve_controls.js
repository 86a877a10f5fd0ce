// Graphical functions as controls. Like a slider, a change to one acts from the present time.

import { forget, setValue } from "./actions.js";
import { curveEditor } from "./curve.js";
import { html, iconButton } from "./dom.js";
import { report } from "./notices.js";
import { ask, oneAtATime } from "./server.js";
import { subject } from "./session.js";
import { state, stepOf, update, watch } from "./state.js";

/** @type {Set<CurveControl>} */
const controls = new Set();

/** A heading that opens to show the curve. It is fetched only while open. */
export const curveControl = ({ name, label }, isOpen) => new CurveControl(name, label, isOpen).element;

/** The controls for a variable's card: one, or one for each element. */
export function curvesOf(variable) {
  const own = state.model.curves.filter((curve) => curve.variable === variable);
  return own.map(({ name, label }, place) =>
    curveControl({ name, label: own.length > 1 ? label : "Try another curve" }, !place),
  );
}

class CurveControl {
  editor = null;

  constructor(name, label, isOpen) {
    const undo = iconButton("↺", `Restore ${name}`, () => forget((entry) => entry.name === name));
    undo.classList.add("undo");
    this.name = name;
    this.body = html("div", { onpointerdown: () => update({ isHeld: true }) });
    const attributes = { class: "curve-control", open: isOpen || null, "data-name": name, ontoggle: () => refresh() };
    this.element = html("details", attributes, html("summary", {}, html("span", {}, label), undo), this.body);
    this.showChanged();
    controls.add(this);
  }

  show(curve) {
    if (!curve) {
      this.editor = null;
      return this.body.replaceChildren(
        html("p", { class: "faint" }, "Something else has been set in place of this curve."),
      );
    }
    const set = (shape) => this.set(shape);
    if (!this.editor)
      this.body.replaceChildren(
        (this.editor = curveEditor({ ...curve, label: this.name, onChange: set, onInput: set })),
      );
    this.editor.show(curve);
    this.editor.showPoint(curve.point);
  }

  /** A series from a data file goes on reading its own input, and any other curve that of its variable. */
  set({ x, y, kind }) {
    const made = [
      ...state.scenario.overrides,
      ...state.scenario.changes.filter(({ time }) => stepOf(time) <= state.step),
    ];
    setValue(this.name, { x, y, kind, input: made.findLast(({ name }) => name === this.name)?.value.input ?? null });
  }

  showChanged() {
    const { overrides, changes } = state.scenario;
    this.element.classList.toggle(
      "changed",
      [...overrides, ...changes].some(({ name }) => name === this.name),
    );
  }
}

const refresh = oneAtATime(async () => {
  await Promise.resolve(); // until a control that was just made is on the page
  for (const control of controls) if (!control.element.isConnected) controls.delete(control);
  const { run, step } = state;
  const open = [...controls].filter(({ element }) => element.open);
  if (!open.length || run?.edition !== state.model.edition) return;
  try {
    const { curves } = await ask("curves", { ...subject(run), step, names: open.map(({ name }) => name) });
    if (run.scenario === state.scenario) open.forEach((control, place) => control.show(curves[place]));
  } catch (error) {
    if (run.edition === state.model.edition) report(error);
  }
});

watch(["run", "step"], refresh);
watch(["scenario"], () => controls.forEach((control) => control.showChanged()));
