// The menu of run settings.

import { revise } from "./actions.js";
import { $, html, onSubmit } from "./dom.js";
import { typedTime } from "./session.js";
import { now, state, timeText, update } from "./state.js";

const form = $("#settings-menu");
const fields = [...form.querySelectorAll("[name]")];
const stopField = $('[name="stop"]', form);

function current() {
  const { specs, dates, scenario } = state.run;
  return { ...specs, stop: dates ? timeText(specs.stop) : specs.stop, seed: scenario.options.seed };
}

form.addEventListener("beforetoggle", () => {
  $("select", form).replaceChildren(...state.model.methods.map((method) => html("option", {}, method)));
  $("#seed-setting").hidden = !state.model.isRandom;
  stopField.type = state.run.dates ? "text" : "number";
  for (const field of fields) field.value = current()[field.name];
});

onSubmit(form, async () => {
  const entered = fields.map(({ name, type, value }) => [name, type === "number" ? Number(value) : value]);
  const changed = Object.fromEntries(entered.filter(([name, value]) => value !== current()[name]));
  if (typeof changed.stop === "string") changed.stop = await typedTime(changed.stop);
  if (changed.stop === null) return;
  const step = changed.dt > 0 ? Math.round((now() - state.run.specs.start) / changed.dt) : state.step;
  form.hidePopover();
  revise({ options: { ...state.scenario.options, ...changed } });
  update({ step, isPlaying: false });
});
