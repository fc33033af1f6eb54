// The table of all runs.

/** @import { Run, Variable } from "../../lib/types.js" */
/** @import { Findings, View } from "../view.js" */
import { download } from "../../lib/api.js";
import { button } from "../../lib/controls.js";
import { card, el, muted, row, unseen } from "../../lib/dom.js";
import { own, titled } from "../../lib/words.js";
import { readingsText } from "../readings.js";
import { BUTTON_WIDTH, levelColumn, sheetTables, textColumn, widthOf } from "../sheet.js";
import { addOwnRun, changeRun } from "./change.js";
import { uploadSection } from "./upload.js";

/** In characters. */
const NOTES_WIDTH = 14;

/** @param {Run} run */
function tags(run) {
  const words = [
    run.status === "pending" && "open",
    run.status === "failed" && (run.impossible ? "cannot be done" : "failed"),
    run.status === "excluded" && "left out",
    run.status === "withdrawn" && "withdrawn",
    run.aim === "confirm" && "confirmation",
    run.planned_settings && "off plan",
    run.history.some(({ action }) => action === "corrected") && "corrected",
    run.trusted && "trusted",
  ];
  return words.map((word) => word && el("span", { class: word === "open" ? "tag open" : "tag" }, word));
}

/** @param {View} view */
function runsTables(view) {
  const { runs, campaign } = view;
  /** @param {Variable} variable */
  const ofResults = (variable) => {
    const typed = runs.map((run) =>
      readingsText(run, variable.name)
        .split(/(?<=;) /)
        .filter(Boolean),
    );
    const cells = runs.map((run, index) =>
      el(
        run.status === "observed" ? "strong" : "s",
        {},
        typed[index].map((text) => [el("span", { class: "number" }, text), " "]),
      ),
    );
    const longest = Math.max(0, ...typed.flat().map((text) => text.length));
    return { title: titled(variable), width: Math.max(longest, widthOf(titled(variable), [])), cells };
  };
  const notes = runs.map((run) =>
    el(
      "div",
      {},
      run.lab_id && el("small", {}, run.lab_id),
      tags(run),
      run.note && el("span", { class: "note" }, run.note),
    ),
  );
  /** @param {Findings} findings */
  const markDoubts = ({ posteriors }) => {
    const slips = posteriors.flatMap(({ warning_details }) =>
      warning_details.filter(({ code }) => code === "slipped_decimal" || code === "outlier"),
    );
    for (const number of new Set(slips.flatMap((warning) => warning.runs)))
      notes[number - 1]?.prepend(el("span", { class: "tag doubtful" }, "in doubt"));
  };
  // The overview says why, if there is no analysis.
  view.findings().then(markDoubts, () => {});
  const buttons = runs.map((run) =>
    button("Change…", () => changeRun(view, run), {
      id: `change-${run.number}`,
      "aria-label": `Change run ${run.number}`,
    }),
  );
  return sheetTables("All runs", runs, [
    ...campaign.blocks.map((block) =>
      textColumn(
        block,
        runs.map((run) => own(run.blocks, block) ?? ""),
      ),
    ),
    ...campaign.factors.map((factor) => levelColumn(factor, runs)),
    ...campaign.responses.map(ofResults),
    { title: "Notes", width: NOTES_WIDTH, cells: notes },
    ...(view.isWritable ? [{ title: unseen("Change"), width: BUTTON_WIDTH, cells: buttons }] : []),
  ]);
}

/** @param {View} view */
export function runsTab(view) {
  const { campaign } = view;
  const actions = row(
    button("Download sheet", () => download(`${view.path}/runs.csv`, `${campaign.name}.csv`)),
    view.isWritable && button("Add a run of your own…", () => addOwnRun(view), { id: "add-run" }),
  );
  const content = view.runs.length > 0 ? runsTables(view) : muted("There are none yet.");
  return [view.isWritable && uploadSection(view), card("All runs", actions, content)];
}
