// A measure over time, with a line for each of the highest keys.

import { h, render, svg } from "../dom.js";
import { compact, moment, number, shortened } from "../format.js";
import { cellsOf, clockOf, combined, combinedName, factsOf, indexOf, isKey, titleOf } from "../rows.js";
import { category, swatch } from "./colours.js";
import { choosable, hideTooltip, showTooltip, steerByKeys } from "./pointing.js";
import { timeAxis } from "./series_axis.js";

const margin = { top: 34, right: 28, bottom: 30, left: 56 };

/** @typedef {{time: string, value: number, rows: number[]}} Reading */
/** @typedef {{key: string, title: string, readings: Map<string, Reading>, cells: Record<string, Cell>}} Line */

/** Adds a time with no reading wherever windows are missing, so that no line runs across them. @param {string[]} ends */
function withGaps(ends) {
  const steps = d3.pairs(ends, (a, b) => Date.parse(b) - Date.parse(a));
  const least = d3.min(steps) ?? 0;
  return ends.flatMap((end, i) => (steps[i] > 1.5 * least ? [end, ""] : end));
}

/** @param {Scene} scene @param {Column} clock @returns {{times: string[], lines: Line[]}} */
function linesOf({ preview, measure }, clock) {
  const names = (/** @type {Column} */ column) => isKey(column) && column !== clock;
  const timeOf = (/** @type {number} */ i) => String(preview.rows[i].cells[indexOf(preview, clock.name)] ?? "");
  const timed = d3.range(preview.rows.length).filter(timeOf);
  const lines = d3
    .groups(timed, (i) => JSON.stringify(cellsOf(preview, preview.rows[i], names)))
    .map(([key, all]) => {
      const readings = d3.groups(all, timeOf).flatMap(([time, rows]) => {
        const value = combined(preview, rows, measure);
        return value === undefined ? [] : { time, value, rows };
      });
      const first = preview.rows[all[0]];
      return {
        key,
        title: titleOf(preview, first, names),
        cells: cellsOf(preview, first, names),
        readings: d3.index(readings, (r) => r.time),
      };
    });
  const times = [...new Set(timed.map(timeOf))];
  return { times: clock.kind === "window" ? withGaps(times) : times, lines: d3.sort(lines, (line) => line.title) };
}

export class TimeSeries {
  #host;
  #chart = h("div", { class: "chart" });
  #legend = h("div", { class: "legend" });
  /** @type {Map<string, number>} a line keeps its colour while others come and go */
  #colours = new Map();

  /** @param {HTMLElement} host */
  constructor(host) {
    this.#host = host;
    host.append(this.#chart, this.#legend);
    steerByKeys(host);
  }

  /** @param {Scene} scene */
  draw(scene) {
    const { preview, measure } = scene;
    const clock = clockOf(preview);
    if (!clock) return [];
    const { times, lines } = linesOf(scene, clock);
    const colourOf = this.#colour(lines);
    /** @param {Line} line @param {Reading} [reading] @returns {Thing} */
    const thingOf = (line, reading) => ({
      key: line.key + (reading?.time ?? ""),
      kind: reading ? `${clock.name} ${moment(reading.time)}` : "Series",
      title: line.title,
      facts: factsOf(preview, reading?.rows ?? [...line.readings.values()].flatMap((r) => r.rows)),
      request: { query: preview.query, cells: reading ? { ...line.cells, [clock.name]: reading.time } : line.cells },
    });
    const keys = lines.map((line, i) =>
      h("div", { role: "button", ...choosable(scene, thingOf(line), i === 0) }, swatch(colourOf(line), line.title)),
    );
    render(this.#legend, keys);

    const [width, height] = [this.#host.clientWidth, this.#chart.clientHeight];
    const [right, bottom] = [width - margin.right, height - margin.bottom];
    const points = lines.flatMap((line) => [...line.readings.values()].map((reading) => ({ line, reading })));
    const [low = 0, high = 1] = d3.extent(points, ({ reading }) => reading.value);
    const y = d3.scaleLinear([Math.min(low, 0), Math.max(high, 0) || 1], [bottom, margin.top]).nice(5);
    const x = timeAxis(times.filter(Boolean), margin.left, right);
    const nearest = (/** @type {MouseEvent} */ event) => {
      const [px, py] = d3.pointer(event, this.#chart);
      return d3.least(points, ({ reading }) => 1000 * Math.abs(x.at(reading.time) - px) + Math.abs(y(reading.value) - py));
    };
    const choose = (/** @type {(thing: Thing) => void} */ act) => (/** @type {MouseEvent} */ event) => {
      const point = nearest(event);
      if (point) act(thingOf(point.line, point.reading));
    };
    const onpointermove = (/** @type {PointerEvent} */ event) => {
      const time = nearest(event)?.reading.time ?? "";
      const then = d3.sort(
        points.filter(({ reading }) => reading.time === time),
        ({ reading }) => -reading.value,
      );
      this.#chart.style.setProperty("--cursor", `${x.at(time)}px`);
      showTooltip(event, {
        title: moment(time),
        facts: then.map(({ line, reading }) => [shortened(line.title, 40), number(reading.value)]),
      });
    };

    const drawLine = (/** @type {Line} */ line) => {
      const path = d3
        .line(
          (/** @type {string} */ time) => x.at(time),
          (time) => y(line.readings.get(time)?.value ?? 0),
        )
        .defined((time) => line.readings.has(time))
        .curve(d3.curveMonotoneX);
      const isAlone = (/** @type {number} */ i) => !line.readings.has(times[i - 1]) && !line.readings.has(times[i + 1]);
      const dots = times.flatMap((time, i) => {
        const [reading, chosen] = [line.readings.get(time), scene.selected === line.key + time];
        return reading && (chosen || times.length < 32 || isAlone(i))
          ? svg("circle", { cx: x.at(time), cy: y(reading.value), r: chosen ? 6 : 3 })
          : [];
      });
      const faded = scene.selected !== "" && !scene.selected.startsWith(line.key);
      return svg("g", { class: `line ${faded ? "faded" : ""}`, "--colour": colourOf(line) }, svg("path", { d: path(times) ?? "" }), dots);
    };
    const closed = Date.parse(preview.closed_through ?? "");
    const lastClosed = clock.kind === "window" ? times.findLast((time) => Date.parse(time) <= closed) : undefined;
    const openFrom = lastClosed && lastClosed !== times.at(-1) ? x.at(lastClosed) : right;
    render(
      this.#chart,
      svg(
        "svg",
        {
          role: "img",
          "aria-label": `${measure} over time`,
          onpointermove,
          onpointerleave: hideTooltip,
          onclick: choose(scene.select),
          ondblclick: choose(scene.open),
        },
        svg("rect", { class: "open", x: openFrom, y: margin.top, width: right - openFrom, height: Math.max(bottom - margin.top, 0) }),
        svg("text", { x: right, y: margin.top - 12, class: "end" }, openFrom < right && "open windows"),
        svg("text", { x: 16, y: margin.top - 14, class: "title" }, combinedName(preview, measure, false)),
        svg(
          "g",
          {},
          ...y
            .ticks(5)
            .map((tick) => [
              svg("line", { x1: margin.left, x2: right, y1: y(tick), y2: y(tick) }),
              svg("text", { x: margin.left - 8, y: y(tick) + 4, class: "end" }, compact(tick)),
            ]),
        ),
        svg(
          "g",
          {},
          x.ticks.map((tick) => svg("text", { x: tick.x, y: bottom + 19, class: "middle" }, tick.text)),
        ),
        svg("line", { class: "cursor", y1: margin.top, y2: bottom }),
        svg("g", {}, lines.map(drawLine)),
      ),
    );
    const chosen = points.filter(({ line, reading }) => line.key + reading.time === scene.selected);
    return [...lines.map((line) => thingOf(line)), ...chosen.map(({ line, reading }) => thingOf(line, reading))];
  }

  /** @param {Line[]} lines */
  #colour(lines) {
    const kept = new Map([...this.#colours].filter(([key]) => lines.some((line) => line.key === key)));
    for (const { key } of lines.filter((line) => !kept.has(line.key))) {
      kept.set(key, d3.range(lines.length).find((i) => ![...kept.values()].includes(i)) ?? 0);
    }
    this.#colours = kept;
    return (/** @type {Line} */ line) => category(kept.get(line.key) ?? 0);
  }
}
