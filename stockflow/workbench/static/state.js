// All that this tab knows. `update` changes it and tells whoever watches the fields that changed.

import { dateText } from "./dates.js";
import { tidy } from "./numbers.js";

/**
 * @typedef {object} Chart As `model.chart` has it, with what only the page needs.
 * @property {number} id
 * @property {string} title
 * @property {string[]} names
 * @property {string[]} right Those of `names` that are on the second axis.
 * @property {string | null} x
 * @property {"line" | "bar" | "table"} kind
 * @property {Record<string, string | number>} slices For a dimension: "each", "total" or a position.
 * @property {boolean} [isPinned] The user made it, so it outlasts an edit of the model's own charts.
 */

export const state = {
  model: null, // the server's outline of it
  scenario: null, // options, overrides at the start, and changes at later times
  run: null, // the whole run of the scenario, with the lines of its charts
  step: 0, // the present
  firstStep: 0, // where it was before a refresh
  moment: null, // values at the present
  /** @type {Chart[]} */
  charts: [],
  chartsShown: 16, // a file may have hundreds, and each one on show is fetched for every run
  inspected: null, // the chart of the variable that is open
  graphs: [], // the charts that are drawn small, on the diagram
  kept: [], // runs to compare with
  returning: [], // kept runs from before a refresh, until their lines have come
  dataFile: null, // a file of observations, and the variable that the user gave for each heading
  observed: null, // what was read from it
  place: { module: null, focus: null }, // the diagram to show
  shownPlace: null, // the diagram on show, which lags while one is laid out
  controlled: [], // the names of the controls on show
  loop: null, // the variables of the loop that is highlighted
  file: null, // in the editor: its name, and whether it is saved
  newNameOf: null, // in the editor: what the latest renaming made of a name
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
