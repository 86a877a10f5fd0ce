// What the workbench's server would answer, worked out in the page. `server/api.py` describes each question.

import { describe } from "../actions.js";
import { dateText, timeOn, typedDate } from "../dates.js";
import { FAILED } from "./flat_state.js";
import { cellsOf, current, drawn, events, number, times, totalOf } from "./lines.js";
import { columnsOf, dates, entries, find, machine, outline, pages, settable, variables } from "./model.js";
import * as program from "./program.js";
import { Run, stepOf } from "./run.js";
import { momentText, Watcher } from "./warnings.js";

const [SLICE_MILLISECONDS, STRIDE, RUNS_KEPT, MOST_NUMBERS] = [100, 16, 2, 8];
const [described, controls, pageOf] = [variables, settable, pages].map((pairs) => new Map(pairs));
const runs = new Map();

/** A whole run, and a second copy that follows the present step. */
class Scenario {
  watcher = new Watcher();
  scales = new Map();
  cursor = null;

  constructor(choices) {
    this.choices = choices;
    this.whole = new Run(choices, this.watcher);
  }

  advance(milliseconds) {
    const until = performance.now() + milliseconds;
    while (!this.whole.go(this.whole.step + STRIDE).isFinished && performance.now() < until);
    this.watcher.atRow(this.whole.state);
    this.scales.clear();
  }

  at(step) {
    if (!this.cursor || this.cursor.step > step) this.cursor = new Run(this.choices);
    return this.cursor.go(step);
  }

  /** The overrides and changes that have been made by a step, in order. */
  madeBy(step) {
    return [...this.choices.overrides, ...this.choices.changes.filter(({ time }) => stepOf(time) <= step)];
  }

  /** The most that each stock of a diagram holds, and that any flow of each chain carries. */
  scalesOf(module) {
    const finiteSize = (most, value) => (Number.isFinite(value) ? Math.max(most, Math.abs(value)) : most);
    const peak = (name) => totalOf(this.whole, cellsOf(entries.get(name))).reduce(finiteSize, 0);
    const scaled = (names) => names.map((name) => [name, Math.max(...names.map(peak))]);
    if (!this.scales.has(module)) this.scales.set(module, Object.fromEntries(pageOf.get(module).scaled.flatMap(scaled)));
    return this.scales.get(module);
  }
}

function scenarioOf({ scenario }) {
  const key = JSON.stringify(scenario);
  const found = runs.get(key) ?? new Scenario(scenario);
  runs.delete(key);
  runs.set(key, found);
  if (runs.size > RUNS_KEPT) runs.delete(runs.keys().next().value);
  return found;
}

/** The browser gets its turn between slices, so that a long run can be watched and abandoned. */
async function run(asked) {
  const isResumed = runs.has(JSON.stringify(asked.scenario));
  if (isResumed && !scenarioOf(asked).whole.isFinished) await new Promise((resume) => setTimeout(resume));
  const scenario = scenarioOf(asked);
  const { whole, watcher } = scenario;
  if (!isResumed || !whole.isFinished) scenario.advance(SLICE_MILLISECONDS);
  const failure = `The run cannot go on past ${momentText(whole.state[machine.row.start])}: ${machine.failure}`;
  return {
    specs: machine.specs,
    steps: machine.steps,
    reached: whole.step,
    isComplete: whole.isFinished,
    stopReason: machine.stopReasons[whole.halt - 1] ?? null,
    events: events(whole),
    notices: [...watcher.messages, ...(whole.halt === FAILED ? [failure] : [])],
    time: times(whole),
    dates,
    isThinned: Math.floor(whole.step / machine.stepsPerSave) >= outline.most.points,
    charts: asked.charts.map((chart) => drawn(whole, chart)),
  };
}

const valuesIn = (state, { offset, size }) => state.subarray(offset, offset + size);

const sum = (values) => values.reduce((total, value) => total + value, 0);

function moment(asked) {
  const scenario = scenarioOf(asked);
  const { state, step } = scenario.at(asked.step);
  const scales = asked.place ? scenario.scalesOf(asked.place.module ?? "") : {};
  const shown = [...asked.names, ...Object.keys(scales)].map(find).filter(Boolean);
  return {
    step,
    values: Object.fromEntries(shown.map((entry) => [entry.name, number(sum(valuesIn(state, entry)))])),
    scales,
    lines: asked.charts.map((chart) => current(state, chart)),
    explanation: asked.inspected && explanation(asked.inspected, state, scenario.madeBy(step)),
  };
}

function explanation(name, state, made) {
  const { doc, equation, override, causes, uses } = described.get(name);
  const reading = (other) => {
    const { kind, units } = described.get(other);
    return { name: other, kind, units, value: entries.has(other) ? valueText(entries.get(other), state) : "" };
  };
  const latest = made.findLast((entry) => entry.name === name || entry.name.startsWith(`${name}[`));
  const changed = latest ? `You set ${describe(latest)}` : override;
  return { variable: reading(name), doc, equation, override: changed, causes: causes.map(reading), uses: uses.map(reading) };
}

function valueText(entry, state) {
  const brief = (value) => String(Number(value.toPrecision(6)));
  const values = valuesIn(state, entry);
  const first = Array.from(values.subarray(0, MOST_NUMBERS), brief).join(", ");
  if (!entry.dims.length) return first;
  return values.length > MOST_NUMBERS ? `[${first}, ...] (${values.length} values, sum ${brief(sum(values))})` : `[${first}]`;
}

function curves(asked) {
  const scenario = scenarioOf(asked);
  const { state, step } = scenario.at(asked.step);
  const curve = (name) => {
    const { x, y, kind, reader } = controls.get(name);
    const made = scenario.madeBy(step).findLast((entry) => entry.name === name);
    const input = reader ? program[reader](state) : NaN;
    return { x, y: made?.value.y ?? y, kind, isFixed: true, point: Number.isFinite(input) ? { x: input } : null };
  };
  return { curves: asked.names.map(curve) };
}

function time({ text }) {
  const date = typedDate(text);
  const found = Number.isNaN(date) ? Number(text) : timeOn(dates, date);
  if (Number.isNaN(found)) throw new Error(`"${text}" is not a date such as ${dateText(dates, machine.specs.start)}.`);
  return { time: found, notices: [] };
}

/** Every variable as CSV. A spreadsheet must not take a name for a formula. */
function download(asked) {
  const scenario = scenarioOf(asked);
  scenario.advance(Infinity);
  const quoted = (name) => `"${name.replace(/^[=+\-@\t\r]/, "'$&").replaceAll('"', '""')}"`;
  const header = ["time", ...[...entries.values()].flatMap(columnsOf).map(quoted)];
  const columns = [...entries.values()].flatMap(cellsOf).map((cell) => scenario.whole.series(cell));
  const spelled = (value) => (Number.isFinite(value) ? value : String(value).toLowerCase().replace("inity", ""));
  const line = (when, row) => `${[dates ? dateText(dates, when) : when, ...columns.map((values) => spelled(values[row]))]}\n`;
  const mark = /[^\p{ASCII}]/u.test(header.join()) ? "\ufeff" : ""; // Excel needs it to read UTF-8
  return new Blob([`${mark}${header}\n`, ...Array.from(scenario.whole.series(machine.row.start), line)], { type: "text/csv" });
}

const diagram = ({ place }) => ({ svg: pageOf.get(place.module ?? "").svg });

export const answers = { run, moment, curves, time, download, diagram };
