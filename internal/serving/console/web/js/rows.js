// What the pictures ask of columns and rows.

import { cellText, count, number } from "./format.js";

/** @param {Column} column */
export const isRole = (column) => column.kind === "from" || column.kind === "to" || column.kind === "mutual";

/** @param {Column} column */
export const isNumber = (column) => column.kind === "measure" && !column.types;

/** @param {Column} column */
export const isKey = (column) => column.kind !== "measure" && column.kind !== "window";

/** @param {Shape} shape @param {string} name */
export const indexOf = (shape, name) => shape.columns.findIndex((column) => column.name === name);

/** The column that a time series runs along. @param {Shape} shape */
export const clockOf = (shape) => shape.columns.find((c) => c.name === "window_end") ?? shape.columns.find((c) => c.kind === "time");

/** @param {Shape} shape @param {Row} row @param {(column: Column) => boolean} wanted @returns {Record<string, Cell>} */
export function cellsOf(shape, row, wanted) {
  return Object.fromEntries(shape.columns.flatMap((column, i) => (wanted(column) ? [[column.name, row.cells[i]]] : [])));
}

/** @param {Shape} shape @param {Row} row @param {(column: Column) => boolean} wanted */
export function titleOf(shape, row, wanted) {
  const parts = shape.columns.flatMap((column, i) => {
    const joint = column.kind === "to" && shape.columns[i - 1]?.kind === "from" ? " → " : " · ";
    return wanted(column) ? [joint, cellText(column, row.cells[i])] : [];
  });
  return parts.slice(1).join("") || "All";
}

/**
 * One number for several rows. Counts and sums add up; of anything else, such as an average, it is the highest.
 * @param {Part} part @param {number[]} rows @param {string} measure is "" to count the rows
 */
export function combined(part, rows, measure) {
  const at = indexOf(part, measure);
  const chosen = rows.map((i) => part.rows[i]);
  if (at < 0) return d3.sum(chosen, (row) => row.copies);
  const known = chosen.filter((row) => row.cells[at] !== null);
  if (known.length === 0) return undefined;
  if (!part.columns[at].additive) return d3.max(known, (row) => Number(row.cells[at]));
  return d3.fsum(known, (row) => Number(row.cells[at]) * row.copies);
}

/** Says what `combined` gives. @param {Shape} shape @param {string} measure @param {boolean} several */
export function combinedName(shape, measure, several) {
  const column = shape.columns[indexOf(shape, measure)];
  if (!column) return "rows";
  return several && !column.additive ? `highest ${measure}` : measure;
}

/** The measures of one row, or of several together. @param {Part} part @param {number[]} rows @returns {[string, string][]} */
export function factsOf(part, rows) {
  const first = part.rows[rows[0]];
  if (rows.length === 1 && first.copies === 1) {
    return part.columns.flatMap((column, i) => (column.kind === "measure" ? [[column.name, cellText(column, first.cells[i])]] : []));
  }
  /** @type {[string, string][]} */
  const facts = part.columns.filter(isNumber).map(({ name }) => {
    const value = combined(part, rows, name);
    return [combinedName(part, name, true), value === undefined ? "–" : number(value)];
  });
  return [...facts, ["rows shown", count(combined(part, rows, "") ?? 0)]];
}

/** The rows that a graph's edges stand for, and the measure that weighs them. @param {Scene} scene */
export function edgeRows({ preview, measure }) {
  const links = preview.graph?.links;
  return { part: links ?? preview, measure: links ? (links.columns.find(isNumber)?.name ?? "") : measure };
}

/** @param {CubeNode} node @param {"from" | "to"} [side] @returns {CubeNode} */
export const bareNode = ({ dimension, levels, values }, side) => ({ dimension, levels, values, side });

/** @param {CubeNode} node */
export const nodeKey = (node) => JSON.stringify([node.dimension, node.levels, node.values]);
