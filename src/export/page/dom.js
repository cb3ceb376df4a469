// Builds nodes. A string only ever becomes a text node or an attribute's value, never markup.

/** @typedef {Node | string | null | false} Child */
/** @typedef {Record<string, string | number>} Attributes */

/** @param {Child[]} children */
const present = (children) => children.filter((child) => child !== null && child !== false);

/**
 * @template {Element} T
 * @param {T} element
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...present(children));
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

/**
 * @param {keyof SVGElementTagNameMap} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** An element of index.html. @param {string} id */
export function part(id) {
  const element = document.getElementById(id);
  if (element === null) throw new Error(`the page has no #${id}`);
  return element;
}

/**
 * Replaces a part's content. A refresh must not cost the reader their place, so what has not
 * changed is left alone, and the focus returns to the element with the same id.
 * @param {string} id
 * @param {Child[]} children
 */
export function show(id, ...children) {
  const parent = part(id);
  const fresh = filled(/** @type {Element} */ (parent.cloneNode()), {}, children);
  if (fresh.isEqualNode(parent)) return;
  const focused = parent.contains(document.activeElement) && document.activeElement?.id;
  parent.replaceChildren(...fresh.childNodes);
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

/** One of the daemon's messages as a sentence, with what it quotes set as code. @param {string} message */
export function sentence(message) {
  const text = message.charAt(0).toUpperCase() + message.slice(1) + (/[.?]$/.test(message) ? "" : ".");
  return text.split(/`([^`]+)`/).map((piece, place) => (place % 2 ? html("code", {}, piece) : piece));
}

/** @param {string} tone @param {string} text */
export const badge = (tone, text) => html("span", { class: `badge ${tone}` }, text);

/** @param {string} tone @param {string} lead @param {Child[]} children */
export const banner = (tone, lead, ...children) =>
  html("p", { class: `banner ${tone}` }, html("strong", {}, lead), " ", ...children);

/** @param {string[]} warnings */
export const warningList = (warnings) =>
  warnings.length > 0 &&
  html("ul", { class: "warnings" }, ...warnings.map((warning) => html("li", {}, ...sentence(warning))));

/** An item of a chart's legend. @param {string} text @param {Element[]} shapes */
export const legendKey = (text, ...shapes) =>
  html("li", {}, svg("svg", { class: "chart", viewBox: "-11 -9 22 18", "aria-hidden": "true" }, ...shapes), text);

/** A share of a whole, beside the text that gives it. @param {string} tone @param {number} share */
export function bar(tone, share) {
  const fill = html("span", { class: tone });
  fill.style.width = `${100 * Math.min(Math.max(share, 0), 1)}%`;
  return html("span", { class: "bar" }, fill);
}

/**
 * Each row's first cell heads it. On a narrow screen the others carry their column's name.
 * @param {string[]} columns
 * @param {Child[][][]} rows
 */
export function table(columns, rows) {
  /** @param {Child[]} children @param {number} place */
  const cell = (children, place) =>
    place === 0
      ? html("th", { scope: "row" }, ...children)
      : html("td", { "data-column": columns[place] ?? "" }, ...children);
  return html(
    "table",
    {},
    html("thead", {}, html("tr", {}, ...columns.map((name) => html("th", { scope: "col" }, name)))),
    html("tbody", {}, ...rows.map((row) => html("tr", {}, ...row.map(cell)))),
  );
}
