// A box in which to name a variable, or one element of an array.

import { $, html } from "./dom.js";
import { plainName } from "./equation.js";
import { state, watch } from "./state.js";

const MOST_ELEMENTS = 200; // of one array
const key = (name) => plainName(name).replace(/ ?([[,\]]) ?/g, "$1");
const subscriptsOf = (dims) =>
  dims.reduce((rest, { elements }) => rest.flatMap((before) => elements.map((one) => [...before, one])), [[]]);

function elementsOf({ name, dims }) {
  if (!dims.length) return [name];
  const size = dims.reduce((product, { elements }) => product * elements.length, 1);
  return size > MOST_ELEMENTS ? [] : subscriptsOf(dims).map((labels) => `${name}[${labels}]`);
}

const withValues = () => state.model.variables.filter(({ hasValues, isInput }) => hasValues && !isInput);

const CHOICES = {
  variable: () =>
    withValues().flatMap((variable) =>
      variable.dims.length ? [variable.name, ...elementsOf(variable)] : [variable.name],
    ),
  number: () => withValues().flatMap(elementsOf),
  parameter: () => state.model.controls.filter(({ isComputed }) => !isComputed).map(({ name }) => name),
};

/** The elements of a large array are not listed, but may be typed. */
function typedElement(text) {
  const [, base, subscript] = text.match(/^(.*)\[(.*)\]$/) ?? [];
  const variable = base && withValues().find(({ name }) => key(name) === key(base));
  const typed = subscript?.split(",").map(key);
  const labels = variable?.dims.map(({ elements }, axis) => elements.find((one) => key(String(one)) === typed[axis]));
  return labels?.length && labels.length === typed.length && !labels.includes(undefined)
    ? `${variable.name}[${labels}]`
    : null;
}

/**
 * `onPick` is given the name as the model spells it, or null once the box is emptied. Part of a name will do if it
 * fits only one. Any other text makes the box invalid, and its form with it.
 * @param {"variable" | "number" | "parameter"} kind
 * @param {(name: string | null) => void} onPick
 */
export function picker(kind, attributes, onPick = () => {}) {
  const list = `${kind}-choices`;
  const offer = () => {
    if ($(`#${list}`)) return;
    document.body.append(
      html(
        "datalist",
        { id: list, class: "choices" },
        CHOICES[kind]().map((value) => html("option", { value })),
      ),
    );
  };
  const pick = () => {
    const [wanted, names] = [key(box.value), CHOICES[kind]()];
    const alike = names.filter((name) => key(name).includes(wanted));
    const name =
      wanted && (alike.find((each) => key(each) === wanted) ?? (alike.length === 1 ? alike[0] : typedElement(wanted)));
    const fault = alike.length
      ? `${alike.length} names are like this, such as ${alike[0]}. Choose one.`
      : `No ${kind === "parameter" ? "constant" : "variable"} has this name.`;
    box.setCustomValidity(wanted && !name ? fault : "");
    if (wanted && !name) return box.reportValidity();
    box.value = name || "";
    onPick(name || null);
  };
  const box = html("input", {
    list,
    autocomplete: "off",
    spellcheck: "false",
    onfocus: offer,
    onchange: pick,
    oninput: () => box.setCustomValidity(""),
    ...attributes,
  });
  return box;
}

watch(["newNameOf"], () => {
  for (const box of document.querySelectorAll("input"))
    if (box.matches('[list$="-choices"]')) box.value = state.newNameOf(box.value);
});
watch(["model"], () => document.querySelectorAll("datalist.choices").forEach((list) => list.remove()));
