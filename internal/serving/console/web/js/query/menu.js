// The list of suggestions under the caret.

import { byId, h, render } from "../dom.js";

export class Menu {
  #list = byId("suggestions");
  #field = byId("query");
  /** @type {Suggestion[]} */
  #suggestions = [];
  #active = 0;
  /** Until the user has moved in the list, Enter runs the query as it stands. */
  entered = false;
  #accept;

  /** @param {(suggestion: Suggestion) => void} accept */
  constructor(accept) {
    this.#accept = accept;
    // The field must keep the focus, or the list would close before the click ends.
    this.#list.addEventListener("pointerdown", (event) => event.preventDefault());
  }

  get isOpen() {
    return this.#suggestions.length > 0;
  }

  /** @param {Suggestion[]} suggestions @param {number} left in pixels */
  open(suggestions, left) {
    this.#suggestions = suggestions;
    this.#active = 0;
    this.entered = false;
    this.#list.style.setProperty("--left", `${left}px`);
    this.#show();
  }

  close() {
    this.open([], 0);
  }

  /** @param {number} by */
  move(by) {
    this.#active = (this.#active + by + this.#suggestions.length) % this.#suggestions.length;
    this.entered = true;
    this.#show();
  }

  accept() {
    this.#accept(this.#suggestions[this.#active]);
  }

  #show() {
    const items = this.#suggestions.map((suggestion, i) =>
      h(
        "li",
        { id: `suggestion-${i}`, role: "option", "aria-selected": String(i === this.#active), onclick: () => this.#accept(suggestion) },
        h("code", {}, suggestion.text),
        h("small", {}, suggestion.hint),
      ),
    );
    render(this.#list, items);
    this.#list.hidden = !this.isOpen;
    this.#field.ariaExpanded = String(this.isOpen);
    this.#field.setAttribute("aria-activedescendant", this.isOpen ? `suggestion-${this.#active}` : "");
    this.#list.children[this.#active]?.scrollIntoView({ block: "nearest" });
  }
}
