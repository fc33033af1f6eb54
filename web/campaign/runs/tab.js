// The table of all runs, and sheets in and out.

/** @import { Run } from "../../lib/types.js" */
/** @import { View } from "../view.js" */
import { download } from "../../lib/api.js";
import { button, dropZone } from "../../lib/controls.js";
import { card, el, fill, muted, row, table, unseen } from "../../lib/dom.js";
import { ABSENT, counted, own, titled } from "../../lib/words.js";
import { sheetReview } from "../../sheets/review.js";
import { readingsText } from "../readings.js";
import { author } from "../view.js";
import { addOwnRun, changeRun } from "./change.js";

/** @param {Run} run */
function tags(run) {
  const words = [
    run.status === "pending" && "open",
    run.status === "failed" && (run.impossible ? "cannot be done" : "failed"),
    run.status === "excluded" && "left out",
    run.aim === "confirm" && "confirmation",
    run.planned_settings && "off plan",
    run.history.some(({ action }) => action === "corrected") && "corrected",
    run.trusted && "trusted",
  ];
  return words.map((word) => word && el("span", { class: word === "open" ? "tag open" : "tag" }, word));
}

/** @param {View} view */
function runsTable(view) {
  const { factors, responses, blocks, archived } = view.campaign;
  const rows = view.runs.map((run) => {
    const attributes = { id: `change-${run.number}`, "aria-label": `Change run ${run.number}` };
    const results = responses.map(({ name }) =>
      el(run.status === "observed" ? "strong" : "s", {}, readingsText(run, name)),
    );
    return [
      [`Run ${run.number}`, run.lab_id && el("small", {}, run.lab_id)],
      !archived && button("Change…", () => changeRun(view, run), attributes),
      ...results,
      ...blocks.map((block) => own(run.blocks, block)),
      [...tags(run), run.note && el("span", { class: "note" }, run.note)],
      ...factors.map(({ name }) => String(own(run.settings, name) ?? ABSENT)),
    ];
  });
  const titles = ["Run", unseen("Change"), ...responses.map(titled), ...blocks, "Notes", ...factors.map(titled)];
  return table("All runs", titles, rows, "runs");
}

/** @param {View} view */
function uploadSection(view) {
  const place = el("div");
  /** @param {File} file */
  const open = async (file) => {
    const outcome = el("div");
    const store = async () => {
      const stored = await review.send({ by: author.get() ?? "" });
      view.remarks.push(`Stored from ${file.name}: ${summary(stored)}.`);
      await view.refresh("h1");
    };
    /** @param {{created: number, updated: number, unchanged: number, skipped: number} | null} found */
    const show = (found) => {
      const isNews = found && found.created + found.updated > 0;
      const action = isNews
        ? row(button("Store these", store, { class: "primary", id: "store-sheet" }))
        : muted("Nothing in it is new.");
      fill(outcome, found && card(file.name, el("p", {}, `It has ${summary(found)}.`), action));
    };
    const review = sheetReview(file, `${view.path}/import`, view.campaign, show);
    await review.check();
    fill(place, outcome, review.element).querySelector("h2")?.focus();
  };
  const hint =
    "The downloaded sheet filled in, or earlier runs with a column for each factor. You see what it holds first.";
  return [dropZone("Drop a file of results here", hint, open), place];
}

/** @param {{created: number, updated: number, unchanged: number, skipped: number}} counts */
function summary({ created, updated, unchanged, skipped }) {
  const parts = [
    counted(created, "new run"),
    updated > 0 && `news for ${counted(updated, "run")}`,
    unchanged > 0 && `${counted(unchanged, "run")} stored already`,
    skipped > 0 && `${counted(skipped, "row")} without a result`,
  ];
  return parts.filter(Boolean).join(", ");
}

/** @param {View} view */
export function runsTab(view) {
  const { campaign } = view;
  const actions = row(
    button("Download sheet", () => download(`${view.path}/runs.csv`, `${campaign.name}.csv`)),
    !campaign.archived && button("Add a run of your own…", () => addOwnRun(view), { id: "add-run" }),
  );
  const content = view.runs.length > 0 ? runsTable(view) : muted("There are none yet.");
  return [!campaign.archived && uploadSection(view), card("All runs", actions, content)];
}
