// Making a run's flat state, and lengthening its extents. `simulation/executable.py` does the same in Python.

import { machine } from "./model.js";
import * as program from "./program.js";

const { cells, extents, resizable } = machine;
export const [OUTGROWN, FAILED] = [machine.halts.outgrown, machine.halts.failed];

export function blankState() {
  const state = new Float64Array(machine.blank.length);
  machine.blank.cells.forEach((cell, place) => (state[cell] = Number(machine.blank.values[place])));
  return state;
}

export function started(blank) {
  for (;;) {
    const state = blank.slice();
    program.start(state);
    if (state[cells.halt] !== OUTGROWN) return state;
    blank = lengthened(blank, state, 1);
  }
}

/** Evaluates a state that was changed from outside, or that has outgrown an extent. */
export function refreshed(state) {
  for (;;) {
    program.refresh(state);
    if (state[cells.halt] !== OUTGROWN) program.react?.(state);
    if (state[cells.halt] !== OUTGROWN) return state;
    state = lengthened(state, state, 1.5);
  }
}

const product = (numbers) => numbers.reduce((a, b) => a * b, 1);

function lengthened(old, needing, spare) {
  const fixed = old.slice(0, machine.size);
  for (const { length, need } of extents) {
    if (needing[need] > old[length]) fixed[length] = Math.ceil(Math.max(needing[need], old[length] * spare));
  }
  const shapeIn = (state, { count, lengths }) => [count, ...lengths.map((length) => state[length])];
  let size = machine.size;
  for (const buffer of resizable) [fixed[buffer.place], size] = [size, size + product(shapeIn(fixed, buffer))];
  if (!(size <= machine.mostCells)) throw new Error("a delay or conveyor is too long for the page to hold");
  const state = new Float64Array(size);
  state.set(fixed);
  for (const buffer of resizable.filter(({ isKept }) => isKept)) {
    copyPadded(old.subarray(old[buffer.place]), shapeIn(old, buffer), state.subarray(state[buffer.place]), shapeIn(state, buffer));
  }
  return state;
}

function copyPadded(from, shape, to, longer) {
  const [count, inner, padded] = [shape[0], shape.slice(1), longer.slice(1)];
  if (!inner.length) return to.set(from.subarray(0, count));
  for (let at = 0; at < count; at++) {
    copyPadded(from.subarray(at * product(inner)), inner, to.subarray(at * product(padded)), padded);
  }
}
