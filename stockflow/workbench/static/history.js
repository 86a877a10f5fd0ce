// The list of changes made to this run, and the runs kept for comparison.

import { describe, forget, pauseAt } from "./actions.js";
import { $, html, iconButton, rebuilder } from "./dom.js";
import { tell } from "./notices.js";
import { KEPT_DASHES, swatch } from "./plot.js";
import { state, stepOf, timeText, update, watch } from "./state.js";

const rebuildChanges = rebuilder($("#changes ul"));
const rebuildKept = rebuilder($("#kept"));
let runsKept = 0;

export function keepRun() {
  const { run, kept } = state;
  const dashes = KEPT_DASHES.find((pattern) => !kept.some((other) => other.dashes === pattern));
  if (!dashes) return tell(`${kept.length} runs are kept already. Remove one first.`);
  const { overrides, changes, options } = run.scenario;
  const settings = Object.entries(options).filter(([name]) => name !== "seed" || state.model.isRandom);
  const shown = (name, value) => (run.dates && ["start", "stop"].includes(name) ? timeText(value) : value);
  const made = [
    ...settings.map(([name, value]) => ({ name, value: shown(name, value) })),
    ...overrides,
    ...changes,
  ].map(describe);
  const ending = run.stopReason ? `; ${run.stopReason} at ${timeText(run.time.at(-1))}` : "";
  const summary = (made.join(", ") || "no changes") + ending;
  runsKept = 1 + Math.max(runsKept, ...kept.map(({ name }) => Number(name.split(" ")[1]))); // some outlast a refresh
  update({ kept: [...kept, { name: `Run ${runsKept}`, summary, dashes, run }] });
}

function changeItem(entry, isAhead) {
  const text = describe(entry);
  const visit = () => pauseAt(entry.time === undefined ? 0 : stepOf(entry.time));
  const remove = () => forget(({ name, time }) => name === entry.name && time === entry.time);
  return html(
    "li",
    { class: isAhead ? "ahead" : null },
    html("button", { class: "link", title: "Go to this time", onclick: visit }, text),
    iconButton("×", `Undo ${text}`, remove),
  );
}

function keptItem({ name, summary, dashes }) {
  const remove = () => update({ kept: state.kept.filter((kept) => kept.name !== name) });
  const label = html("span", { title: summary }, html("b", {}, name), ` ${summary}`);
  return html("li", {}, swatch("#1c2430", dashes), label, iconButton("×", `Remove ${name}`, remove));
}

watch(["scenario", "step", "run"], () => {
  if (!state.run) return;
  const entries = [...state.scenario.overrides, ...state.scenario.changes];
  const ahead = entries.map(({ time }) => stepOf(time) > state.step);
  $("#changes").hidden = !entries.length;
  rebuildChanges([entries.map(describe), ahead], () => entries.map((entry, place) => changeItem(entry, ahead[place])));
});

watch(["kept"], () =>
  rebuildKept(
    state.kept.map(({ name }) => name),
    () => state.kept.map(keptItem),
  ),
);

$("#keep").addEventListener("click", keepRun);
