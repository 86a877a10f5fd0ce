// One plot against time, as SVG that needs no style sheet, so that it can be downloaded as it is.

import { dateTicks } from "./dates.js";
import { setAttributes, svg } from "./dom.js";
import { tickLabel, ticks } from "./numbers.js";

export const KEPT_DASHES = ["6 3", "1.5 3", "9 3 2 3", "13 5", "3 7", "2 2 2 2 9 2"];
// Okabe and Ito's eight, as in the other plots, and then six more.
export const COLOURS = [
  "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c8c8c",
  "#6a3d9a", "#8c510a", "#9bbb1e", "#d1145a", "#00555a", "#b39ddb",
];
const MARGIN = { left: 44, right: 16, top: 7, bottom: 17 };
const [GREY, ACCENT, RED, AMBER] = ["#5d6673", "#b84f00", "#b3261e", "#a86400"];
let plotsMade = 0;

/** Many lines get shades in order, from purple through blue to yellow-green. */
export function colourOf(place, count) {
  if (count <= COLOURS.length) return COLOURS[place];
  const share = place / (count - 1);
  return `hsl(${Math.round(275 - 205 * share)}, 65%, ${Math.round(32 + 12 * share)}%)`;
}

export const swatch = (colour, dashes) =>
  svg(
    "svg",
    { class: "swatch", width: dashes ? 24 : 12, height: 8, "aria-hidden": true },
    svg("path", { d: "M0 4H24", stroke: colour, "stroke-width": dashes ? 1.5 : 3, "stroke-dasharray": dashes }),
  );

export class Plot {
  /**
   * Each of `lines` and `kept` has `time`, `values`, `colour` and `label`; a kept one has `dashes` too.
   * Each of `marks` has a `time`, a `label`, and `isStop` if the run ends there or `isEvent` if an event fires.
   * With `isDated`, every time is a date, in milliseconds.
   */
  constructor({ width, height, span, lines, kept, marks, isDated }) {
    const [left, right, top, bottom] = [MARGIN.left, width - MARGIN.right, MARGIN.top, height - MARGIN.bottom];
    const [low, high] = rangeOf([...lines, ...kept]);
    const length = span[1] - span[0] || 1;
    const x = (time) => left + ((time - span[0]) / length) * (right - left);
    const y = (value) => bottom - ((value / 2 - low / 2) / (high / 2 - low / 2)) * (bottom - top);
    const text = (words, attributes) => svg("text", { fill: GREY, ...attributes }, words);
    const trace = (line, d, attributes) => svg("path", { d, stroke: line.colour, "stroke-width": 1.8, ...attributes });
    const courses = lines.map((line) => course(line, x, y));
    const clip = `past-${++plotsMade}`;

    const across = ticks(low, high, Math.max(5, (bottom - top) / 30)).flatMap((value) => [
      svg("path", { d: `M${left} ${y(value)}H${right}`, stroke: value ? "#e8ebef" : "#b9c0c9" }),
      text(tickLabel(value), { x: left - 5, y: y(value) + 3.5, "text-anchor": "end" }),
    ]);
    const times = isDated
      ? dateTicks(...span, Math.max(3, (right - left) / 48))
      : ticks(...span, Math.max(2, (right - left) / 45)).map((place) => ({ place, label: tickLabel(place) }));
    const along = times.flatMap(({ place, label }) => [
      svg("path", { d: `M${x(place)} ${bottom}v3`, stroke: "#b9c0c9" }),
      text(label, { x: x(place), y: bottom + 13, "text-anchor": "middle" }),
    ]);
    const marked = marks.map(({ time, label, isStop, isEvent }) => {
      if (isEvent) return svg("path", { class: "event", d: `M${x(time)} ${top - 6}l2 3l-2 3l-2-3z`, fill: AMBER });
      const [at, colour] = [x(time), isStop ? RED : ACCENT];
      const side = at > right - 90 ? { x: at - 4, "text-anchor": "end" } : { x: at + 4 };
      return svg(
        "g",
        { class: isStop ? "stop" : "change" },
        svg("path", { d: `M${at} ${top}V${bottom}`, stroke: colour, "stroke-dasharray": isStop ? null : "3 2" }),
        isStop
          ? text(label.slice(0, 40), { ...side, y: top + 9, fill: RED, "font-weight": "bold" })
          : svg("path", { d: `M${at - 4} ${top - 6}h8l-4 7z`, fill: colour }),
      );
    });

    this.x = x;
    this.timeAt = (offset) => span[0] + Math.max(0, Math.min(1, (offset - left) / (right - left))) * length;
    this.past = svg("rect", { height });
    this.cursor = svg("path", { d: `M0 ${top}V${bottom}`, stroke: "#1c2430" });
    this.element = svg(
      "svg",
      { width, height, fill: "none", "font-size": 10.5, "stroke-linejoin": "round", "aria-hidden": true },
      svg("clipPath", { id: clip }, this.past),
      across,
      along,
      kept.map((line) =>
        trace(line, course(line, x, y), { class: "kept", "stroke-width": 1.2, "stroke-dasharray": line.dashes }),
      ),
      svg(
        "g",
        { opacity: 0.33 },
        lines.map((line, place) => trace(line, courses[place])),
      ),
      svg(
        "g",
        { "clip-path": `url(#${clip})` },
        lines.map((line, place) => trace(line, courses[place], { class: "line", "stroke-linecap": "round" })),
      ),
      marked,
      this.cursor,
    );
  }

  /** What lies after the present is pale. With no present, the whole run is drawn in full. */
  setPresent(time) {
    const at = time === null ? 1e5 : this.x(time);
    setAttributes(this.past, { width: Math.max(0, at) });
    setAttributes(this.cursor, { transform: `translate(${at})` });
  }
}

/** It takes in zero when that costs little, and has some height even for a constant. */
function rangeOf(lines) {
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
function course({ time, values }, x, y) {
  let path = "";
  values.forEach((value, row) => {
    if (value === null) return;
    const point = `${x(time[row]).toFixed(1)} ${y(value).toFixed(1)}`;
    path += row && values[row - 1] !== null ? `L${point}` : `M${point}h0`;
  });
  return path;
}
