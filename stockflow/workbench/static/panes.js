// On a narrow screen the controls and the diagram take turns, under the charts.

import { $ } from "./dom.js";

const buttons = [...$("#panes").children];

for (const button of buttons) {
  button.addEventListener("click", () => {
    $("main").dataset.pane = button.value;
    for (const each of buttons) each.ariaPressed = String(each === button);
  });
}
