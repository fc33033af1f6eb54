// A run's results as text, and back.

/** @import { Reading, Run, Variable } from "../lib/types.js" */
/** @import { View } from "./view.js" */
import { input, question } from "../lib/controls.js";
import { disagreeWildly, readings } from "../lib/typed.js";
import { listed, own, readingText } from "../lib/words.js";

/** @param {Run} run @param {string} name */
export function readingsText(run, name) {
  return (own(run.readings_as_sent, name) ?? own(run.readings, name) ?? []).map(readingText).join("; ");
}

/** @param {View} view @param {string} name */
function resultsOf({ runs }, name) {
  return runs.flatMap((run) => (run.status === "observed" ? (own(run.responses, name) ?? []) : []));
}

/** What is typed for an open run outlives a redraw or a reload. @param {Run} run @param {string} name of the field @param {string} subject */
export function draftInput(run, name, subject) {
  const key = JSON.stringify([run.id, name, subject]);
  const control = input(name, sessionStorage.getItem(key));
  control.addEventListener("input", () => sessionStorage.setItem(key, control.value));
  return control;
}

/** @param {Variable} variable */
export function readingsHint({ kind }) {
  return kind === "proportion" ? "3/5, pass or fail" : "";
}

/**
 * Reads what was typed for some responses, and asks before readings that are far apart are averaged.
 * @param {View} view @param {string} subject names the run @param {[Variable, string][]} texts
 * @returns {Promise<Record<string, Reading[] | null>>}
 */
export async function typedResponses(view, subject, texts) {
  const entries = [];
  for (const [variable, text] of texts) {
    const label = `${subject}, ${variable.name}`;
    const typed = readings(text, variable, label);
    if (typed && disagreeWildly(typed, variable, resultsOf(view, variable.name))) {
      const doubt = `${label}: ${listed(typed.map(readingText))} are far apart. Readings in one field are averaged, so they must be repeats of one measurement. Something else that you measured needs a result of its own, which you can add under Settings.`;
      await question("Average these readings?", doubt, "Average them");
    }
    entries.push([variable.name, typed]);
  }
  return Object.fromEntries(entries);
}
