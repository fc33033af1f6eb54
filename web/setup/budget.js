// The budget, beside the chance of finding an effect with that many runs.

/** @import { Schemas, StatedFactor } from "../lib/types.js" */
import { call } from "../lib/api.js";
import { button, field, select, wholeNumber } from "../lib/controls.js";
import { el, fill, messageOf, muted, picture, row } from "../lib/dom.js";
import { percent } from "../lib/words.js";

export const MAX_BUDGET = 512;
/** The usual number of runs in one block, or in one load of a factor that is hard to change. */
export const RUNS_TOGETHER = 4;
const MOST_FACTORS = 128;
const TYPING_PAUSE_MILLISECONDS = 700;
const SIZES = [
  ["2", "Twice the noise"],
  ["4", "4 times the noise"],
  ["8", "8 times the noise"],
];

/** @param {number} runs @param {() => {factors: StatedFactor[], responses: object[], prior?: object}} describe the campaign as typed so far; it throws while that is unclear */
export function budgetPlanner(runs, describe) {
  const budget = wholeNumber("budget", runs, 1, MAX_BUDGET);
  const size = select("size", SIZES, "4");
  const curve = el("div", { id: "budget-curve", "aria-live": "polite" });
  let asked = "";
  let timer = 0;

  /** @param {Schemas["Plan"]} plan */
  const drawn = (plan) => {
    const figures = plan.points.map((point) => `${percent(point.detection_rate.mean)} with ${point.runs} runs`);
    const inLoads = RUNS_TOGETHER * (plan.batches ?? 0);
    const suggested = Math.min(MAX_BUDGET, Math.max(plan.suggested_budget ?? 0, inLoads));
    const loads = inLoads > 0 && `In loads of ${RUNS_TOGETHER}, that is ${inLoads} runs. `;
    const use = () => {
      budget.value = String(suggested);
      budget.dispatchEvent(new Event("input", { bubbles: true }));
      offer.remove();
      budget.focus();
    };
    /** @type {HTMLElement} */
    const offer = button(`Use ${suggested} runs`, use, { class: "small", id: "use-budget" });
    const caption = "From simulated campaigns with your factors' levels.";
    return [
      el("p", {}, plan.advice, " ", loads, Boolean(suggested) && suggested !== budget.valueAsNumber && offer),
      picture(plan.plot, `The chance of finding the effect: ${figures.join(", ")}.`, caption),
    ];
  };

  const update = () => {
    const reach = budget.validity.valid ? budget.valueAsNumber : undefined;
    let campaign;
    try {
      campaign = describe();
    } catch {
      // The field that is unclear says so itself, and the last curve stays meanwhile.
      return;
    }
    // Names do not matter to a plan, so typing one asks for no new curve.
    const factors = campaign.factors.map((factor, index) => ({
      ...factor,
      name: `factor ${index + 1}`,
      unit: undefined,
    }));
    const responses = campaign.responses.map((response, index) => ({
      ...response,
      name: `result ${index + 1}`,
      unit: undefined,
    }));
    const request = {
      ...campaign,
      factors,
      responses: responses.length > 0 ? responses : undefined,
      effect_size: Number(size.value),
      reach,
      batch_size: factors.some((factor) => factor.hard_to_change) ? RUNS_TOGETHER : undefined,
    };
    const mine = JSON.stringify(request);
    if (mine === asked) return;
    asked = mine;
    clearTimeout(timer);
    if (factors.length === 0 || factors.length > MOST_FACTORS) {
      fill(curve, muted(`List 1 to ${MOST_FACTORS} factors to see how many runs you need.`));
      return;
    }
    // An old curve stays until the new one is in, so that the button below does not move under the pointer.
    if (curve.querySelector("img")) curve.ariaBusy = "true";
    else fill(curve, muted("Simulating campaigns like yours…"));
    timer = setTimeout(async () => {
      if (!curve.isConnected) return;
      const content = await call("POST", "/plans", request).then(drawn, (error) =>
        muted(`No curve: ${messageOf(error)}`),
      );
      if (mine === asked) fill(curve, content).ariaBusy = null;
    }, TYPING_PAUSE_MILLISECONDS);
  };
  const fields = row(field("Budget in runs", budget), field("An effect worth finding", size));
  return { fields, curve, update, read: () => budget.valueAsNumber };
}
