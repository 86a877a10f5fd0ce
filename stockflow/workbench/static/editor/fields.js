// The boxes of a form. What is typed is entered by Enter or by leaving the box, and Esc takes it back.

import { html, setText } from "../dom.js";

/**
 * @typedef {(value: any, onRefusal: (error: Error) => void) => Promise<any>} Enter
 * @typedef {{element: HTMLElement, show: (value: any) => void}} Field
 */

/**
 * Makes a box enter its text. Gives a function that shows a value in it, unless it holds something not yet entered.
 * @param {any} box
 * @param {HTMLElement} fault Where to say why an entry was refused.
 * @param {Enter} enter
 * @param {() => void} [onward] Where Enter goes next.
 */
export function entering(box, fault, enter, onward) {
  let [known, sent] = ["", ""];
  const commit = async () => {
    if (box.value === sent) return;
    sent = box.value;
    setText(fault, "");
    await enter(sent, (error) => {
      setText(fault, error.message);
      sent = known;
    });
  };
  box.addEventListener("blur", commit);
  box.addEventListener("keydown", (event) => {
    if (event.defaultPrevented || event.isComposing) return;
    if (event.key === "Escape") {
      box.value = sent;
      setText(fault, "");
      box.dispatchEvent(new Event("input"));
      document.getElementById("diagram").focus();
    } else if (event.key === "Enter" && !event.shiftKey) {
      event.preventDefault();
      commit();
      onward?.();
    }
  });
  return (/** @type {string} */ value) => {
    if (value === known && box.value !== "") return;
    if (box.value === sent && box.value !== value) box.value = value;
    known = sent = value;
  };
}

/**
 * @param {string} label
 * @param {Enter} enter
 * @param {{tag?: string, onward?: () => void, [attribute: string]: any}} options
 * @returns {Field}
 */
export function textField(label, enter, { tag = "input", onward, ...attributes } = {}) {
  const box = html(tag, { "aria-label": label, "data-field": label, autocomplete: "off", spellcheck: "false", ...attributes });
  const fault = html("p", { class: "fault", role: "alert" });
  const element = html("label", { class: "field" }, html("span", {}, label), box, fault);
  return { element, show: entering(box, fault, enter, onward) };
}

/** @returns {Field} */
export function switchField(label, title, enter) {
  const box = html("input", { type: "checkbox", "data-field": label, onchange: () => enter(box.checked) });
  const show = (value) => Object.assign(box, { checked: Boolean(value), indeterminate: value === null });
  return { element: html("label", { class: "switch", title }, box, label), show };
}

/**
 * @param {Record<string, string>} choices The words for each value.
 * @returns {Field}
 */
export function choiceField(label, choices, enter) {
  const options = Object.entries(choices).map(([value, words]) => html("option", { value }, words));
  const menu = html("select", { "aria-label": label, "data-field": label, onchange: () => enter(menu.value) }, options);
  return { element: html("label", { class: "field" }, html("span", {}, label), menu), show: (value) => (menu.value = value) };
}
