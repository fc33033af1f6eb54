// Questioning results as they are typed: those that cannot be read, cannot be true, or lie far from their prediction.

/** @import { Predicted, Run, Schemas, Variable } from "../../lib/types.js" */
/** @import { View } from "../view.js" */
import { call } from "../../lib/api.js";
import { question } from "../../lib/controls.js";
import { el, fill, messageOf, notice } from "../../lib/dom.js";
import { readings } from "../../lib/typed.js";
import { between, central, own } from "../../lib/words.js";

/** @typedef {{run: Run, results: HTMLInputElement[]}} Entry */
/** @typedef {{control: HTMLInputElement, text: string, isUnreadable: boolean}} Doubt */

/** Wide, since a question that comes often is soon clicked away. */
const LEVEL = 0.999;
/** A day's or plate's own shift shows once this many of its results are typed. */
const FEWEST_FOR_A_SHIFT = 4;
const TYPING_PAUSE_MILLISECONDS = 700;

/** The mean of the plain numbers in a field, if it has any. @param {HTMLInputElement} control @param {Variable} variable @param {string} label */
function typedValue(control, variable, label) {
  const values = (readings(control.value, variable, label) ?? []).filter((reading) => typeof reading === "number");
  return values.length > 0 ? values.reduce((sum, value) => sum + value) / values.length : undefined;
}

/** @param {number} value @param {Variable} variable */
function impossibility(value, { possible }) {
  const [least, most] = possible ?? [];
  if (typeof least === "number" && value < least) return `it cannot be below ${least}`;
  return typeof most === "number" && value > most ? `it cannot be above ${most}` : undefined;
}

/** @param {number} value @param {Predicted} predicted @param {number} shift */
function surprise(value, { mean, next_run: { lower, upper } }, shift) {
  const expected = { mean: mean + shift, lower: lower + shift, upper: upper + shift };
  const isFar = value < expected.lower || value > expected.upper;
  return isFar ? `about ${central(expected)} was expected (at most ${between(expected)})` : undefined;
}

/** Empty while the results are too few, or the server cannot tell. @param {View} view @param {Run[]} runs */
async function predictionsFor(view, runs) {
  const { posteriors } = await view.findings();
  const known = posteriors.filter((posterior) => !posterior.too_early).map((posterior) => posterior.response);
  if (known.length === 0) return [];
  const settings = runs.map((run) =>
    Object.fromEntries(Object.entries(run.settings).filter(([, level]) => level !== null)),
  );
  /** @type {Schemas["Predictions"]} */
  const { predictions } = await call("POST", `${view.path}/predict`, { settings, level: LEVEL });
  return predictions.map(({ responses }) => Object.fromEntries(known.map((name) => [name, own(responses, name)])));
}

/** @param {View} view @param {Entry[]} entries */
export function resultWatcher(view, entries) {
  const { responses, blocks } = view.campaign;
  const element = el("div", { id: "doubts", "aria-live": "polite" });
  /** @type {Record<string, Predicted | undefined>[]} */
  let predictions = [];
  const predicted = predictionsFor(
    view,
    entries.map(({ run }) => run),
  ).then(
    (found) => (predictions = found),
    () => {},
  );

  /** @param {Variable} variable @param {number} index @returns {Doubt[]} */
  const doubtsOf = (variable, index) => {
    /** @type {Doubt[]} */
    const doubts = [];
    const typed = entries.flatMap(({ run, results }, place) => {
      const control = results[index];
      const label = `Run ${run.number}${run.well ? ` (${run.well})` : ""}, ${variable.name}`;
      try {
        const value = typedValue(control, variable, label);
        return value === undefined
          ? []
          : { run, control, label, value, expected: own(predictions[place] ?? {}, variable.name) };
      } catch (error) {
        doubts.push({ control, text: messageOf(error), isUnreadable: true });
        return [];
      }
    });
    for (const { run, control, label, value, expected } of typed) {
      const beside = typed.filter((other) => JSON.stringify(other.run.blocks) === JSON.stringify(run.blocks));
      const gaps = beside
        .flatMap((other) => (other.expected ? other.value - other.expected.mean : []))
        .sort((a, b) => a - b);
      const canJudge = expected && (blocks.length === 0 || gaps.length >= FEWEST_FOR_A_SHIFT);
      const shift = blocks.length > 0 ? gaps[Math.floor(gaps.length / 2)] : 0;
      const reason = impossibility(value, variable) ?? (canJudge && surprise(value, expected, shift));
      if (reason)
        doubts.push({
          control,
          text: `${label}: you typed ${control.value.trim()}, and ${reason}.`,
          isUnreadable: false,
        });
    }
    return doubts;
  };

  const mark = () => {
    const doubts = responses.flatMap(doubtsOf);
    for (const control of entries.flatMap(({ results }) => results)) {
      const doubt = doubts.find((one) => one.control === control);
      control.ariaInvalid = doubt?.isUnreadable ? "true" : null;
      control.classList.toggle("questioned", doubt?.isUnreadable === false);
      control.title = doubt?.text ?? "";
    }
    fill(element, doubts.length > 0 && notice(doubts.map(({ text }) => el("div", {}, text))));
    return doubts;
  };
  let timer = 0;
  for (const control of entries.flatMap(({ results }) => results)) {
    control.addEventListener("input", () => {
      clearTimeout(timer);
      timer = setTimeout(mark, TYPING_PAUSE_MILLISECONDS);
    });
  }
  predicted.then(mark);

  /** Goes on only once every field can be read, and the user stands by the surprising ones. */
  const settle = async () => {
    await predicted;
    const doubts = mark();
    const unreadable = doubts.filter(({ isUnreadable }) => isUnreadable);
    unreadable[0]?.control.focus();
    if (unreadable.length > 0) throw new Error("Nothing was saved. Correct the marked fields first.");
    if (doubts.length > 0) await question("Is this right?", doubts.map(({ text }) => text).join(" "), "Save as typed");
  };
  return { element, settle };
}
