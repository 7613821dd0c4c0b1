// The first screen: views, sources, rejected records, and what the cube holds.

import { asFault, getRejects } from "./api.js";
import { byId, h, render } from "./dom.js";
import { serverFaults } from "./faults.js";
import { bytes, count, counted, sentence, shortened } from "./format.js";
import { totals } from "./header.js";
import { linkTo } from "./place.js";
import { highlighted } from "./query/tokens.js";
import { freshness, progressBar } from "./sidebar.js";

/** @typedef {import("./dom.js").Child} Child */

const shownRejects = 10;

/** @param {string} id @param {string} title @param {...(Child | Child[])} content */
const section = (id, title, ...content) => h("section", { id, class: "card" }, h("h2", {}, title), ...content);

/** A heading that ends in # is over numbers. @param {string[]} headings @param {(Child | Child[])[][]} rows */
function table(headings, rows) {
  const kind = (/** @type {number} */ i) => ({ class: headings[i].endsWith("#") && "number" });
  const head = headings.map((heading, i) => h("th", kind(i), heading.replace("#", "")));
  const body = rows.map((cells) => h("tr", {}, ...cells.map((cell, i) => h("td", kind(i), cell))));
  return h(
    "div",
    { class: "scrolls" },
    h("table", { class: headings.includes("State") && "fixed" }, h("thead", {}, h("tr", {}, head)), h("tbody", {}, body)),
  );
}

/** @param {{error?: string, warnings?: string[]}} item */
const troubles = ({ error, warnings = [] }) => [
  error && h("p", { class: "fault" }, sentence(error)),
  ...warnings.map((warning) => h("p", { class: "warning" }, sentence(warning))),
];

/** @param {string} state */
const badge = (state) => h("span", { class: `state ${state}` }, state);

/** @param {Status} status */
function viewsSection(status) {
  const rows = status.views.map((view) => [
    [
      h("a", { href: linkTo({ q: view.name }) }, view.name, view.replaces && " (new query)"),
      h("code", {}, highlighted(view.query)),
      ...troubles(view),
    ],
    badge(view.state),
    count(view.cells),
    bytes(view.bytes) + (view.paged ? ", paged" : ""),
    [freshness(status, view), progressBar(view)],
  ]);
  return section(
    "views",
    "Views",
    rows.length > 0
      ? table(["View", "State", "Cells#", "Memory#", "Freshness"], rows)
      : h("p", { class: "none" }, "There are no views yet. Run a query, such as one of those below, and save it as a view."),
  );
}

/** @param {Status} status */
function sourcesSection(status) {
  const rows = status.sources.map((source) => [
    [h("b", {}, source.name), h("small", {}, ` ${source.kind} into ${source.into}`), ...troubles(source)],
    badge(source.state),
    count(source.records),
    source.kind === "topic" ? count(source.lag) : "–",
    h("span", { class: source.rejected > 0 && "warn" }, count(source.rejected)),
  ]);
  return section("sources", "Sources", table(["Source", "State", "Records#", "Lag#", "Rejected#"], rows));
}

/** A first question about an edge type: its roles near the top of their hierarchies. @param {Schema} schema @param {Schema["edges"][0]} edge */
function starter(schema, edge) {
  const levels = schema.dimensions
    .filter(({ name }) => edge.roles.some((role) => role.dimension === name))
    .map(({ name, levels, hierarchies }) => `${name}.${hierarchies[0]?.at(-2) ?? hierarchies[0]?.[0] ?? levels[0]}`);
  return `${edge.name} | by ${levels.join(", ")} | aggregate count()`;
}

/** @param {Schema} schema @param {Status} status */
function cubeSection(schema, status) {
  const edges = schema.edges.map((edge) => {
    const side = (/** @type {boolean} */ from) =>
      edge.roles
        .flatMap((role) => (role.from === from ? `${role.name}: ${role.list ? `[${role.dimension}]` : role.dimension}` : []))
        .join(", ");
    const q = starter(schema, edge);
    return [
      h("a", { href: linkTo({ q: edge.name }) }, edge.name),
      [side(true), side(false)].filter(Boolean).join(" → "),
      h("a", { href: linkTo({ q }) }, h("code", {}, highlighted(q))),
    ];
  });
  const dimensions = schema.dimensions.map(({ name, levels, hierarchies }) => {
    const known = status.dimensions.find((dimension) => dimension.name === name);
    return [
      h("a", { href: linkTo({ q: name }) }, name),
      [hierarchies.map((hierarchy) => [levels[0], ...hierarchy].join(" › ")).join(";  ") || levels[0], ...troubles(known ?? {})],
      counted(known?.members ?? 0, "member"),
    ];
  });
  return section("cube", "The cube", table(["Type", "Shape", ""], [...edges, ...dimensions]));
}

export class Overview {
  /** @type {Reject[] | string} the records, or why there are none to show */
  #rejects = "Loading…";
  #rejectsOf = "";
  #wanted = "";

  /** Scrolls to a part when the overview is next shown. @param {string} id */
  reveal(id) {
    this.#wanted = id;
  }

  /** @param {Schema} schema @param {Status} status @param {number} rate */
  show(schema, status, rate) {
    const { records, lag, rejected } = totals(status);
    const tile = (/** @type {string} */ name, /** @type {number} */ value, warns = false) =>
      h("div", { class: "card tile" }, h("small", {}, name), h("b", { class: warns && "warn" }, count(Math.round(value))));
    const tiles = [
      tile("Records", records),
      tile("Records a second", rate),
      tile("Lag in offsets", lag),
      tile("Rejected", rejected, rejected > 0),
    ];
    const faults = serverFaults(status).map(({ text }) => h("p", { class: "fault" }, sentence(text)));
    render(
      byId("overview"),
      faults.length > 0 && section("faults", "Errors", faults),
      h("div", { class: "tiles" }, tiles),
      viewsSection(status),
      sourcesSection(status),
      rejected > 0 &&
        section("rejects", "Rejected records", schema.admin ? this.#listRejects(status) : none("Only an admin token may see them.")),
      cubeSection(schema, status),
    );
    if (this.#wanted) document.getElementById(this.#wanted)?.scrollIntoView();
    this.#wanted = "";
  }

  /** @param {Status} status */
  #listRejects(status) {
    // A dropped record still counts as rejected, so that count alone would miss the change.
    const counts = JSON.stringify(
      status.sources.map(({ rejected, rejects }) => [rejected, rejects?.kept, rejects?.dropped, rejects?.retried]),
    );
    if (counts !== this.#rejectsOf) this.#loadRejects(counts);
    if (typeof this.#rejects === "string") return none(this.#rejects);
    const rows = this.#rejects.map((reject) => [
      reject.place,
      [sentence(reject.cause), h("code", {}, shortened(reject.record ?? (reject.record_base64 ? "(not UTF-8)" : ""), 300))],
    ]);
    return [
      table(["Place", "Cause"], rows),
      none(`Up to ${shownRejects} are shown, oldest first. The command “graphcube rejects” lists, retries and drops them.`),
    ];
  }

  /** @param {string} counts */
  async #loadRejects(counts) {
    this.#rejectsOf = counts;
    try {
      const kept = await getRejects(shownRejects);
      this.#rejects = kept.length > 0 ? kept : "All have been retried or dropped.";
    } catch (thrown) {
      this.#rejects = sentence(asFault(thrown).message);
      this.#rejectsOf = "";
    }
  }
}

/** @param {string} text */
function none(text) {
  return h("p", { class: "none" }, text);
}
