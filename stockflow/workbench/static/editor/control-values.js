// The controls change only the run. This says so, and offers to write their values into the model.

import { $, html, setText } from "../dom.js";
import { state, watch } from "../state.js";
import { edit } from "./edits.js";

/** How many controls have been set, at the start of the run or during it. */
export const countSet = () => new Set([...state.scenario.overrides, ...state.scenario.changes].map(({ name }) => name)).size;

const words = html("span");
const onclick = () => edit({ do: "values", values: state.scenario.overrides });
const write = html("button", { title: "Make the values that are set at the start of the run the model's own", onclick }, "Write into the model");
const line = html("p", { id: "control-values" }, words, write);
$("#controls").append(line); // below the sliders, or it would move the one that is being dragged

watch(["scenario"], () => {
  const count = countSet();
  line.classList.toggle("set", count > 0);
  write.hidden = !state.scenario.overrides.length;
  const some = count === 1 ? "1 value is set for this run only, and is" : `${count} values are set for this run only, and are`;
  setText(words, `${count ? some : "A control's value is"} not saved.`);
});
