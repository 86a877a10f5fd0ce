// The column of charts, and adding, changing and removing one.

import { newChart } from "./actions.js";
import { ChartView } from "./chart.js";
import { chartForm } from "./chart_form.js";
import { $, html, iconButton, textButton } from "./dom.js";
import { state, update, watch } from "./state.js";
import { TableView } from "./table.js";

const MORE_CHARTS = 16;
const column = $("#charts");
let views = [];
let building = null; // the id of the chart whose form is open, and that form

export const chartViews = () => views;

const swap = (id, ...others) => update({ charts: state.charts.flatMap((old) => (old.id === id ? others : [old])) });

/** The user has finished with a chart, so the column may be saved. */
const settle = () => column.dispatchEvent(new Event("settled"));

function closeForm() {
  const chart = state.charts.find(({ id }) => id === building?.id);
  building = null;
  if (chart && !chart.names.length) swap(chart.id);
  arrange();
  if (chart) settle();
}

function openForm(id) {
  const change = (chart) => swap(id, { ...chart, isPinned: true });
  building = {
    id,
    form: chartForm(
      state.charts.find((chart) => chart.id === id),
      change,
      closeForm,
    ),
  };
  arrange();
  $("input", building.form).focus();
}

function viewOf(chart) {
  const { id } = chart;
  const buttons = html(
    "span",
    { class: "buttons" },
    iconButton("✎", "Change this chart", () => (building?.id === id ? closeForm() : openForm(id))),
    iconButton("×", "Remove this chart", () => {
      swap(id);
      settle();
    }),
  );
  return new (chart.kind === "table" ? TableView : ChartView)(chart, buttons, (revised) => swap(id, revised));
}

/** Elements that stay are not moved, or the form would lose the focus. */
function arrange() {
  const hidden = state.charts.length - views.length;
  const more = textButton(`Show more charts (${hidden} left)`, "", () =>
    update({ chartsShown: state.chartsShown + MORE_CHARTS }),
  );
  const hint = html("p", { class: "chart faint" }, "Press Add chart, or click a variable in the diagram.");
  const wanted = views.flatMap(({ chart, element }) =>
    chart.id === building?.id ? [building.form, element] : [element],
  );
  wanted.push(...(hidden ? [more] : views.length ? [] : [hint]));
  for (const child of Array.from(column.children)) if (!wanted.includes(child)) child.remove();
  wanted.forEach(
    (element, place) =>
      column.children[place] === element || column.insertBefore(element, column.children[place] ?? null),
  );
}

watch(["charts", "chartsShown"], () => {
  const fits = (view, chart) => view.chart.id === chart.id && view instanceof TableView === (chart.kind === "table");
  views = state.charts
    .slice(0, state.chartsShown)
    .map((chart) => Object.assign(views.find((view) => fits(view, chart)) ?? viewOf(chart), { chart }));
  arrange();
});

watch(["run", "kept", "observed"], () => views.forEach((view) => view.refresh()));
watch(["step"], () => views.forEach((view) => view.showPresent()));
watch(["moment"], () => views.forEach((view) => view.showValues()));

$("#add-chart").addEventListener("click", () => {
  const chart = newChart({ names: state.inspected?.names ?? [], isPinned: true });
  update({ charts: [chart, ...state.charts.filter(({ names }) => names.length)], inspected: null });
  openForm(chart.id);
});
