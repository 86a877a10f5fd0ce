// Sending edits to the server, one at a time and in the order in which they were made.

import { showModule } from "../actions.js";
import { receive } from "../main.js";
import { clearError, during, report, tell, warn } from "../notices.js";
import { ask } from "../server.js";
import { state, update, watch } from "../state.js";

/** @typedef {{do: string, [detail: string]: any}} Edit */

const RUN_PATIENCE_MILLISECONDS = 400;
const SELECTING = ["add", "flow", "link", "ghost", "note", "paste", "undo", "redo"];
/** @type {Promise<any>} */
let queue = Promise.resolve();
/** @type {Set<Edit>} */
const waiting = new Set();
/** The new keys of what has been renamed since the picture was drawn. */
export const renamed = new Map();
let whenRun = [];

export const nameIn = (key) => key.slice(key.indexOf(":") + 1);

export const currentKey = (key) => renamed.get(key) ?? key;

/** Runs a task after the edits made so far. */
export function inTurn(task) {
  const done = queue.then(task);
  queue = done.catch(() => null);
  return done;
}

/**
 * Gives the server's answer, or null if the edit was refused.
 * @param {Edit} details
 * @param {(error: Error) => void} onRefusal
 */
export function edit(details, onRefusal = report) {
  const wanted = withCurrentKeys({ module: state.place.module, ...details });
  waiting.add(wanted);
  return inTurn(async () => {
    waiting.delete(wanted);
    const answer = await during("Working…", ask("edit", { edit: wanted, edition: state.model.edition })).catch(onRefusal);
    if (answer) accept(wanted, answer);
    return answer ?? null;
  });
}

function withCurrentKeys(details) {
  for (const part of ["key", "source", "target", "to"]) if (part in details) details[part] = currentKey(details[part]);
  if (details.keys) details.keys = details.keys.map(currentKey);
  return details;
}

function accept(wanted, answer) {
  clearError();
  warn("edit", answer.notices);
  const isUndo = wanted.do === "undo";
  const made = answer.edit;
  if (made.do === "rename") followRename(...(isUndo ? [answer.selection[0], made.key] : [made.key, answer.selection[0]]));
  if (answer.model && made.do) dropChoicesThatHide(made, isUndo);
  const lost = Object.entries(answer.elements).flatMap(([dimension, labels]) => followElements(dimension, new Map(labels)));
  receive(answer);
  if (lost.length) tell(`The setting of ${lost.join(", ")} no longer fits the elements, and is dropped.`);
  if (!SELECTING.includes(wanted.do) || wanted.key) return;
  if (state.model.modules.some(({ name }) => name === (made.module ?? ""))) showModule(made.module);
  update({ selection: isUndo ? (made.keys ?? [made.key].filter(Boolean)) : answer.selection });
}

/** A slider or a run setting would mask what was just typed. The state is about to be replaced, so nobody is told. */
function dropChoicesThatHide({ do: kind, key, field, values }, isUndo) {
  const { options, overrides, changes } = state.scenario;
  const isNew = kind === "fill_in" && ["equation", "graph", "graphical", "dims"].includes(field);
  const others = (entries) => entries.filter(({ name }) => !(isNew && name.replace(/\[[^[]*\]$/, "") === nameIn(key)));
  const kept = Object.entries(options).filter(([name]) => kind !== "settings" || name !== field);
  state.scenario = { options: Object.fromEntries(kept), overrides: others(overrides), changes: others(changes) };
  if (kind !== "values") return;
  const unwritten = overrides.filter(({ name }) => !values.some((written) => written.name === name));
  state.scenario.overrides = isUndo ? [...values, ...unwritten] : unwritten; // an undo puts them back on the controls
}

function followRename(from, to) {
  renamed.set(from, to);
  renamed.delete(to);
  waiting.forEach(withCurrentKeys);
  const [old, fresh, after] = [nameIn(from), nameIn(to), from.includes("module:") ? "." : "["];
  state.selection = state.selection.map(currentKey);
  followNames((name) => ((name === old && after === "[") || name.startsWith(old + after) ? fresh + name.slice(old.length) : name));
}

/**
 * Gives the names of the settings that cannot follow.
 * @param {Map<string, string | null>} labels The new label of each element, unless it has gone.
 */
function followElements(dimension, labels) {
  const arrays = state.model.variables.filter(({ dims }) => dims.some(({ name }) => name === dimension));
  const follow = (name) => {
    const array = arrays.find((each) => name.startsWith(`${each.name}[`));
    if (!array) return name;
    let rest = `${name.slice(array.name.length + 1, -1)},`;
    const parts = array.dims.map((dim) => {
      const fitting = dim.elements.map(String).filter((label) => rest.startsWith(`${label},`)); // a label may hold a comma
      const label = fitting.toSorted((a, b) => b.length - a.length)[0] ?? rest.split(",")[0];
      rest = rest.slice(label.length + 1);
      return dim.name === dimension && labels.has(label) ? labels.get(label) : label;
    });
    return parts.includes(null) ? null : `${array.name}[${parts}]`;
  };
  const isLost = ({ name, value }) => !follow(name) || (Array.isArray(value) && arrays.some((each) => each.name === name));
  const { overrides, changes } = state.scenario;
  state.scenario = { ...state.scenario, overrides: overrides.filter((each) => !isLost(each)), changes: changes.filter((each) => !isLost(each)) };
  followNames((name) => follow(name) ?? name);
  return [...new Set([...overrides, ...changes].filter(isLost).map(({ name }) => name))];
}

/** @param {(name: string) => string} follow */
function followNames(follow) {
  const entries = (all) => all.map((entry) => ({ ...entry, name: follow(entry.name) }));
  const chart = (each) => each && { ...each, names: each.names.map(follow), right: each.right.map(follow), x: each.x && follow(each.x) };
  state.scenario = { ...state.scenario, overrides: entries(state.scenario.overrides), changes: entries(state.scenario.changes) };
  state.charts = state.charts.map(chart);
  update({ newNameOf: follow });
}

/** The charts come first: whatever else the server is asked for would hold them up. */
export function afterRun() {
  if (state.model.missing.length || !state.run || state.run.edition === state.model.edition) return Promise.resolve();
  return new Promise((resolve) => {
    whenRun.push(resolve);
    setTimeout(resolve, RUN_PATIENCE_MILLISECONDS);
  });
}

watch(["run"], () => {
  for (const resolve of whenRun) requestAnimationFrame(() => setTimeout(resolve));
  whenRun = [];
});
