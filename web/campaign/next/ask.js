// Asking for runs.

/** @import { Advice, Schemas, Settings } from "../../lib/types.js" */
/** @import { View } from "../view.js" */
import { call } from "../../lib/api.js";
import { dialog, field, form, select, submit, wholeNumber } from "../../lib/controls.js";
import { el, fill, folded, muted, notice, row } from "../../lib/dom.js";
import { counted, listed, own, titled } from "../../lib/words.js";
import { MAX_BUDGET } from "../../setup/budget.js";
import { blockFields } from "../blocks.js";
import { chosenSettings, levelChooser } from "../levels.js";
import { plateChooser } from "./plate.js";

const MAX_BATCH = 384;
/** With blocks, only runs in the same block can be compared. */
const BATCH_WITH_BLOCKS = 4;
const FURTHER_RUNS = 4;
export const FIRST_RESULT = ".printable [name=result]";
const AIMS = [
  ["", "As dabs advises"],
  ["screen", "Find what matters"],
  ["improve", "Find better settings"],
  ["confirm", "Confirm the best settings"],
  ["characterise", "Widen the operating ranges"],
];

/** Someone who asks for runs where none is advised gets those that may still find something. @param {View} view */
async function advisedAim(view) {
  /** @type {Advice} */
  const { runs } = await call("GET", `${view.path}/advice`);
  if (runs > 0) return "advised";
  if (!view.hasGoal) return "screen";
  return view.campaign.responses.some(({ goal, steady }) => goal || steady) ? "improve" : "characterise";
}

/** @param {View} view @param {object} request */
async function ask(view, request) {
  /** @type {Schemas["Design"]} */
  const { warning_details } = await call("POST", `${view.path}/next-design`, request);
  // Which algorithm chose is for the report's method, not for the bench.
  view.remarks.push(...warning_details.flatMap(({ code, message }) => (code === "planner_stood_in" ? [] : message)));
  await view.refresh(FIRST_RESULT);
}

/** Makes room in the budget for this many more runs. @param {View} view @param {number} count */
function makeRoom(view, count) {
  const { observed, pending, excluded } = view.campaign;
  return view.amend({ budget: observed + pending + excluded + count });
}

/** @param {View} view */
function raiseForm(view) {
  const more = wholeNumber("more", FURTHER_RUNS, 1, MAX_BUDGET);
  const raise = () => makeRoom(view, more.valueAsNumber).then(() => view.refresh("#get-runs"));
  return form(
    raise,
    el("p", { id: "spent", tabindex: -1 }, `The budget of ${counted(view.campaign.budget, "run")} is spent.`),
    row(field("Further runs", more), el("button", { id: "raise-budget" }, "Raise the budget")),
  );
}

/** @param {View} view */
export function askForm(view) {
  const { campaign } = view;
  if (campaign.remaining === 0) return raiseForm(view);
  const sizeKey = `dabs-batch-${campaign.id}`;
  const usualSize = Number(localStorage.getItem(sizeKey)) || (campaign.blocks.length > 0 ? BATCH_WITH_BLOCKS : 1);
  const count = wholeNumber(
    "count",
    Math.min(usualSize, campaign.remaining),
    1,
    Math.min(MAX_BATCH, campaign.remaining),
  );
  const blocks = blockFields(view);
  const plate = plateChooser(view, (wells) => (count.value = String(Math.min(wells, campaign.remaining))));
  const aim = select("aim", AIMS);
  const free = campaign.factors.filter((factor) => !factor.measured && own(campaign.fixed, factor.name) === undefined);
  const holds = free.map((factor) => levelChooser(factor, undefined, "Let it vary"));
  const go = submit("", "get-runs");
  const warning = el("div", { "aria-live": "polite" });

  const send = async () => {
    localStorage.setItem(sizeKey, count.value);
    // The answer starts with the runs that are open already.
    const alreadyOpen = view.openRuns.filter((run) => run.client === null).length;
    await ask(view, {
      count: alreadyOpen + count.valueAsNumber,
      aim: aim.value || (await advisedAim(view)),
      blocks: blocks.read(),
      plate: plate.read(),
      hold: chosenSettings(free, holds),
    });
  };
  const advice = campaign.blocks.length
    ? `Ask for all the runs of one ${listed(campaign.blocks)} together.`
    : "One at a time finds the factors soonest; ask for more if you do them side by side.";
  const holdFields = holds.map(({ control }, index) => field(titled(free[index]), control));
  const whole = form(
    send,
    muted(`${counted(campaign.remaining, "run")} left in the budget. ${advice}`),
    row(field("Runs at once", count), plate.field, blocks.fields, view.hasGoal && field("Purpose", aim)),
    warning,
    folded("Keep a factor at one level in these runs", el("div", { class: "fields" }, holdFields)),
    row(go),
  );
  const update = () => {
    go.textContent = count.valueAsNumber > 1 ? `Get ${count.value} runs` : "Get next run";
    const fresh = count.valueAsNumber === 1 ? listed(blocks.fresh()) : "";
    fill(
      warning,
      fresh && notice(`A run alone in its ${fresh} tells nothing. Ask for several, or do more in the same ${fresh}.`),
    );
  };
  whole.addEventListener("input", update);
  update();
  return whole;
}

/**
 * Asks for runs at known settings, and raises the budget if they need it.
 * @param {View} view
 * @param {{title: string, text: string, count: number, request: {client: string, aim?: string, hold?: Settings}}} wanted
 * `client` sets these runs apart from any others that are open.
 */
export function extraRunsDialog(view, { title, text, count, request }) {
  const size = wholeNumber("count", count, 1, MAX_BATCH);
  const blocks = blockFields(view);
  const budget = el("div", { "aria-live": "polite" });
  const shortfall = () => size.valueAsNumber - view.campaign.remaining;
  const update = () =>
    fill(budget, shortfall() > 0 && notice(`This raises the budget by ${counted(shortfall(), "run")}.`));
  size.addEventListener("input", update);
  update();
  const send = async () => {
    if (shortfall() > 0) await makeRoom(view, size.valueAsNumber);
    const alreadyOpen = view.openRuns.filter((run) => run.client === request.client).length;
    await ask(view, { ...request, count: alreadyOpen + size.valueAsNumber, blocks: blocks.read() });
  };
  dialog(title, "Get the runs", send, el("p", {}, text), row(field("Runs", size), blocks.fields), budget);
}
