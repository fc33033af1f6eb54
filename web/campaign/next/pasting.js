// Pasted cells go to the server, which says which field each belongs in.

/** @import { Run, Schemas } from "../../lib/types.js" */
/** @import { View } from "../view.js" */
import { call, isRefusal } from "../../lib/api.js";
import { attempt, either } from "../../lib/controls.js";
import { fill, notice } from "../../lib/dom.js";
import { onTablePaste } from "../../lib/paste.js";
import { counted } from "../../lib/words.js";

/** @typedef {{run: Run, results: HTMLInputElement[], measured: HTMLInputElement[], note: HTMLInputElement}} Entry */

/** Pastes are read one after another. */
let pending = Promise.resolve();

/** Saving must wait for the fields that a paste is about to fill. */
export function pastesTaken() {
  return pending;
}

/** The names of a run's fields from left to right, with null for its note. @param {View} view */
function fieldNames({ campaign }) {
  const variables = [...campaign.responses, ...campaign.factors.filter((factor) => factor.measured)];
  return [...variables.map(({ name }) => name), null];
}

/** @param {Entry} entry */
export function fieldsOf({ results, measured, note }) {
  return [...results, ...measured, note];
}

/** @returns {Promise<Schemas["PasteLayout"]>} */
async function askForLayout() {
  const doubt = "Each pasted row starts with a number like those of the runs.";
  const isNumbered = await either("Are these run numbers?", doubt, "They are run numbers", "They are results");
  return isNumbered ? "numbered" : "values";
}

/** @param {View} view @param {Schemas["Paste"]} paste @returns {Promise<Schemas["Pasted"]>} */
async function read(view, paste) {
  try {
    return await call("POST", `${view.path}/paste`, paste);
  } catch (error) {
    if (!isRefusal(error, 422) || error.problem.code !== "role_ambiguous") throw error;
    return read(view, { ...paste, layout: await askForLayout() });
  }
}

/**
 * @param {View} view @param {Entry[]} entries all that the form has
 * @param {HTMLElement} outcome shows what was filled in, and what was left out
 * @param {HTMLElement} control @param {Omit<Schemas["Paste"], "text">} place
 */
export function takePaste(view, entries, outcome, control, place) {
  const take = async (/** @type {string} */ text) => {
    const { values, warnings } = await read(view, { ...place, text });
    const fields = values.map(({ run, name }) => {
      const entry = entries.find((one) => one.run.number === run);
      const field = entry && fieldsOf(entry)[fieldNames(view).indexOf(name ?? null)];
      if (!field) throw new Error(`Run ${run} is not in this table. Paste its values where it is, or reload the page.`);
      return field;
    });
    fields.forEach((field, place) => {
      if (field.disabled) {
        const { run, name, text } = values[place];
        if (text !== field.value)
          warnings.push(`Run ${run} keeps its ${name} of ${field.value}. To store ${text}, choose Change.`);
        return;
      }
      field.value = values[place].text;
      field.dispatchEvent(new Event("input", { bubbles: true }));
    });
    const runs = counted(new Set(values.map(({ run }) => run)).size, "run");
    fill(
      outcome,
      `Filled in for ${runs}. Check them, and save.`,
      warnings.map((warning) => notice(warning)),
    );
  };
  onTablePaste(control, (lines) => {
    pending = pending.then(() => attempt(control, () => take(lines.join("\n"))));
  });
}

/** A paste in any field fills the fields below it and to its right. @param {View} view @param {Entry[]} entries @param {HTMLElement} outcome */
export function takePastes(view, entries, outcome) {
  entries.forEach((entry, top) => {
    const runs = entries.slice(top).map(({ run }) => run.number);
    fieldsOf(entry).forEach((control, left) =>
      takePaste(view, entries, outcome, control, { runs, name: fieldNames(view)[left] }),
    );
  });
}
