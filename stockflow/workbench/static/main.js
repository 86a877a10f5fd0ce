// Opens the model, and opens it again whenever its files change.

import { definitionOf, newChart } from "./actions.js";
import { $ } from "./dom.js";
import { recalled } from "./memory.js";
import { showTrouble, tell, warn } from "./notices.js";
import { ask } from "./server.js";
import { isEditing, state, update } from "./state.js";
import "./session.js";
import "./analysis.js";
import "./charts.js";
import "./controls.js";
import "./diagram.js";
import "./files.js";
import "./history.js";
import "./inspector.js";
import "./keys.js";
import "./loops.js";
import "./observed.js";
import "./panes.js";
import "./settings.js";
import "./small-graphs.js";
import "./transport.js";
import "./unfinished.js";

const POLL_MILLISECONDS = 600;

async function poll() {
  const status = await ask("status", { edition: state.model?.edition ?? null }).catch(() => null);
  setTimeout(poll, POLL_MILLISECONDS);
  if (!status) return showTrouble("The server has stopped.", "Start it again, and open its new address.");
  receive(status);
}

/** An answer to a poll may be overtaken by the answer to an edit. */
export function receive(status) {
  showTrouble(status.error && "The edited model does not load, so this is the last good one.", status.error ?? "");
  if (status.model?.edition > (state.model?.edition ?? 0)) adopt(status.model);
  if (status.file?.version > (state.file?.version ?? 0)) update({ file: status.file });
}

function adopt(outline) {
  const model = { ...outline, byName: new Map(outline.variables.map((variable) => [variable.name, variable])) };
  document.title = `${model.name} · stockflow`;
  $("#title").textContent = model.name;
  $("#title").title = $("#model-doc").textContent = model.doc;
  warn("model", model.notices);
  update({ ...(state.model ? carriedOver(model, state) : opening(model)), model });
}

function opening(model) {
  const before = recalled();
  if (!before) return { scenario: model.scenario, charts: model.charts.map(newChart) };
  return before.model.edition === model.edition ? before : { ...before, ...carriedOver(model, before) };
}

/** An override that came from a --data file follows that file, unless the user has replaced it. */
function renewed(entry, model, old) {
  const givenIn = ({ scenario }) => scenario.overrides.find(({ name }) => name === entry.name);
  return JSON.stringify(entry) === JSON.stringify(givenIn(old)) ? (givenIn(model) ?? entry) : entry;
}

/** A chart that is as it was keeps its slices, and stays on the page. */
function reusing(charts, wanted) {
  const spare = Map.groupBy(charts.filter(({ isPinned }) => !isPinned), (chart) => JSON.stringify(definitionOf(chart)));
  return wanted.map((chart) => spare.get(JSON.stringify(definitionOf(chart)))?.shift() ?? newChart(chart));
}

/** What the user had chosen, less whatever the edit removed. */
function carriedOver(model, before) {
  const has = (name) => model.byName.has(name) || model.byName.has(name.replace(/\[[^[]*\]$/, ""));
  const { charts, inspected, place } = before;
  const scenario = { ...before.scenario, overrides: before.scenario.overrides.map((entry) => renewed(entry, model, before.model)) };
  const [overrides, changes] = [scenario.overrides, scenario.changes].map((all) => all.filter(({ name }) => has(name)));
  const lost = [...scenario.overrides, ...scenario.changes].map(({ name }) => name).filter((name) => !has(name));
  if (!isEditing) tell(`The model was reloaded.${lost.length ? ` It no longer has ${[...new Set(lost)].join(", ")}.` : ""}`);
  if (model.missing.length) model.charts = before.model.charts; // they wait for it to run again
  const hasNewCharts = JSON.stringify(model.charts) !== JSON.stringify(before.model.charts);
  const isThere = place.focus ? has(place.focus) : model.modules.some(({ name }) => name === (place.module ?? ""));
  return {
    scenario: { options: { seed: model.scenario.options.seed, ...scenario.options }, overrides, changes },
    charts: [
      ...charts.filter(({ isPinned, names }) => (isPinned ? !names.length || names.some(has) : !hasNewCharts)),
      ...(hasNewCharts ? reusing(charts, model.charts) : []),
    ],
    inspected: inspected && has(inspected.names[0]) ? inspected : null,
    place: isThere ? place : { module: null, focus: null },
    shownPlace: null,
    loop: null,
  };
}

poll();
