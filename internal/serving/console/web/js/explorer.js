// The screen of one query: its picture, and what goes around it.

import { byId, h, notice, render } from "./dom.js";
import { Feed } from "./feed.js";
import { showFootnote } from "./footnote.js";
import { sentence } from "./format.js";
import { Inspector } from "./inspector.js";
import { hideTooltip, refreshTooltip } from "./pictures/pointing.js";
import { currentPlace, linkTo, placeAfter } from "./place.js";
import { Slider } from "./slider.js";
import { showToolbar } from "./toolbar.js";

export class Explorer {
  slider = new Slider();
  inspector = new Inspector(
    () => this.select(undefined),
    () => this.#draw(),
  );
  #stage = byId("stage");
  #place = currentPlace();
  /** @type {import("./feed.js").Answer | undefined} */
  #answer;
  /** @type {{name: string, picture: Picture, host: HTMLElement} | undefined} */
  #shown;
  /** @type {Thing | undefined} */
  #selected;
  #feed = new Feed({
    loading: () => {
      byId("answer").ariaBusy = "true";
      if (!this.#answer) this.#showNotice(notice("loading", "Working out the answer…"));
    },
    answered: (answer) => {
      if (answer.preview.query !== this.#answer?.preview.query || answer.choices.kind !== this.#answer.choices.kind) {
        this.#selected = undefined;
        hideTooltip();
      }
      this.#answer = answer;
      byId("answer").ariaBusy = "false";
      this.#draw();
    },
    failed: (fault) => {
      byId("answer").ariaBusy = "false";
      if (fault.isPassing && this.#answer?.preview.query === this.#place.q) return;
      this.#clear();
      const retry = fault.code !== 400 && h("button", { type: "button", onclick: () => this.#feed.retry() }, "Try again");
      const title = fault.code === 400 ? "This query has a fault" : "The query was not answered";
      this.#showNotice(notice("failed", title, h("p", {}, sentence(fault.message)), retry));
    },
  });

  constructor() {
    new ResizeObserver(() => requestAnimationFrame(() => this.#draw())).observe(this.#stage);
  }

  /** @param {Place} place @param {Status} status */
  follow(place, status) {
    const before = this.#place;
    this.#place = place;
    // A step further keeps the old picture in view while it loads. Another source does not.
    if (place.q !== before.q && !place.q.startsWith(before.q.split("|")[0].trim())) this.#clear();
    if (place.colour !== before.colour) this.#draw();
    this.#feed.follow(place, status);
  }

  togglePause() {
    this.#feed.paused = !this.#feed.paused;
    this.#draw();
  }

  /** @param {Thing | undefined} thing */
  select(thing) {
    this.#selected = thing;
    this.#draw();
  }

  #clear() {
    this.#answer = this.#selected = undefined;
    this.#showNotice(undefined);
    for (const id of ["toolbar", "footnote"]) render(byId(id));
    this.inspector.clear();
    this.slider.show(undefined);
  }

  /** @param {HTMLElement | undefined} message */
  #showNotice(message) {
    if (this.#shown) this.#stage.replaceChildren();
    this.#shown?.picture.stop?.();
    this.#shown = undefined;
    hideTooltip();
    render(this.#stage, message);
  }

  #draw() {
    if (!this.#answer) return;
    const { preview, choices } = this.#answer;
    showToolbar(this.#answer, this.#place, this.#feed.paused, () => this.togglePause());
    showFootnote(this.#answer);
    this.slider.show(preview);
    const obstacle = choices.kind.obstacle(preview) ?? (preview.rows.length === 0 ? nothing(preview) : undefined);
    /** @type {Thing[]} */
    let things = [];
    if (obstacle) {
      const ways = this.inspector.wholeMoves.filter((move) => obstacle.helps?.(move));
      const links = ways.map((move) => h("a", { class: "button", href: linkTo(placeAfter(move)) }, `Add ${move.label}`));
      this.#showNotice(notice("empty", obstacle.title, h("p", {}, obstacle.advice), h("div", { class: "buttons" }, links)));
    } else {
      things = this.#picture(choices.kind).draw({
        preview,
        place: this.#place,
        measure: choices.measure,
        order: choices.request,
        selected: this.#selected?.key ?? "",
        select: (thing) => this.select(thing),
        open: (thing) => {
          this.select(thing);
          this.inspector.take("drilldown", "drillthrough");
        },
      });
      refreshTooltip();
    }
    const fresh = things.find((thing) => thing.key === this.#selected?.key);
    this.inspector.show(preview, fresh ?? (this.#selected && { ...this.#selected, facts: [["Not among the rows shown now", ""]] }));
  }

  /** @param {import("./pictures/kinds.js").Kind} kind */
  #picture(kind) {
    if (this.#shown?.name !== kind.name) {
      this.#showNotice(undefined);
      const host = h("div", { class: `picture ${kind.name}` });
      this.#stage.append(host);
      this.#shown = { name: kind.name, host, picture: kind.create(host) };
    }
    return this.#shown.picture;
  }
}

/** @param {Preview} preview @returns {import("./pictures/kinds.js").Obstacle} */
function nothing(preview) {
  if (preview.windows) return { title: "Nothing in this window", advice: "Choose another with the slider." };
  return { title: "No rows yet", advice: "No record so far gives this query a row. The picture appears as soon as one does." };
}
