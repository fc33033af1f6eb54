// The best settings, and what to expect of them.

/** @import { Predicted, Variable } from "../../lib/types.js" */
/** @import { Findings, View } from "../view.js" */
import { button } from "../../lib/controls.js";
import { card, el, muted, row } from "../../lib/dom.js";
import { between, central, goalText, own } from "../../lib/words.js";
import { levelTiles } from "../levels.js";
import { extraRunsDialog } from "../next/ask.js";
import { goalsDialog } from "../settings/responses.js";

const CONFIRMATION_RUNS = 3;

/** @param {Variable} variable @param {Predicted} predicted */
export function expectation(variable, predicted) {
  const goal = goalText(variable);
  return el(
    "div",
    { class: "expectation" },
    el("div", { class: "muted" }, `Expected ${variable.name}`, goal && ` · wanted ${goal}`),
    el("div", { class: "figure" }, el("strong", {}, central(predicted)), variable.unit && ` ${variable.unit}`),
    el(
      "small",
      {},
      `${between(predicted)} on average, ${between({ ...predicted, ...predicted.next_run })} in one run (95% intervals)`,
    ),
  );
}

/** @param {View} view @param {Findings} findings */
export function bestCard(view, { account: { answer }, posteriors, best }) {
  const { campaign } = view;
  if (!view.hasGoal && view.isWritable && posteriors.some((posterior) => !posterior.too_early)) {
    const setGoal = button("Set a goal…", () => goalsDialog(view), { id: "set-goal" });
    return card(
      "Best settings",
      muted("Say what you want of the responses, and dabs finds the settings for it."),
      row(setGoal),
    );
  }
  if (!answer || !best) return null;
  const remarks = answer.remarks.map((sentence) => el("p", {}, sentence));
  if (answer.settings.length === 0) return card(answer.title, remarks);
  const settings = Object.fromEntries(answer.settings.map(({ factor, level }) => [factor, level]));
  const guesses = answer.settings.filter(({ counts }) => !counts).map(({ factor }) => factor);
  const expected = campaign.responses.map((variable) => {
    const predicted = own(best.responses, variable.name);
    return predicted && expectation(variable, predicted);
  });
  const confirm = () =>
    extraRunsDialog(view, {
      title: "Confirm the best settings",
      text: "Do these runs at the best settings. dabs then says whether their results agree with its prediction.",
      count: CONFIRMATION_RUNS,
      request: { aim: "confirm", client: "confirmation" },
    });
  const section = card(
    answer.title,
    levelTiles(campaign.factors, settings, guesses),
    answer.other_factors.map((sentence) => muted(sentence)),
    el("div", { class: "expectations" }, expected),
    remarks,
    view.isWritable && row(button("Do confirmation runs…", confirm, { id: "confirm" })),
  );
  section.id = "best";
  return section;
}
