// Building a chart: what it shows, and how. The chart follows each choice at once.

import { html, iconButton, labelled, onSubmit } from "./dom.js";
import { picker } from "./picker.js";

const KINDS = { line: "Lines over time", xy: "X-Y plot", bar: "Bars", table: "Table" };

/**
 * @param {import("./state.js").Chart} chart
 * @param {(chart: import("./state.js").Chart) => void} onChange
 * @param {() => void} onDone
 */
export function chartForm(chart, onChange, onDone) {
  const change = (parts) => {
    chart = { ...chart, ...parts };
    const hasSides = chart.kind === "line" && chart.names.some((name) => !chart.right.includes(name));
    chart.right = hasSides ? chart.names.filter((name) => chart.right.includes(name)) : [];
    list();
    onChange(chart);
  };
  const ownTitle = chart.title === chart.names.join(", ") ? "" : chart.title;
  const title = html("input", {
    value: ownTitle,
    placeholder: "optional",
    oninput: () => change({ title: title.value }),
  });
  const kinds = html(
    "select",
    {
      onchange: () =>
        change({ kind: kinds.value === "xy" ? "line" : kinds.value, x: (kinds.value === "xy" && along.value) || null }),
    },
    Object.entries(KINDS).map(([value, words]) => html("option", { value }, words)),
  );
  const along = picker("number", { value: chart.x, placeholder: "a variable" }, (x) => change({ x }));
  const adder = picker("variable", { placeholder: "Type a variable's name" }, (name) => {
    adder.value = "";
    if (name && !chart.names.includes(name)) change({ names: [...chart.names, name] });
  });
  const alongRow = labelled("Along x", along);
  const chosen = html("ul");

  function item(name) {
    const others = (names) => names.filter((other) => other !== name);
    const side = html("input", {
      type: "checkbox",
      "aria-label": `${name} on the right axis`,
      onchange: () => change({ right: side.checked ? [...chart.right, name] : others(chart.right) }),
    });
    const sideLabel = html("label", {}, side, "right axis");
    const remove = iconButton("×", `Take ${name} off the chart`, () => change({ names: others(chart.names) }));
    return html("li", { "data-name": name }, html("span", {}, name), sideLabel, remove);
  }

  function list() {
    alongRow.hidden = kinds.value !== "xy";
    along.required = !alongRow.hidden;
    const items = [...chosen.children];
    if (String(items.map(({ dataset }) => dataset.name)) !== String(chart.names))
      chosen.replaceChildren(...chart.names.map(item));
    for (const { dataset, children } of chosen.children) {
      children[1].hidden = chart.kind !== "line" || chart.names.length < 2;
      children[1].control.checked = chart.right.includes(dataset.name);
    }
  }

  chart = { ...chart, title: ownTitle };
  kinds.value = chart.x ? "xy" : chart.kind;
  list();
  const form = html(
    "form",
    { class: "card chart-form", "aria-label": "Chart" },
    labelled("Show", adder),
    chosen,
    labelled("As", kinds),
    alongRow,
    labelled("Title", title),
    html("p", { class: "actions" }, html("button", { class: "primary" }, "Done")),
  );
  // Enter takes the name, and leaves the form open for the next.
  for (const box of [adder, along]) {
    box.addEventListener("keydown", (event) => {
      if (event.key !== "Enter" || !box.value) return;
      event.preventDefault();
      box.dispatchEvent(new Event("change"));
    });
  }
  onSubmit(form, onDone);
  return form;
}
