// The time axis of a series, in the cube's zone.

import { moment } from "../format.js";

/** @type {[import("d3").TimeInterval, string][]} */
const units = [
  [d3.utcYear, "%Y"],
  [d3.utcMonth, "%b"],
  [d3.utcDay, "%b %-d"],
  [d3.utcMinute, "%H:%M"],
  [d3.utcSecond, "%H:%M:%S"],
];

/** @param {Date} date */
function tickText(date) {
  const unit = units.find(([interval]) => Number(interval.floor(date)) === Number(date));
  return d3.utcFormat(unit?.[1] ?? ".%L")(date);
}

/** Reads a time as it stands on the wall clock. @param {string} time */
const wallClock = (time) => Date.parse(/T/.test(time) ? `${moment(time).replace(" ", "T")}Z` : time);

/**
 * Dates lie at their true distances. Weeks, quarters, weekdays and the like are spaced evenly.
 * @param {string[]} times in order @param {number} left @param {number} right
 * @returns {{at(time: string): number, ticks: {x: number, text: string}[]}}
 */
export function timeAxis(times, left, right) {
  const room = Math.max(Math.floor((right - left) / 100), 2);
  if (times.length > room && times.every((time) => /^\d{4}-\d\d(-|$)/.test(time))) {
    const [first = 0, last = 0] = d3.extent(times, wallClock);
    const scale = d3.scaleUtc([first, last], [left, right]);
    // The scale can give nearly twice the ticks asked for.
    const dates = scale.ticks(room).filter((_, i, all) => all.length <= 1.2 * room || i % 2 === 0);
    return { at: (time) => scale(wallClock(time)), ticks: dates.map((date) => ({ x: scale(date), text: tickText(date) })) };
  }
  const scale = d3.scalePoint(times, [left, right]).padding(0.3);
  const at = (/** @type {string} */ time) => scale(time) ?? left;
  const text = (/** @type {string} */ time) =>
    /T\d/.test(time) ? moment(time).replace(" 00:00:00", "").slice(-10).replace(/^\d /, "") : time;
  return {
    at,
    ticks: times.filter((_, i) => i % Math.ceil(times.length / room / 1.5) === 0).map((time) => ({ x: at(time), text: text(time) })),
  };
}
