// What is chosen, and the queries that are one click away from it. The server writes them.

import { asFault, getMoves } from "./api.js";
import { byId, h, render } from "./dom.js";
import { sentence, shortened } from "./format.js";
import { factList } from "./pictures/pointing.js";
import { go, linkTo, placeAfter } from "./place.js";

/** @type {[Move["step"], string][]} */
const groups = [
  ["rollup", "Roll up to"],
  ["drilldown", "Drill down to"],
  ["dice", "Dice"],
  ["slice", "Slice away"],
  ["drillthrough", "Drill through"],
];

/** The moves from the latest request. The earlier ones stay in view until it is answered. */
class Moves {
  /** @type {Move[]} */
  list = [];
  fault = "";
  ready = Promise.resolve();
  #asked = "";

  /** @param {MovesRequest} request @param {() => void} changed */
  ask(request, changed) {
    const asked = JSON.stringify(request);
    if (asked === this.#asked) return;
    this.#asked = asked;
    /** @param {Move[]} list @param {string} fault */
    const settle = (list, fault) => {
      if (asked !== this.#asked) return;
      this.list = list;
      this.fault = fault;
      if (fault) this.#asked = "";
      else changed();
    };
    this.ready = getMoves(request).then(
      (list) => settle(list, ""),
      (thrown) => settle([], sentence(asFault(thrown).message)),
    );
  }
}

export class Inspector {
  #whole = new Moves();
  /** @type {{key: string, moves: Moves} | undefined} */
  #chosen;
  #query = "";
  #deselect;
  #changed;

  /** @param {() => void} deselect @param {() => void} changed is called once moves have arrived */
  constructor(deselect, changed) {
    this.#deselect = deselect;
    this.#changed = changed;
  }

  get wholeMoves() {
    return this.#whole.list;
  }

  clear() {
    this.#whole = new Moves();
    this.#chosen = undefined;
    render(byId("inspector"));
  }

  /** @param {Preview} preview @param {Thing | undefined} thing */
  show(preview, thing) {
    if (preview.query !== this.#query) this.clear();
    this.#query = preview.query;
    const inWindow = preview.window ? { window_end: preview.window } : undefined;
    this.#whole.ask({ query: preview.query, cells: inWindow }, this.#changed);
    if (thing?.key !== this.#chosen?.key) this.#chosen = thing && { key: thing.key, moves: new Moves() };
    if (thing) this.#chosen?.moves.ask({ ...thing.request, cells: { ...inWindow, ...thing.request.cells } }, this.#changed);

    const moves = this.#chosen?.moves ?? this.#whole;
    const close = h("button", { type: "button", class: "quiet", "aria-label": "Let go of the selection", onclick: this.#deselect }, "✕");
    render(
      byId("inspector"),
      thing
        ? h("div", { class: "card chosen" }, h("small", {}, thing.kind), close, h("h2", {}, shortened(thing.title, 400)), factList(thing))
        : h(
            "div",
            { class: "hint" },
            h("h2", {}, "The whole answer"),
            h("p", {}, "Click anything in the picture to dice by it, or to drill into it."),
          ),
      groups.map(([step, title]) => group(step, title, moves.list)),
      moves.fault && h("p", { class: "fault" }, moves.fault),
    );
  }

  /** Takes the first move of the first of these steps that has one. @param {...Move["step"]} steps */
  take(...steps) {
    return takeFrom(this.#chosen?.moves ?? this.#whole, steps);
  }

  rollUp() {
    return takeFrom(this.#whole, ["rollup"]);
  }
}

/** @param {Moves} moves @param {Move["step"][]} steps */
async function takeFrom(moves, steps) {
  await moves.ready;
  const [move] = steps.flatMap((step) => moves.list.filter((m) => m.step === step));
  if (move) go(placeAfter(move));
}

/** @param {Move["step"]} step @param {string} title @param {Move[]} all */
function group(step, title, all) {
  const moves = all.filter((move) => move.step === step);
  const notes = new Set(moves.flatMap((move) => move.note ?? []));
  const links = moves.map((move) => h("a", { class: "button", href: linkTo(placeAfter(move)), title: move.query }, move.label));
  const asides = [...notes].map((note) => h("p", {}, note));
  return moves.length > 0 && h("section", { class: step }, h("h3", {}, title), h("div", { class: "moves" }, links), asides);
}
