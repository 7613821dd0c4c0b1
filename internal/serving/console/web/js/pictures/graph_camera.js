// Turns the layout's points into pixels. It keeps the whole graph in view, until the user pans or zooms.

const margin = { x: 56, top: 44, bottom: 66 };
const maxScale = 2.2;
// One direction may be scaled this much more than the other, to fill the picture.
const maxStretch = 1.4;

export class Camera {
  #fit = { x: 0, y: 0, kx: 1, ky: 1 };
  #user = d3.zoomIdentity;
  #framed = false;
  #zoom;
  #surface;
  /** The view holds still while a node is dragged. */
  held = false;

  /** @param {SVGSVGElement} surface @param {() => void} moved */
  constructor(surface, moved) {
    this.#surface = d3.select(surface);
    this.#zoom = /** @type {import("d3").ZoomBehavior<SVGSVGElement, unknown>} */ (d3.zoom());
    this.#zoom.scaleExtent([0.3, 12]).clickDistance(4);
    this.#zoom.on("zoom", (/** @type {import("d3").D3ZoomEvent<SVGSVGElement, unknown>} */ event) => {
      this.#user = event.transform;
      moved();
    });
    this.#surface.call(this.#zoom).on("dblclick.zoom", null);
  }

  /** @param {{x: number, y: number}[]} points @param {number} width @param {number} height @param {boolean} atOnce */
  frame(points, width, height, atOnce) {
    if (this.#framed && (this.held || this.#user !== d3.zoomIdentity)) return;
    const [left = 0, right = 0] = d3.extent(points, (p) => p.x);
    const [top = 0, bottom = 0] = d3.extent(points, (p) => p.y);
    const tall = height - margin.top - margin.bottom;
    const room = [(width - 2 * margin.x) / (right - left || 1), tall / (bottom - top || 1)];
    const k = Math.max(Math.min(...room, maxScale), 0.01);
    const [kx, ky] = room.map((most) => Math.max(Math.min(most, k * maxStretch, maxScale), k));
    const [x, y] = [width / 2 - (kx * (left + right)) / 2, margin.top + tall / 2 - (ky * (top + bottom)) / 2];
    const wanted = { x, y, kx, ky };
    this.#fit = atOnce || !this.#framed ? wanted : d3.interpolateObject(this.#fit, wanted)(0.15);
    this.#framed = true;
  }

  /** How much nodes shrink, so that a crowded graph does not overlap. */
  get shrink() {
    return Math.min(Math.max(Math.sqrt(this.#fit.kx * this.#fit.ky) * this.#user.k, 0.35), 1);
  }

  get isClose() {
    return this.#user.k >= 2.5;
  }

  /** @param {{x: number, y: number}} point */
  toScreen({ x, y }) {
    return this.#user.apply([this.#fit.x + this.#fit.kx * x, this.#fit.y + this.#fit.ky * y]);
  }

  /** @param {[number, number]} pixel @returns {[number, number]} */
  toLayout(pixel) {
    const [x, y] = this.#user.invert(pixel);
    return [(x - this.#fit.x) / this.#fit.kx, (y - this.#fit.y) / this.#fit.ky];
  }

  /** @param {number} factor */
  zoomBy(factor) {
    this.#surface.call(this.#zoom.scaleBy, factor);
  }

  reset() {
    this.#framed = false;
    this.#surface.call(this.#zoom.transform, d3.zoomIdentity);
  }
}
