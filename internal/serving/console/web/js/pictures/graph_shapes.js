// The outlines of edges, in pixels.

/** @typedef {{x: number, y: number, r: number}} Disc */
/** @typedef {{x: number, y: number}} Point */
/** @typedef {{line: string, solid: string}} Outline the line is stroked; arrowheads and joints are solid */

const xy = (/** @type {Point} */ p) => `${p.x.toFixed(1)},${p.y.toFixed(1)}`;

/** @param {Point} from @param {Point} to @param {number} distance @param {number} [aside] */
function toward(from, to, distance, aside = 0) {
  const length = Math.hypot(to.x - from.x, to.y - from.y) || 1;
  const [dx, dy] = [(to.x - from.x) / length, (to.y - from.y) / length];
  return { x: from.x + dx * distance - dy * aside, y: from.y + dy * distance + dx * aside };
}

/** @param {Point[]} points */
const middle = (points) => ({ x: d3.mean(points, (p) => p.x) ?? 0, y: d3.mean(points, (p) => p.y) ?? 0 });

/** @param {Point} at @param {number} r */
const circle = (at, r) => `M${xy({ x: at.x - r, y: at.y })}a${r},${r} 0 1 0 ${2 * r},0a${r},${r} 0 1 0 ${-2 * r},0`;

/** A curve that ends in an arrowhead at the rim of a node. @param {Point} from @param {Point} bend @param {Disc} to @param {number} width */
function arrow(from, bend, to, width) {
  const length = 5 + 1.6 * width;
  const back = (/** @type {number} */ aside) => toward(to, bend, to.r + 2 + length, aside);
  return {
    line: `M${xy(from)}Q${xy(bend)} ${xy(back(0))}`,
    solid: `M${xy(toward(to, bend, to.r + 2))}L${xy(back(0.45 * length))}L${xy(back(-0.45 * length))}z`,
  };
}

/** A rounded outline around all of a hyperedge's nodes. @param {Disc[]} discs @param {number} margin */
export function hull(discs, margin) {
  const corners = 14;
  /** @type {[number, number][]} */
  const rim = discs.flatMap(({ x, y, r }) =>
    d3.range(corners).map((i) => {
      const angle = (2 * Math.PI * i) / corners;
      return /** @type {[number, number]} */ ([x + (r + margin) * Math.cos(angle), y + (r + margin) * Math.sin(angle)]);
    }),
  );
  return { line: d3.line().curve(d3.curveCatmullRomClosed.alpha(1))(d3.polygonHull(rim) ?? []) ?? "", solid: "" };
}

/** A loop, a line, an arrow, or for more nodes one stem that forks at a joint. @param {Disc[]} from @param {Disc[]} to @param {number} width @returns {Outline} */
export function strokes(from, to, width) {
  const others = to.filter((disc) => !from.includes(disc));
  const all = [...from, ...others];
  const [first, second] = all;
  if (all.length === 1) {
    const r = 4 + 0.3 * first.r;
    return { line: circle({ x: first.x + 0.85 * first.r, y: first.y - 0.85 * first.r }, r), solid: "" };
  }
  if (all.length === 2 && from.length !== 1) return { line: `M${xy(first)}L${xy(second)}`, solid: "" };
  if (all.length === 2) {
    // Bending to one side keeps the two directions apart.
    const length = Math.hypot(second.x - first.x, second.y - first.y);
    return arrow(first, toward(first, second, length / 2, length * (to.length > 1 ? 0.24 : 0.12)), second, width);
  }
  const joint = from.length > 0 && others.length > 0 ? middle([middle(from), middle(others)]) : middle(all);
  const stems = (from.length > 0 ? from : others).map((disc) => `M${xy(disc)}L${xy(joint)}`);
  const onward = (/** @type {Disc} */ disc) => toward(joint, middle(others), Math.hypot(disc.x - joint.x, disc.y - joint.y) * 0.4);
  const arrows = from.length > 0 ? others.map((disc) => arrow(joint, onward(disc), disc, width)) : [];
  return {
    line: stems.join("") + arrows.map((a) => a.line).join(""),
    solid: circle(joint, 1.5 + 0.7 * width) + arrows.map((a) => a.solid).join(""),
  };
}
