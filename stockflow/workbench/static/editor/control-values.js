// The controls change only the run. This says so, and offers to write their values into the model.

import { $, html, setText } from "../dom.js";
import { state, watch } from "../state.js";
import { edit } from "./edits.js";

/** How many controls have been set, at the start of the run or during it. */
export const countSet = () => new Set([...state.scenario.overrides, ...state.scenario.changes].map(({ name }) => name)).size;

const words = html("span");
const onclick = () => edit({ do: "values", values: state.scenario.overrides });
const write = html("button", { title: "Make the values that are set at the start of the run the model's own", onclick }, "Write into the model");
const line = html("p", { id: "control-values", title: "A control changes only the run", hidden: true }, words, write);
$("#controls").append(line);

watch(["scenario", "isHeld"], () => {
  if (state.isHeld || !state.scenario) return; // or it could move the slider that is being dragged
  const count = countSet();
  line.hidden = !count;
  write.hidden = !state.scenario.overrides.length;
  setText(words, `${count === 1 ? "1 value is" : `${count} values are`} not saved.`);
});
