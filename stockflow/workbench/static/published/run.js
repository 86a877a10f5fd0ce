// One run of a scenario, which makes its changes as it reaches their times. `simulation/run.py` is its counterpart.

import { blankState, FAILED, OUTGROWN, refreshed, started } from "./flat_state.js";
import { machine, settable } from "./model.js";
import * as program from "./program.js";

const { cells, specs, steps, row } = machine;
const [WIDTH, BUDGET] = [row.stop - row.start, 100_000];
const controls = new Map(settable);

export const stepOf = (time) => Math.round((time - specs.start) / specs.dt);

export class Run {
  step = 0;
  made = 0; // of its changes
  /** @type {{firstRow: number, constants: Float64Array}[]} The rows from each change on share their constants. */
  segments = [];

  /**
   * Without an `observer` it saves no rows.
   * @param {{options: {seed?: number}, overrides: any[], changes: any[]}} scenario
   * @param {{atStart(state: Float64Array): void, atRow(state: Float64Array): void}} [observer]
   */
  constructor({ options, overrides, changes }, observer) {
    const blank = blankState();
    if (options.seed !== undefined) blank[cells.seed] = seedOf(options.seed);
    for (const override of overrides) write(blank, override);
    this.changes = changes.map((change) => ({ ...change, step: stepOf(change.time) })).sort((a, b) => a.step - b.step);
    this.observer = observer;
    this.every = observer ? machine.stepsPerSave : steps + 1;
    this.rows = new Float64Array(observer ? WIDTH * (Math.floor(steps / this.every) + 1) : 0);
    this.goOnWith(started(blank));
  }

  get halt() {
    return this.state[cells.halt];
  }

  get isFinished() {
    return this.step >= steps || this.halt !== 0;
  }

  /** Goes forward to a step, or as near to it as the run gets. */
  go(target) {
    for (const change of this.changes.slice(this.made)) {
      this.advanceTo(Math.min(change.step, target));
      if (this.step !== change.step || this.halt === FAILED) break;
      this.change(change);
    }
    this.advanceTo(target);
    return this;
  }

  advanceTo(target) {
    const last = Math.min(target, steps);
    while (this.step < last && this.halt === 0) {
      const { state, every } = this;
      if (cells.goal !== null) state[cells.goal] = Math.min(last, every * (Math.floor(this.step / every) + 1));
      if (cells.budget !== null) state[cells.budget] = BUDGET;
      program.step(state);
      const isAhead = state[cells.step] > this.step;
      this.step = state[cells.step];
      if (this.halt === OUTGROWN) this.state = refreshed(state);
      else if (this.halt === machine.halts.paused) program.refresh(state);
      if (isAhead) this.save();
    }
  }

  change(change) {
    const { state } = this;
    for (const [start, stop] of machine.firingCounts) {
      state.fill(0, start, stop);
      state[cells.changedAt] = state[row.start];
    }
    write(state, change, true);
    if (cells.isStale !== null) state[cells.isStale] = 1;
    this.made++;
    this.goOnWith(refreshed(state));
  }

  goOnWith(state) {
    this.state = state;
    this.segments.push({ firstRow: Math.ceil(this.step / this.every), constants: state.slice(0, row.start) });
    this.observer?.atStart(state);
    this.save();
  }

  save() {
    if (!this.observer || this.step % this.every) return;
    this.rows.set(this.state.subarray(row.start, row.stop), (WIDTH * this.step) / this.every);
    this.observer.atRow(this.state);
  }

  /** The values of one cell in each saved row, ending with the present. */
  series(cell) {
    const saved = Math.ceil(this.step / this.every);
    const values = new Float64Array(saved + 1);
    if (cell < row.start) for (const { firstRow, constants } of this.segments) values.fill(constants[cell], firstRow);
    else for (let at = 0; at < saved; at++) values[at] = this.rows[at * WIDTH + cell - row.start];
    values[saved] = this.state[cell];
    return values;
  }

  /** The time and the name of each event that has fired. */
  firings() {
    const { state } = this;
    const { length, times, numbers, names } = machine.events ?? {};
    return Array.from({ length: machine.events ? state[length] : 0 }, (_, at) => ({
      time: state[state[times] + at],
      name: names[state[state[numbers] + at]],
    }));
  }
}

function seedOf(seed) {
  if (!Number.isSafeInteger(seed)) throw new Error(`The seed must be a whole number, not ${seed}.`);
  return seed < 0 ? seed + 2 ** 53 : seed;
}

function write(state, { name, value }, isUnderWay = false) {
  const { input, pin, level, points } = controls.get(name);
  if (points) for (const [cell, a, b] of points) state[cell] = a === b ? value.y[a] : (value.y[a] + value.y[b]) / 2;
  else if (isUnderWay && level === null) throw new Error(`During a run only a plain stock can be set, and ${name} is not one.`);
  else if (isUnderWay && level !== undefined) state[level] = value;
  else {
    state[input] = value;
    if (pin !== undefined) state[pin] = 1;
  }
}
