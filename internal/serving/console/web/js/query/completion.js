// What could come next in a query.

import { asFault, check } from "../api.js";
import { isNumber } from "../rows.js";
import { tokenize } from "./tokens.js";
import { aggregates, graphFunctions, steps, timeLevels, timings } from "./vocabulary.js";

/** @param {Record<string, string>} words @param {string} [after] @returns {Suggestion[]} */
const listed = (words, after = "") => Object.entries(words).map(([text, hint]) => ({ text: text + after, hint }));

/** @type {{query: string, columns: Column[]} | undefined} */
let lastChecked;

/** The columns that the earlier steps give, or none while those are at fault. @param {string} query */
async function columnsOf(query) {
  try {
    if (lastChecked?.query !== query) lastChecked = { query, columns: (await check(query)).columns };
    return lastChecked.columns;
  } catch (thrown) {
    if (asFault(thrown).code === 400) lastChecked = { query, columns: [] };
    return [];
  }
}

/** @param {Schema} schema @param {Column[]} columns @param {boolean} withTime @returns {Suggestion[]} */
function levelsOf(schema, columns, withTime) {
  const held = columns.flatMap((column) => (column.types ?? []).map(({ dimension }) => ({ owner: column.name, dimension })));
  const owners = [...held.map(({ dimension }) => ({ owner: dimension, dimension })), ...held];
  const levels = owners.flatMap(({ owner, dimension }) => {
    const names = schema.dimensions.find(({ name }) => name === dimension)?.levels ?? [];
    return names.map((level) => ({ text: `${owner}.${level}`, hint: owner === dimension ? "Level, in every role" : "Level" }));
  });
  return [...levels, ...(withTime ? timeLevels : []).map((level) => ({ text: `Time.${level}`, hint: "Calendar level" }))];
}

/** @param {string} step @param {boolean} inCall @param {Schema} schema @param {Column[]} columns */
function withinStep(step, inCall, schema, columns) {
  const named = (/** @type {Column[]} */ some) =>
    some.map((c) => ({
      text: c.name,
      hint: { measure: "Measure", label: "Label", time: "Time", window: "Time" }[String(c.kind)] ?? "Role",
    }));
  const numbersFirst = named([...columns.filter(isNumber), ...columns.filter((column) => !isNumber(column))]);
  const levels = levelsOf(schema, columns, step === "drilldown" || columns.some((column) => column.kind === "time"));
  switch (step) {
    case "aggregate":
      return inCall ? numbersFirst : listed(aggregates);
    case "measure":
    case "enrich":
      return inCall
        ? [{ text: "weight = ", hint: "An aggregate of each link" }, ...listed(aggregates), ...numbersFirst]
        : listed(graphFunctions);
    case "top":
    case "sort":
    case "project":
    case "slice":
      return numbersFirst;
    case "by":
    case "rollup":
    case "climb":
    case "drilldown":
      return [...levels, ...named(columns.filter((column) => column.kind !== "measure"))];
    case "dice":
    case "sdice":
    case "derive":
      return [...numbersFirst, ...levels];
    case "paths":
      return [...numbersFirst, ...levels, ...listed(timings)];
    case "match":
      return inCall ? [] : listed(timings);
    default:
      return [];
  }
}

/**
 * @param {string} before is the query up to the caret @param {Schema} schema @param {ViewStatus[]} views
 * @returns {Promise<{start: number, suggestions: Suggestion[]}>} start is where the word begins that they replace
 */
export async function complete(before, schema, views) {
  const word = /[\p{L}\p{N}\p{M}_.]*$/u.exec(before.slice(-300))?.[0] ?? "";
  const start = before.length - word.length;
  const tokens = tokenize(before.slice(0, start)).filter((token) => token.kind !== "space");
  const pipe = tokens.findLastIndex((token) => token.kind === "pipe");
  const own = tokens.slice(pipe + 1).map((token) => token.text);
  /** @type {Suggestion[]} */
  let all = [];
  if (tokenize(before).at(-1)?.kind === "text") {
    all = [];
  } else if (pipe < 0 ? own.length === 0 || own.at(-1) === "," : own.at(-1) === "(" && ["across", "except"].includes(own[0])) {
    all = [
      ...views.map(({ name }) => ({ text: name, hint: "View" })),
      ...schema.edges.map(({ name }) => ({ text: name, hint: "Edge type" })),
      ...schema.dimensions.map(({ name }) => ({ text: name, hint: "Dimension" })),
    ];
  } else if (own.length === 0) {
    all = listed(steps, " ");
  } else if (pipe >= 0) {
    const inCall = own.lastIndexOf("(") > own.lastIndexOf(")");
    all = withinStep(own[0], inCall, schema, await columnsOf(before.slice(0, tokens[pipe].start)));
  }
  const typed = word.toLowerCase();
  const starts = all.filter(({ text }) => text.toLowerCase().startsWith(typed));
  const levelStarts = all.filter(({ text }) => text.toLowerCase().includes(`.${typed}`));
  const distinct = new Map([...starts, ...levelStarts].map((suggestion) => [suggestion.text, suggestion]));
  return { start, suggestions: distinct.has(word) && distinct.size === 1 ? [] : [...distinct.values()] };
}
