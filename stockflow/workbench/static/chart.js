// A chart: its title, a legend with the present values, menus that slice its arrays, and its plot.

import { describe, inspect, pauseAt } from "./actions.js";
import { nearest } from "./axes.js";
import { Bars } from "./bars.js";
import { dateAt, timeOn } from "./dates.js";
import { $, html, rebuilder, setText } from "./dom.js";
import { figure, tidy, unitText } from "./numbers.js";
import { COLOURS, colourOf, Plot, swatch } from "./plot.js";
import { now, state, stepOf, timeOf, timeText, variableNamed } from "./state.js";
import { XYPlot } from "./xy_plot.js";

const SHADES_LISTED = 6;
const tooltip = $("#tooltip");

export class ChartView {
  /** `replace` is given a revised chart to show in place of this one. */
  constructor(chart, button, replace) {
    this.chart = chart;
    this.replace = replace;
    this.lines = this.kept = this.observed = this.marks = [];
    this.heading = html("h3");
    this.units = html("span", { class: "faint" });
    this.legend = html("ul", { class: "legend" });
    this.slices = html("div", { class: "slices" });
    this.rebuildLegend = rebuilder(this.legend);
    this.rebuildSlices = rebuilder(this.slices);
    this.area = html("div", {
      class: "plot",
      onpointermove: (event) => this.hover(event),
      onpointerleave: () => (tooltip.hidden = true),
      onclick: (event) => this.plot?.timeAt && pauseAt(stepOf(timeAt(this.placeUnder(event)))),
    });
    const heading = html("div", { class: "name" }, this.heading, this.units);
    const caption = html("figcaption", {}, html("div", {}, heading, this.legend), button);
    this.element = html("figure", { class: "chart" }, caption, this.slices, this.area);
    new ResizeObserver(([{ contentRect }]) => {
      this.size = { width: contentRect.width, height: contentRect.height };
      this.draw();
    }).observe(this.area);
  }

  get title() {
    return this.chart.title || this.chart.names.join(", ");
  }

  /** Takes the lines of the current run and the kept ones. */
  refresh() {
    const { run } = state;
    const drawn = run?.charts.get(this.chart.id);
    if (!drawn || drawn.pages) return;
    const isBars = this.chart.kind === "bar";
    setText(this.heading, (this.heading.title = this.title));
    this.element.classList.toggle(
      "untitled",
      !isBars && this.chart.names.length > 1 && this.title === this.chart.names.join(", "),
    );
    this.element.classList.toggle("xy", Boolean(drawn.along));
    this.along = drawn.along;
    const colours = new Map(drawn.lines.map(({ label }, place) => [label, colourOf(place, drawn.lines.length)]));
    const linesOf = (source, details) => {
      const own = source.charts.get(this.chart.id);
      if (!own || Boolean(own.along) !== Boolean(drawn.along) || own.pages) return []; // it is still on its way
      const time = (own.time ?? source.time).map((each) => placeOf(each, source));
      const reach = placeOf(source.time.at(-1) + run.specs.dt / 2, source);
      return own.lines
        .filter(({ label }) => colours.has(label))
        .map((line) => ({
          ...line,
          time,
          reach,
          along: own.along?.values,
          colour: colours.get(line.label),
          ...details,
        }));
    };
    this.lines = linesOf(run);
    this.kept = state.kept.flatMap(({ run, dashes, name }) => linesOf(run, { dashes, name }));
    this.observed = this.lines.flatMap((line) => observedOn(line, drawn.along));
    const made = run.scenario.changes.filter(({ time }) => stepOf(time) <= run.reached);
    this.marks = made.map((change) => ({ time: placeOf(change.time), label: describe(change) }));
    this.marks.push(...run.events.map(({ time, name }) => ({ time: placeOf(time), label: name, isEvent: true })));
    if (run.stopReason) this.marks.push({ time: placeOf(timeOf(run.reached)), label: run.stopReason, isStop: true });

    const units = [...new Set(this.lines.map((line) => unitText(line.units)))];
    const count = drawn.leftOut ? `${drawn.lines.length} of ${drawn.lines.length + drawn.leftOut}` : drawn.lines.length;
    const shaded = drawn.lines.length > COLOURS.length ? `${count} lines, shaded in order` : "";
    const sampled = isBars ? `${drawn.leftOut ? `${count} bars, ` : ""}now, and pale at the end` : shaded;
    setText(this.units, [units.length === 1 && units[0], sampled].filter(Boolean).join("; "));
    this.element.classList.toggle("single", this.lines.length === 1 && this.lines[0].label === this.title);
    this.listed = isBars ? [] : this.lines.length > COLOURS.length ? spread(this.lines, SHADES_LISTED) : this.lines;
    const labels = this.listed.map(({ label, colour, units, isRight }) => [label, colour, units, isRight]);
    this.rebuildLegend(labels, () => this.listed.map((line) => this.legendItem(line, units.length > 1)));
    this.rebuildSlices(this.dimensions(), () => this.dimensions().map((dimension) => this.sliceMenu(dimension)));
    this.draw();
  }

  draw() {
    if (!this.size?.width || !this.listed) return;
    this.plot = this.plotOf(this.size);
    this.area.replaceChildren(this.plot.element);
    this.showPresent();
  }

  /** @returns {any} a plot of this chart's kind */
  plotOf(size) {
    const { lines, kept, observed, marks, along } = this;
    if (this.chart.kind === "bar") {
      const bars = new Bars({
        ...size,
        lines,
        kept,
        nameOf: (label) => this.shortLabel(label).replace(/^\[(.*)\]$/, "$1"),
      });
      bars.setValues(state.moment?.lines.get(this.chart.id) ?? {});
      bars.setPresent(placeOf(now()));
      return bars;
    }
    if (along) {
      const units = unitText(along.units);
      return new XYPlot({ ...size, lines, kept, observed, caption: along.label + (units && ` (${units})`) });
    }
    const runs = [state.run, ...state.kept.map(({ run }) => run)];
    const ends = runs.flatMap((run) =>
      [0, run.steps].map((step) => placeOf(run.specs.start + step * run.specs.dt, run)),
    );
    const span = [Math.min(...ends), Math.max(...ends)];
    return new Plot({ ...size, span, lines, kept, observed, marks, isDated: Boolean(state.run.dates) });
  }

  showPresent() {
    this.plot?.setPresent(state.step ? placeOf(now()) : null);
  }

  showValues() {
    const values = state.moment?.lines.get(this.chart.id);
    if (!values || !this.listed) return;
    this.plot?.setValues?.(values);
    this.listed.forEach(({ label }, place) =>
      setText($(".number", this.legend.children[place]), figure(values[label])),
    );
  }

  /** Without its module, unless that tells it from another line. */
  shortLabel(label) {
    const isDistinct = new Set(this.chart.names.map(withinModule)).size === this.chart.names.length;
    const short = isDistinct ? withinModule(label) : label;
    const element = this.chart.names.length === 1 && this.lines.length > 1 && short.match(/\[([^[]*)\]$/)?.[1];
    if (!element) return short;
    const endsInDigit = this.lines.some((line) => /\d\]$/.test(line.label)); // which would run into the value beside it
    return endsInDigit ? `[${element}]` : element;
  }

  legendItem({ label, colour, units, isRight }, withUnits) {
    const name = html("button", { class: "link", title: label, onclick: () => inspect(label) }, this.shortLabel(label));
    const notes = [withUnits && unitText(units), isRight && "(right)"].filter(Boolean).join(" ");
    const unit = notes && html("span", { class: "faint" }, notes);
    return html("li", { "data-name": label }, swatch(colour), name, html("span", { class: "number" }), unit);
  }

  dimensions() {
    const all = this.chart.names.flatMap((name) => state.model.byName.get(name)?.dims ?? []);
    const distinct = new Map(all.map((dimension) => [dimension.name, dimension]));
    return [...distinct.values()].filter(({ elements }) => elements.length > 1);
  }

  sliceMenu({ name, elements }) {
    const choices = [["each", "each"], ["total", "total"], ...elements.entries()];
    const onchange = ({ target }) =>
      this.replace({ ...this.chart, slices: { ...this.chart.slices, [name]: choices[target.selectedIndex][0] } });
    const menu = html(
      "select",
      { onchange },
      choices.map(([, label]) => html("option", {}, String(label))),
    );
    menu.selectedIndex = Math.max(
      0,
      choices.findIndex(([cut]) => cut === this.chart.slices[name]),
    );
    return html("label", {}, `${name} `, menu);
  }

  placeUnder(event) {
    const { left, top } = this.area.getBoundingClientRect();
    return this.plot.timeAt(event.clientX - left, event.clientY - top);
  }

  /** The time of the nearest row. Outside this run, only a kept run can say which date that is. */
  headingAt(place) {
    const holds = (run) => placeOf(run.specs.start, run) <= place && place <= placeOf(run.specs.stop, run);
    const runs = [state.run, ...state.kept.map(({ run }) => run)];
    const run = (state.run.dates && runs.find((each) => each.dates && holds(each))) || state.run;
    const places = run.time.map((time) => placeOf(time, run));
    if (place <= places.at(-1)) return timeText(run.time[nearest(places, place)], run);
    const { start, dt } = run.specs;
    return timeText(tidy(start + dt * Math.round((timeAt(place, run) - start) / dt)), run);
  }

  hover(event) {
    if (!this.plot || !this.lines.length) return;
    tooltip.replaceChildren(...(this.plot instanceof Bars ? this.barReading(event) : this.readings(event)));
    tooltip.hidden = false;
    tooltip.style.left = `${Math.max(0, event.clientX - tooltip.offsetWidth - 14)}px`;
    tooltip.style.top = `${Math.max(0, Math.min(event.clientY + 10, innerHeight - tooltip.offsetHeight))}px`;
  }

  barReading(event) {
    const { label } = this.lines[this.plot.placeAt(event.clientX - this.area.getBoundingClientRect().left)];
    return [
      html("b", {}, timeText(now())),
      reading(null, label, figure(state.moment?.lines.get(this.chart.id)?.[label])),
    ];
  }

  readings(event) {
    const pointed = this.placeUnder(event);
    const isThinned = state.run.isThinned && !this.along;
    const listed = new Set(this.listed.map(({ label }) => label));
    const shown = [...this.lines, ...this.kept].filter((line) => listed.has(line.label));
    const rows = shown
      .filter((line) => pointed <= line.reach)
      .map((line) => {
        const value = (isThinned ? "≈ " : "") + figure(line.values[nearest(line.time, pointed)]);
        const label = this.shortLabel(line.label) + (line.name ? `, ${line.name}` : "");
        return reading(swatch(line.colour, line.dashes), label, value);
      });
    const heading = html("b", {}, this.headingAt(pointed));
    if (this.along)
      return [
        heading,
        reading(null, this.along.label, figure(this.along.values[nearest(this.lines[0].time, pointed)])),
        ...rows,
      ];
    const isNear = (time) => Math.abs(this.plot.x(time) - this.plot.x(pointed)) < 6;
    const seen = this.observed.flatMap(({ label, time, values }) =>
      values
        .filter((_, row) => isNear(time[row]))
        .slice(0, 3)
        .map((value) => reading("○ ", `${this.shortLabel(label)}, observed`, figure(value))),
    );
    const marks = new Set(this.marks.filter(({ time }) => isNear(time)).map(({ label }) => label));
    return [heading, ...rows, ...seen, ...[...marks].map((label) => html("p", { class: "faint" }, label))];
  }
}

const reading = (key, label, value) => html("p", {}, key, label, html("b", { class: "number" }, value));

/**
 * The observations of a line. An X-Y plot can show only those made together with one of its x.
 * @returns {Partial<import("./axes.js").Line>[]}
 */
function observedOn({ label, colour, isRight }, along) {
  const [own, xs] = [label, along?.label].map((name) => state.observed?.series.find((series) => series.label === name));
  if (!own || (along && !xs)) return [];
  if (!along) return [{ label, colour, isRight, values: own.values, time: own.time.map((time) => placeOf(time)) }];
  const byTime = Map.groupBy(xs.values, (_, row) => xs.time[row]);
  const isPaired = (_, row) => byTime.get(own.time[row])?.length === 1;
  return [
    {
      label,
      colour,
      isRight,
      values: own.values.filter(isPaired),
      along: own.time.filter(isPaired).map((time) => byTime.get(time)[0]),
    },
  ];
}

/** Where a run's time lies along the axis. Runs with dates line up by date, even if the model's start was edited. */
const placeOf = (time, run = state.run) => (state.run.dates ? dateAt(run.dates ?? state.run.dates, time) : time);

const timeAt = (place, run = state.run) => (state.run.dates ? timeOn(run.dates, place) : place);

function withinModule(name) {
  const module = variableNamed(name)?.module;
  return module ? name.slice(module.length + 1) : name;
}

const spread = (items, count) =>
  Array.from({ length: count }, (_, place) => items[Math.round((place * (items.length - 1)) / (count - 1))]);
