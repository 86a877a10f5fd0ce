// The panel that sweeps a parameter, ranks sensitivities or fits, and follows the work until it ends or is cancelled.

import { FORMS } from "./analysis_forms.js";
import { RESULTS } from "./analysis_results.js";
import { $, html, iconButton, onSubmit, textButton } from "./dom.js";
import { ask } from "./server.js";
import { state, watch } from "./state.js";

const panel = $("#analysis");
const form = html("form", { class: "fields" });
const outcome = html("div", { class: "outcome", role: "status" });
const stale = html(
  "p",
  { class: "stale faint", hidden: true },
  "The model or its settings have changed since this result.",
);
const bar = html("progress", { max: 1, "aria-label": "Progress" });
const start = html("button", { class: "primary" }, "Run");
const working = html(
  "span",
  { class: "working", hidden: true },
  bar,
  html("button", { type: "button", onclick: cancel }, "Cancel"),
);
const tabs = Object.entries(FORMS).map(([kind, { title, purpose }]) =>
  Object.assign(
    textButton(title, purpose, () => choose(kind)),
    { value: kind },
  ),
);
let chosen = { kind: "sweep", read: () => ({}) };
let job = null; // a promise of its key
let shown = null; // what the result on show was asked of

function choose(kind) {
  cancel();
  const { fields, read } = FORMS[kind].build();
  chosen = { kind, read };
  for (const tab of tabs) tab.ariaPressed = String(tab.value === kind);
  form.replaceChildren(
    html("p", { class: "faint" }, FORMS[kind].purpose),
    ...fields,
    html("p", { class: "actions" }, working, start),
  );
  show(null);
}

function show(asked, ...parts) {
  shown = asked;
  stale.hidden = true;
  outcome.replaceChildren(...parts);
}

function setJob(started) {
  job = started;
  working.hidden = !job;
  start.disabled = Boolean(job);
  bar.removeAttribute("value");
}

async function run() {
  const [{ kind, read }, { model, scenario, run: then }] = [chosen, state];
  const request = async () => ({ kind, edition: model.edition, scenario, ...(await read()) });
  const asked = request();
  const own = asked.then((details) => ask("analyse", details));
  setJob(own);
  show(null);
  try {
    let news = { progress: 0, error: null, result: null, notices: [] };
    while ("progress" in news && job === own) {
      if (news.progress) bar.value = news.progress;
      news = await ask("progress", await own);
    }
    if (job !== own) return;
    if (news.error) throw new Error(news.error);
    const cautions = news.notices.map((notice) => html("p", { class: "caution" }, notice));
    show(await asked, ...cautions, ...RESULTS[kind](news.result, await asked, then));
  } catch (error) {
    if (job === own) show(null, html("p", { class: "fault" }, error.message));
  } finally {
    if (job === own) setJob(null);
  }
}

async function cancel() {
  const own = job;
  if (!own) return;
  setJob(null);
  show(null, html("p", { class: "faint" }, "Cancelled."));
  await own.then((key) => ask("cancel", key, { keepalive: true })).catch(() => {});
}

function toggle() {
  panel.hidden = !panel.hidden;
  $("#analyse").ariaExpanded = String(!panel.hidden);
  if (panel.hidden) return cancel();
  ask("prepare", {}).catch(() => {});
  if (!form.children.length) choose(state.observed?.series.length ? "fit" : "sweep");
  panel.scrollIntoView({ block: "nearest" });
}

panel.append(html("div", { class: "tabs" }, tabs, iconButton("×", "Close the analysis", toggle)), form, stale, outcome);
onSubmit(form, run);
$("#analyse").addEventListener("click", toggle);
addEventListener("pagehide", cancel);
watch(
  ["model", "scenario"],
  () => (stale.hidden = !shown || (shown.edition === state.model.edition && shown.scenario === state.scenario)),
);
