// The live graph. A hyperedge is one shape: an outline around its nodes, or with a direction, an arrow that forks.

import { h, render } from "../dom.js";
import { shortened } from "../format.js";
import { Palette } from "./colours.js";
import { Camera } from "./graph_camera.js";
import { Layout } from "./graph_layout.js";
import { modelOf } from "./graph_model.js";
import { hull, strokes } from "./graph_shapes.js";
import { hideTooltip, showTooltip, steerByKeys } from "./pointing.js";

/** @typedef {import("./graph_model.js").Dot} Dot */
/** @typedef {import("./graph_model.js").Edge} Edge */
/** @template T @typedef {import("d3").Selection<SVGGElement, T, SVGGElement, undefined>} Drawn */

const widthOf = (/** @type {Edge} */ edge) => 0.7 + 4.3 * edge.weight;
const endsOf = (/** @type {Edge} */ edge) => [...edge.from, ...edge.to];
const maxLetters = 26;

/** The nodes whose names would run into that of a larger one. @param {Dot[]} dots @param {Map<string, import("./graph_shapes.js").Disc>} discs */
function crowdedOut(dots, discs) {
  /** @type {{x: number, y: number, half: number}[]} */
  const placed = [];
  const out = new Set();
  for (const dot of dots.filter((each) => each.labelled).sort((a, b) => b.radius - a.radius)) {
    const { x = 0, y = 0, r = 0 } = discs.get(dot.key) ?? {};
    const name = { x, y: y + r, half: 2.9 * Math.min(dot.title.length, maxLetters) };
    if (placed.some((other) => Math.abs(other.y - name.y) < 10 && Math.abs(other.x - x) < other.half + name.half)) out.add(dot);
    else placed.push(name);
  }
  return out;
}

export class GraphPicture {
  #host;
  #legend = h("div", { class: "legend" });
  #surface = d3.create("svg").attr("role", "group").attr("aria-label", "Graph");
  #edgeLayer = this.#surface.append("g");
  #dotLayer = this.#surface.append("g");
  /** @type {Drawn<Edge>} */
  #edges = this.#edgeLayer.selectAll("g");
  /** @type {Drawn<Dot>} */
  #dots = this.#dotLayer.selectAll("g");
  #palette = new Palette();
  #layout = new Layout(() => this.#place(false));
  #camera;
  /** @type {Scene | undefined} */
  #scene;
  #hovered = "";
  #size = { width: 0, height: 0 };

  /** @param {HTMLElement} host */
  constructor(host) {
    const surface = /** @type {SVGSVGElement} */ (this.#surface.node());
    this.#host = host;
    this.#camera = new Camera(surface, () => this.#place(false));
    const button = (/** @type {string} */ text, /** @type {string} */ label, /** @type {() => void} */ onclick) =>
      h("button", { type: "button", "aria-label": label, title: label, onclick }, text);
    const zooms = [
      button("+", "Zoom in", () => this.#camera.zoomBy(1.6)),
      button("−", "Zoom out", () => this.#camera.zoomBy(1 / 1.6)),
      button("Fit", "Fit the whole graph", () => this.#camera.reset()),
    ];
    host.append(surface, this.#legend, h("div", { class: "zoom" }, zooms));
    surface.addEventListener("click", (event) => event.target === surface && this.#scene?.select(undefined));
    steerByKeys(host);
  }

  /** @param {Scene} scene */
  draw(scene) {
    const { graph, query } = scene.preview;
    if (!graph) return [];
    const size = { width: this.#host.clientWidth, height: this.#host.clientHeight };
    const isNew = query !== this.#scene?.preview.query;
    const resized = size.width !== this.#size.width || size.height !== this.#size.height;
    this.#scene = scene;
    this.#size = size;
    const model = modelOf(scene, graph, this.#palette);
    this.#layout.update(model, size.width / Math.max(size.height, 1));
    this.#joinEdges(model.edges);
    this.#joinDots(model.dots);
    render(this.#legend, model.legend);
    if (isNew) this.#camera.reset();
    this.#emphasise();
    this.#place(resized || matchMedia("(prefers-reduced-motion: reduce)").matches);
    return [...model.dots, ...model.edges];
  }

  stop() {
    this.#layout.stop();
  }

  /** @param {Edge[]} edges */
  #joinEdges(edges) {
    // Lines lie over outlines, and small outlines over large ones, so that each can be pointed at.
    // The order does not depend on the weights, since an element that moves loses a click under way.
    const depth = (/** @type {Edge} */ edge) => (edge.from.length === 0 ? -edge.to.length : 0);
    this.#edges = this.#edges
      .data(
        d3.sort(edges, depth, (edge) => edge.key),
        (edge) => edge.key,
      )
      .join((entering) => {
        const drawn = this.#listen(entering.append("g").attr("class", "edge"));
        for (const part of ["reach", "line", "solid"]) drawn.append("path").attr("class", part);
        return drawn;
      })
      .classed("hull", (edge) => edge.hull)
      .style("--colour", (edge) => edge.colour)
      .style("--weight", (edge) => edge.weight.toFixed(3))
      .style("--width", (edge) => `${widthOf(edge).toFixed(2)}px`);
    this.#surface.style("--crowd", Math.min(Math.sqrt(90 / Math.max(edges.length, 1)), 1).toFixed(2));
  }

  /** @param {Dot[]} dots */
  #joinDots(dots) {
    const drag = /** @type {import("d3").DragBehavior<SVGGElement, Dot, unknown>} */ (d3.drag());
    drag.clickDistance(4).on("drag end", (/** @type {import("d3").D3DragEvent<SVGGElement, Dot, unknown>} */ event, dot) => {
      this.#camera.held = event.type === "drag";
      this.#layout.hold(dot.key, this.#camera.held ? this.#camera.toLayout([event.x, event.y]) : undefined);
    });
    // Moving an element would take the focus from it, so nodes are left in the order that they came in.
    const known = this.#dots.data(dots, (dot) => dot.key);
    known.exit().remove();
    const added = this.#listen(known.enter().append("g")).attr("class", "node").attr("role", "button").attr("data-thing", "").call(drag);
    added.append("circle");
    added.append("text").text((dot) => shortened(dot.title, maxLetters));
    this.#dots = added
      .merge(known)
      .attr("tabindex", (_, i) => (i === 0 ? 0 : -1))
      .attr("aria-label", (dot) => [dot.title, ...dot.facts.map((fact) => fact.join(" "))].join(", "))
      .style("--colour", (dot) => dot.colour);
  }

  /** @template {Thing} T @param {Drawn<T>} drawn */
  #listen(drawn) {
    const hover = (/** @type {string} */ key) => {
      this.#hovered = key;
      this.#emphasise();
    };
    return drawn
      .on("click", (_, thing) => this.#scene?.select(thing))
      .on("dblclick", (_, thing) => this.#scene?.open(thing))
      .on("pointerenter", (_, thing) => hover(thing.key))
      .on("pointermove", (/** @type {PointerEvent} */ event, thing) => showTooltip(event, thing))
      .on("pointerleave", () => {
        hover("");
        hideTooltip();
      });
  }

  /** Brings out what is chosen or pointed at, with what it touches. */
  #emphasise() {
    const selected = this.#scene?.selected ?? "";
    const isDot = (/** @type {string} */ key) => this.#layout.bodies.has(key);
    const centres = [selected, isDot(this.#hovered) ? this.#hovered : ""];
    const touches = (/** @type {Edge} */ edge) => edge.key === selected || endsOf(edge).some((key) => centres.includes(key));
    const near = new Set([...centres.filter(isDot), ...this.#edges.data().filter(touches).flatMap(endsOf)]);
    this.#surface.classed("focused", near.size > 0);
    this.#edges.classed("near", touches).attr("aria-current", (edge) => (edge.key === selected ? "true" : null));
    this.#dots.classed("near", (dot) => near.has(dot.key)).attr("aria-current", (dot) => (dot.key === selected ? "true" : null));
  }

  /** @param {boolean} atOnce */
  #place(atOnce) {
    const camera = this.#camera;
    const bodies = [...this.#layout.bodies.values()];
    camera.frame(bodies, this.#size.width, this.#size.height, atOnce);
    const discs = new Map(
      bodies.map((body) => {
        const [x, y] = camera.toScreen(body);
        return [body.dot.key, { x, y, r: Math.max(body.dot.radius * camera.shrink, 2.5) }];
      }),
    );
    const discsOf = (/** @type {string[]} */ keys) => keys.flatMap((key) => discs.get(key) ?? []);
    this.#surface.classed("close", camera.isClose).classed("small", camera.shrink < 0.6);
    const unnamed = crowdedOut(this.#dots.data(), discs);
    this.#dots.classed("labelled", (dot) => dot.labelled && !unnamed.has(dot));
    this.#dots.each(function (dot) {
      const [{ x, y, r }] = discsOf([dot.key]);
      this.setAttribute("transform", `translate(${x.toFixed(1)},${y.toFixed(1)})`);
      this.children[0].setAttribute("r", r.toFixed(1));
      this.children[1].setAttribute("y", (r + 13).toFixed(1));
    });
    this.#edges.each(function (edge) {
      // Outlines of different sizes keep different distances, so that they do not run together.
      const margin = (1 + 2 * Math.min(edge.to.length, 6)) * camera.shrink;
      const { line, solid } = edge.hull ? hull(discsOf(edge.to), margin) : strokes(discsOf(edge.from), discsOf(edge.to), widthOf(edge));
      for (const [i, outline] of [line, line, solid].entries()) this.children[i].setAttribute("d", outline);
    });
  }
}
