// What matters for each response, and what to check, with the buttons that settle it.

/** @import { Run, Warning } from "../../lib/types.js" */
/** @import { Findings, View } from "../view.js" */
import { isRefusal } from "../../lib/api.js";
import { button } from "../../lib/controls.js";
import { card, el, folded, notice, row } from "../../lib/dom.js";
import { loneRunNotices } from "../blocks.js";
import { extraRunsDialog } from "../next/ask.js";
import { changeRun } from "../runs/change.js";

const MOST_RUNS_WITH_BUTTONS = 3;

/** @param {View} view @param {Findings} findings */
export function conclusionCard(view, { account: { responses, conditions } }) {
  const parts = responses.map(({ response, too_early, conclusion: [first, ...others], warnings }) =>
    el(
      "div",
      { class: "finding" },
      el("p", { class: !too_early && "lead" }, first),
      others.map((sentence) => el("p", {}, sentence)),
      warnings.map((warning) =>
        notice(el("strong", {}, "Check: "), warning.message, view.isWritable && remedies(view, response, warning)),
      ),
    ),
  );
  const waiting = "No results yet. As they come in, this shows which factors matter and which settings are best.";
  const items = conditions.map((sentence) => el("li", {}, sentence));
  return card(
    "Conclusion",
    view.campaign.observed > 0 ? parts : el("p", {}, waiting),
    loneRunNotices(view),
    items.length > 0 && folded("What the answer rests on", el("ul", { id: "conditions" }, items)),
  );
}

/** @param {View} view @param {string} response @param {Warning} warning */
function remedies(view, response, { code, runs }) {
  if (code === "log_scale") {
    const useLog = () => view.amend(() => ({ transforms: { [response]: "log" } })).then(() => view.refresh("h1"));
    return [row(button("Use the log scale", useLog))];
  }
  if (code !== "outlier" && code !== "slipped_decimal") return [];
  return runs.slice(0, MOST_RUNS_WITH_BUTTONS).map((number) => {
    const run = view.runs[number - 1];
    const trust = async () => {
      // Trust is for the result that is shown, so a run that was changed meanwhile is only shown afresh.
      await view.correct(view.runs[number - 1], { trusted: true }).catch((error) => {
        if (!isRefusal(error, 412)) throw error;
        view.remarks.push(`Run ${number} has just been changed by someone else, so it was not marked as trusted.`);
      });
      await view.refresh("h1");
    };
    const change = button(`Change run ${number}…`, () => changeRun(view, view.runs[number - 1]));
    return row(
      change,
      button("Repeat it…", () => repeat(view, run), { id: `repeat-${number}` }),
      button("Trust it", trust, { id: `trust-${number}` }),
    );
  });
}

/** @param {View} view @param {Run} run */
function repeat(view, run) {
  const set = view.campaign.factors.filter(({ name, measured }) => !measured && run.settings[name] !== null);
  const hold = Object.fromEntries(set.map(({ name }) => [name, run.settings[name]]));
  extraRunsDialog(view, {
    title: `Repeat run ${run.number}`,
    text: "Set it up afresh. The new result shows whether the first was a fault.",
    count: 1,
    request: { hold, client: `repeat of run ${run.number}` },
  });
}
