// What all pictures do under the pointer and the arrow keys.

import { byId, h, render } from "../dom.js";
import { shortened } from "../format.js";

const tooltip = byId("tooltip");
let pointer = { clientX: 0, clientY: 0 };

/** @param {Pick<Thing, "facts">} thing */
export const factList = ({ facts }) =>
  h("dl", {}, ...facts.map(([name, value]) => [h("dt", {}, name), h("dd", {}, shortened(value, 200))]));

/** @param {PointerEvent} event @param {Pick<Thing, "title" | "facts">} thing */
export function showTooltip(event, thing) {
  if (event.pointerType === "touch") return;
  const gap = 14;
  pointer = { clientX: event.clientX, clientY: event.clientY };
  render(tooltip, h("b", {}, shortened(thing.title, 160)), factList(thing));
  tooltip.hidden = false;
  const { width, height } = tooltip.getBoundingClientRect();
  const left = event.clientX + gap + width < innerWidth ? event.clientX + gap : event.clientX - gap - width;
  tooltip.style.translate = `${Math.max(left, 0)}px ${Math.min(event.clientY + gap, innerHeight - height - gap)}px`;
}

export function hideTooltip() {
  tooltip.hidden = true;
}

/** A pointer that rests sends no event, though what lies under it changes or goes. */
export function refreshTooltip() {
  if (tooltip.hidden) return;
  hideTooltip();
  const under = document.elementFromPoint(pointer.clientX, pointer.clientY);
  under?.dispatchEvent(new PointerEvent("pointermove", { ...pointer, bubbles: true }));
}

/** The properties of an element that stands for a thing. Tab stops at the first only. @param {Scene} scene @param {Thing} thing @param {boolean} first */
export function choosable(scene, thing, first) {
  return {
    tabindex: first ? 0 : -1,
    "data-thing": true,
    "aria-current": thing.key === scene.selected && "true",
    onclick: () => scene.select(thing),
    ondblclick: () => scene.open(thing),
  };
}

/** @type {Record<string, [number, number]>} */
const directions = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

/** @param {Element} element */
function centre(element) {
  const box = element.getBoundingClientRect();
  return [box.x + box.width / 2, box.y + box.height / 2];
}

/** Lets the arrows move to the nearest thing in their direction, and Enter choose it. @param {HTMLElement} host */
export function steerByKeys(host) {
  host.addEventListener("keydown", (event) => {
    const from = event.target;
    if (!(from instanceof Element) || !from.hasAttribute("data-thing") || event.altKey || event.metaKey) return;
    if (event.key === "Enter" || event.key === " ") {
      event.preventDefault();
      from.dispatchEvent(new MouseEvent("click", { bubbles: true }));
    }
    if (!(event.key in directions)) return;
    event.preventDefault();
    const [dx, dy] = directions[event.key];
    const [x, y] = centre(from);
    const nearest = d3.least(host.querySelectorAll("[data-thing]"), (other) => {
      const [ox, oy] = centre(other);
      const ahead = (ox - x) * dx + (oy - y) * dy;
      return ahead > 1 ? ahead + 3 * Math.abs((ox - x) * dy + (oy - y) * dx) : undefined;
    });
    if (nearest instanceof HTMLElement || nearest instanceof SVGElement) nearest.focus();
  });
}
