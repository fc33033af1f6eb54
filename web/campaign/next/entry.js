// The open runs, with fields for their results: one run as tiles, and a batch as tables.

/** @import { Run } from "../../lib/types.js" */
/** @import { View } from "../view.js" */
/** @import { Entry } from "./pasting.js" */
import { call, download } from "../../lib/api.js";
import { button, field, form, labelled, submit } from "../../lib/controls.js";
import { el, muted, row, unseen } from "../../lib/dom.js";
import { number } from "../../lib/typed.js";
import { own, titled } from "../../lib/words.js";
import { levelTiles } from "../levels.js";
import { draftInput, readingsHint, typedResponses } from "../readings.js";
import { changeRun } from "../runs/change.js";
import { BUTTON_WIDTH, levelColumn, sheetTables, textColumn } from "../sheet.js";
import { author } from "../view.js";
import { FIRST_RESULT } from "./ask.js";
import { resultWatcher } from "./doubts.js";
import { fieldsOf, pastesTaken, takePastes } from "./pasting.js";
import { plateMaps } from "./plate.js";
import { enterMovesOn } from "./typing.js";
import { withdrawDialog } from "./withdraw.js";

/** In characters. */
const FIELD_WIDTH = 12;

/** @param {View} view */
function covariatesOf({ campaign }) {
  return campaign.factors.filter((factor) => factor.measured);
}

/** The covariates that were typed for a run, if any were. @param {View} view @param {Entry} entry */
function typedCovariates(view, { run, measured }) {
  const typed = covariatesOf(view).flatMap(({ name }, index) =>
    measured[index].value.trim() ? [[name, number(measured[index].value, `Run ${run.number}, ${name}`)]] : [],
  );
  return typed.length > 0 ? Object.fromEntries(typed) : undefined;
}

/** @param {View} view */
export function resultsForm(view) {
  const { responses } = view.campaign;
  const entries = view.openRuns.map((run) => {
    const results = responses.map(({ name }) => draftInput(run, "result", name));
    results.forEach((control, index) => (control.placeholder = readingsHint(responses[index])));
    const measured = covariatesOf(view).map(({ name }) => draftInput(run, "measured", name));
    return { run, results, measured, note: draftInput(run, "note", "") };
  });
  enterMovesOn(entries.flatMap(({ results }) => results));
  const watcher = resultWatcher(view, entries);
  const save = async () => {
    await pastesTaken();
    await watcher.settle();
    const observations = [];
    for (const entry of entries) {
      const { run, results, note } = entry;
      const typed = await typedResponses(
        view,
        `Run ${run.number}`,
        responses.map((one, index) => [one, results[index].value]),
      );
      if (Object.values(typed).every((readings) => readings === null)) continue;
      const settings = typedCovariates(view, entry);
      observations.push({
        run_id: run.id,
        settings,
        responses: typed,
        note: note.value.trim() || undefined,
        by: author.get(),
      });
    }
    if (observations.length === 0) throw new Error("Type a result first.");
    /** @type {{runs: Run[]}} */
    const { runs } = await call("POST", `${view.path}/observations/batch`, { observations });
    view.remarks.push(...runs.flatMap((run) => run.warnings ?? []));
    await view.refresh(FIRST_RESULT, "#get-runs", "#spent");
  };
  const isBatch = entries.length > 1;
  const pasted = el("div", { role: "status", class: "muted", id: "pasted" });
  takePastes(view, entries, pasted);
  return form(
    save,
    plateMaps(view, entries),
    isBatch ? batchTables(view, entries) : oneRun(view, entries[0]),
    pasted,
    watcher.element,
    row(
      submit(isBatch ? "Save results" : "Save result", "save-results"),
      !isBatch && troubleButton(view, entries[0].run, "Failed or off plan…"),
      button("Withdraw…", () => withdrawDialog(view), { id: "withdraw" }),
      button("Print", () => print()),
      entries.some(({ run }) => run.well) &&
        button("List for a liquid handler", () =>
          download(`${view.path}/worklist.csv`, `${view.campaign.name} worklist.csv`),
        ),
    ),
    muted(
      `Repeated readings go in one field, like 61.2; 61.8, and a limit like <0.05.${isBatch ? " You can paste columns, also with titles or run numbers, and save some runs now and the others later." : ""}`,
    ),
  );
}

/** @param {View} view @param {Run} run @param {string} text */
function troubleButton(view, run, text) {
  const attributes = { id: `change-${run.number}`, "aria-label": `Run ${run.number}: ${text}` };
  return button(text, () => changeRun(view, run), attributes);
}

/** @param {Run} run */
function purpose({ aim, client }) {
  if (aim === "confirm") return "confirmation";
  if (aim === "characterise") return client ?? "operating ranges";
  return client ?? (aim === "improve" ? "better settings" : "");
}

/** @param {View} view @param {Entry} entry */
function oneRun(view, { run, results, measured, note }) {
  const { campaign } = view;
  const covariates = covariatesOf(view).map((factor, index) => field(titled(factor), measured[index]));
  const facts = [
    run.well && `well ${run.well}`,
    ...Object.entries(run.blocks).map((block) => block.join(" ")),
    purpose(run) && `for ${purpose(run)}`,
  ];
  const fields = results.map((control, index) => field(titled(campaign.responses[index]), control));
  return [
    facts.some(Boolean) && el("p", {}, facts.filter(Boolean).join(" · ")),
    levelTiles(campaign.factors, run.settings),
    el("div", { class: "fields" }, fields, covariates, field("Note", note)),
  ];
}

/** @param {View} view @param {Entry[]} entries */
function batchTables(view, entries) {
  const { factors, responses, blocks } = view.campaign;
  const runs = entries.map(({ run }) => run);
  const fields = [...responses, ...covariatesOf(view), { name: "note" }];
  const grid = entries.map(fieldsOf);
  const columns = [
    ...(runs.some(purpose) ? [textColumn("For", runs.map(purpose))] : []),
    ...blocks.map((block) =>
      textColumn(
        block,
        runs.map((run) => own(run.blocks, block) ?? ""),
      ),
    ),
    ...factors.filter((factor) => !factor.measured).map((factor) => levelColumn(factor, runs)),
    ...fields.map((one, index) => ({
      title: index === fields.length - 1 ? "Note" : titled(one),
      width: FIELD_WIDTH,
      cells: runs.map((run, place) => labelled(`Run ${run.number}, ${one.name}`, grid[place][index])),
    })),
  ];
  const buttons = runs.map((run) => troubleButton(view, run, "Change…"));
  return sheetTables("The runs to do", runs, [
    ...columns,
    { title: unseen("Failed or off plan"), width: BUTTON_WIDTH, cells: buttons },
  ]);
}
