// The model that the page holds, as `publishing/contents.py` describes it.

import { $ } from "../dom.js";

export const { outline, machine, variables, dimensions, settable, pages, dates } = JSON.parse($("#model").textContent);

/** @typedef {{name: string, units: string, offset: number, size: number, dims: {name: string, elements: any[]}[]}} Entry */

/** @type {Map<string, Entry>} */
export const entries = new Map();
for (const [name, { units, offset, dims: numbers }] of variables) {
  const dims = numbers.map((number) => dimensions[number]);
  const size = dims.reduce((product, { elements }) => product * elements.length, 1);
  if (offset !== null) entries.set(name, { name, units, offset, dims, size });
}

/** The names of a variable's elements, in the order of their cells. */
export function columnsOf({ name, dims }) {
  const subscripts = dims.reduce((rest, { elements }) => rest.flatMap((before) => elements.map((one) => [...before, one])), [[]]);
  return dims.length ? subscripts.map((labels) => `${name}[${labels}]`) : [name];
}

const elements = new Map();

/**
 * A variable that has values, or one element of it.
 * @returns {Entry | undefined}
 */
export function find(name) {
  for (let bracket = 0; !entries.has(name) && !elements.has(name) && (bracket = name.indexOf("[", bracket + 1)) > 0; ) {
    const whole = entries.get(name.slice(0, bracket));
    const place = whole ? columnsOf(whole).indexOf(name) : -1;
    if (place >= 0) elements.set(name, { ...whole, name, offset: whole.offset + place, dims: [], size: 1 });
  }
  return entries.get(name) ?? elements.get(name);
}
