// Cuts a query into words, to colour and complete it. Only the server judges whether it is right.

import { h } from "../dom.js";

/** @typedef {{kind: string, text: string, start: number}} Token */

const pattern = /(?<text>'(?:[^']|'')*'?)|(?<name>[\p{L}_][\p{L}\p{N}\p{M}_]*)|(?<number>\d[\w.]*)|(?<space>\s+)|(?<mark>.)/gsu;
const keywords = new Set([
  "and",
  "or",
  "not",
  "in",
  "order",
  "within",
  "any",
  "by",
  "asc",
  "desc",
  "all",
  "every",
  "from",
  "to",
  "with",
  "where",
  "per",
  "match",
]);

/** @param {string} query */
export function tokenize(query) {
  /** @type {Token[]} */
  const tokens = [];
  let afterPipe = false;
  let inPattern = false;
  for (const match of query.matchAll(pattern)) {
    const text = match[0];
    let kind = Object.entries(match.groups ?? {}).find(([, found]) => found)?.[0] ?? "mark";
    if (text === "[" || text === "]") inPattern = text === "[";
    if (text === "|" && !inPattern) kind = "pipe";
    else if (kind === "name" && afterPipe) kind = "step";
    else if (kind === "name" && keywords.has(text)) kind = "keyword";
    else if (kind === "name" && query[match.index + text.length] === "(") kind = "function";
    if (kind !== "space") afterPipe = kind === "pipe";
    tokens.push({ kind, text, start: match.index });
  }
  return tokens;
}

/** @param {string} query @param {[number, number]} [fault] is the stretch to underline */
export function highlighted(query, fault) {
  return tokenize(query).map(({ kind, text, start }) => {
    const atFault = fault && kind !== "space" && start < fault[1] && start + text.length > fault[0];
    return h("span", { class: `t-${kind}${atFault ? " at-fault" : ""}` }, text);
  });
}

/**
 * The server places a fault in bytes. One at the very end is shown on the last word.
 * @param {string} query @param {number} offset @param {number} length @returns {[number, number]}
 */
export function stretchOf(query, offset, length) {
  const bytes = new TextEncoder().encode(query);
  const index = (/** @type {number} */ at) => new TextDecoder().decode(bytes.subarray(0, at)).length;
  const start = Math.min(index(offset), query.trimEnd().length - 1);
  return [start, Math.max(index(offset + length), start + 1)];
}
