// A small graph with no axes, for the diagram and the controls.

import { setAttributes, svg } from "./dom.js";

/**
 * An `<svg>` at `x`, `y`, which may lie inside another. `show(values, time)` draws a series, evenly spaced if it has
 * no times, and null is a gap. `setPresent(share)` marks the present, from 0 at the start to 1 at the end, or null.
 * @param {{values?: (number | null)[], time?: number[], x?: number, y?: number, width?: number, height?: number}} options
 */
export function sparkline({ values = [], time, x = 0, y = 0, width = 44, height = 18 } = {}) {
  const course = svg("path");
  const dot = svg("circle", { r: 1.8, visibility: "hidden" });
  /** @type {(number[] | null)[]} */
  let points = [];
  let present = null;

  /** @param {number | null} share */
  function setPresent(share) {
    present = share;
    const point = share === null ? null : points.findLast((each) => each && each[0] <= share * width + 1e-6);
    setAttributes(dot, { visibility: point ? "visible" : "hidden", cx: point?.[0], cy: point?.[1] });
  }

  /** @param {(number | null)[]} series */
  function show(series, times = series.map((_, row) => row)) {
    const finite = series.filter(Number.isFinite);
    const [low, high] = [Math.min(...finite), Math.max(...finite)];
    const isFlat = high - low <= 1e-9 * Math.abs(high);
    points = series.map((value, row) =>
      Number.isFinite(value)
        ? [
            (width * (times[row] - times[0])) / (times.at(-1) - times[0] || 1),
            height * (isFlat ? 0.5 : (high - value) / (high - low)),
          ]
        : null,
    );
    const steps = points.map((point, row) =>
      point ? (points[row - 1] ? "L" : "M") + point.map((each) => each.toFixed(1)) : "",
    );
    setAttributes(course, { d: steps.join("") });
    setPresent(present);
  }

  show(values, time);
  const element = svg("svg", { class: "sparkline", x, y, width, height, "aria-hidden": true }, course, dot);
  return Object.assign(element, { show, setPresent });
}
