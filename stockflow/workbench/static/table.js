// A table of numbers, a page at a time.

import { pauseAt } from "./actions.js";
import { html, iconButton, setText } from "./dom.js";
import { figure, tidy, unitText } from "./numbers.js";
import { state, stepOf, timeText } from "./state.js";

export class TableView {
  /** It takes the place of a ChartView. */
  constructor(chart, buttons, replace) {
    this.chart = chart;
    this.page = 0;
    this.heading = html("h3");
    this.count = html("span", { class: "faint number" });
    this.table = html("table", { class: "numbers" });
    const every = html("input", {
      type: "number",
      min: 1,
      value: chart.every ?? 1,
      onchange: () => replace({ ...this.chart, every: Math.max(1, Math.round(every.valueAsNumber) || 1), page: 0 }),
    });
    const turn = (by) => () => replace({ ...this.chart, page: Math.max(0, this.page + by) });
    const pager = html(
      "div",
      { class: "slices" },
      html("label", {}, "One row in ", every),
      html("span", {}, iconButton("‹", "Earlier rows", turn(-1)), this.count, iconButton("›", "Later rows", turn(1))),
    );
    const caption = html("figcaption", {}, html("div", {}, this.heading), buttons);
    this.element = html(
      "figure",
      { class: "chart table" },
      caption,
      pager,
      html("div", { class: "rows", tabindex: 0 }, this.table),
    );
  }

  refresh() {
    const drawn = state.run?.charts.get(this.chart.id);
    if (!drawn?.pages) return;
    const { lines, time, page, pages, leftOut } = drawn;
    this.page = page;
    setText(this.heading, this.chart.title || "Table");
    setText(this.count, `page ${page + 1} of ${pages}${leftOut ? `; ${leftOut} columns left out` : ""}`);
    const column = (name, units) =>
      html("th", { scope: "col" }, name, " ", html("span", { class: "faint" }, unitText(units)));
    const row = (when, place) =>
      html(
        "tr",
        { "data-step": stepOf(when), onclick: () => pauseAt(stepOf(when)) },
        html("th", { scope: "row" }, state.run.dates ? timeText(when) : String(tidy(when))),
        lines.map(({ values }) => html("td", {}, figure(values[place], 6))),
      );
    const clock = state.run.dates ? column("date", "") : column("time", state.model.timeUnit);
    this.table.replaceChildren(
      html(
        "thead",
        {},
        html(
          "tr",
          {},
          clock,
          lines.map(({ label, units }) => column(label, units)),
        ),
      ),
      html("tbody", {}, time.map(row)),
    );
    this.showPresent();
  }

  showPresent() {
    for (const row of this.table.tBodies[0]?.rows ?? [])
      row.classList.toggle("present", Number(row.dataset.step) === state.step);
  }

  showValues() {}
}
