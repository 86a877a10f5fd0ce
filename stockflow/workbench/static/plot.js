// One plot against time, as SVG that needs no style sheet, so that it can be downloaded as it is.

import { bottomAxis, course, frameOf, INK, numberTicks, picture, rings, text, trace, valueAxes } from "./axes.js";
import { dateTicks } from "./dates.js";
import { setAttributes, svg } from "./dom.js";

export const KEPT_DASHES = ["6 3", "1.5 3", "9 3 2 3", "13 5", "3 7", "2 2 2 2 9 2"];
// Okabe and Ito's eight, as in the other plots, and then six more.
export const COLOURS = [
  "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c8c8c",
  "#6a3d9a", "#8c510a", "#9bbb1e", "#d1145a", "#00555a", "#b39ddb",
];
const [ACCENT, RED, AMBER] = ["#b84f00", "#b3261e", "#a86400"];
let plotsMade = 0;

/** From purple at 0, through blue, to yellow-green at 1. */
export const shadeOf = (share) => `hsl(${Math.round(275 - 205 * share)}, 65%, ${Math.round(32 + 12 * share)}%)`;

/** Many lines get shades in order. */
export const colourOf = (place, count) => (count <= COLOURS.length ? COLOURS[place] : shadeOf(place / (count - 1)));

export const swatch = (colour, dashes) =>
  svg(
    "svg",
    { class: "swatch", width: dashes ? 24 : 12, height: 8, "aria-hidden": true },
    svg("path", { d: "M0 4H24", stroke: colour, "stroke-width": dashes ? 1.5 : 3, "stroke-dasharray": dashes }),
  );

export class Plot {
  /**
   * Each of `lines`, `kept` and `observed` is a Line of axes.js.
   * Each of `marks` has a `time`, a `label`, and `isStop` if the run ends there or `isEvent` if an event fires.
   * With `isDated`, every time is a date, in milliseconds.
   */
  constructor({ width, height, span, lines, kept = [], observed = [], marks = [], isDated }) {
    const frame = frameOf(width, height, lines);
    const { left, right, top, bottom } = frame;
    const seen = observed.map((series) => within(series, span));
    const { parts, yOf } = valueAxes(frame, [...lines, ...kept, ...seen]);
    const length = span[1] - span[0] || 1;
    const x = (time) => left + ((time - span[0]) / length) * (right - left);
    const courseOf = (line) => course(line.time, line.values, x, yOf(line));
    const courses = lines.map(courseOf);
    const clip = `past-${++plotsMade}`;
    const times = isDated ? dateTicks(span[0], span[1], Math.max(3, (right - left) / 48)) : numberTicks(span, frame);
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
    this.cursor = svg("path", { d: `M0 ${top}V${bottom}`, stroke: INK });
    this.element = picture(
      width,
      height,
      svg("clipPath", { id: clip }, this.past),
      parts,
      bottomAxis(times, x, frame),
      kept.map((line) => trace(line, courseOf(line), { class: "kept" })),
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
      seen.map((series) => rings(series.colour, series.time, series.values, x, yOf(series))),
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

function within(series, [from, to]) {
  const isInside = (_, row) => from <= series.time[row] && series.time[row] <= to;
  return { ...series, time: series.time.filter(isInside), values: series.values.filter(isInside) };
}
