// Variables against another one, as in a phase plane.

import {
  bottomAxis,
  course,
  frameOf,
  nearest,
  numberTicks,
  picture,
  rangeOf,
  rings,
  scale,
  text,
  trace,
  valueAxes,
} from "./axes.js";
import { setAttributes, svg } from "./dom.js";

export class XYPlot {
  /** Each of `lines`, `kept` and `observed` has `along`, its values of the variable that `caption` names. */
  constructor({ width, height, lines, kept, observed, caption }) {
    const all = [...lines, ...kept, ...observed];
    const frame = frameOf(width, height, lines, 31);
    const range = rangeOf(all.map(({ along }) => ({ values: along })));
    const x = scale(range, frame.left, frame.right);
    const { parts, yOf } = valueAxes(frame, all);
    const whole = (line, attributes) => trace(line, course(line.along, line.values, x, yOf(line)), attributes);
    this.x = x;
    this.drawn = lines.map((line) => ({
      line,
      y: yOf(line),
      past: whole(line, { class: "line" }),
      dot: svg("circle", { r: 3.5, fill: line.colour }),
    }));
    this.element = picture(
      width,
      height,
      parts,
      bottomAxis(numberTicks(range, frame), x, frame),
      text(caption, { x: (frame.left + frame.right) / 2, y: height - 4, "text-anchor": "middle" }),
      kept.map((line) => whole(line, { class: "kept" })),
      lines.map((line) => whole(line, { opacity: 0.33 })),
      this.drawn.flatMap(({ past, dot }) => [past, dot]),
      observed.map((line) => rings(line.colour, line.along, line.values, x, yOf(line))),
    );
  }

  /** A dot marks the present, or else the start. */
  setPresent(time) {
    for (const { line, y, past, dot } of this.drawn) {
      const row = time === null ? 0 : nearest(line.time, time);
      const isKnown = Number.isFinite(line.along[row]) && Number.isFinite(line.values[row]);
      setAttributes(past, {
        d: course(line.along, time === null ? line.values : line.values.slice(0, row + 1), this.x, y),
      });
      setAttributes(dot, isKnown ? { r: 3.5, cx: this.x(line.along[row]), cy: y(line.values[row]) } : { r: 0 });
    }
  }

  /** When a line comes nearest to a point. */
  timeAt(across, down) {
    let [least, time] = [Infinity, this.drawn[0]?.line.time[0] ?? 0];
    for (const { line, y } of this.drawn) {
      line.values.forEach((value, row) => {
        const distance = value === null ? Infinity : Math.hypot(this.x(line.along[row]) - across, y(value) - down);
        if (distance < least) [least, time] = [distance, line.time[row]];
      });
    }
    return time;
  }
}
