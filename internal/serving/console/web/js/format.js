// How values read on the screen.

const whole = new Intl.NumberFormat("en");
const short = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const fraction = new Intl.NumberFormat("en", { maximumSignificantDigits: 4, maximumFractionDigits: 2, roundingPriority: "morePrecision" });

/** @param {number} n */
export const count = (n) => whole.format(n);

/** @param {number} n */
export const compact = (n) => short.format(n);

/** @param {number} n @param {string} noun */
export const counted = (n, noun) => `${count(n)} ${noun}${n === 1 ? "" : "s"}`;

/** @param {number | string} n is text where a double cannot hold it */
export const number = (n) => fraction.format(/** @type {number} */ (n));

/** Writes a column's numbers with the same number of decimals, so that they line up. @param {Cell[]} cells */
export function aligned(cells) {
  const numbers = cells.filter((cell) => typeof cell === "number" || typeof cell === "string");
  const digits = Math.min(d3.max(numbers, (n) => number(n).split(".")[1]?.length ?? 0) ?? 0, 20);
  const format = new Intl.NumberFormat("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
  return (/** @type {Cell} */ cell) => (cell === null ? "–" : format.format(/** @type {number} */ (cell)));
}

/** @param {number} n */
export function bytes(n) {
  const power = Math.min(Math.floor(Math.log2(Math.max(n, 1)) / 10), 4);
  return `${(n / 1024 ** power).toFixed(power > 1 ? 1 : 0)} ${["B", "KiB", "MiB", "GiB", "TiB"][power]}`;
}

/** Times stay in the cube's zone. @param {string} time */
export const moment = (time) => time.replace(/^(\d{4}-\d\d-\d\d)T(.*?)(Z|[+-]\d\d:\d\d)$/, "$1 $2");

/** @param {{start: string, end: string}} window */
export function span(window) {
  const [start, end] = [moment(window.start), moment(window.end)];
  if (start.endsWith(" 00:00:00") && end.endsWith(" 00:00:00")) return `${start.slice(0, 10)} to ${end.slice(0, 10)}`;
  return `${start} to ${start.slice(0, 10) === end.slice(0, 10) ? end.slice(11) : end}`;
}

/** @param {string} text @param {number} most */
export function shortened(text, most) {
  const letters = [...text.slice(0, 2 * most + 2)];
  return letters.length > most ? `${letters.slice(0, most - 1).join("")}…` : text;
}

/** @param {string} text */
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1) + (/[.?]$/.test(text) ? "" : ".");

/** @param {NodeCell} node */
export const nodeText = (node) => (typeof node === "string" ? node : Object.values(node).join(" / "));

/** @param {CubeNode} node */
export const nodeName = (node) => node.values.join(" / ");

/** @param {Column} column @param {Cell} cell */
export function cellText(column, cell) {
  if (cell === null || (Array.isArray(cell) && cell.length === 0)) return "–";
  if (Array.isArray(cell)) return cell.map(nodeText).join(", ");
  if (typeof cell === "object") return nodeText(cell);
  if (typeof cell === "number" || (column.kind === "measure" && !column.types)) return number(cell);
  return column.kind === "time" || column.kind === "window" ? moment(cell) : cell;
}
