// The one way in for results, wherever they are typed or pasted. The server says which are doubtful, and the user is asked.

/** @import { Reading, Run, Schemas, Settings } from "../lib/types.js" */
/** @import { View } from "./view.js" */
import { call, isRefusal } from "../lib/api.js";
import { question } from "../lib/controls.js";
import { el, fill, messageOf, notice } from "../lib/dom.js";
import { readings } from "../lib/typed.js";
import { listed } from "../lib/words.js";
import { readingsText } from "./readings.js";

/**
 * @typedef {object} Guarded the fields of one run
 * @property {Run} [run] is missing for a run that is being added
 * @property {HTMLInputElement[]} results one for each response
 * @property {() => {settings?: Settings, blocks?: Record<string, string>}} conditions those that were typed
 * @property {Map<string, HTMLElement>} settingFields by the factor's name
 *
 * @typedef {{run_number?: number, responses: Record<string, Reading[]>, settings?: Settings}} Observation
 * @typedef {{control?: HTMLInputElement, text: string}} Remark
 */

const TYPING_PAUSE_MILLISECONDS = 700;

/** @param {Guarded} entry */
function subjectOf({ run }) {
  return run ? `Run ${run.number}${run.well ? ` (${run.well})` : ""}` : "The new run";
}

/** @param {Guarded[]} entries in the order of the request @param {Schemas["ResultDoubt"][]} doubts */
function missingSentences(entries, doubts) {
  const missing = doubts.filter(({ code }) => code === "missing");
  return [...Map.groupBy(missing, ({ name }) => name)].map(([name, some]) => {
    const numbers = some.flatMap(({ observation }) => entries[observation].run?.number ?? []);
    const runs = numbers.length > 0 ? ` for run${numbers.length > 1 ? "s" : ""} ${listed(numbers)}` : "";
    return `${name} is missing${runs}. You can add it later.`;
  });
}

/** @template {Guarded} Entry @param {View} view @param {Entry[]} entries */
export function resultGuard(view, entries) {
  const { responses } = view.campaign;
  const element = el("div", { class: "doubts", "aria-live": "polite" });
  const controls = entries.flatMap(({ results }) => results);

  /** The results that are new, and the fields that cannot be read. */
  const read = () => {
    /** @type {Remark[]} */
    const unreadable = [];
    /** @param {Entry} entry @returns {Record<string, Reading[]>} */
    const newResults = (entry) => {
      const typed = responses.flatMap((variable, index) => {
        const control = entry.results[index];
        if (entry.run && control.value.trim() === readingsText(entry.run, variable.name)) return [];
        try {
          const values = readings(control.value, variable, `${subjectOf(entry)}, ${variable.name}`);
          return values ? [[variable.name, values]] : [];
        } catch (error) {
          unreadable.push({ control, text: messageOf(error) });
          return [];
        }
      });
      return Object.fromEntries(typed);
    };
    const all = entries.map((entry) => ({ entry, responses: newResults(entry) }));
    return { typed: all.filter((one) => Object.keys(one.responses).length > 0), unreadable };
  };

  /** @param {{entry: Entry, responses: Record<string, Reading[]>}[]} typed */
  const ask = async (typed) => {
    for (const control of [...controls, ...entries.flatMap((entry) => [...entry.settingFields.values()])]) {
      delete control.dataset.path;
    }
    const filled = typed.map(({ entry, responses: own }, place) => {
      responses.forEach(({ name }, index) => {
        entry.results[index].dataset.path = `observations[${place}].responses.${name}`;
      });
      entry.settingFields.forEach(
        (control, name) => (control.dataset.path = `observations[${place}].settings.${name}`),
      );
      /** @type {Observation} */
      const observation = { run_number: entry.run?.number, responses: own, ...entry.conditions() };
      return { entry, observation };
    });
    const request = { observations: filled.map(({ observation }) => observation) };
    /** @type {Promise<Schemas["ResultDoubts"]>} */
    const answer = filled.length > 0 ? call("POST", `${view.path}/doubts`, request) : Promise.resolve({ doubts: [] });
    const { doubts } = await answer.catch((error) => {
      if (isRefusal(error, 422)) throw error;
      return { doubts: null };
    });
    const asked = filled.map(({ entry }) => entry);
    /** @type {Remark[]} */
    const questioned = (doubts ?? [])
      .filter(({ code }) => code !== "missing")
      .map(({ observation, name, message }) => ({
        control: asked[observation].results[responses.findIndex((variable) => variable.name === name)],
        text: `${subjectOf(asked[observation])}, ${name}: ${message}`,
      }));
    const further = doubts ? missingSentences(asked, doubts) : ["The server could not check these results."];
    return { filled, questioned, further };
  };

  /** @param {Remark[]} unreadable @param {Remark[]} questioned */
  const mark = (unreadable, questioned) => {
    for (const control of controls) {
      const [error, doubt] = [unreadable, questioned].map((some) => some.find((one) => one.control === control));
      control.ariaInvalid = error ? "true" : null;
      control.classList.toggle("questioned", Boolean(doubt));
      control.title = (error ?? doubt)?.text ?? "";
    }
    const lines = [...unreadable, ...questioned].map(({ text }) => el("div", {}, text));
    fill(element, lines.length > 0 && notice(lines));
  };

  let [timer, latest] = [0, 0];
  const watch = async () => {
    if (!element.isConnected) return;
    const mine = ++latest;
    const { typed, unreadable } = read();
    // Whatever is refused now is shown at its field when the user saves.
    const { questioned } = await ask(typed).catch(() => ({ questioned: [] }));
    if (mine === latest) mark(unreadable, questioned);
  };
  const watchSoon = () => {
    clearTimeout(timer);
    timer = setTimeout(watch, TYPING_PAUSE_MILLISECONDS);
  };
  controls.forEach((control) => control.addEventListener("input", watchSoon));
  watchSoon();

  /** Gives the new results once every field can be read, and the user stands by all that is doubtful. */
  const settle = async () => {
    clearTimeout(timer);
    latest++;
    const { typed, unreadable } = read();
    const { filled, questioned, further } = await ask(typed);
    mark(unreadable, questioned);
    unreadable[0]?.control?.focus();
    if (unreadable.length > 0) throw new Error("Nothing was saved. Correct the marked fields first.");
    const sentences = [...questioned.map(({ text }) => text), ...further];
    if (sentences.length > 0) await question("Is this right?", sentences, "Save as typed");
    return filled;
  };
  return { element, settle };
}
