// What a tab has chosen, kept through a refresh. The browser keeps it for this tab and this server alone.

import { newChart } from "./actions.js";
import { state } from "./state.js";

const KEY = import.meta.url; // it holds the server's token

/** The choices as they were, with enough of the `model` to tell whether it has been edited since. */
export function recalled() {
  try {
    const before = JSON.parse(sessionStorage.getItem(KEY));
    return (
      before && {
        ...before,
        charts: before.charts.map(newChart),
        inspected: before.inspected && newChart(before.inspected),
      }
    );
  } catch {
    return null; // storage is switched off
  }
}

/** A kept run is a function of its edition and scenario, so its lines are fetched again. */
function remember() {
  if (!state.model) return;
  const { model, scenario, step, charts, chartsShown, inspected, place, dataFile } = state;
  const kept = state.kept.map(({ name, summary, dashes, run }) => ({
    name,
    summary,
    dashes,
    subject: { edition: run.edition, scenario: run.scenario },
  }));
  const outline = { edition: model.edition, scenario: model.scenario, charts: model.charts };
  const choices = {
    scenario,
    firstStep: step,
    charts: charts.filter(({ names }) => names.length),
    chartsShown,
    inspected,
    place,
    dataFile,
  };
  try {
    sessionStorage.setItem(
      KEY,
      JSON.stringify({ ...choices, model: outline, returning: [...kept, ...state.returning] }),
    );
  } catch {
    // Storage is full or switched off, so the next page begins afresh.
  }
}

addEventListener("pagehide", remember);
document.addEventListener("visibilitychange", remember); // a phone may drop a hidden tab without warning
