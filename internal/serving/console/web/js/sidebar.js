// The list of views, and of the records that a query can start from.

import { byId, h, render } from "./dom.js";
import { compact } from "./format.js";
import { linkTo } from "./place.js";

/** How far a view's subscribers are behind. @param {Status} status @param {ViewStatus} view */
export function freshness(status, view) {
  if (view.state === "backfilling") return `${Math.floor(100 * view.progress)}% backfilled`;
  if (view.state !== "live") return view.state;
  const published = status.nats.views.find(({ name }) => name === view.name);
  if (published?.error || status.nats.error) return "not published";
  return published && published.lag_seconds >= 2 ? `${Math.round(published.lag_seconds)} s behind` : "up to date";
}

/** @param {ViewStatus} view */
export const progressBar = (view) => view.state === "backfilling" && h("progress", { value: view.progress, "aria-label": "Backfill" });

/** @param {Schema} schema @param {Status} status @param {Place} place */
export function showSidebar(schema, status, place) {
  const source = place.q.split("|")[0].trim();
  /** @param {string} q @param {...import("./dom.js").Child} content */
  const link = (q, ...content) => h("a", { href: linkTo({ q }), "aria-current": q === source && "page" }, ...content);
  const views = status.views.filter((view) => !view.replaces);
  render(
    byId("sidebar"),
    link("", h("span", { class: "name" }, "Overview")),
    h("h2", {}, "Views"),
    views.length === 0 && h("p", {}, "None yet"),
    views.map((view) =>
      link(
        view.name,
        h("span", { class: "name", title: view.query }, h("i", { class: `dot ${view.state}` }), view.name),
        h(
          "small",
          {},
          view.state === "live" && `${compact(view.cells)} ${view.cells === 1 ? "cell" : "cells"} · `,
          freshness(status, view),
        ),
        progressBar(view),
      ),
    ),
    h("h2", {}, "Records"),
    [...schema.edges, ...schema.dimensions].map(({ name }) => link(name, h("span", { class: "name" }, name))),
  );
}
