// A chart, a table or a small graph that is built, changed or removed while editing is an edit of the model.

import { definitionOf } from "../actions.js";
import { $ } from "../dom.js";
import { graphedNames, setGraphs } from "../small-graphs.js";
import { state, variableNamed, watch } from "../state.js";
import { edit } from "./edits.js";

$("#charts").addEventListener("settled", () => {
  const drawn = state.charts.filter(({ names }) => names.length);
  const charts = drawn.map(definitionOf);
  for (const chart of drawn) chart.isPinned = false; // from now on they are the model's own
  if (JSON.stringify(charts) !== JSON.stringify(state.model.charts.map(definitionOf))) edit({ do: "charts", charts });
});

$("#diagram").addEventListener("graphed", ({ detail: name }) => {
  edit({ do: "small_graph", module: variableNamed(name).module || null, key: `variable:${name}`, value: graphedNames().includes(name) });
});

watch(["file"], () => String(state.file.graphs) !== String(graphedNames()) && setGraphs(state.file.graphs));
