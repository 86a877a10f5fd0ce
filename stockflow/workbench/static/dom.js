// Making elements. Strings become text nodes, so nothing from a model is ever parsed as markup.

export const $ = (selector, within = document) => within.querySelector(selector);

export const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const iconButton = (icon, label, onclick) =>
  html("button", { type: "button", class: "quiet", title: label, "aria-label": label, onclick }, icon);

export const textButton = (text, title, onclick) =>
  html("button", { type: "button", class: "quiet", title, onclick }, text);

export const labelled = (words, field) => html("label", { class: "field" }, html("span", {}, words), field);

export function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice("on".length), value);
    else if (value !== undefined && value !== null) element.setAttribute(name, value);
  }
}

/** Leaves an element alone if it already reads so, which spares screen readers and text selections. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Gives a function that rebuilds an element's children only when `key` changes, so focus and clicks survive. */
export function rebuilder(element) {
  let shown;
  return (key, build) => {
    const wanted = JSON.stringify(key);
    if (wanted !== shown) element.replaceChildren(...build());
    shown = wanted;
  };
}

export function onSubmit(form, action) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    action();
  });
}

function fill(element, attributes, children) {
  setAttributes(element, attributes ?? {});
  for (const child of children.flat()) if (child) element.append(child);
  return element;
}
