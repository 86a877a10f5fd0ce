// What every kind of plot is made of: colours, scales, axes and traces.

import { svg } from "./dom.js";
import { tickLabel, ticks } from "./numbers.js";

/**
 * @typedef {{label: string, colour: string, time: number[], values: (number | null)[], units?: string,
 *   isRight?: boolean, dashes?: string, along?: (number | null)[]}} Line A kept run's has `dashes`.
 * @typedef {{left: number, right: number, top: number, bottom: number}} Frame
 */

// Daylight colours, which colours.css swaps in the dark.
export const [INK, GREY, EDGE, GRID, PAPER] = ["#1c2430", "#5d6673", "#b9c0c9", "#e8ebef", "#ffffff"];

export const text = (words, attributes) => svg("text", { fill: GREY, ...attributes }, words);

export const picture = (width, height, ...parts) =>
  svg(
    "svg",
    { width, height, fill: "none", "font-size": 10.5, "stroke-linejoin": "round", "aria-hidden": true },
    ...parts,
  );

/** @returns {Frame} */
export const frameOf = (width, height, lines, foot = 17) => ({
  left: 44,
  right: width - (lines.some(({ isRight }) => isRight) ? 44 : 16),
  top: 7,
  bottom: height - foot,
});

/** In halves, so that the widest range does not overflow. */
export const scale = (range, from, to) => (value) =>
  from + ((value / 2 - range[0] / 2) / (range[1] / 2 - range[0] / 2)) * (to - from);

/**
 * The left axis with its grid, and the right one if a line asks for it. `yOf(line)` is the scale of a line.
 * @param {Frame} frame
 * @param {{values: (number | null)[], isRight?: boolean, colour?: string}[]} lines
 */
export function valueAxes({ left, right, top, bottom }, lines) {
  const sides = [false, true].map((isRight) => lines.filter((line) => Boolean(line.isRight) === isRight));
  const ranges = sides.map(rangeOf);
  const scales = ranges.map((range) => scale(range, bottom, top));
  const parts = sides.flatMap((own, side) => {
    if (side && !own.length) return [];
    const fill = sides[1].length && new Set(own.map(({ colour }) => colour)).size === 1 ? own[0].colour : GREY;
    return ticks(ranges[side][0], ranges[side][1], Math.max(bottom - top < 70 ? 4 : 5, (bottom - top) / 30)).flatMap(
      (value) => {
        const y = scales[side](value);
        const place = side ? { class: "right-axis", x: right + 6 } : { x: left - 5, "text-anchor": "end" };
        return [
          svg("path", {
            d: side ? `M${right} ${y}h3` : `M${left} ${y}H${right}`,
            stroke: value && !side ? GRID : EDGE,
          }),
          text(tickLabel(value), { ...place, y: y + 3.5, fill }),
        ];
      },
    );
  });
  return { parts, yOf: (line) => scales[line.isRight ? 1 : 0] };
}

export const numberTicks = (range, { left, right }) =>
  ticks(range[0], range[1], Math.max(2, (right - left) / 45)).map((place) => ({ place, label: tickLabel(place) }));

export const bottomAxis = (marks, x, { bottom }) =>
  marks.flatMap(({ place, label }) => [
    svg("path", { d: `M${x(place)} ${bottom}v3`, stroke: EDGE }),
    text(label, { x: x(place), y: bottom + 13, "text-anchor": "middle" }),
  ]);

/** @param {Line} line */
export const trace = ({ colour, dashes }, d, attributes = {}) =>
  svg("path", { d, stroke: colour, "stroke-width": dashes ? 1.2 : 1.8, "stroke-dasharray": dashes, ...attributes });

/** It takes in zero when that costs little, and has some height even for a constant. */
export function rangeOf(lines) {
  let [low, high] = [Infinity, -Infinity];
  for (const { values } of lines) {
    for (const value of values) {
      if (value === null) continue;
      if (value < low) low = value;
      if (value > high) high = value;
    }
  }
  if (low > high) return [0, 1];
  const size = Math.max(Math.abs(low), Math.abs(high));
  if (high - low <= 1e-9 * size) return size > 1e-300 ? [Math.min(0, 1.25 * low), Math.max(0, 1.25 * high)] : [0, 1];
  const air = Math.max(high / 25 - low / 25, 1e-300);
  return [low >= 0 && low < 0.35 * high ? 0 : low - air, high <= 0 && high > 0.35 * low ? 0 : high + air];
}

/** A value that is not finite breaks the line, and a lone point is a dot. */
export function course(along, values, x, y) {
  let [path, isDown] = ["", false];
  values.forEach((value, row) => {
    const isKnown = value !== null && along[row] !== null;
    const point = isKnown && `${x(along[row]).toFixed(1)} ${y(value).toFixed(1)}`;
    if (point) path += isDown ? `L${point}` : `M${point}h0`;
    isDown = isKnown;
  });
  return path;
}

/** Observations, as rings in their line's colour. */
export function rings(colour, along, values, x, y) {
  const each = values.map((value, row) => `M${x(along[row]).toFixed(1)} ${y(value).toFixed(1)}h0`).join("");
  const dots = (stroke, width) => svg("path", { d: each, stroke, "stroke-width": width, "stroke-linecap": "round" });
  return svg("g", { class: "observed" }, dots(colour, 7), dots(PAPER, 4));
}

export function nearest(times, time) {
  const after = times.findIndex((other) => other >= time);
  if (after < 0) return times.length - 1;
  return after && time - times[after - 1] < times[after] - time ? after - 1 : after;
}
