// A published page: the workbench's own, less what needs Python, over a model that runs in the browser.

import { newChart } from "../actions.js";
import { $, html } from "../dom.js";
import { warn } from "../notices.js";
import { answerWith } from "../server.js";
import { update } from "../state.js";
import { answers } from "./answers.js";
import { outline } from "./model.js";
import "../session.js";
import "../charts.js";
import "../controls.js";
import "../diagram.js";
import "../files.js";
import "../history.js";
import "../inspector.js";
import "../keys.js";
import "../panes.js";
import "../settings.js";
import "../small-graphs.js";
import "../transport.js";
import "../unfinished.js";

const { name, paragraphs, notices, variables, scenario, charts, isRandom } = outline;
const about = paragraphs.map((paragraph) => html("p", {}, paragraph));
const settings = $('[popovertarget="settings-menu"]');

answerWith(answers);
$("#title").textContent = $("#title").title = name;
if (about.length) $("header").after(html("details", { id: "about", open: true }, html("summary", {}, "About this model"), about));
Object.assign(settings, { textContent: "Random seed", hidden: !isRandom });
warn("model", notices);
update({
  model: { ...outline, byName: new Map(variables.map((variable) => [variable.name, variable])) },
  scenario,
  charts: charts.map(newChart),
});
