// From whom to whom. A hyperedge counts once in each pair of its nodes.

import { h, render } from "../dom.js";
import { compact, count, nodeName, shortened } from "../format.js";
import { bareNode, combined, combinedName, edgeRows, factsOf, nodeKey } from "../rows.js";
import { heatColour, rampLegend } from "./colours.js";
import { choosable, hideTooltip, showTooltip, steerByKeys } from "./pointing.js";

const maxSide = 48;
const maxLetters = 18;
const byName = new Intl.Collator("en", { numeric: true }).compare;

/** The nodes with the most weight on one side, by community and name. @param {Graph} graph @param {number[][]} sides @param {number[]} weights */
function axis(graph, sides, weights) {
  /** @type {Map<number, number>} */
  const totals = new Map();
  for (const [i, nodes] of sides.entries()) for (const node of nodes) totals.set(node, (totals.get(node) ?? 0) + weights[i]);
  const top = d3.sort(totals, ([, total]) => -total).slice(0, maxSide);
  const nodes = top.map(([node]) => node).sort((a, b) => byName(nodeName(graph.nodes[a]), nodeName(graph.nodes[b])));
  // Side by side, the nodes of a community show as a block.
  return { all: totals.size, nodes: d3.groups(nodes, (node) => graph.nodes[node].community).flatMap(([, members]) => members) };
}

export class HeatMap {
  #host;

  /** @param {HTMLElement} host */
  constructor(host) {
    this.#host = host;
    steerByKeys(host);
  }

  /** @param {Scene} scene */
  draw(scene) {
    const { graph } = scene.preview;
    if (!graph) return [];
    const { part, measure } = edgeRows(scene);
    const directed = graph.edges.some((edge) => edge.from.length > 0);
    const weights = graph.edges.map((edge) => Math.abs(combined(part, edge.rows, measure) ?? 0));
    const [sources, targets] = [graph.edges.map((edge) => (directed ? edge.from : edge.to)), graph.edges.map((edge) => edge.to)];
    const [down, across] = [axis(graph, sources, weights), axis(graph, targets, weights)];

    /** @type {number[][][]} */
    const rowsAt = down.nodes.map(() => across.nodes.map(() => []));
    for (const [i, edge] of graph.edges.entries()) {
      const columns = targets[i].map((node) => across.nodes.indexOf(node)).filter((x) => x >= 0);
      for (const y of sources[i].map((node) => down.nodes.indexOf(node)).filter((y) => y >= 0)) {
        for (const x of columns) if (directed || down.nodes[y] !== across.nodes[x]) rowsAt[y][x].push(...edge.rows);
      }
    }
    const values = rowsAt.map((line) => line.map((rows) => (rows.length > 0 ? combined(part, rows, measure) : undefined)));
    const [low = 0, high = 0] = d3.extent(values.flat(), (value) => value);
    const share = d3.scaleLinear([Math.min(low, 0), high || 1], [0, 1]);
    const longest = (/** @type {number[]} */ nodes) => d3.max(nodes, (node) => nodeName(graph.nodes[node]).length) ?? 0;
    const { width, height, roomy } = this.#fit(down.nodes.length, across.nodes.length, longest(down.nodes), longest(across.nodes));

    /** @type {Thing[]} */
    const things = [];
    const cell = (/** @type {number} */ y, /** @type {number} */ x) => {
      const [value, from, to] = [values[y][x], graph.nodes[down.nodes[y]], graph.nodes[across.nodes[x]]];
      if (value === undefined) return h("td");
      const thing = {
        key: nodeKey(from) + nodeKey(to),
        kind: directed ? "From and to" : "Together",
        title: `${nodeName(from)} ${directed ? "→" : "and"} ${nodeName(to)}`,
        facts: factsOf(part, rowsAt[y][x]),
        request: { query: part.query, nodes: directed ? [bareNode(from, "from"), bareNode(to, "to")] : [bareNode(from), bareNode(to)] },
      };
      things.push(thing);
      const properties = {
        ...choosable(scene, thing, things.length === 1),
        class: share(value) > 0.55 && "strong",
        "--colour": heatColour(share(value)),
        "aria-label": `${thing.title}: ${compact(value)}`,
        onpointermove: (/** @type {PointerEvent} */ event) => showTooltip(event, thing),
        onpointerleave: hideTooltip,
      };
      return h("td", properties, width >= 38 && height >= 18 && compact(value));
    };
    const name = (/** @type {number} */ node, /** @type {string} */ scope) =>
      h("th", { scope, title: nodeName(graph.nodes[node]) }, h("span", {}, shortened(nodeName(graph.nodes[node]), maxLetters)));
    const lines = down.nodes.map((node, y) => h("tr", {}, name(node, "row"), ...across.nodes.map((_, x) => cell(y, x))));
    const corner = h("td", { class: "corner" }, directed && "from ↓  to →");
    const head = h("tr", {}, corner, ...across.nodes.map((node) => name(node, "col")));
    const cut = Math.max(down.all, across.all);
    const several = rowsAt.flat().some((rows) => rows.length > 1);
    render(
      this.#host,
      h(
        "div",
        { class: "scrolls" },
        h(
          "table",
          { class: roomy && "roomy", "--width": `${width}px`, "--height": `${height}px` },
          h("thead", {}, head),
          h("tbody", {}, lines),
        ),
      ),
      h(
        "div",
        { class: "legend" },
        rampLegend(combinedName(part, measure, several), Math.min(low, 0), high),
        cut > maxSide && h("b", { class: "partial" }, `Top ${maxSide} of ${count(cut)} nodes`),
        h("b", { class: "partial more" }, "Scroll for more"),
      ),
    );
    // Cut between two rows, the map looks whole, and some systems draw no scroll bar.
    const [frame] = this.#host.children;
    this.#host.classList.toggle("overflows", frame.scrollHeight > frame.clientHeight || frame.scrollWidth > frame.clientWidth);
    return things;
  }

  /**
   * The size of a cell, once the names and the legend have their room. The columns' names stand upright unless it is roomy.
   * @param {number} lines @param {number} columns @param {number} lineLetters @param {number} columnLetters
   */
  #fit(lines, columns, lineLetters, columnLetters) {
    const roomFor = (/** @type {number} */ letters) => 8 * Math.min(letters, maxLetters) + 12;
    const wide = Math.min((this.#host.clientWidth - 28 - Math.max(roomFor(lineLetters), 88)) / columns, 96);
    const sized = (/** @type {number} */ heading) => {
      const tall = Math.min((this.#host.clientHeight - 48 - heading) / lines, 60);
      return { width: Math.max(Math.min(wide, 1.6 * tall), 14), height: Math.max(Math.min(tall, wide), 11) };
    };
    const roomy = 7 * columnLetters < sized(24).width;
    return { ...sized(roomy ? 24 : roomFor(columnLetters)), roomy };
  }
}
