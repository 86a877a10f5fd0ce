// A model that cannot run yet: its diagram stays in use, beside a list of what is missing.

import { inspect, showModule } from "./actions.js";
import { $, html } from "./dom.js";
import { state, variableNamed, watch } from "./state.js";

const NEEDING_A_RUN = "footer, #controls, #loops, #behaviour > .heading, #charts, #analysis, [data-needs-run]";

function item({ variable, message }) {
  const known = variable && variableNamed(variable);
  const visit = () => {
    showModule(known.module);
    inspect(known.name);
  };
  return html("li", {}, known ? html("button", { class: "link", onclick: visit }, message) : message);
}

function markSymbols() {
  const names = new Set(state.model.missing.map(({ variable }) => variable));
  for (const symbol of $("#diagram").querySelectorAll(".symbol"))
    symbol.classList.toggle("missing", names.has(symbol.dataset.name));
}

watch(["model"], () => {
  const { missing } = state.model;
  $("#missing").hidden = !missing.length;
  $("#missing ul").replaceChildren(...missing.map(item));
  document.body.classList.toggle("unfinished", missing.length > 0);
});

watch(["model", "run"], () => {
  const isIdle = state.model.missing.length > 0 || !state.run;
  $("header").inert = $("main").inert = false;
  for (const part of $("body").querySelectorAll(NEEDING_A_RUN)) part.inert = isIdle;
});

watch(["model", "shownPlace"], markSymbols);
