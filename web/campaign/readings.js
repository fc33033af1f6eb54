// A run's results as text, and the fields in which they are typed.

/** @import { Run, Variable } from "../lib/types.js" */
import { input } from "../lib/controls.js";
import { own, readingText } from "../lib/words.js";

/** @param {Run} run @param {string} name */
export function readingsText(run, name) {
  return (own(run.readings_as_sent, name) ?? own(run.readings, name) ?? []).map(readingText).join("; ");
}

/** What is typed for a run outlives a redraw or a reload. @param {Run} run @returns {Record<string, string>} */
function draftsOf(run) {
  return JSON.parse(sessionStorage.getItem(`dabs-typed-${run.id}`) ?? "{}");
}

/** @param {Run} run @param {string} name of the field @param {string} subject */
export function draftOf(run, name, subject) {
  return draftsOf(run)[`${name} ${subject}`] ?? "";
}

/** @param {Run} run */
export function hasDrafts(run) {
  return Object.values(draftsOf(run)).some((text) => text.trim());
}

/** @param {Run} run */
export function forgetDrafts(run) {
  sessionStorage.removeItem(`dabs-typed-${run.id}`);
}

/** @param {Run} run @param {string} name of the field @param {string} subject */
export function draftInput(run, name, subject) {
  const control = input(name, draftOf(run, name, subject));
  control.addEventListener("input", () => {
    const drafts = { ...draftsOf(run), [`${name} ${subject}`]: control.value };
    sessionStorage.setItem(`dabs-typed-${run.id}`, JSON.stringify(drafts));
  });
  return control;
}

/** @param {Variable} variable */
export function readingsHint({ kind }) {
  return kind === "proportion" ? "3/5, pass or fail" : "";
}
