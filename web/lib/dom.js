// Building pages from elements. Text only ever becomes text nodes, so nothing a user typed is parsed as HTML.

/**
 * @typedef {Node | string | false | null | undefined} Child
 * @typedef {Child | (Child | Child[])[]} Children
 * @typedef {Record<string, string | number | boolean>} Attributes
 */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} [attributes]
 * @param {...Children} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function el(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== false) element.setAttribute(name, value === true ? "" : String(value));
  }
  return fill(element, ...children);
}

/**
 * @template {Element} Parent
 * @param {Parent} parent
 * @param {...Children} children
 */
export function fill(parent, ...children) {
  parent.replaceChildren(...children.flat(2).flatMap((child) => (child ? [child] : [])));
  return parent;
}

/** @param {string} title @param {...Children} children */
export function card(title, ...children) {
  return el("section", { class: "card" }, el("h2", { tabindex: -1 }, title), ...children);
}

/** @param {string} title @param {Child} subtitle @param {...Child} actions */
export function heading(title, subtitle, ...actions) {
  document.title = `${title} · dabs`;
  const text = el("div", {}, el("h1", { tabindex: -1 }, title), el("div", { class: "muted" }, subtitle));
  return el("div", { class: "heading" }, text, row(actions));
}

/** @param {...Children} children */
export function row(...children) {
  return el("div", { class: "row" }, ...children);
}

/** @param {...Children} children */
export function columns(...children) {
  return el("div", { class: "columns" }, ...children);
}

/** @param {...Children} children */
export function muted(...children) {
  return el("p", { class: "muted" }, ...children);
}

/** @param {...Children} children */
export function notice(...children) {
  return el("div", { class: "notice" }, ...children);
}

/** @param {string} summary @param {...Children} children */
export function folded(summary, ...children) {
  return el("details", {}, el("summary", {}, summary), ...children);
}

/** Words for a screen reader alone. @param {string} text */
export function unseen(text) {
  return el("span", { class: "unseen" }, text);
}

/**
 * The first cell of each row names it. On a phone the table scrolls, or with the class "stacks" its rows wrap.
 * @param {string} label @param {Child[]} titles @param {Children[][]} rows @param {string} [kind] a class
 */
export function table(label, titles, rows, kind = "") {
  const head = titles.map((title) => el("th", { scope: "col" }, title));
  const body = rows.map((cells) => tableRow(titles, cells));
  const grid = el("table", { class: kind }, el("thead", {}, el("tr", {}, head)), el("tbody", {}, body));
  return el("div", { class: "scroll", tabindex: 0, role: "region", "aria-label": label }, grid);
}

/** One that the server has put into words. @param {string} label @param {{titles: string[], rows: string[][]}} words */
export function textTable(label, { titles, rows }) {
  return table(label, titles, rows, "stacks");
}

/** @param {Child[]} titles @param {Children[]} cells */
export function tableRow(titles, [first, ...others]) {
  const titled = others.map((cell, index) => {
    const title = titles[index + 1];
    return el("td", { "data-title": typeof title === "string" && title }, cell);
  });
  return el("tr", {}, el("th", { scope: "row" }, first), titled);
}

/** @param {string} svg @param {string} description @param {string} [caption] */
export function picture(svg, description, caption) {
  const image = el("img", { src: `data:image/svg+xml,${encodeURIComponent(svg)}`, alt: description });
  return el("figure", {}, image, caption && el("figcaption", {}, caption));
}

/** An element of a drawing. @param {string} tag @param {Record<string, string | number>} attributes @param {...Children} children */
export function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  return fill(element, ...children);
}

/** @param {unknown} error */
export function messageOf(error) {
  return error instanceof Error ? error.message : String(error);
}
