// Watching a run for what Python would warn of, since a slider can take a model where its author never did.

import { dateText } from "../dates.js";
import { figure } from "../numbers.js";
import { columnsOf, dates, dimensions, entries, machine } from "./model.js";
import * as program from "./program.js";

export const momentText = (time) => (dates ? dateText(dates, time) : `time ${figure(time, 6)}`);

export class Watcher {
  /** @type {Map<string, string>} One for each kind of fault in each variable. */
  found = new Map();
  isFinite = true;

  get messages() {
    return [...this.found.values()];
  }

  /** Also after each change. */
  atStart(state) {
    this.test(state, machine.alarms.constant);
    this.seekNonFinite(state);
  }

  atRow(state) {
    this.test(state, machine.alarms.varying);
    let nothing = 0;
    for (let cell = machine.row.start; cell < machine.row.stop; cell++) nothing += state[cell] - state[cell];
    if (nothing !== 0) this.seekNonFinite(state);
  }

  test(state, alarms) {
    for (const { name, kind, words } of alarms) {
      const values = this.found.has(kind) ? undefined : program[name](state);
      if (values) this.found.set(kind, words.map((word) => spelled(word, values)).join(""));
    }
  }

  seekNonFinite(state) {
    for (const name of this.isFinite ? machine.suspects : []) {
      const entry = entries.get(name);
      const values = state.subarray(entry.offset, entry.offset + entry.size);
      const place = values.findIndex((value) => !Number.isFinite(value));
      if (place < 0) continue;
      const what = Number.isNaN(values[place]) ? "NaN" : "infinite";
      this.found.set("", `"${columnsOf(entry)[place]}" is ${what} at ${momentText(state[machine.row.start])}`);
      this.isFinite = false;
      return;
    }
  }
}

/** Plain text, or the place of one of an alarm's values: a number, or a position along a dimension. */
function spelled(word, values) {
  if (typeof word === "string") return word;
  const [place, dimension] = word;
  return dimension === undefined ? figure(values[place], 6) : dimensions[dimension].elements[values[place]];
}
