// Keys that work anywhere on the page, unless the element with the focus has a use for them.

import { inspect, pauseAt, reset } from "./actions.js";
import { $ } from "./dom.js";
import { keepRun } from "./history.js";
import { state } from "./state.js";
import { togglePlay } from "./transport.js";

const SHORTCUTS = {
  " ": togglePlay,
  ".": () => pauseAt(state.step + 1),
  ",": () => pauseAt(state.step - 1),
  ">": () => pauseAt(state.step + 10),
  "<": () => pauseAt(state.step - 10),
  Home: () => pauseAt(0),
  End: () => pauseAt(state.run.reached),
  r: reset,
  k: keepRun,
  "/": () => $("#search").focus(),
  "?": () => $("#help").togglePopover(),
  Escape: () => inspect(null),
};

function isTaken({ target, key }) {
  if (key === "Escape") return $(":popover-open") !== null;
  if (target.matches('input[type="range"]')) return key === "Home" || key === "End";
  if (target.matches('button, summary, input[type="checkbox"]')) return key === " ";
  return target.matches("input, select, textarea");
}

addEventListener("keydown", (event) => {
  const action = SHORTCUTS[event.key] ?? SHORTCUTS[event.key?.toLowerCase()];
  if (!action || !state.run || event.ctrlKey || event.metaKey || event.altKey || isTaken(event)) return;
  if (event.key !== "Escape") event.preventDefault();
  action();
});
