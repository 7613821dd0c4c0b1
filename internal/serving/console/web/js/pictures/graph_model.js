// Works out what each node and edge of a graph looks like, but not where it lies.

import { h } from "../dom.js";
import { counted, nodeName } from "../format.js";
import { bareNode, cellsOf, combined, combinedName, edgeRows, factsOf, indexOf, isNumber, isRole, nodeKey, titleOf } from "../rows.js";
import { colourings, groupNames, heatColour, neutral, rampLegend, swatch } from "./colours.js";

/** @typedef {Thing & {radius: number, colour: string, community: string, labelled: boolean}} Dot */
/** @typedef {Thing & {from: string[], to: string[], weight: number, colour: string, hull: boolean}} Edge the weight runs from 0 to 1 */
/** @typedef {{dots: Dot[], edges: Edge[], legend: HTMLElement[]}} Model */

const maxLabels = 64;
// More outlines than these would hide each other, so lighter hyperedges are drawn as spokes around a joint.
const maxHulls = 70;

/** @param {Scene} scene @param {Graph} graph @param {import("./colours.js").Palette} palette @returns {Model} */
export function modelOf(scene, graph, palette) {
  const { preview, measure } = scene;
  const ownRows = graph.nodes.map((node) => new Set(node.rows));
  for (const edge of graph.links ? [] : graph.edges) {
    for (const node of [...edge.from, ...edge.to]) for (const row of edge.rows) ownRows[node].add(row);
  }
  const rows = ownRows.map((set) => [...set]);
  const several = rows.some((some) => some.length > 1);
  const sizes = rows.map((some) => Math.max(combined(preview, some, measure) ?? 0, 0));
  const largest = Math.min(Math.max(130 / Math.sqrt(graph.nodes.length), 9), graph.edges.length > 0 ? 26 : 64);
  const radius = d3.scaleSqrt([0, d3.max(sizes) || 1], [3, largest]);
  const labelled = new Set(
    d3.sort(d3.range(sizes.length), (i) => -sizes[i]).slice(0, sizes.length > maxLabels ? maxLabels / 3 : maxLabels),
  );
  const { colours, legend, groups } = colour(scene, graph, rows, palette);

  const dots = graph.nodes.map((node, i) => ({
    key: nodeKey(node),
    kind: `${node.dimension}.${node.levels.join(" / ")}`,
    title: nodeName(node),
    facts: factsOf(preview, rows[i]),
    request: { query: preview.query, nodes: [bareNode(node)] },
    radius: radius(sizes[i]),
    colour: colours[i],
    community: groups?.[i] ?? String(node.community),
    labelled: labelled.has(i),
  }));
  const edges = edgesOf(scene, graph, dots, Boolean(groups));
  const drawn = edgeRows(scene);
  const keys = [
    h("span", { class: "key" }, h("i", { class: "sizes" }), `size: ${combinedName(preview, measure, several)}`),
    ...(edges.length > 0
      ? [h("span", { class: "key" }, h("i", { class: "widths" }), `width: ${combinedName(drawn.part, drawn.measure, false)}`)]
      : []),
  ];
  return { dots, edges, legend: [...keys, ...legend] };
}

/** @param {Scene} scene @param {Graph} graph @param {number[][]} rows of each node @param {import("./colours.js").Palette} palette */
function colour({ preview, place }, graph, rows, palette) {
  const ways = colourings(preview);
  const by = (ways.find(({ value }) => value === place.colour) ?? ways[0])?.value ?? ":type";
  const column = preview.columns[indexOf(preview, by)];
  if (column && isNumber(column)) {
    const values = rows.map((some) => combined(preview, some, by));
    const [low = 0, high = 0] = d3.extent(values, (value) => value);
    const share = d3.scaleLinear([low, high], [0.25, 1]);
    const several = rows.some((some) => some.length > 1);
    const colours = values.map((value) => (value === undefined ? neutral : heatColour(share(value))));
    return { colours, legend: [rampLegend(combinedName(preview, by, several), low, high)], groups: undefined };
  }
  const groups = groupNames(preview, graph, by);
  const assigned = palette.assign(graph.nodes, groups);
  const areCommunities = by === ":community" || Boolean(column);
  const samples = [...assigned.values()].filter((colour) => colour !== neutral).sort();
  const legend = areCommunities
    ? [
        h(
          "span",
          { class: "key stacked" },
          ...samples.map((colour) => h("i", { "--colour": colour })),
          assigned.size > 1 || column ? counted(assigned.size, "group") : "no clear communities",
          column && ` by ${by}`,
        ),
      ]
    : [...assigned].filter(([, colour]) => colour !== neutral).map(([name, colour]) => swatch(colour, name));
  return { colours: groups.map((group) => assigned.get(group) ?? neutral), legend, groups: areCommunities ? groups : groups.map(() => "") };
}

/** @param {Scene} scene @param {Graph} graph @param {Dot[]} dots @param {boolean} grouped @returns {Edge[]} the lightest first */
function edgesOf(scene, graph, dots, grouped) {
  const { part, measure } = edgeRows(scene);
  const weights = graph.edges.map((edge) => Math.max(combined(part, edge.rows, measure) ?? 0, 0));
  const heaviest = d3.max(weights) || 1;
  const edges = graph.edges.map(({ from, to, rows }, i) => {
    const all = [...new Set([...from, ...to])].map((at) => dots[at]);
    const cells = cellsOf(part, part.rows[rows[0]], isRole);
    return {
      key: JSON.stringify(cells),
      kind: all.length > 2 ? `Hyperedge of ${all.length} nodes` : "Edge",
      title: titleOf(part, part.rows[rows[0]], isRole),
      facts: factsOf(part, rows),
      request: { query: part.query, cells },
      from: from.map((at) => dots[at].key),
      to: to.map((at) => dots[at].key),
      weight: weights[i] / heaviest,
      colour: grouped && all.every((dot) => dot.colour === all[0].colour) ? all[0].colour : neutral,
      hull: from.length === 0 && all.length > 2,
    };
  });
  edges.sort((a, b) => a.weight - b.weight);
  for (const edge of edges.filter((e) => e.hull).slice(0, -maxHulls)) edge.hull = false;
  return edges;
}
