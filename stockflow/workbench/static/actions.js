// What the user can do, whichever part of the page they do it from.

import { clearError } from "./notices.js";
import { figure } from "./numbers.js";
import { now, state, stepOf, timeText, update, variableNamed } from "./state.js";

let chartsMade = 0;

export const newChart = (chart) => ({
  title: "",
  right: [],
  x: null,
  kind: "line",
  slices: {},
  ...chart,
  id: ++chartsMade,
});

/** The part of a chart that a model holds. */
export const definitionOf = ({ title, names, right, x, kind }) => ({
  title: title || names.join(", "),
  names,
  right,
  x,
  kind,
});

export function goTo(step) {
  const { isComplete, reached } = state.run;
  // While a new run is on its way, the old one's end is no limit.
  const last = isComplete && state.run.scenario !== state.scenario ? state.run.steps : reached;
  update({ step: Math.max(0, Math.min(step, last)) });
}

export function pauseAt(step) {
  update({ isPlaying: false });
  goTo(step);
}

/** From now on: it replaces what was set for the same variable at this time or later. */
export function setValue(name, value) {
  const isReplaced = (entry) => entry.name === name || entry.name.startsWith(`${name}[`);
  let { overrides, changes } = state.scenario;
  changes = changes.filter((change) => !isReplaced(change) || stepOf(change.time) < state.step);
  if (state.step > 0) {
    changes = [...changes, { time: now(), name, value }].sort((a, b) => a.time - b.time);
  } else {
    overrides = overrides.filter((override) => !isReplaced(override));
    const isOwn = state.model.controls.some((control) => control.name === name && control.default === value);
    const isHidden = overrides.some((override) => name.startsWith(`${override.name}[`));
    if (!isOwn || isHidden) overrides = [...overrides, { name, value }];
  }
  revise({ overrides, changes });
}

/** Undo the overrides and changes that pass a test. */
export function forget(test) {
  const rest = (entries) => entries.filter((entry) => !test(entry));
  revise({ overrides: rest(state.scenario.overrides), changes: rest(state.scenario.changes) });
}

export function reset() {
  pauseAt(0);
  revise({ changes: [] });
}

export function revise(parts) {
  clearError();
  update({ scenario: { ...state.scenario, ...parts } });
}

export function inspect(name) {
  const variable = name === null ? null : variableNamed(name);
  if (!variable) update({ inspected: null });
  else if (variable.name !== state.inspected?.names[0]) update({ inspected: newChart({ names: [variable.name] }) });
}

export function showModule(name) {
  const module = name || null;
  if (state.place.module !== module || state.place.focus) update({ place: { module, focus: null } });
}

export function describe({ name, value, time }) {
  const amount =
    typeof value === "object" ? (value?.input === null ? "a new curve" : "given values") : figure(value, 6);
  const when = time === undefined ? "" : ` from ${timeText(time)}`.replace(/(?<=.) /g, "\u00a0");
  return `${name} = ${amount}${when}`;
}
