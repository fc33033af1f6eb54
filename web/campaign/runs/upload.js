// A file of results, shown before it is stored.

/** @import { Schemas } from "../../lib/types.js" */
/** @import { View } from "../view.js" */
import { button, checkbox, choice, dropZone } from "../../lib/controls.js";
import { card, el, fill, muted, row, table } from "../../lib/dom.js";
import { counted, own } from "../../lib/words.js";
import { sheetReview } from "../../sheets/review.js";
import { author } from "../view.js";

/** @param {Schemas["ImportSummary"]} counts */
function summary({ created, updated, unchanged, skipped }) {
  const parts = [
    counted(created, "new run"),
    updated > 0 && `news for ${counted(updated, "run")}`,
    unchanged > 0 && `${counted(unchanged, "run")} stored already`,
    skipped > 0 && `${counted(skipped, "row")} without a result`,
  ];
  return parts.filter(Boolean).join(", ");
}

/** @param {Schemas["ImportSummary"]} found @returns {Schemas["ChangedCondition"][]} */
function changesIn(found) {
  const results = found.changed_results.map((change) => ({ ...change, name: change.response }));
  return [...results, ...found.changed_conditions].sort((a, b) => a.run - b.run);
}

/** @param {Schemas["ChangedCondition"][]} changes @param {HTMLInputElement} consent */
function offeredCorrections(changes, consent) {
  const rows = changes.map(({ run, name, stored, sent }) => [`Run ${run}`, name, stored, sent]);
  return [
    table("Values that differ", ["Run", "Column", "Stored", "In the file"], rows, "stacks"),
    choice("Correct these to the file's values. Otherwise they stay as stored.", consent),
  ];
}

/** @param {View} view @param {Schemas["StoredResults"][]} stored */
function resultsByRun({ campaign }, stored) {
  const names = campaign.responses.map(({ name }) => name);
  const rows = stored.map((one) => [
    `Run ${one.run}`,
    String(one.row),
    ...names.map((name) => own(one.results, name) ?? ""),
  ]);
  return table("The results that each run gets", ["Run", "Row of the file", ...names], rows, "stacks");
}

/** @param {View} view */
export function uploadSection(view) {
  const place = el("div");
  /** @param {File} file */
  const open = async (file) => {
    const outcome = el("div");
    const corrects = checkbox("correct", false);
    const store = async () => {
      const stored = await review.send({ by: author.get() ?? "", changes: corrects.checked ? "correct" : "keep" });
      view.remarks.push(`Stored from ${file.name}: ${summary(stored)}.`);
      await view.refresh("h1");
    };
    /** @param {Schemas["ImportSummary"] | null} found */
    const show = (found) => {
      if (!found) return fill(outcome);
      const changes = changesIn(found);
      const isNews = found.created + found.updated + changes.length > 0;
      const action = isNews
        ? row(button("Store these", store, { class: "primary", id: "store-sheet" }))
        : muted("Nothing in it is new.");
      corrects.checked = false;
      return fill(
        outcome,
        card(
          file.name,
          el("p", {}, `It has ${summary(found)}.`),
          found.stored_results.length > 0 && resultsByRun(view, found.stored_results),
          changes.length > 0 && offeredCorrections(changes, corrects),
          action,
        ),
      );
    };
    const review = sheetReview(file, `${view.path}/import`, view.campaign, show);
    await review.check();
    fill(place, outcome, review.element).querySelector("h2")?.focus();
  };
  const hint =
    "The downloaded sheet filled in, run numbers with their results, or earlier runs with a column for each factor. You see what it holds first.";
  return [dropZone("Drop a file of results here", hint, open), place];
}
