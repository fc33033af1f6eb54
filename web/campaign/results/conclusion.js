// What matters for each response, and what to check, with the buttons that settle it.

/** @import { Posterior, Run, Warning } from "../../lib/types.js" */
/** @import { Findings, View } from "../view.js" */
import { button } from "../../lib/controls.js";
import { card, el, muted, notice, row } from "../../lib/dom.js";
import { counted } from "../../lib/words.js";
import { loneRunNotices } from "../blocks.js";
import { extraRunsDialog } from "../next/ask.js";
import { changeRun, correct } from "../runs/change.js";

const MOST_RUNS_WITH_BUTTONS = 3;

/** @param {View} view @param {Findings} findings */
export function conclusionCard(view, { posteriors }) {
  const { observed } = view.campaign;
  if (posteriors.every((posterior) => posterior.too_early)) {
    const text = observed
      ? `With ${counted(observed, "result")} it is too early to tell what matters. Go on with more runs.`
      : "No results yet. As they come in, this shows which factors matter and which settings are best.";
    const checks = posteriors.map((posterior) => warnings(view, posterior).filter(({ runs }) => runs.length > 0));
    return card(
      "Conclusion",
      el("p", { id: "too-early" }, text),
      loneRunNotices(view),
      checks.flat().map(({ box }) => box),
    );
  }
  const parts = posteriors.map((posterior) => {
    const [first, ...others] = posterior.findings;
    const { run_to_repeat: top, response } = posterior;
    if (posterior.too_early) return muted(`It is too early to tell what matters for ${posterior.response}.`);
    return el(
      "div",
      { class: "finding" },
      el("p", { class: "lead" }, first),
      others.map((sentence) => el("p", {}, sentence)),
      Boolean(top) && el("p", {}, `Run ${top} has the best ${response} so far, and is either faulty or a real find.`),
      warnings(view, posterior).map(({ box }) => box),
    );
  });
  return card("Conclusion", parts, loneRunNotices(view));
}

/** @param {View} view @param {Posterior} posterior */
function warnings(view, posterior) {
  return posterior.warning_details.map((warning) => {
    const buttons = view.campaign.archived ? [] : remedies(view, posterior, warning);
    return { runs: warning.runs, box: notice(el("strong", {}, "Check: "), warning.message, buttons) };
  });
}

/** @param {View} view @param {Posterior} posterior @param {Warning} warning */
function remedies(view, posterior, { code, runs }) {
  if (code === "log_scale") {
    const useLog = () => view.amend({ transforms: { [posterior.response]: "log" } }).then(() => view.refresh("h1"));
    return [row(button("Use the log scale", useLog))];
  }
  if (code !== "outlier" && code !== "slipped_decimal") return [];
  return runs.slice(0, MOST_RUNS_WITH_BUTTONS).map((number) => {
    const run = view.runs[number - 1];
    const trust = () => correct(view, run, { trusted: true }).then(() => view.refresh("h1"));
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
