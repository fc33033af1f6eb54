// Asking for runs.

/** @import { Advice, Schemas, Settings } from "../../lib/types.js" */
/** @import { View } from "../view.js" */
import { call } from "../../lib/api.js";
import { dialog, field, form, select, submit, wholeNumber } from "../../lib/controls.js";
import { el, fill, folded, muted, notice, row } from "../../lib/dom.js";
import { comparable, counted, listed, own, titled } from "../../lib/words.js";
import { MAX_BUDGET, RUNS_TOGETHER } from "../../setup/budget.js";
import { blockFields } from "../blocks.js";
import { chosenSettings, levelChooser } from "../levels.js";
import { plateChooser } from "./plate.js";

const MAX_BATCH = 384;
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
  return view.amend(({ budget, observed, pending, excluded }) => ({
    budget: Math.max(budget, observed + pending + excluded + count),
  }));
}

/** The name of the block that plates form, if the campaign has it. @param {View} view */
function plateBlock({ campaign }) {
  return campaign.blocks.find((block) => comparable(block) === "plate");
}

/** @param {View} view */
function unusedPlateLabel({ runs }) {
  const used = new Set(runs.flatMap((run) => [run.plate_label ?? "", ...Object.values(run.blocks)]).map(comparable));
  let number = 1;
  while (used.has(`p${number}`)) number++;
  return `P${number}`;
}

/** The answer starts with the runs that are open already, and for a named plate with those on it. @param {View} view @param {string} [plate] */
function alreadyOpen(view, plate) {
  const labels = view.openRuns
    .filter((run) => run.client === null)
    .map((run) => run.plate_label ?? own(run.blocks, plateBlock(view) ?? ""));
  return labels.filter((label) => !plate || !label || comparable(label) === comparable(plate)).length;
}

/** How to choose the number of runs. @param {View} view @param {string[]} hard the factors that are hard to change */
function batchAdvice({ campaign }, hard) {
  if (hard.length > 0) return `Ask for one load at a time. All its runs have the same ${listed(hard)}.`;
  if (campaign.blocks.length > 0) return `Ask for all the runs of one ${listed(campaign.blocks)} together.`;
  return "One at a time finds the factors soonest; ask for more if you do them side by side.";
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
  const free = campaign.factors.filter((factor) => !factor.measured && own(campaign.fixed, factor.name) === undefined);
  const hard = free.filter((factor) => factor.hard_to_change).map(({ name }) => name);
  const areTogether = campaign.blocks.length + hard.length > 0;
  const usualSize = Number(localStorage.getItem(sizeKey)) || (areTogether ? RUNS_TOGETHER : 1);
  const count = wholeNumber(
    "count",
    Math.min(usualSize, campaign.remaining),
    1,
    Math.min(MAX_BATCH, campaign.remaining),
  );
  const blocks = blockFields(view);
  const plate = plateChooser(view, (wells) => (count.value = String(Math.min(wells, campaign.remaining))));
  const plateLabel = blocks.controls[campaign.blocks.indexOf(plateBlock(view) ?? "")];
  if (plateLabel && plate.read()) plateLabel.value = unusedPlateLabel(view);
  const aim = select("aim", AIMS);
  const holds = free.map((factor) => levelChooser(factor, undefined, "Let it vary"));
  const go = submit("", "get-runs");
  const warning = el("div", { "aria-live": "polite" });

  const send = async () => {
    localStorage.setItem(sizeKey, count.value);
    await ask(view, {
      count: alreadyOpen(view, plate.read() ? plateLabel?.value : undefined) + count.valueAsNumber,
      aim: aim.value || (await advisedAim(view)),
      blocks: blocks.read(),
      plate: plate.read(),
      hold: chosenSettings(free, holds),
    });
  };
  const left = view.hasBudget ? `The budget has ${counted(campaign.remaining, "run")} left. ` : "";
  const holdFields = holds.map(({ control }, index) => field(titled(free[index]), control));
  const whole = form(
    send,
    muted(left + batchAdvice(view, hard)),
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
  for (const kind of ["input", "change"]) whole.addEventListener(kind, update);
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
    const open = view.openRuns.filter((run) => run.client === request.client).length;
    await ask(view, { ...request, count: open + size.valueAsNumber, blocks: blocks.read() });
  };
  dialog(title, "Get the runs", send, el("p", {}, text), row(field("Runs", size), blocks.fields), budget);
}
