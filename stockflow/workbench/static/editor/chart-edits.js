// A chart that is built, changed or removed while editing is an edit of the model. A table belongs only to the tab.

import { definitionOf } from "../actions.js";
import { $ } from "../dom.js";
import { state } from "../state.js";
import { edit } from "./edits.js";

$("#charts").addEventListener("settled", () => {
  const drawn = state.charts.filter(({ kind, names }) => kind !== "table" && names.length);
  const charts = drawn.map(definitionOf);
  for (const chart of drawn) chart.isPinned = false; // from now on they are the model's own
  if (JSON.stringify(charts) !== JSON.stringify(state.model.charts.map(definitionOf))) edit({ do: "charts", charts });
});
