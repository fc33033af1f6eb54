// Moving a factor, and seeing what the results would be.

/** @import { Factor, Level, Predicted, Variable } from "../../lib/types.js" */
/** @import { Findings, View } from "../view.js" */
import { call } from "../../lib/api.js";
import { field, input } from "../../lib/controls.js";
import { card, columns, el, errorBox, fill, folded, muted } from "../../lib/dom.js";
import { counted, isNumeric, levelsOf, own, withUnit } from "../../lib/words.js";
import { chosenSettings, levelChooser } from "../levels.js";
import { resultsOf } from "../readings.js";
import { expectation } from "./best.js";

const MOST_IN_VIEW = 8;
const SLIDER_STEPS = 10;

/** The levels, the starting value, and round numbers between the ends. @param {number[]} known @param {number} finest */
function stops(known, finest) {
  const low = Math.min(...known);
  const high = Math.max(...known);
  const power = 10 ** Math.floor(Math.log10((high - low) / SLIDER_STEPS));
  const step = Math.max(finest, power * ([5, 2].find((times) => times * power <= (high - low) / SLIDER_STEPS) ?? 1));
  const first = Math.ceil(low / step);
  const round = Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) =>
    Number(((first + index) * step).toPrecision(12)),
  );
  return [...new Set([...known, ...round])].sort((a, b) => a - b);
}

/** @param {Factor} factor @param {Level} start */
function mover(factor, start) {
  if (!isNumeric(factor)) {
    const { control, read } = levelChooser(factor, start);
    return { element: field(factor.name, control), read };
  }
  const values = stops([...levelsOf(factor), start].map(Number), factor.step ?? 0);
  const slider = input("slider", null, { type: "range", min: 0, max: values.length - 1, "aria-label": factor.name });
  slider.value = String(values.indexOf(Number(start)));
  const shown = el("strong");
  const read = () => values[slider.valueAsNumber];
  const update = () => (shown.textContent = slider.ariaValueText = withUnit(factor, read()));
  slider.addEventListener("input", update);
  update();
  return { element: el("label", { class: "slider" }, el("span", {}, factor.name, shown), slider), read };
}

/** The prediction on the span of the results so far. @param {Predicted} predicted @param {number[]} results */
function gauge(predicted, results) {
  const low = Math.min(...results);
  const high = Math.max(...results);
  const room = (high - low) / 4;
  const place = (/** @type {number} */ value) =>
    Math.min(Math.max((value - low + room) / (high - low + 2 * room), 0), 1);
  /** @param {string} kind @param {number} from @param {number} to */
  const part = (kind, from, to) => {
    const element = el("span", { class: kind });
    element.style.left = `${100 * place(from)}%`;
    element.style.width = `${100 * (place(to) - place(from))}%`;
    return element;
  };
  return el(
    "div",
    { class: "gauge", "aria-hidden": "true" },
    part("one-run", predicted.next_run.lower, predicted.next_run.upper),
    part("average", predicted.lower, predicted.upper),
    part("mean", predicted.mean, predicted.mean),
  );
}

/** @param {View} view @param {Findings} findings */
export function profilerCard(view, { posteriors, best }) {
  if (posteriors.every((posterior) => posterior.too_early)) return null;
  const { campaign } = view;
  const chance = (/** @type {Factor} */ factor) =>
    Math.max(...posteriors.map((posterior) => posterior.factors[campaign.factors.indexOf(factor)].probability));
  const factors = campaign.factors.toSorted((a, b) => chance(b) - chance(a));
  const movers = factors.map((factor) =>
    mover(factor, own(best?.settings ?? campaign.fixed, factor.name) ?? factor.low),
  );
  const outcome = el("div", { id: "prediction", "aria-live": "polite" });

  /** @param {{responses: Record<string, Predicted>, warnings: string[]}} prediction */
  const show = ({ responses, warnings }) => {
    const known = campaign.responses.filter((_, index) => !posteriors[index].too_early);
    const figures = known.map((/** @type {Variable} */ variable) => {
      const predicted = own(responses, variable.name);
      return predicted && expectation(variable, predicted, gauge(predicted, resultsOf(view, variable.name)));
    });
    fill(
      outcome,
      figures,
      warnings.map((warning) => muted(warning)),
    );
  };
  // One request at a time, for wherever the sliders are by then.
  let isAsking = false;
  const predict = async () => {
    if (isAsking) return;
    isAsking = true;
    const settings = chosenSettings(factors, movers);
    const exists = (/** @type {Factor} */ { only_with }) =>
      Object.entries(only_with ?? {}).every(([parent, labels]) => labels.some((label) => label === settings[parent]));
    const existing = Object.fromEntries(factors.filter(exists).map(({ name }) => [name, settings[name]]));
    await call("POST", `${view.path}/predict`, { settings: [existing] }).then(
      ({ predictions }) => show(predictions[0]),
      (error) => fill(outcome, errorBox(error)),
    );
    isAsking = false;
    if (JSON.stringify(settings) !== JSON.stringify(chosenSettings(factors, movers))) await predict();
  };
  predict();

  const elements = movers.map(({ element }) => element);
  const others = elements.splice(MOST_IN_VIEW);
  const controls = el(
    "div",
    {},
    el("div", { class: "fields" }, elements),
    others.length > 0 && folded(counted(others.length, "less likely factor"), el("div", { class: "fields" }, others)),
  );
  controls.addEventListener("input", predict);
  const section = card(
    "What if?",
    muted("Move a factor to see what to expect. Nothing is stored."),
    columns(controls, outcome),
  );
  section.id = "profiler";
  return section;
}
