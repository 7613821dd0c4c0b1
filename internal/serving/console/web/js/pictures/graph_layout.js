// Places a graph's nodes. A node that stays through an update keeps its place, and drifts from there.

import { communityForce, encircle, scatter } from "./graph_forces.js";

/** @typedef {import("d3").SimulationNodeDatum & {x: number, y: number, dot: import("./graph_model.js").Dot}} Body */
/** @typedef {{source: Body, target: Body, weight: number}} Spring */

// A larger hyperedge holds its nodes to its first one only.
const maxClique = 8;
const calm = matchMedia("(prefers-reduced-motion: reduce)");

export class Layout {
  /** @type {Map<string, Body>} */
  bodies = new Map();
  /** @type {import("d3").Simulation<Body, undefined>} */
  #simulation = d3
    .forceSimulation(/** @type {Body[]} */ ([]))
    .velocityDecay(0.55)
    .alphaMin(0.01)
    .alphaDecay(0.035)
    .stop();
  #shape = "";
  #moved;

  /** @param {() => void} moved */
  constructor(moved) {
    this.#moved = moved;
    this.#simulation.on("tick", moved);
  }

  /** @param {import("./graph_model.js").Model} model @param {number} aspect the picture's width over its height */
  update({ dots, edges }, aspect) {
    const before = this.bodies;
    this.bodies = new Map(dots.map((dot, i) => [dot.key, Object.assign(before.get(dot.key) ?? newcomer(dot, i, before), { dot })]));
    const shape = JSON.stringify([
      aspect.toFixed(1),
      dots.map((dot) => dot.key).sort(),
      edges.map((e) => [e.key, e.weight.toFixed(1)]).sort(),
    ]);
    if (shape === this.#shape) return;
    this.#shape = shape;

    const bodies = [...this.bodies.values()];
    const springs = this.#springs(edges);
    /** @type {Map<Body, number>} */
    const loads = new Map();
    for (const { source, target, weight } of springs) for (const end of [source, target]) loads.set(end, (loads.get(end) ?? 0) + weight);
    const stiffness = (/** @type {Spring} */ s) => (0.7 * s.weight) / Math.min(loads.get(s.source) ?? 1, loads.get(s.target) ?? 1);
    const isSmall = bodies.length < 20;
    const room = bodies.length > 100 ? 0.5 : 1;
    const stretch = Math.min(Math.max(aspect, 0.5), 2.2);
    const gap = (/** @type {Body} */ body) => body.dot.radius + (body.dot.labelled ? 17 : 4);
    // Where the communities hold little of the weight, setting them apart would show a structure that is not there.
    const inside = d3.sum(springs, (s) => (s.source.dot.community === s.target.dot.community ? s.weight : 0));
    const areDistinct = inside > 0.9 * d3.sum(springs, (s) => s.weight) && springs.length > 0;
    const communities = areDistinct ? [...d3.group(bodies, (body) => body.dot.community).values()] : [bodies];
    this.#simulation
      .nodes(bodies)
      .force("communities", communities.length > 1 ? communityForce(communities, gap) : null)
      .force(
        "springs",
        d3
          .forceLink(springs)
          .distance(isSmall ? 150 : 62 * room)
          .strength(stiffness),
      )
      .force("repulsion", d3.forceManyBody().strength(springs.length > 0 ? -300 * room * room : -20))
      .force("collision", d3.forceCollide(gap).strength(0.5))
      .force("x", d3.forceX().strength(0.075 / stretch))
      .force("y", d3.forceY().strength(0.075 * stretch));

    const isNew = bodies.filter((body) => before.has(body.dot.key)).length < bodies.length * (isSmall ? 0.7 : 0.5);
    if (isNew && isSmall && communities.length === 1) encircle(bodies, springs);
    else if (isNew) scatter(communities, gap, stretch);
    if (isNew) this.#simulation.alpha(1).tick(120);
    else this.#simulation.alpha(Math.max(this.#simulation.alpha(), 0.2));
    if (calm.matches) this.#simulation.stop().tick(60);
    else this.#simulation.restart();
  }

  /** @param {import("./graph_model.js").Edge[]} edges */
  #springs(edges) {
    /** @type {Map<string, Spring>} */
    const springs = new Map();
    for (const edge of edges) {
      const keys = [...new Set([...edge.from, ...edge.to])].sort();
      for (const [i, a] of keys.slice(0, keys.length > maxClique ? 1 : -1).entries()) {
        for (const b of keys.slice(i + 1)) {
          const spring = springs.get(a + b) ?? { source: this.body(a), target: this.body(b), weight: 0 };
          // Links between communities give way, which lets each community be seen.
          spring.weight += (edge.weight + 0.02) * (spring.source.dot.community === spring.target.dot.community ? 1 : 0.2);
          springs.set(a + b, spring);
        }
      }
    }
    return [...springs.values()];
  }

  /** @param {string} key */
  body(key) {
    const body = this.bodies.get(key);
    if (!body) throw new Error(`the graph has no node ${key}`);
    return body;
  }

  /** Holds a node at a point, or without one lets it go. @param {string} key @param {[number, number]} [point] */
  hold(key, point) {
    const body = this.bodies.get(key);
    if (!body) return;
    [body.fx, body.fy] = point ?? [null, null];
    if (point) [body.x, body.y] = point;
    if (calm.matches) this.#moved();
    else if (point) this.#simulation.alpha(0.15).restart();
  }

  stop() {
    this.#simulation.stop();
  }
}

/** Starts beside its community if that is there, and else on a spiral. @param {import("./graph_model.js").Dot} dot @param {number} i @param {Map<string, Body>} others @returns {Body} */
function newcomer(dot, i, others) {
  const near = [...others.values()].find((other) => other.dot.community === dot.community);
  const [distance, angle] = [near ? 30 : 24 * Math.sqrt(i + 0.5), i * 2.39996];
  return { dot, x: (near?.x ?? 0) + distance * Math.cos(angle), y: (near?.y ?? 0) + distance * Math.sin(angle) };
}
