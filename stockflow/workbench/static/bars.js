// A bar for each variable or element at the present time, in front of a pale one for the end of the run.

import { frameOf, INK, nearest, picture, text, valueAxes } from "./axes.js";
import { setAttributes, svg } from "./dom.js";

const [COLOUR, LETTER_PIXELS, LONGEST_NAME] = ["#0072b2", 6, 18];

export class Bars {
  /** The axis holds the whole run, so it keeps still during play. `nameOf` shortens a line's label. */
  constructor({ width, height, lines, kept, nameOf }) {
    const frame = frameOf(width, height, []);
    const { parts, yOf } = valueAxes(frame, [...lines, ...kept, { values: [0] }]);
    const slot = (frame.right - frame.left) / (lines.length || 1);
    const start = (place) => frame.left + slot * place;
    const bar = (place, share, attributes) =>
      svg("rect", { x: start(place + (1 - share) / 2), width: slot * share, fill: COLOUR, ...attributes });
    const names = lines.map(({ label }) => nameOf(label));
    const letters = Math.min(LONGEST_NAME, Math.max(...names.map(({ length }) => length)));
    const stride = Math.ceil(((letters + 1) * LETTER_PIXELS) / slot);
    const cut = (name) => (name.length > letters ? `${name.slice(0, letters - 1)}…` : name);
    this.y = yOf({});
    this.lines = lines;
    this.placeAt = (across) => Math.max(0, Math.min(lines.length - 1, Math.floor((across - frame.left) / slot)));
    this.bars = lines.map((_, place) => bar(place, 0.56, { class: "line" }));
    this.ticks = kept.map((line) => ({
      line,
      from: start(lines.findIndex(({ label }) => label === line.label) + 0.1),
      path: svg("path", { class: "kept", stroke: INK, "stroke-dasharray": line.dashes }),
    }));
    this.tickWidth = 0.8 * slot;
    this.element = picture(
      width,
      height,
      parts,
      lines.map(({ values }, place) => bar(place, 0.8, { opacity: 0.25, ...this.extent(values.at(-1)) })),
      this.bars,
      this.ticks.map(({ path }) => path),
      names.map(
        (name, place) =>
          place % stride === 0 && text(cut(name), { x: start(place + 0.5), y: height - 4, "text-anchor": "middle" }),
      ),
    );
  }

  extent(value) {
    const [zero, end] = [this.y(0), this.y(Number.isFinite(value) ? value : 0)];
    return { y: Math.min(zero, end), height: Math.abs(zero - end) };
  }

  setPresent(time) {
    for (const { line, from, path } of this.ticks) {
      const value = line.values[time === null ? 0 : nearest(line.time, time)];
      setAttributes(path, { d: value === null ? "" : `M${from} ${this.y(value)}h${this.tickWidth}` });
    }
  }

  /** @param {Record<string, number>} values by label */
  setValues(values) {
    this.lines.forEach(({ label }, place) => setAttributes(this.bars[place], this.extent(values[label])));
  }
}
