// All that this tab knows. `update` changes it and tells whoever watches the fields that changed.

import { dateText } from "./dates.js";
import { tidy } from "./numbers.js";

export const state = {
  model: null, // the server's outline of it
  scenario: null, // options, overrides at the start, and changes at later times
  run: null, // the whole run of the scenario, with the lines of its charts
  step: 0, // the present
  moment: null, // values at the present
  charts: [], // each has an id, a title, names, and slices of its arrays
  inspected: null, // the chart of the variable that is open
  graphs: [], // the charts that are drawn small, on the diagram
  kept: [], // runs to compare with
  place: { module: null, focus: null }, // the diagram to show
  shownPlace: null, // the diagram on show, which lags while one is laid out
  controlled: [], // the names of the controls on show
  loop: null, // the variables of the loop that is highlighted
  file: null, // in the editor: its name, and whether it is saved
  selection: [], // in the editor: the keys of what is selected
  problems: [], // in the editor: the model's findings
  isPlaying: false,
  isHeld: false, // time waits while a slider is dragged
};

export const isEditing = document.body.classList.contains("editing");

const watchers = [];

export function watch(fields, react) {
  watchers.push({ fields, react });
}

export function update(changes) {
  const changed = Object.keys(changes).filter((field) => state[field] !== changes[field]);
  Object.assign(state, changes);
  for (const { fields, react } of watchers) if (fields.some((field) => changed.includes(field))) react();
}

export const timeOf = (step) => tidy(state.run.specs.start + step * state.run.specs.dt);

export const stepOf = (time) => Math.round((time - state.run.specs.start) / state.run.specs.dt);

export const now = () => timeOf(state.step);

export const isAtEnd = () => state.run.isComplete && state.step >= state.run.reached;

/** Such as "day 120", or the date. */
export function timeText(time, { dates } = state.run) {
  if (dates) return dateText(dates, time);
  return `${state.model.timeUnit.toLowerCase().replace(/(?<=\w{3})s$/, "") || "time"} ${Number(time.toPrecision(8))}`;
}

export const variableNamed = (name) =>
  state.model.byName.get(name) ?? state.model.byName.get(name.replace(/\[[^[]*\]$/, ""));
