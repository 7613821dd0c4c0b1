// Colours are CSS expressions, so that a change of theme needs no redrawing.

import { h } from "../dom.js";
import { cellText, compact, nodeName, shortened } from "../format.js";
import { indexOf, isNumber, isRole, nodeKey } from "../rows.js";

const paletteSize = 10;
export const neutral = "var(--neutral)";

/** @param {number} i */
export const category = (i) => (i < paletteSize ? `var(--c${i})` : neutral);

/** @param {number} share from 0 to 1 */
export const heatColour = (share) => `color-mix(in oklch, var(--hot) ${Math.round(100 * share)}%, var(--cold))`;

/** @param {string} name @param {number} low @param {number} high */
export const rampLegend = (name, low, high) =>
  h("span", { class: "key" }, name, h("small", {}, compact(low)), h("i", { class: "ramp" }), h("small", {}, compact(high)));

/** @param {string} colour @param {string} name */
export const swatch = (colour, name) => h("span", { class: "key" }, h("i", { "--colour": colour }), shortened(name, 36));

/** The ways to colour a graph's nodes. The first is the default. @param {Preview} preview */
export function colourings(preview) {
  const roles = preview.columns.filter(isRole);
  const types = roles.flatMap((role) => role.types ?? []);
  const named = preview.columns.filter((column) => column.kind === "measure" && column.types && !column.list && roles.length === 1);
  const levels = new Set(types.flatMap((type) => type.levels.slice(1)));
  const linked = Boolean(preview.graph?.edges.length);
  return [
    ...named.map(({ name }) => ({ value: name, text: name })),
    ...(new Set(types.map((type) => type.dimension)).size > 1 ? [{ value: ":type", text: "type" }] : []),
    ...[...levels].map((level) => ({ value: `.${level}`, text: level })),
    ...(linked && named.length === 0 ? [{ value: ":community", text: "community" }] : []),
    ...preview.columns.filter(isNumber).map(({ name }) => ({ value: name, text: name })),
  ];
}

/** @param {Preview} preview @param {Graph} graph @param {string} by @returns {string[]} the name of each node's group */
export function groupNames(preview, graph, by) {
  const at = indexOf(preview, by);
  return graph.nodes.map((node) => {
    if (at >= 0) return cellText(preview.columns[at], preview.rows[node.rows?.[0] ?? 0].cells[at]);
    if (by === ":type") return node.dimension;
    return by.startsWith(".") ? (node.values[node.levels.indexOf(by.slice(1))] ?? "–") : nodeName(graph.nodes[node.community]);
  });
}

/** Gives each group the colour that most of its nodes had before, so that a community keeps its colour as it drifts and is renamed. */
export class Palette {
  /** @type {Map<string, number>} */
  #before = new Map();

  /** @param {CubeNode[]} nodes @param {string[]} groups @returns {Map<string, string>} colours by group, the largest first */
  assign(nodes, groups) {
    const members = d3.groups(d3.range(nodes.length), (i) => groups[i]).sort((a, b) => b[1].length - a[1].length);
    const claims = members.flatMap(([group, places]) =>
      d3
        .groups(places, (i) => this.#before.get(nodeKey(nodes[i])) ?? paletteSize)
        .map(([colour, had]) => ({ group, colour, size: had.length })),
    );
    const free = new Set(d3.range(paletteSize));
    /** @type {Map<string, number>} */
    const colours = new Map();
    for (const { group, colour } of claims.sort((a, b) => b.size - a.size)) {
      if (!colours.has(group) && free.delete(colour)) colours.set(group, colour);
    }
    for (const [group] of members.filter(([group]) => !colours.has(group))) {
      const [colour = paletteSize] = free;
      free.delete(colour);
      colours.set(group, colour);
    }
    this.#before = new Map(nodes.map((node, i) => [nodeKey(node), colours.get(groups[i]) ?? paletteSize]));
    return new Map(members.map(([group]) => [group, category(colours.get(group) ?? paletteSize)]));
  }
}
