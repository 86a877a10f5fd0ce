// Moving through time: play, step, the timeline, and the breakpoint.

import { goTo, pauseAt, reset } from "./actions.js";
import { $, html, onSubmit, setText } from "./dom.js";
import { spelled } from "./equation.js";
import { clearError, report, tell } from "./notices.js";
import { ask, oneAtATime } from "./server.js";
import { subject, typedTime } from "./session.js";
import { isAtEnd, now, state, stepOf, timeOf, timeText, update, watch } from "./state.js";

const SLOWEST_STEP_SECONDS = 0.7;
const timeline = $("#timeline");
const conditionBox = $("#breakpoint input");
const timeBox = $("#run-to input");
let found = null; // where the condition next turns true, and what that was worked out for
let pausedBy = null;
let frame = 0;

export function togglePlay() {
  if (!state.isPlaying && isAtEnd()) goTo(0);
  update({ isPlaying: !state.isPlaying });
}

const condition = () => conditionBox.value.trim();

const isBreakKnown = () =>
  !condition() ||
  (found?.condition === condition() &&
    found.scenario === state.scenario &&
    found.edition === state.model.edition &&
    found.from <= state.step &&
    state.step < (found.step ?? Infinity));

async function findBreak() {
  const sought = { edition: state.model.edition, scenario: state.scenario, condition: condition() };
  const from = state.step;
  try {
    setText($("#status"), "Looking ahead…");
    const { step } = await ask("breakpoint", { ...subject(sought), condition: spelled(sought.condition), step: from });
    found = { ...sought, from, step };
    clearError();
    return true;
  } catch (error) {
    report(error);
    update({ isPlaying: false });
    return false;
  } finally {
    showTime();
  }
}

const prepareBreak = oneAtATime(() => isBreakKnown() || !state.isPlaying || findBreak());

/** Goes forward, but not past the breakpoint. */
function advanceTo(step) {
  if (!condition() || found.step === null || step < found.step) return goTo(step);
  pausedBy = found;
  pauseAt(found.step);
}

function play() {
  let before = performance.now();
  let owed = 0;
  const tick = () => {
    const seconds = Math.min(performance.now() - before, 200) / 1000;
    before = performance.now();
    frame = requestAnimationFrame(tick);
    if (state.isHeld || state.run.scenario !== state.scenario) return;
    if (isAtEnd()) return update({ isPlaying: false });
    if (!isBreakKnown()) return prepareBreak();
    owed += seconds * Math.max(state.run.steps / $("#speed").value, 1 / SLOWEST_STEP_SECONDS);
    if (owed >= 1) advanceTo(state.step + Math.floor(owed));
    owed %= 1;
  };
  frame = requestAnimationFrame(tick);
}

function status() {
  const { isComplete, reached, steps, stopReason } = state.run;
  const isPaused = pausedBy?.step === state.step && pausedBy.scenario === state.scenario;
  if (stopReason && isAtEnd()) return ["stopped", `Stopped: ${stopReason}`];
  if (isPaused) return ["paused", `Paused: ${pausedBy.condition}`];
  if (!isComplete) return ["", `Running: ${Math.floor((100 * reached) / steps)}%`];
  if (stopReason) return ["", `Ahead: ${stopReason} at ${timeText(timeOf(reached))}`];
  return ["", isAtEnd() ? "End of the run" : ""];
}

function showTime() {
  const [kind, text] = status();
  timeline.max = state.run.steps;
  timeline.value = state.step;
  timeline.setAttribute("aria-valuetext", timeText(now()));
  setText($("#clock"), timeText(now()));
  setText($("#status"), text);
  $("#status").className = kind;
  $("#back").ariaDisabled = state.step === 0;
  $("#step").ariaDisabled = isAtEnd();
}

function showMarks() {
  const { scenario, steps, reached, stopReason, dates } = state.run;
  const mark = (step, kind) => {
    const element = html("i", { class: kind });
    element.style.left = `${(100 * Math.min(step, steps)) / steps}%`;
    return element;
  };
  const changes = scenario.changes.map(({ time }) => mark(stepOf(time), "change"));
  $("#marks").replaceChildren(...changes, ...(stopReason ? [mark(reached, "stop")] : []));
  setText($("#stop-time"), dates ? timeText(timeOf(steps)) : String(timeOf(steps)));
}

function offerDates() {
  const { dates } = state.run;
  const type = dates ? "text" : "number";
  if (timeBox.type !== type) timeBox.type = type;
  timeBox.placeholder = dates ? "yyyy-mm-dd hh:mm".slice(0, dates.letters) : "time";
  timeBox.classList.toggle("with-hours", dates?.letters > 10);
}

/** An example condition in the model's own words. */
function suggestCondition() {
  const line = state.run.charts.get(state.charts[0]?.id)?.lines[0];
  const middle = line?.values[line.values.length >> 1];
  if (typeof middle !== "number" || !/^[a-z][\w .]*$/i.test(line.label)) return;
  const example = `${line.label} ${middle < line.values[0] ? "<" : ">"} ${Number(middle.toPrecision(3))}`;
  conditionBox.placeholder = `e.g. ${example}`;
  conditionBox.title = `A condition such as ${example}.`;
}

watch(["run", "step"], showTime);
watch(["run"], showMarks);
watch(["run"], offerDates);
watch(["run"], () => conditionBox.title || suggestCondition());
watch(["isPlaying"], () => {
  setText($("#play"), state.isPlaying ? "Pause" : "Play");
  cancelAnimationFrame(frame);
  if (state.isPlaying) play();
});

$("#play").addEventListener("click", togglePlay);
$("#step").addEventListener("click", () => pauseAt(state.step + 1));
$("#back").addEventListener("click", () => pauseAt(state.step - 1));
$("#reset").addEventListener("click", reset);
timeline.addEventListener("input", () => {
  pauseAt(timeline.valueAsNumber);
  showTime();
});

onSubmit($("#run-to"), async () => {
  const time = state.run.dates ? await typedTime(timeBox.value) : timeBox.valueAsNumber;
  if (time === null) return;
  const { start, dt } = state.run.specs;
  const target = Math.ceil((time - start) / dt - 1e-6);
  update({ isPlaying: false });
  if (target <= state.step) goTo(target);
  else if (isBreakKnown() || (await findBreak())) advanceTo(target);
});

onSubmit($("#breakpoint"), async () => {
  update({ isPlaying: false });
  if (!condition()) return tell(conditionBox.title || "Type a condition first.");
  if (!isBreakKnown() && !(await findBreak())) return;
  if (found.step === null) tell(`${found.condition} does not turn true after ${timeText(now())}.`);
  else advanceTo(found.step);
});
