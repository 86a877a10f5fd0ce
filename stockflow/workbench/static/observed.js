// Observations from a file, to lay over the charts and to fit to.

import { newChart } from "./actions.js";
import { $, html, iconButton, labelled, rebuilder, setText } from "./dom.js";
import { report } from "./notices.js";
import { picker } from "./picker.js";
import { ask, oneAtATime } from "./server.js";
import { state, update, variableNamed, watch } from "./state.js";

const MOST_BYTES = 2_900_000; // what fits in a request
const MOST_NEW_CHARTS = 4;
const panel = $("#observed");
const chooser = $("#observed-file");
const summary = html("span", { class: "faint" });
const matches = html("div", { class: "fields" });
const remarks = html("div", { class: "remarks", role: "status" });
const title = html("b");
const rebuildMatches = rebuilder(matches);
let isFresh = false; // the user has just chosen something, and expects to see it

const base64 = async (file) =>
  btoa(Array.from(new Uint8Array(await file.arrayBuffer()), (byte) => String.fromCharCode(byte)).join(""));

async function open(file) {
  try {
    if (file.size > MOST_BYTES)
      throw new Error(`${file.name} is over 2.9 MB. Keep only the columns that you need, or fit it from Python.`);
    const stored = await ask("upload", { name: file.name, content: await base64(file) });
    choose({ name: file.name, file: stored.file, columns: {} });
  } catch (error) {
    report(error);
  }
}

function choose(dataFile) {
  isFresh = true;
  update({ dataFile });
}

const read = oneAtATime(async () => {
  const { dataFile, model } = state;
  if (!dataFile) return update({ observed: null });
  const failed = (error) => ({ series: [], headings: [], notices: [], error: error.message });
  const observed = await ask("observed", { edition: model.edition, ...dataFile }).catch(failed);
  if (dataFile !== state.dataFile) return;
  update({ observed });
  if (isFresh) {
    chartTheRest(observed.series);
    panel.open = Boolean(observed.error || observed.headings.length || observed.notices.length);
    panel.scrollIntoView({ block: "nearest" });
  }
  isFresh = false;
});

function chartTheRest(series) {
  const charted = state.charts
    .slice(0, state.chartsShown)
    .flatMap(({ kind, x, names }) => (kind === "line" && !x ? names : []));
  const rest = series
    .map(({ label }) => label)
    .filter((label) => !charted.includes(label) && !charted.includes(variableNamed(label)?.name));
  const wholes = [...new Set(rest.map((label) => variableNamed(label)?.name))].slice(0, MOST_NEW_CHARTS);
  const added = wholes.map((name) =>
    newChart({ names: rest.filter((label) => variableNamed(label)?.name === name), isPinned: true }),
  );
  if (added.length) update({ charts: [...added, ...state.charts] });
}

function matcher(heading) {
  const match = (name) => {
    const others = Object.entries(state.dataFile.columns).filter(([other]) => other !== heading);
    choose({ ...state.dataFile, columns: Object.fromEntries(name ? [...others, [heading, name]] : others) });
  };
  const value = Object.entries(state.dataFile.columns).find(([other]) => other === heading)?.[1];
  return labelled(heading, picker("variable", { value, placeholder: "Which variable is this?" }, match));
}

// The model is about to be replaced, and the file is read again then.
watch(["newNameOf"], () => {
  const { dataFile, observed, newNameOf } = state;
  if (!dataFile) return;
  const detached = Object.entries(observed?.matched ?? {}).filter(([, name]) => newNameOf(name) !== name);
  const columns = [...detached, ...Object.entries(dataFile.columns)].map(([heading, name]) => [heading, newNameOf(name)]);
  state.dataFile = { ...dataFile, columns: Object.fromEntries(columns) };
});
watch(["dataFile", "model"], read);
watch(["observed"], () => {
  panel.hidden = !state.observed;
  if (!state.observed) return;
  const { series, headings, notices, error } = state.observed;
  const count = series.reduce((sum, { values }) => sum + values.length, 0);
  const names = series.length > 3 ? `${series.length} series` : series.map(({ label }) => label).join(", ");
  setText(title, `○ ${state.dataFile.name}`);
  setText(summary, count ? `${count} values of ${names}` : "nothing read yet");
  rebuildMatches([state.dataFile.file, headings], () => headings.map(matcher));
  remarks.replaceChildren(
    ...(error
      ? [html("p", { class: "fault" }, error)]
      : notices.map((notice) => html("p", { class: "caution" }, notice))),
  );
});

panel.append(
  html(
    "summary",
    {},
    title,
    " ",
    summary,
    iconButton("×", "Remove the observations", () => choose(null)),
  ),
  matches,
  remarks,
);
$("#add-data").addEventListener("click", () => chooser.click());
chooser.addEventListener("change", async () => {
  if (chooser.files.length) await open(chooser.files[0]);
  chooser.value = "";
});
