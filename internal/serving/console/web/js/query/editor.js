// The query box: a plain text area, over a coloured copy of its text.

import { asFault, check } from "../api.js";
import { byId, h, render, typed } from "../dom.js";
import { sentence } from "../format.js";
import { complete } from "./completion.js";
import { Menu } from "./menu.js";
import { highlighted, stretchOf } from "./tokens.js";

const checkAfterMillis = 350;

export class Editor {
  #field = typed("query", HTMLTextAreaElement);
  #mirror = byId("mirror");
  #menu = new Menu((suggestion) => this.#insert(suggestion));
  /** The query of the address, and how the field holds it: a field turns \r into \n. */
  #given = { query: "", value: "" };
  /** @type {{schema: Schema, views: ViewStatus[]} | undefined} */
  #names;
  /** @type {import("../api.js").Fault | undefined} */
  #fault;
  #wordStart = 0;
  #timer = 0;

  /** @param {(query: string) => void} run */
  constructor(run) {
    const submit = () => {
      this.#menu.close();
      this.#check();
      run(this.text);
    };
    byId("run").addEventListener("click", submit);
    this.#field.addEventListener("keydown", (event) => this.#press(event, submit));
    this.#field.addEventListener("input", () => this.#edited(true));
    for (const leaving of ["blur", "pointerdown"]) this.#field.addEventListener(leaving, () => this.#closeMenu());
  }

  get text() {
    return this.#field.value === this.#given.value ? this.#given.query : this.#field.value.trim();
  }

  focus() {
    this.#field.focus();
    this.#field.setSelectionRange(this.#field.value.length, this.#field.value.length);
  }

  /** @param {string} query @param {Schema} schema @param {ViewStatus[]} views */
  follow(query, schema, views) {
    this.#names = { schema, views };
    if (query !== this.#given.query) {
      this.#field.value = query;
      this.#given = { query, value: this.#field.value };
      this.#fault = undefined;
      this.#menu.close();
      this.#check();
    }
    this.#show();
  }

  /** @param {KeyboardEvent} event @param {() => void} submit */
  #press(event, submit) {
    const { key } = event;
    const open = this.#menu.isOpen;
    if (event.isComposing) return;
    if (open && (key === "ArrowDown" || key === "ArrowUp")) this.#menu.move(key === "ArrowDown" ? 1 : -1);
    else if (open && ((key === "Tab" && !event.shiftKey) || (key === "Enter" && this.#menu.entered))) this.#menu.accept();
    else if (key === "Enter" && !event.shiftKey) submit();
    else if (key === " " && event.ctrlKey) this.#suggest();
    else if (key === "Escape" && !open) this.#field.blur();
    else if (key === "Escape") this.#closeMenu();
    else return ["ArrowLeft", "ArrowRight", "Home", "End"].includes(key) && this.#closeMenu();
    event.preventDefault();
  }

  #closeMenu() {
    this.#menu.close();
    this.#show();
  }

  /** @param {boolean} suggests */
  #edited(suggests) {
    this.#fault = undefined;
    this.#closeMenu();
    if (suggests) this.#suggest();
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => this.#check(), checkAfterMillis);
  }

  async #suggest() {
    if (!this.#names) return;
    const { value, selectionStart } = this.#field;
    const { start, suggestions } = await complete(value.slice(0, selectionStart), this.#names.schema, this.#names.views);
    if (value !== this.#field.value || document.activeElement !== this.#field) return;
    this.#wordStart = start;
    this.#menu.open(suggestions, this.#leftOf(start));
  }

  /** @param {number} index into the text */
  #leftOf(index) {
    let end = 0;
    const word = [...this.#mirror.children].find((span) => {
      end += span.textContent?.length ?? 0;
      return end > index;
    });
    return word instanceof HTMLElement ? word.offsetLeft : 0;
  }

  /** @param {Suggestion} suggestion */
  #insert({ text }) {
    this.#field.setRangeText(text, this.#wordStart, this.#field.selectionStart, "end");
    this.#edited(/[ (]$/.test(text));
  }

  async #check() {
    const { value } = this.#field;
    const fault = value.trim() === "" ? undefined : await check(value).then(() => undefined, asFault);
    if (value !== this.#field.value) return;
    this.#fault = fault?.code === 400 ? fault : undefined;
    this.#show();
  }

  #show() {
    const { value } = this.#field;
    // A word that is still being completed is not wrong yet.
    const fault = this.#menu.isOpen ? undefined : this.#fault;
    const stretch = fault?.offset === undefined ? undefined : stretchOf(value, fault.offset, fault.length);
    const view = this.#names?.views.find(({ name }) => name === value.split("|")[0].trim());
    this.#field.ariaInvalid = String(Boolean(fault));
    render(this.#mirror, highlighted(value, stretch), h("span", {}, " "));
    render(
      byId("query-note"),
      fault ? h("span", { class: "fault" }, sentence(fault.message)) : view && h("code", {}, `${view.name}: `, highlighted(view.query)),
    );
  }
}
