// What each analysis asks for. `build` gives its fields, and `read`, which gives the request or throws.

import { html, iconButton, labelled } from "./dom.js";
import { picker } from "./picker.js";
import { ask } from "./server.js";
import { state, variableNamed, watch } from "./state.js";

const numberBox = (label, attributes) =>
  html("input", { type: "number", step: "any", required: true, "aria-label": label, ...attributes });

/** It begins as the variable that is open, or else the first line on the charts. */
function outputBox() {
  const lines = [state.inspected, ...state.charts].flatMap((chart) => state.run.charts.get(chart?.id)?.lines ?? []);
  const isSingle = ({ label }) =>
    !label.includes("total]") &&
    !state.model.controls.some(({ name }) => name === label && variableNamed(name).kind === "converter");
  return picker("number", { value: lines.find(isSingle)?.label, required: true });
}

function sweep() {
  const [low, high, count] = [
    numberBox("From"),
    numberBox("To"),
    numberBox("Runs", { step: 1, min: 2, max: 200, value: 9 }),
  ];
  const suggest = (name) =>
    ([low.value, high.value] = state.model.controls.find((control) => control.name === name)?.range ?? ["", ""]);
  const first = state.model.controls
    .filter(({ isComputed }) => !isComputed)
    .toSorted((a, b) => b.isMain - a.isMain || a.isSwitch - b.isSwitch)[0];
  const [parameter, output] = [picker("parameter", { value: first?.name, required: true }, suggest), outputBox()];
  suggest(first?.name);
  return {
    fields: [
      labelled("Vary", parameter),
      html("div", { class: "field" }, html("span", {}, "From"), low, "to", high, "in", count, "runs"),
      labelled("Show", output),
    ],
    read: () => ({
      parameter: parameter.value,
      output: output.value,
      low: low.valueAsNumber,
      high: high.valueAsNumber,
      count: count.valueAsNumber,
    }),
  };
}

function sensitivity() {
  const [output, at] = [outputBox(), html("input", { placeholder: "the end of the run" })];
  const time = async () =>
    at.value.trim() ? (await ask("time", { edition: state.model.edition, text: at.value.trim() })).time : null;
  return {
    fields: [labelled("Of", output), labelled("At", at)],
    read: async () => ({ output: output.value, time: await time() }),
  };
}

function fit() {
  const [list, log] = [html("ul", { id: "adjusted" }), html("input", { type: "checkbox" })];
  const names = () => [...list.children].map((item) => item.firstChild.textContent);
  const adder = picker("parameter", { placeholder: "Type a constant's name" }, (name) => {
    adder.value = "";
    if (!name || names().includes(name)) return;
    const remove = () => item.remove();
    const item = html("li", {}, html("span", {}, name), iconButton("×", `Do not fit ${name}`, remove));
    list.append(item);
  });
  adder.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || !adder.value) return;
    event.preventDefault();
    adder.dispatchEvent(new Event("change"));
  });
  const read = () => {
    if (!state.dataFile)
      throw new Error("There is nothing to fit to yet. Press Data, and choose a file of observations.");
    if (!names().length) throw new Error("Name at least one constant to adjust.");
    return { parameters: names(), file: state.dataFile.file, columns: state.dataFile.columns, log: log.checked };
  };
  return {
    fields: [labelled("Adjust", adder), list, html("label", {}, log, " Errors are in proportion to the value")],
    read,
  };
}

watch(["newNameOf"], () => {
  for (const item of document.querySelectorAll("#adjusted li")) {
    const name = (item.firstChild.textContent = state.newNameOf(item.firstChild.textContent));
    const button = item.querySelector("button");
    button.title = button.ariaLabel = `Do not fit ${name}`;
  }
});

export const FORMS = {
  sweep: { title: "Sweep", purpose: "Run the model for evenly spaced values of one constant.", build: sweep },
  sensitivity: {
    title: "Sensitivity",
    purpose: "Rank the constants by how much they move a variable.",
    build: sensitivity,
  },
  fit: {
    title: "Fit",
    purpose:
      "Bring the run closest to the observations, by least squares. The largest numbers weigh most, unless errors are in proportion.",
    build: fit,
  },
};
