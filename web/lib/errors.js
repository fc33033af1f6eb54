// Showing an error at the field that caused it, with its remedies as buttons.

import { el, messageOf, row } from "./dom.js";

/** An error whose cause is what one control holds. */
export class FieldError extends Error {
  /** @param {HTMLElement} control @param {string} message */
  constructor(control, message) {
    super(message);
    this.control = control;
  }
}

/** The controls for the keys of requests and for the codes of refusals, where their names differ. @type {Record<string, string[]>} */
const CONTROLS = {
  fixed: ["level"],
  goal: ["target"],
  goals: ["target", "goal"],
  high: ["levels"],
  kinds: ["response-kind"],
  limits_cross: ["at-least"],
  low: ["levels"],
  noise_sd: ["noise"],
  policy_id: ["policy"],
  possible: ["least-possible"],
  ranges: ["low"],
  rename: ["response", "name"],
  result_would_be_lost: ["result"],
  scales: ["log"],
  steps: ["step"],
  transforms: ["log"],
  weights: ["weight"],
};

/** Whatever goes wrong in reading a control is that control's error. @template Value @param {HTMLElement} control @param {() => Value} read */
export function readAt(control, read) {
  try {
    return read();
  } catch (error) {
    throw error instanceof FieldError ? error : new FieldError(control, messageOf(error));
  }
}

/** @param {any} error a refusal may have `remedies`, each with the address of the page that mends it */
export function errorBox(error) {
  /** @type {{text: string, address: string}[]} */
  const remedies = error?.remedies ?? [];
  const buttons = remedies.map(({ text, address }) => el("a", { class: "button", href: address }, text));
  const words = [el("strong", {}, "Error: "), messageOf(error)];
  return el("div", { class: "error", role: "alert" }, words, buttons.length > 0 && row(buttons));
}

/**
 * The control for a path such as `factors[2].step`. A row or a control says with `data-path` which part it stands for.
 * @param {Element} place @param {string} path @param {string} code
 */
function controlFor(place, path, code) {
  const marked = [.../** @type {NodeListOf<HTMLElement>} */ (place.querySelectorAll("[data-path]"))];
  const part = marked.find(({ dataset }) => `${path}.`.startsWith(`${dataset.path}.`));
  if (part?.matches("input, select, textarea")) return part;
  const keys = path.slice(part?.dataset.path?.length).split(/[.[\]]/);
  const names = [...keys.reverse(), code].flatMap((key) => [key.replaceAll("_", "-"), CONTROLS[key]].flat());
  const controls = [.../** @type {NodeListOf<HTMLInputElement>} */ ((part ?? place).querySelectorAll("[name]"))];
  const named = names.map((name) => controls.find((control) => control.name === name && !control.hidden));
  return named.find(Boolean) ?? (part && controls[0]);
}

export function clearErrors() {
  document.querySelectorAll(".error, .error-row").forEach((old) => old.remove());
  document.querySelectorAll(".refused").forEach((control) => control.classList.remove("refused"));
}

/** @param {any} error @param {Element | null} place the form or card in which the action was asked for */
export function showError(error, place) {
  const box = errorBox(error);
  const { field, code } = error?.problem ?? {};
  const control = error instanceof FieldError ? error.control : place && code && controlFor(place, field ?? "", code);
  if (control?.isConnected) {
    const line = control.closest("tr");
    if (line) line.after(el("tr", { class: "error-row" }, el("td", { colspan: line.cells.length }, box)));
    else (control.closest(".fields, .row") ?? control.closest("label") ?? control).after(box);
    control.closest("details")?.setAttribute("open", "");
    control.classList.add("refused");
    control.focus();
  } else if (place) place.append(box);
  else document.querySelector(".heading")?.after(box);
  box.scrollIntoView({ block: "nearest" });
}
