// The state of the server, at the top of every screen.

import { byId, h, render } from "./dom.js";
import { health } from "./faults.js";
import { compact, count, sentence } from "./format.js";

let lastHeard = "";

/** @param {Status} status */
export function totals(status) {
  const sum = (/** @type {"records" | "lag" | "rejected"} */ field) => d3.sum(status.sources, (source) => source[field]);
  return { records: sum("records"), lag: sum("lag"), rejected: sum("rejected") };
}

/** @param {Status} status @param {number} rate in records a second @param {(part: string) => void} reveal scrolls to a part of the overview */
export function showPulse(status, rate, reveal) {
  const { lag, rejected } = totals(status);
  const { state, badge } = health(status);
  const to = (/** @type {string} */ part) => ({ href: "#", onclick: () => reveal(part) });
  lastHeard = new Date().toLocaleTimeString("en-GB");
  render(
    byId("pulse"),
    h("span", { class: "figure wide-only" }, h("b", {}, compact(Math.round(rate))), " records/s"),
    h(
      "a",
      { class: "figure wide-only", ...to("sources"), title: "Offsets in Kafka that are not stored yet" },
      h("b", {}, compact(lag)),
      " lag",
    ),
    h(
      "a",
      { class: `figure ${rejected ? "warn" : "wide-only"}`, ...to(rejected ? "rejects" : "sources") },
      h("b", {}, count(rejected)),
      " rejected",
    ),
    h("a", { class: `state ${state}`, ...to(badge.startsWith("source") ? "sources" : "overview") }, badge),
  );
}

/** @param {import("./api.js").Fault | undefined} fault */
export function showOutage(fault) {
  const banner = byId("outage");
  banner.hidden = !fault;
  document.body.classList.toggle("disconnected", Boolean(fault));
  if (!fault) return;
  const cause = fault.code === 503 ? "The server is starting or stopping." : sentence(fault.message);
  render(banner, h("b", {}, cause), lastHeard && ` What you see is from ${lastHeard}.`, " Trying again…");
  render(byId("pulse"), h("span", { class: "state failed" }, "disconnected"));
}
