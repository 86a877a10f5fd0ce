// The feedback loops that drive the run at the present time. They are scored only while their panel is open.

import { $, html, rebuilder, setText } from "./dom.js";
import { ask, oneAtATime } from "./server.js";
import { subject } from "./session.js";
import { now, state, update, variableNamed, watch } from "./state.js";

const SETTLING_MILLISECONDS = 250; // scoring is slow beside a run, so it waits for a slider to rest
const panel = $("#loops");
const list = $("div", panel);
const rebuild = rebuilder(list);
const caution = $(".caution", panel);
let settling = null;

const say = (words) => rebuild(words, () => [html("p", { class: "faint" }, words)]);

const refresh = oneAtATime(async () => {
  const { run } = state;
  if (!panel.open || settling || !run?.isComplete) return;
  try {
    const { count, loops, notices } = await ask("loops", { ...subject(run), time: now() });
    setText(caution, notices.join(" "));
    if (loops.length) show(loops);
    else
      say(
        count
          ? "No loop is acting at this time."
          : `No ${notices.length ? "other " : ""}feedback loop acts in this run.`,
      );
  } catch (error) {
    say(error.message);
  }
});

function show(loops) {
  rebuild(
    loops.map(({ name, variables }) => [name, variables]),
    () => loops.map(row),
  );
  loops.forEach(({ score, isDominant, variables }, place) => {
    const [element, percent] = [list.children[place], `${Math.round(100 * Math.abs(score))}%`];
    element.classList.toggle("dominant", isDominant);
    element.ariaPressed = String(variables) === String(state.loop);
    $("i", element).style.width = percent;
    setText($(".number", element), percent);
  });
}

function row({ name, polarity, variables }) {
  const own = variables.filter((variable) => !variableNamed(variable)?.isInput);
  const path = [...own, own[0]].join(" → ");
  return html(
    "button",
    {
      class: `loop ${polarity}`,
      title: `${path}\nThe bar is its share in the behaviour of its stocks. Click to mark it on the diagram.`,
      onclick: () => update({ loop: String(variables) === String(state.loop) ? null : variables }),
    },
    html("span", {}, `${name} ${polarity}`),
    html("i"),
    html("span", { class: "number" }),
    html("span", {}, path),
  );
}

let scored = null;

function rescore() {
  if (!panel.open || !state.run) return;
  if (scored?.scenario !== state.run.scenario || scored.edition !== state.run.edition) say("Scoring the loops…");
  scored = subject();
  clearTimeout(settling);
  settling = setTimeout(() => {
    settling = null;
    refresh();
  }, SETTLING_MILLISECONDS);
}

watch(["run"], rescore);
watch(["step", "loop"], refresh);
panel.addEventListener("toggle", () => (panel.open ? rescore() : update({ loop: null })));
