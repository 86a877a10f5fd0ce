// The model's findings, as badges on their symbols and as a list under the diagram.

import { showModule } from "../actions.js";
import { viewport } from "../diagram.js";
import { $, html, svg } from "../dom.js";
import { ask, oneAtATime } from "../server.js";
import { state, update, variableNamed, watch } from "../state.js";
import { afterRun } from "./edits.js";
import { focusField } from "./panel.js";
import { select, things } from "./sheet.js";

const [summary, list] = [html("summary"), html("ul")];
const warnings = html("details", { id: "warnings", hidden: true }, summary, list);

const refresh = oneAtATime(async () => {
  await afterRun();
  const { model } = state;
  const answer = await ask("problems", { edition: model.edition }).catch(() => null);
  if (answer && model === state.model) update({ problems: answer.problems });
});

function item({ variable, message }) {
  const known = variable && variableNamed(variable);
  const visit = () => {
    const key = `variable:${known.name}`;
    showModule(known.module);
    select([key]);
    if (things.has(key)) viewport.reveal(things.get(key).element);
    focusField("equation");
  };
  return html("li", {}, known ? html("button", { class: "link", onclick: visit }, html("b", {}, variable), `: ${message}`) : message);
}

/** A module has the badge of whatever lies inside it. */
function showBadges() {
  for (const old of $("#diagram").querySelectorAll(".badge")) old.remove();
  for (const { element, at } of state.problems.length ? things.values() : []) {
    const { name, kind, ghost } = element.dataset;
    const own = state.problems.filter(({ variable }) => (kind === "module" ? variable?.startsWith(`${name}.`) : variable === name));
    if (!at || ghost || !own.length) continue;
    const { x, y, width } = ($(".body", element) ?? element).getBBox();
    const isError = own.some(({ severity }) => severity === "error");
    const tip = svg("title", {}, own.map(({ message }) => message).join("\n"));
    const attributes = { class: `badge ${isError ? "error" : "warning"}`, transform: `translate(${x + width + 1} ${y - 1})` };
    element.append(svg("g", attributes, tip, svg("circle", { r: 6 }), svg("text", { y: 3.4 }, isError ? "?" : "!")));
  }
}

$("#notices").before(warnings);
watch(["model"], refresh);
watch(["problems", "shownPlace"], showBadges);
watch(["problems"], () => {
  const [errors, others] = [true, false].map((is) => state.problems.filter(({ severity }) => (severity === "error") === is));
  $("#missing ul").replaceChildren(...(errors.length ? errors : state.model.missing).map(item));
  warnings.hidden = !others.length;
  summary.textContent = `${others.length} ${others.length > 1 ? "warnings" : "warning"}`;
  list.replaceChildren(...others.map(item));
});
