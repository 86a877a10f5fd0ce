// A box for an equation, which completes names and underlines a fault where it lies.

import { html } from "../dom.js";
import { plainName, spelled } from "../equation.js";
import { entering } from "./fields.js";

const WORD = /(?:"[^"]*|[\p{L}_.][\p{L}\p{N}_.$]*)$/u;
const MOST_OFFERED = 8;
const KEYWORDS = ["IF", "THEN", "ELSE", "AND", "OR", "NOT", "MOD"];
const PLAIN = String.raw`(?!(?:${KEYWORDS.join("|")})(?![\p{L}\p{N}_]))\p{L}[\p{L}\p{N}_]*`;
const PHRASE = new RegExp(String.raw`"[^"]*"|\{[^}]*\}|(?<![\p{L}\p{N}_])(${PLAIN}(?: +${PLAIN})+)`, "giu");
let boxesMade = 0;

/** Words side by side can only be meant as one name, even one that the model does not have yet. */
const joined = (text) => spelled(text).replace(PHRASE, (whole, phrase) => phrase?.replace(/ +/g, "_") ?? whole);

export class EquationBox {
  /** @type {{names: string[], functions: string[]}} */
  words = { names: [], functions: [] };
  /** @type {[string, number, number][]} Each is a line of the equation, a place in it and a length. */
  marks = [];
  offers = [];
  chosen = 0;

  /**
   * @param {string} field
   * @param {string} label
   * @param {import("./fields.js").Enter} enter
   * @param {() => void} onward
   */
  constructor(field, label, enter, onward) {
    const id = `completions-${++boxesMade}`;
    this.list = html("ul", { id, class: "completions", role: "listbox", hidden: true });
    this.mirror = html("div", { class: "mirror", "aria-hidden": true });
    this.box = html("textarea", {
      "aria-label": label,
      "aria-controls": id,
      "aria-autocomplete": "list",
      "data-field": field,
      rows: 1,
      spellcheck: "false",
      autocapitalize: "off",
      oninput: (event) => this.typed(event),
      onkeydown: (event) => this.key(event),
      onblur: () => this.offer([]),
      onclick: () => this.offer([]),
    });
    this.note = html("p", { class: "faint" });
    const fault = html("p", { class: "fault", role: "alert" });
    const area = html("div", { class: "equation" }, this.mirror, this.box, this.list);
    this.element = html("div", { class: "field wide" }, html("span", {}, label), area, this.note, fault);
    this.showText = entering(this.box, fault, (text, onRefusal) => enter(joined(text), onRefusal), onward);
  }

  /** An equation that is not text, such as data or a search, is only described. Typing would replace all of it. */
  show({ text, isText }) {
    this.showText(isText ? text : "");
    this.box.placeholder = isText ? "" : "Type here to replace it";
    this.note.textContent = isText ? "" : `Now, in a form that cannot be edited here: ${text.slice(0, 300)}`;
    this.underline();
  }

  underline(marks = this.marks) {
    const text = this.box.value;
    const [line = "", before = 0, length = 0] = (this.marks = marks).find(([excerpt]) => text.includes(excerpt)) ?? [];
    const start = text.indexOf(line) + before;
    const mark = length ? html("mark", {}, text.slice(start, start + length) || " ") : "";
    this.mirror.replaceChildren(text.slice(0, start), mark, `${text.slice(start + length)} `);
    this.box.ariaInvalid = String(length > 0);
  }

  insert(text, start = this.box.selectionStart) {
    this.box.focus();
    this.box.setRangeText(text, start, this.box.selectionEnd, "end");
    this.offer([]);
    this.underline();
  }

  /** The part of a name that lies before the caret. */
  get word() {
    const before = this.box.value.slice(0, this.box.selectionStart);
    const isInQuotes = before.split('"').length % 2 === 0;
    const word = isInQuotes ? before.slice(before.lastIndexOf('"')) : (before.split('"').at(-1).match(WORD)?.[0] ?? "");
    return /\d$/.test(before.slice(0, before.length - word.length)) ? "" : word; // the rest of a number, as in 1e3
  }

  typed(event) {
    this.underline();
    const wanted = plainName(this.word);
    const { names, functions } = this.words;
    const isWhole = [...names, ...functions, ...KEYWORDS].some((name) => plainName(name) === wanted);
    if (!event.inputType || !/\p{L}/u.test(wanted) || (isWhole && !this.word.endsWith("_"))) return this.offer([]);
    const starting = (all) => all.filter((name) => plainName(name).startsWith(wanted));
    const within = names.filter((name) => plainName(name).replaceAll(".", " ").includes(` ${wanted}`));
    this.offer([...new Set([...starting(names), ...within, ...(wanted.length > 1 ? starting(functions) : [])])].slice(0, MOST_OFFERED));
  }

  offer(offers, chosen = 0) {
    Object.assign(this, { offers, chosen });
    const item = (text, place) => {
      const onpointerdown = (event) => {
        event.preventDefault();
        this.accept(text);
      };
      return html("li", { id: `${this.list.id}-${place}`, role: "option", "aria-selected": place === chosen, onpointerdown }, text);
    };
    this.list.replaceChildren(...offers.map(item));
    this.list.hidden = !offers.length;
    this.box.setAttribute("aria-activedescendant", offers.length ? `${this.list.id}-${chosen}` : "");
  }

  accept(text) {
    this.insert(text, this.box.selectionStart - this.word.length);
  }

  key(event) {
    const { offers, chosen } = this;
    const step = (by) => () => this.offer(offers, (chosen + by + offers.length) % offers.length);
    const accept = () => this.accept(offers[chosen]);
    const action = { ArrowDown: step(1), ArrowUp: step(-1), Enter: accept, Tab: accept, Escape: () => this.offer([]) }[event.key];
    if (!offers.length || !action) return /^(Arrow|Home|End)/.test(event.key) && this.offer([]);
    event.preventDefault();
    event.stopPropagation();
    return action();
  }
}
