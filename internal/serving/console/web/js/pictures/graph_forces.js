// Where nodes start, and a force that keeps each community together and apart from the others.

/** @typedef {import("./graph_layout.js").Body} Body */

/** @param {Body[]} members @param {(body: Body) => number} gap */
const reachOf = (members, gap) => 1.2 * Math.sqrt(d3.sum(members, (body) => gap(body) ** 2));

/** @param {Body} body @param {number} x @param {number} y */
function push(body, x, y) {
  body.vx = (body.vx ?? 0) + x;
  body.vy = (body.vy ?? 0) + y;
}

/** @param {Body[][]} communities @param {(body: Body) => number} gap is the room that a node needs */
export function communityForce(communities, gap) {
  const reaches = communities.map((members) => reachOf(members, gap));
  return (/** @type {number} */ alpha) => {
    // The median is not drawn away by a member that is still on its way.
    const centres = communities.map((members) => [d3.median(members, (b) => b.x) ?? 0, d3.median(members, (b) => b.y) ?? 0]);
    for (const [i, members] of communities.entries()) {
      const [x, y] = centres[i];
      let [awayX, awayY] = [0, 0];
      for (const [j, [otherX, otherY]] of centres.entries()) {
        const distance = Math.hypot(x - otherX, y - otherY) || 1;
        const overlap = i === j ? 0 : Math.max(reaches[i] + reaches[j] + 24 - distance, 0);
        const share = reaches[j] / (reaches[i] + reaches[j]);
        awayX += ((x - otherX) / distance) * overlap * share;
        awayY += ((y - otherY) / distance) * overlap * share;
      }
      for (const body of members) {
        const distance = Math.hypot(x - body.x, y - body.y) || 1;
        const pull = Math.max(distance - reaches[i], 0) / distance;
        push(body, alpha * (awayX + pull * (x - body.x)), alpha * (awayY + pull * (y - body.y)));
      }
    }
  };
}

/** Starts each community as a disc of its own, the largest first. @param {Body[][]} communities @param {(body: Body) => number} gap @param {number} aspect */
export function scatter(communities, gap, aspect) {
  const goldenAngle = 2.39996;
  let area = 0;
  for (const [i, members] of d3.sort(communities, (some) => -some.length).entries()) {
    const reach = reachOf(members, gap);
    area += reach ** 2;
    const [x, y] = [Math.sqrt(area * aspect) * Math.cos(i * goldenAngle), Math.sqrt(area / aspect) * Math.sin(i * goldenAngle)];
    for (const [j, body] of members.entries()) {
      const distance = reach * Math.sqrt(j / members.length);
      body.x = x + distance * Math.cos(j * goldenAngle);
      body.y = y + distance * Math.sin(j * goldenAngle);
    }
  }
}

/** Starts a small graph as a circle, in the order of a walk along its springs, so that a ring comes out untwisted. @param {Body[]} bodies @param {import("./graph_layout.js").Spring[]} springs */
export function encircle(bodies, springs) {
  const strongestFirst = d3.sort(springs, (spring) => -spring.weight);
  /** @type {Set<Body>} */
  const walked = new Set();
  const walk = (/** @type {Body} */ body) => {
    if (walked.has(body)) return;
    walked.add(body);
    for (const { source, target } of strongestFirst) if (source === body || target === body) walk(source === body ? target : source);
  };
  for (const body of bodies) walk(body);
  for (const [i, body] of [...walked].entries()) {
    body.x = -160 * Math.cos((2 * Math.PI * i) / walked.size);
    body.y = -160 * Math.sin((2 * Math.PI * i) / walked.size);
  }
}
