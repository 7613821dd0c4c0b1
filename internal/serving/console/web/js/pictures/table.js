// The rows as a table. The server sorts, so that the top of any column is the top of all rows.

import { h, render } from "../dom.js";
import { aligned, cellText, count, nodeText, shortened } from "../format.js";
import { adjust } from "../place.js";
import { cellsOf, factsOf, isKey, isNumber, titleOf } from "../rows.js";
import { choosable, steerByKeys } from "./pointing.js";

const maxChips = 12;
// Longer text wraps, or it would push the measures out of sight.
const maxUnwrapped = 30;

/** @param {Column} column @param {Scene["order"]} order */
function heading(column, order) {
  const sorted = order.by === column.name;
  const ascending = sorted ? !order.ascending : !isNumber(column);
  const onclick = () => adjust({ sort: column.name, order: ascending ? "asc" : "" });
  const levels = column.kind !== "measure" && column.types?.map((type) => type.levels.join(" / ")).join(", ");
  return h(
    "th",
    { scope: "col", class: isNumber(column) && "number", "aria-sort": sorted && (order.ascending ? "ascending" : "descending") },
    h("button", { type: "button", onclick }, column.name, levels && h("small", {}, levels)),
  );
}

/** @param {Cell[]} cells are all those of a column of numbers */
function numberCells(cells) {
  const most = d3.max(cells, Number) ?? 0;
  const text = aligned(cells);
  return (/** @type {Cell} */ cell) => {
    const share = most > 0 ? Math.max(Number(cell) / most, 0) : 0;
    return h("td", { class: "number barred", "--share": share.toFixed(3), title: String(cell ?? "") }, text(cell));
  };
}

/** @param {Column} column @param {Cell} cell */
function textCell(column, cell) {
  if (!Array.isArray(cell) || cell.length === 0) {
    const text = shortened(cellText(column, cell), 200);
    return h("td", { class: text.length > maxUnwrapped && "long" }, text);
  }
  const chips = cell.slice(0, maxChips).map((node) => h("span", { class: "chip" }, shortened(nodeText(node), 60)));
  return h("td", {}, chips, cell.length > maxChips && h("small", {}, `and ${count(cell.length - maxChips)} more`));
}

export class Table {
  #host;

  /** @param {HTMLElement} host */
  constructor(host) {
    this.#host = host;
    steerByKeys(host);
  }

  /** @param {Scene} scene */
  draw(scene) {
    const { preview } = scene;
    // The slider tells the window, which is the same in every row.
    const shown = preview.columns.flatMap((column, at) => (column.kind === "window" ? [] : { column, at }));
    const numbers = preview.columns.map((column, at) =>
      isNumber(column) ? numberCells(preview.rows.map((row) => row.cells[at])) : undefined,
    );
    const repeats = preview.rows.some((row) => row.copies > 1);
    const things = preview.rows.map((row, i) => ({
      key: JSON.stringify(cellsOf(preview, row, preview.unmerged ? () => true : isKey)),
      kind: "Row",
      title: titleOf(preview, row, isKey),
      facts: factsOf(preview, [i]),
      request: { query: preview.query, cells: cellsOf(preview, row, isKey) },
    }));
    const rows = preview.rows.map((row, i) =>
      h(
        "tr",
        choosable(scene, things[i], i === 0),
        shown.map(({ column, at }) => numbers[at]?.(row.cells[at]) ?? textCell(column, row.cells[at])),
        repeats && h("td", { class: "number" }, `× ${count(row.copies)}`),
      ),
    );
    const headings = [...shown.map(({ column }) => heading(column, scene.order)), repeats && h("th", { class: "number" }, "copies")];
    render(this.#host, h("table", {}, h("thead", {}, h("tr", {}, headings)), h("tbody", {}, rows)));
    return things;
  }
}
