// What the next runs are for, in the bench's words.

/** @import { Advice } from "../../lib/types.js" */
/** @import { View } from "../view.js" */
import { call } from "../../lib/api.js";
import { button } from "../../lib/controls.js";
import { el, fill, muted } from "../../lib/dom.js";
import { errorBox } from "../../lib/errors.js";
import { listed } from "../../lib/words.js";
import { additionDialog } from "../edit.js";

const PURPOSES = {
  screen: "Next: runs that find what matters.",
  improve: "Next: runs that look for better settings.",
  confirm: "Next: runs that confirm the best settings.",
  characterise: "Next: runs that widen the operating ranges.",
};

/** @type {Record<Advice["code"], string>} */
const REASONS = {
  unsettled: "Some factors are not known yet.",
  look_inside: "Some factors show no effect at their ends, but a peak could lie between them.",
  settled: "Every factor is settled.",
  doubtful_run: "A result is in doubt.",
  opening: "A few runs must cover the ranges before any can aim at the goal.",
  unmeasured:
    "A response that has a goal or a limit has too few differing results. Add any that are missing, or do runs that may vary it.",
  may_improve: "Better settings may exist.",
  untried: "Some labels, or the inside of a range, are untried.",
  out_of_reach: "A limit or a target seems out of reach in these ranges. You can widen them under Settings.",
  nothing_matters: "No factor matters in these ranges. Wider ranges or other factors might.",
  column_left_out: "The runs would otherwise let you stop.",
  unconfirmed: "Little is left to gain.",
  confirmation_missed: "The confirmation missed its prediction.",
  confirmation_inconclusive: "The confirmation so far was too wide to fail, so it shows nothing.",
  confirmed: "The best settings are confirmed.",
  may_widen: "More settings can be proven to keep the limits.",
  characterised: "More runs would hardly widen the operating ranges.",
};

/** @param {Advice} advice */
function headline({ next_aim, runs, budget_spent, code }) {
  if (!next_aim) return "You can stop.";
  if (budget_spent || code === "column_left_out") return "The work is not finished.";
  return runs === 0 && code === "out_of_reach" ? "More runs here will not help." : PURPOSES[next_aim];
}

/** Names the columns of the sheet that a result depends on, and that the campaign lacks. @param {View} view */
function leftOut(view) {
  const titles = [...new Set(Object.values(view.campaign.left_out).flat())];
  if (titles.length === 0) return false;
  const hint = "The advice will then go by the campaign's own factors and blocks alone.";
  const accept = () => additionDialog(view, "Go on without these columns", () => ({ left_out: {} }), muted(hint));
  return el(
    "p",
    {},
    `The results depend on ${listed(titles)}, which the campaign lacks. Drop the sheet on the start page again, and use each as a factor or a block. `,
    view.isWritable && button("Go on without…", accept, { id: "accept-left-out" }),
  );
}

/** @param {View} view */
export function adviceBox(view) {
  const element = el("div", { id: "advice", "aria-live": "polite" }, muted("Working out what to do next…"));
  /** @param {Advice} advice */
  const show = (advice) => {
    const { code, next_aim, repeat, needs_steps } = advice;
    Object.assign(element.dataset, { code, aim: next_aim ?? "stop" });
    fill(
      element,
      el("p", {}, el("strong", {}, headline(advice)), ` ${REASONS[code]}`),
      repeat.length > 0 && el("p", {}, `They repeat run ${listed(repeat)} first.`),
      leftOut(view),
      needs_steps.length > 0 &&
        el(
          "p",
          {},
          `Better settings may lie between the levels of ${listed(needs_steps)}. To let runs look there, give each a step under Settings.`,
        ),
    );
  };
  /** @type {Promise<Advice>} */
  const advice = call("GET", `${view.path}/advice`);
  advice.then(show, (error) => fill(element, errorBox(error)));
  return element;
}
