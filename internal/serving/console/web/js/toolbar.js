// The choice of picture, and of what its sizes and colours stand for.

import { byId, h, render } from "./dom.js";
import { colourings } from "./pictures/colours.js";
import { kinds } from "./pictures/kinds.js";
import { adjust } from "./place.js";
import { isNumber } from "./rows.js";

/** @param {string} label @param {"measure" | "colour"} setting @param {{value: string, text: string}[]} options @param {string} chosen */
function menu(label, setting, options, chosen) {
  const onchange = (/** @type {Event & {target: HTMLSelectElement}} */ event) => adjust({ [setting]: event.target.value });
  const items = options.map(({ value, text }) => h("option", { value, selected: value === chosen }, text));
  return options.length > 1 && h("label", {}, label, h("select", { id: setting, onchange }, items));
}

/** @param {import("./feed.js").Answer} answer @param {Place} place @param {boolean} paused @param {() => void} togglePause */
export function showToolbar({ preview, choices }, place, paused, togglePause) {
  const tabs = kinds.map(({ name, title }) =>
    h(
      "button",
      { type: "button", id: `as-${name}`, "aria-pressed": String(name === choices.kind.name), onclick: () => adjust({ as: name }) },
      title,
    ),
  );
  const measures = preview.columns.filter(isNumber).map(({ name }) => ({ value: name, text: name }));
  const { name } = choices.kind;
  const ownMeasures = name !== "table" && !(name === "heat" && preview.graph?.links);
  render(
    byId("toolbar"),
    h("div", { class: "tabs", role: "group", "aria-label": "Picture" }, tabs),
    h(
      "div",
      { class: "settings" },
      ownMeasures && menu(name === "graph" ? "Size" : "Show", "measure", measures, choices.measure),
      name === "graph" && menu("Colour", "colour", colourings(preview), place.colour),
    ),
    h(
      "button",
      { type: "button", id: "pause", class: "quiet", "aria-pressed": String(paused), onclick: togglePause },
      paused ? "Resume" : "Pause",
    ),
  );
}
