// Building pages from elements. Text only ever becomes text nodes, so nothing a user typed is parsed as HTML.

/** @typedef {Node | string | false | null | undefined} Child */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Record<string, string | number | boolean>} [attributes]
 * @param {...(Child | Child[])} children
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
 * @param {...(Child | Child[])} children
 */
export function fill(parent, ...children) {
  parent.replaceChildren(...children.flat().flatMap((child) => (child ? [child] : [])));
  return parent;
}

/** @param {string} title @param {...(Child | Child[])} children */
export function card(title, ...children) {
  return el("section", { class: "card" }, el("h2", {}, title), ...children);
}

/** @param {string} title @param {Child} subtitle @param {...Child} actions */
export function heading(title, subtitle, ...actions) {
  document.title = `${title} · dabs`;
  const text = el("div", {}, el("h1", { tabindex: -1 }, title), el("div", { class: "muted" }, subtitle));
  return el("div", { class: "heading" }, text, el("div", { class: "row" }, actions));
}

/** @param {string} text @param {HTMLElement} control @param {string} [hint] */
export function field(text, control, hint) {
  return el("label", {}, text, hint && el("small", {}, hint), control);
}

/** @param {string} name @param {[string, string][]} options values with their texts @param {string} [chosen] */
export function select(name, options, chosen) {
  return el(
    "select",
    { name },
    options.map(([value, text]) => el("option", { value, selected: value === chosen }, text)),
  );
}

/** @param {string} label @param {string[]} titles @param {Child[][]} rows */
export function table(label, titles, rows) {
  const head = el(
    "thead",
    {},
    el(
      "tr",
      {},
      titles.map((title) => el("th", { scope: "col" }, title)),
    ),
  );
  const body = el(
    "tbody",
    {},
    rows.map((row) =>
      el(
        "tr",
        {},
        row.map((cell) => el("td", {}, cell)),
      ),
    ),
  );
  return el("div", { class: "scroll", tabindex: 0, role: "region", "aria-label": label }, el("table", {}, head, body));
}

/** @param {string} svg @param {string} description @param {string} [caption] */
export function picture(svg, description, caption) {
  const image = el("img", { src: `data:image/svg+xml,${encodeURIComponent(svg)}`, alt: description });
  return el("figure", {}, image, caption && el("figcaption", {}, caption));
}

/** @param {unknown} error */
export function errorBox(error) {
  return el(
    "p",
    { class: "error", role: "alert" },
    el("strong", {}, "Error: "),
    error instanceof Error ? error.message : String(error),
  );
}

/**
 * Runs one action at a time, and shows its failure next to where it was asked for.
 * @param {HTMLElement} control
 * @param {() => unknown} action
 */
async function attempt(control, action) {
  if (control.ariaBusy) return;
  const place = control.closest("form, .card, .heading") ?? control;
  document.querySelectorAll(".error").forEach((old) => old.remove());
  control.ariaBusy = "true";
  try {
    await action();
  } catch (error) {
    const box = errorBox(error);
    place.append(box);
    box.scrollIntoView({ block: "nearest" });
  } finally {
    control.ariaBusy = null;
  }
}

/** @param {string} text @param {() => unknown} action @param {Record<string, string>} [attributes] */
export function button(text, action, attributes = {}) {
  const element = el("button", { type: "button", ...attributes }, text);
  element.addEventListener("click", () => attempt(element, action));
  return element;
}

/** @param {string} text @param {string} id */
export function submit(text, id) {
  return el("button", { class: "primary", id }, text);
}

/** @param {() => unknown} action @param {...(Child | Child[])} children */
export function form(action, ...children) {
  const element = el("form", {}, ...children);
  element.addEventListener("submit", (event) => {
    event.preventDefault();
    attempt(element, action);
  });
  return element;
}

/** @param {number} probability */
export function percent(probability) {
  if (probability < 0.005) return "<1%";
  return probability >= 0.995 ? ">99%" : `${Math.round(100 * probability)}%`;
}
