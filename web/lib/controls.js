// Fields, buttons, forms and dialogs. A failed action shows its error where it was asked for, and keeps what was typed.

/** @import { Attributes, Children } from "./dom.js" */
import { el, row } from "./dom.js";
import { clearErrors, showError } from "./errors.js";

/** Ends an action that the user has called off, without an error. */
export class CalledOff extends Error {}

let dialogCount = 0;

/** @param {string} text @param {HTMLElement} control @param {string} [hint] */
export function field(text, control, hint) {
  return el("label", {}, text, hint && el("small", {}, hint), control);
}

/** @param {string} name @param {string | number | null} [value] @param {Attributes} [attributes] */
export function input(name, value, attributes = {}) {
  return el("input", { name, value: value ?? "", autocomplete: "off", ...attributes });
}

/** @param {string} name @param {number} value @param {number} min @param {number} max */
export function wholeNumber(name, value, min, max) {
  return input(name, value, { type: "number", min, max, required: true });
}

/** @param {string} name @param {string[][]} options values with their texts @param {string} [chosen] */
export function select(name, options, chosen) {
  const items = options.map(([value, text]) => el("option", { value, selected: value === chosen }, text));
  return el("select", { name }, items);
}

/** @param {string} text @param {HTMLInputElement} box a checkbox or a radio button */
export function choice(text, box) {
  return el("label", { class: "choice" }, box, text);
}

/** @param {string} name @param {boolean} checked */
export function checkbox(name, checked) {
  return el("input", { name, type: "checkbox", checked });
}

/** @template {HTMLElement} Control @param {string} label @param {Control} control one with no visible label */
export function labelled(label, control) {
  control.ariaLabel = label;
  return control;
}

/** Runs one action at a time. @param {HTMLElement} control @param {() => unknown} action */
export async function attempt(control, action) {
  if (control.ariaBusy) return;
  clearErrors();
  control.ariaBusy = "true";
  try {
    await action();
  } catch (error) {
    if (error instanceof CalledOff) return;
    // The action may have drawn the page again, without its control.
    showError(error, control.isConnected ? control.closest("form, .card") : null);
  } finally {
    control.ariaBusy = null;
  }
}

/** @param {string} text @param {() => unknown} action @param {Attributes} [attributes] */
export function button(text, action, attributes = {}) {
  const element = el("button", { type: "button", ...attributes }, text);
  element.addEventListener("click", () => attempt(element, action));
  return element;
}

/** @param {string} text @param {string} id */
export function submit(text, id) {
  return el("button", { class: "primary", id }, text);
}

/** @param {() => unknown} action @param {...Children} children */
export function form(action, ...children) {
  const element = el("form", {}, ...children);
  element.addEventListener("submit", (event) => {
    event.preventDefault();
    attempt(element, action);
  });
  return element;
}

/** @param {string} title @param {...Children} children */
function modal(title, ...children) {
  const id = `dialog-${++dialogCount}`;
  const element = el("dialog", { "aria-labelledby": id }, el("h2", { id }, title), ...children);
  const close = () => element.close();
  addEventListener("hashchange", close);
  element.addEventListener("close", () => {
    removeEventListener("hashchange", close);
    element.remove();
  });
  document.body.append(element);
  element.showModal();
  return element;
}

/**
 * A form over the page, which stays until its action has succeeded.
 * @param {string} title @param {string} verb @param {() => unknown} action @param {...Children} children
 */
export function dialog(title, verb, action, ...children) {
  const save = async () => {
    await action();
    element.close();
    // The page may have been drawn again, without the button that the focus would return to.
    const opener = openerId ? document.getElementById(openerId) : null;
    if (!document.activeElement?.closest("main")) (opener ?? document.querySelector("h1"))?.focus();
  };
  const openerId = document.activeElement?.id;
  const cancel = button("Cancel", () => element.close());
  /** @type {HTMLDialogElement} */
  const element = modal(title, form(save, ...children, row(submit(verb, "save-dialog"), cancel)));
}

/**
 * Asks before going on with something that may be a slip. Going back calls the action off.
 * @param {string} title @param {string | string[]} text @param {string} consent
 * @returns {Promise<void>}
 */
export function question(title, text, consent) {
  return new Promise((resolve, reject) => {
    const back = button("Go back", () => element.close(), { class: "primary", id: "go-back" });
    const goOn = button(consent, () => element.close("yes"), { id: "go-on" });
    const paragraphs = [text].flat().map((sentence) => el("p", {}, sentence));
    /** @type {HTMLDialogElement} */
    const element = modal(title, paragraphs, row(back, goOn));
    element.addEventListener("close", () => (element.returnValue === "yes" ? resolve() : reject(new CalledOff())));
  });
}

/**
 * A question with two answers, which tells whether the first was given. Going back calls the action off.
 * @param {string} title @param {string} text @param {string} first @param {string} second @returns {Promise<boolean>}
 */
export function either(title, text, first, second) {
  return new Promise((resolve, reject) => {
    const answers = [
      button("Go back", () => element.close(), { id: "go-back" }),
      button(first, () => element.close("first"), { id: "go-on" }),
      button(second, () => element.close("second"), { id: "go-on-otherwise" }),
    ];
    /** @type {HTMLDialogElement} */
    const element = modal(title, el("p", {}, text), row(answers));
    element.addEventListener("close", () =>
      element.returnValue ? resolve(element.returnValue === "first") : reject(new CalledOff()),
    );
  });
}

/**
 * A place to drop a file on, or to choose one from.
 * @param {string} title @param {string} hint @param {(file: File) => unknown} take
 */
export function dropZone(title, hint, take) {
  const chooser = el("input", { type: "file", name: "file", class: "unseen" });
  const zone = el("label", { class: "drop" }, chooser, el("strong", {}, title), el("small", {}, hint));
  /** @param {FileList | null | undefined} files */
  const open = async (files) => {
    if (files && files.length > 1) throw new Error("Drop one file at a time.");
    if (!files?.length) return;
    // A copy, so that what is stored is what was shown, even if the file changes on disk.
    const copy = new File([await files[0].arrayBuffer()], files[0].name);
    chooser.value = "";
    await take(copy);
  };
  chooser.addEventListener("change", () => attempt(zone, () => open(chooser.files)));
  zone.addEventListener("dragover", (event) => {
    event.preventDefault();
    zone.classList.add("over");
  });
  zone.addEventListener("dragleave", () => zone.classList.remove("over"));
  zone.addEventListener("drop", (event) => {
    event.preventDefault();
    zone.classList.remove("over");
    attempt(zone, () => open(event.dataTransfer?.files));
  });
  return zone;
}
