// Builds elements. A string only ever becomes a text node or an attribute's value, never markup.

/** @typedef {Record<string, string | number>} Attributes */

/** @template {Element} E @param {E} element @param {Attributes} attributes @param {(Node | string)[]} children */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/** @param {string} tag @param {Attributes} attributes @param {(Node | string)[]} children */
export function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

/** @param {string} tag @param {Attributes} attributes @param {(Node | string)[]} children */
export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** @param {string} id */
export function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/** Replaces an element's content if it differs, keeping the focus. @param {string} id @param {(Node | string)[]} children */
export function show(id, ...children) {
  const [parent, fresh] = [byId(id), byId(id).cloneNode()];
  /** @type {HTMLElement} */ (fresh).append(...children);
  if (parent.isEqualNode(fresh)) return;
  const focused = document.activeElement?.id;
  parent.replaceChildren(...fresh.childNodes);
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

/** @param {string} text */
export function notice(text) {
  return html("p", { class: "notice" }, sentence(text));
}

/** @param {string} text */
export function sentence(text) {
  return text.charAt(0).toUpperCase() + text.slice(1) + (text.endsWith(".") ? "" : ".");
}

/** @param {number} nanos */
export function span(nanos) {
  if (nanos < 1e6) return `${Math.round(nanos / 1e3)} µs`;
  return nanos < 1e9 ? `${(nanos / 1e6).toFixed(nanos < 1e8 ? 1 : 0)} ms` : `${(nanos / 1e9).toFixed(2)} s`;
}
