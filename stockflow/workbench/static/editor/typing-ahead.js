// What is typed while a form is on its way. It waits in a hidden box, where no key is a shortcut.

import { $, html } from "../dom.js";

/** The marks that stand in the waiting text for keys that do not write. */
const KEYS = { "\n": { key: "Enter" }, "\t": { key: "Tab" }, "\u001b": { key: "Escape" } };
const NEW_LINE = "\v";

const waiting = html("textarea", { id: "typing-ahead", tabindex: -1, "aria-label": "Typing for the form that is opening" });
document.body.append(waiting);

waiting.addEventListener("keydown", (event) => {
  const mark = event.key === "Enter" && event.shiftKey ? NEW_LINE : Object.keys(KEYS).find((each) => KEYS[each].key === event.key);
  if (!mark || event.isComposing) return;
  event.preventDefault();
  event.stopPropagation();
  waiting.value += mark;
});

export const holdTyping = () => waiting.focus({ preventScroll: true });

/** No form is coming. */
export function dropTyping() {
  waiting.value = "";
  if (document.activeElement === waiting) $("#diagram").focus({ preventScroll: true });
}

/** Types it into the box that has the caret, and on into those that Enter leads to. */
export function deliverTyping() {
  const typed = waiting.value;
  dropTyping();
  for (const letter of typed) {
    const box = document.activeElement;
    if (letter in KEYS || !box.matches("input, textarea")) {
      box.dispatchEvent(new KeyboardEvent("keydown", { ...(KEYS[letter] ?? { key: letter }), bubbles: true, cancelable: true }));
    } else document.execCommand("insertText", false, letter === NEW_LINE ? "\n" : letter);
  }
}
