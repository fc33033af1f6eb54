// A file of results, shown before it is stored.

/** @import { Schemas } from "../../lib/types.js" */
/** @import { View } from "../view.js" */
import { button, checkbox, choice, dropZone } from "../../lib/controls.js";
import { card, el, fill, muted, row, table } from "../../lib/dom.js";
import { counted } from "../../lib/words.js";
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

/** @param {Schemas["ChangedResult"][]} changes @param {HTMLInputElement} consent */
function offeredCorrections(changes, consent) {
  const rows = changes.map(({ run, response, stored, sent }) => [`Run ${run}`, response, stored, sent]);
  return [
    table("Results that differ", ["Run", "Result", "Stored", "In the file"], rows, "stacks"),
    choice("Correct these to the file's values. Otherwise they stay as stored.", consent),
  ];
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
      const changes = found.changed_results;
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
