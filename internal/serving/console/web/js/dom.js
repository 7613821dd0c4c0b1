// Builds and updates elements. Text only ever becomes text nodes, never markup.

/** @typedef {Node | string | false | undefined | null} Child */
/** @typedef {Record<string, string | number | boolean | undefined | ((event: never) => void)>} Properties */

const handlers = /** @type {const} */ ([
  "onclick",
  "ondblclick",
  "oninput",
  "onchange",
  "onpointermove",
  "onpointerleave",
  "onpointerdown",
]);

/**
 * Names that start with "on" are handlers, and those that start with "--" are CSS variables.
 * @template {HTMLElement | SVGElement} E
 * @param {E} element @param {Properties} properties @param {(Child | Child[])[]} children
 */
function fill(element, properties, children) {
  for (const [name, value] of Object.entries(properties)) {
    if (typeof value === "function") Object.assign(element, { [name]: value });
    else if (value === undefined || value === false) continue;
    else if (name.startsWith("--")) element.style.setProperty(name, String(value));
    else element.setAttribute(name, value === true ? "" : String(value));
  }
  element.append(...children.flat().filter((child) => typeof child === "string" || child instanceof Node));
  return element;
}

/** @param {string} tag @param {Properties} properties @param {...(Child | Child[])} children */
export function h(tag, properties = {}, ...children) {
  return fill(document.createElement(tag), properties, children);
}

/** @param {string} tag @param {Properties} properties @param {...(Child | Child[])} children */
export function svg(tag, properties = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), properties, children);
}

/**
 * Gives a parent these children by changing those that it has, so that focus, scrolling and a click under way outlast a live update.
 * @param {Element} parent @param {...(Child | Child[])} children
 */
export function render(parent, ...children) {
  patchChildren(parent, h("div", {}, ...children));
}

/** @param {Element} old @param {Element} wanted */
function patchChildren(old, wanted) {
  const next = [...wanted.childNodes];
  const present = [...old.childNodes];
  for (const extra of present.slice(next.length)) extra.remove();
  for (const [i, child] of next.entries()) {
    if (present[i]) patch(present[i], child);
    else old.append(child);
  }
}

/** @param {ChildNode} old @param {ChildNode} wanted */
function patch(old, wanted) {
  if (old.nodeName !== wanted.nodeName) {
    old.replaceWith(wanted);
  } else if (isStyled(old) && isStyled(wanted)) {
    patchElement(old, wanted);
  } else if (old.nodeValue !== wanted.nodeValue) {
    old.nodeValue = wanted.nodeValue;
  }
}

/** @param {Node} node */
function isStyled(node) {
  return node instanceof HTMLElement || node instanceof SVGElement;
}

/** @param {HTMLElement | SVGElement} old @param {HTMLElement | SVGElement} wanted */
function patchElement(old, wanted) {
  for (const name of old.getAttributeNames()) {
    if (!wanted.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (old.getAttribute(name) === value) continue;
    // The content policy refuses the style attribute, but not the object behind it.
    if (name === "style") old.style.cssText = value;
    else old.setAttribute(name, value);
  }
  for (const name of handlers) Object.assign(old, { [name]: wanted[name] });
  const value = wanted instanceof HTMLInputElement || wanted instanceof HTMLSelectElement ? wanted.value : undefined;
  patchChildren(old, wanted);
  if (value !== undefined && "value" in old && old.value !== value) old.value = value;
}

/**
 * @template {HTMLElement} E
 * @param {string} id @param {new () => E} type
 */
export function typed(id, type) {
  const element = document.getElementById(id);
  if (!(element instanceof type)) throw new Error(`the page has no ${type.name} #${id}`);
  return element;
}

/** @param {string} id */
export const byId = (id) => typed(id, HTMLElement);

/**
 * A message in the place of a picture or a list.
 * @param {"empty" | "failed" | "loading"} kind @param {string} title @param {...(Child | Child[])} details
 */
export function notice(kind, title, ...details) {
  const sign = kind === "loading" ? h("div", { class: "spinner" }) : h("img", { src: "console/icon.svg", alt: "", width: 44, height: 44 });
  return h("div", { class: `notice ${kind}`, role: "status" }, sign, h("h2", {}, title), ...details);
}
