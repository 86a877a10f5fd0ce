// The charts as one picture, with their legends, kept runs and changes written out.

import { describe } from "./actions.js";
import { svg } from "./dom.js";
import { now, state, timeOf, timeText } from "./state.js";

const [PLOT_WIDTH, PLOT_HEIGHT, ROW, EDGE, LETTER] = [620, 190, 17, 16, 6.8];
const PIXELS_PER_UNIT = 2;

export function poster(views) {
  const parts = [];
  const isDated = Boolean(state.run.dates);
  let [top, width] = [EDGE, PLOT_WIDTH + 2 * EDGE];
  const write = (words, x, y, attributes) => {
    parts.push(svg("text", { x, y: y + 12, fill: "#1c2430", ...attributes }, words));
    width = Math.max(width, x + LETTER * words.length + EDGE);
  };
  const key = (words, x, y, stroke, dashes) => {
    parts.push(svg("path", { d: `M${x} ${y + 8}h24`, stroke, "stroke-width": 2, "stroke-dasharray": dashes }));
    write(words, x + 30, y);
  };

  const unit = state.model.timeUnit;
  const period = isDated && `${timeText(timeOf(0))} to ${timeText(timeOf(state.run.steps))}`;
  const lastOverTime = views.findLast(({ chart }) => chart.kind === "line" && !chart.x);
  write(state.model.name, EDGE, top, { "font-size": 15, "font-weight": "bold" });
  top += 1.6 * ROW;
  for (const view of views) {
    const { title, units, listed } = view;
    write(title + (units.textContent && ` (${units.textContent})`), EDGE, top, { "font-weight": "bold" });
    const plot = view.plotOf({ width: PLOT_WIDTH, height: PLOT_HEIGHT });
    if (view.chart.kind !== "bar") plot.setPresent(null);
    parts.push(svg("g", { transform: `translate(${EDGE} ${(top += ROW)})` }, plot.element));
    listed.forEach(({ label, colour, isRight }, row) =>
      key(isRight ? `${label} (right)` : label, EDGE + PLOT_WIDTH, top + row * ROW, colour),
    );
    top += Math.max(PLOT_HEIGHT, listed.length * ROW) + 6;
    if (view !== lastOverTime) continue;
    write(period || (unit ? `time (${unit})` : "time"), EDGE + PLOT_WIDTH / 2, top - 6, { "text-anchor": "middle" });
    if (view !== views.at(-1)) top += ROW;
  }
  if (views.some(({ chart }) => chart.kind === "bar")) write(`Bars are at ${timeText(now())}`, EDGE, (top += ROW));
  if (state.observed?.series.length) write(`○ ${state.dataFile.name}`, EDGE, (top += ROW));
  const { overrides, changes } = state.run.scenario;
  for (const entry of [...overrides, ...changes]) write(describe(entry), EDGE, (top += ROW));
  for (const { name, summary, dashes } of state.kept) key(`${name}: ${summary}`, EDGE, (top += ROW), "#1c2430", dashes);

  const size = { width: Math.ceil(width), height: Math.ceil(top + ROW + EDGE) };
  const lettering = { "font-family": "Helvetica, Arial, sans-serif", "font-size": 12 };
  return svg("svg", { ...size, ...lettering }, svg("rect", { ...size, fill: "#fff" }), parts);
}

/** An SVG file as a PNG file. */
export async function rasterised(file) {
  const image = new Image();
  image.src = URL.createObjectURL(file);
  await image.decode();
  const canvas = new OffscreenCanvas(image.width * PIXELS_PER_UNIT, image.height * PIXELS_PER_UNIT);
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  URL.revokeObjectURL(image.src);
  return canvas.convertToBlob();
}
