// The four pictures, what each needs, and which suits a query.

import { clockOf, indexOf, isKey, isNumber, isRole } from "../rows.js";
import { GraphPicture } from "./graph.js";
import { HeatMap } from "./heat.js";
import { TimeSeries } from "./series.js";
import { Table } from "./table.js";

/** @typedef {{title: string, advice: string, helps?(move: Move): boolean}} Obstacle */
/**
 * @typedef {object} Kind
 * @property {string} name
 * @property {string} title
 * @property {PreviewRequest["as"]} as
 * @property {number} limit the most rows that it shows
 * @property {(host: HTMLElement) => Picture} create
 * @property {(preview: Preview) => Obstacle | undefined} obstacle why it cannot show these rows
 */

/** @param {Shape} shape */
const hasEdges = (shape) => shape.columns.filter(isRole).some((role, i) => i > 0 || role.list);

/** @param {Shape} shape */
const isMeasuredGraph = (shape) => shape.columns.some((column) => isRole(column) && column.name === "node");

/** @param {Move} move */
const addsRole = (move) => move.step === "drilldown" && /^\p{Ll}.*\./u.test(move.label);

/** @type {Kind} */
const graph = {
  name: "graph",
  title: "Graph",
  as: "graph",
  limit: 250,
  create: (host) => new GraphPicture(host),
  obstacle: (shape) =>
    shape.columns.some(isRole)
      ? undefined
      : { title: "These rows have no nodes", advice: "A graph needs at least one role.", helps: addsRole },
};

/** @type {Kind} */
const table = { name: "table", title: "Table", as: "rows", limit: 200, create: (host) => new Table(host), obstacle: () => undefined };

/** @type {Kind} */
const heat = {
  name: "heat",
  title: "Heat map",
  as: "graph",
  limit: 5000,
  create: (host) => new HeatMap(host),
  obstacle: (preview) =>
    hasEdges(preview) || preview.graph?.links || (isMeasuredGraph(preview) && preview.total === 0)
      ? undefined
      : { title: "These rows have no two ends", advice: "A heat map needs a role for each side, or a set of nodes.", helps: addsRole },
};

/** @type {Kind} */
const series = {
  name: "series",
  title: "Time series",
  as: "series",
  limit: 2400,
  create: (host) => new TimeSeries(host),
  obstacle: (shape) =>
    clockOf(shape)
      ? undefined
      : {
          title: "These rows have no time",
          advice: "A time series needs a level of Time, or a window step.",
          helps: (m) => m.label.startsWith("Time."),
        },
};

export const kinds = [graph, table, heat, series];

/** @param {Shape} shape */
function suited(shape) {
  if (shape.unmerged) return table;
  if (hasEdges(shape) || isMeasuredGraph(shape)) return graph;
  return clockOf(shape) && shape.columns.some(isNumber) ? series : table;
}

/** Settles what the address leaves open. @param {Shape} shape @param {Place} place @param {ViewStatus[]} views */
export function choicesFor(shape, place, views) {
  const kind = kinds.find(({ name }) => name === place.as) ?? suited(shape);
  const numbers = shape.columns.filter(isNumber);
  const measure = (numbers.find(({ name }) => name === place.measure) ?? numbers[0])?.name ?? "";
  /** @type {PreviewRequest} */
  const request = { query: place.q, as: kind.as, limit: kind.limit, by: measure, ascending: false, window: place.window };
  if (kind === table) {
    const text = (views.find(({ name }) => name === place.q.split("|")[0].trim())?.query ?? "") + place.q;
    if (indexOf(shape, place.sort) >= 0) Object.assign(request, { by: place.sort, ascending: place.order === "asc" });
    else if (/\|\s*(sort|top)\b(?!.*\|\s*drillthrough)/s.test(text) || !shape.columns.some(isKey)) request.by = "";
    else if (shape.unmerged) request.by = indexOf(shape, "time") >= 0 ? "time" : measure;
  }
  return { kind, measure, request };
}
