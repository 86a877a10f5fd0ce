// What each analysis found. Each function takes the result, the request and the run on show when it was made.

import { pauseAt, setValue } from "./actions.js";
import { dateAt } from "./dates.js";
import { html } from "./dom.js";
import { figure } from "./numbers.js";
import { colourOf, Plot, shadeOf, swatch } from "./plot.js";
import { state } from "./state.js";

const [KEYS_LISTED, MOST_RANKED] = [9, 25];

function fan({ time, parameters, lines }, { parameter, output }, { dates }) {
  const places = (times) => times.map((each) => (dates ? dateAt(dates, each) : each));
  const along = places(time);
  const shaded = lines.map((values, place) => ({ values, time: along, colour: shadeOf(place / (lines.length - 1)) }));
  const observed = (state.observed?.series ?? [])
    .filter(({ label }) => label === output)
    .map((series) => ({ ...series, time: places(series.time), colour: colourOf(6, 7) }));
  const area = html("div", { class: "plot" });
  new ResizeObserver(
    ([
      {
        contentRect: { width, height },
      },
    ]) => {
      if (!width) return;
      const plot = new Plot({
        width,
        height,
        span: [along[0], along.at(-1)],
        lines: shaded,
        observed,
        isDated: Boolean(dates),
      });
      plot.setPresent(null);
      area.replaceChildren(plot.element);
    },
  ).observe(area);
  const count = Math.min(KEYS_LISTED, lines.length);
  const keys = Array.from({ length: count }, (_, key) => Math.round((key * (lines.length - 1)) / (count - 1)));
  const legend = keys.map((place) =>
    html("li", {}, swatch(shaded[place].colour), `${figure(parameters[place])}\u00a0`),
  );
  return [html("h3", {}, `${output}, by ${parameter}`), html("ul", { class: "legend" }, legend), area];
}

const table = (headings, rows) =>
  html(
    "table",
    { class: "numbers" },
    html(
      "tr",
      {},
      headings.map((heading) => html("th", { scope: "col" }, heading)),
    ),
    rows.map(([name, ...cells]) =>
      html(
        "tr",
        {},
        html("th", { scope: "row" }, name),
        cells.map((cell) => html("td", {}, cell)),
      ),
    ),
  );

function ranking({ heading, rows }) {
  const sizes = rows.map(({ elasticity }) => (Number.isFinite(elasticity) ? Math.abs(elasticity) : 0));
  const bar = (elasticity, place) => {
    const element = html("i", { class: elasticity < 0 ? "falls" : "rises" });
    element.style.width = `${(50 * sizes[place]) / (Math.max(...sizes) || 1)}%`;
    return html("span", { class: "tornado" }, element);
  };
  const ranked = rows
    .slice(0, MOST_RANKED)
    .map(({ name, elasticity }, place) => [name, bar(elasticity, place), figure(elasticity, 3)]);
  const rest = rows.length > MOST_RANKED ? ` ${rows.length - MOST_RANKED} weaker constants are not listed.` : "";
  const meaning = `At an elasticity of 0.6, a rise of 1% in the constant raises the variable by 0.6%.${rest}`;
  return [
    html("p", {}, sentence(heading)),
    table(["", "", "elasticity"], ranked),
    html("p", { class: "faint" }, meaning),
  ];
}

function estimates({ heading, rows }) {
  const adopt = () => {
    pauseAt(0);
    for (const { name, estimate } of rows) setValue(name, estimate);
  };
  const cells = rows.map((row) => [
    row.name,
    figure(row.estimate, 5),
    figure(row["standard error"], 2),
    `${figure(row.low)} to ${figure(row.high)}`,
  ]);
  return [
    html("p", {}, sentence(heading)),
    table(["", "estimate", "standard error", "95% interval"], cells),
    html("p", { class: "actions" }, html("button", { onclick: adopt }, "Use these values")),
  ];
}

const sentence = (words) => `${words[0].toUpperCase()}${words.slice(1)}.`;

export const RESULTS = { sweep: fan, sensitivity: ranking, fit: estimates };
