// Runs with fields for their results: one run as tiles, and a batch as tables.

/** @import { Run } from "../../lib/types.js" */
/** @import { View } from "../view.js" */
/** @import { Entry } from "./pasting.js" */
import { call } from "../../lib/api.js";
import { button, field, form, input, labelled, submit } from "../../lib/controls.js";
import { el, muted, row, unseen } from "../../lib/dom.js";
import { numberIn } from "../../lib/typed.js";
import { own, titled } from "../../lib/words.js";
import { prefersMine } from "../edit.js";
import { resultGuard } from "../guard.js";
import { levelTiles } from "../levels.js";
import { draftInput, forgetDrafts, readingsHint, readingsText } from "../readings.js";
import { changeRun } from "../runs/change.js";
import { BUTTON_WIDTH, levelColumn, sheetTables, textColumn } from "../sheet.js";
import { author } from "../view.js";
import { FIRST_RESULT } from "./ask.js";
import { fieldsOf, pastesTaken, takePastes } from "./pasting.js";
import { plateMaps } from "./plate.js";
import { transfersDialog } from "./transfers.js";
import { enterMovesOn } from "./typing.js";
import { withdrawDialog } from "./withdraw.js";

/** In characters. */
const FIELD_WIDTH = 12;

/** @param {View} view */
function covariatesOf({ campaign }) {
  return campaign.factors.filter((factor) => factor.measured);
}

/** What a run has already is shown, and needs a correction to change. @param {View} view @param {Run} run */
function entryOf(view, run) {
  /** @param {string} kind @param {string} name @param {string} stored */
  const control = (kind, name, stored) =>
    stored ? input(kind, stored, { disabled: true }) : draftInput(run, kind, name);
  const results = view.campaign.responses.map((variable) =>
    Object.assign(control("result", variable.name, readingsText(run, variable.name)), {
      placeholder: readingsHint(variable),
    }),
  );
  const covariates = covariatesOf(view);
  const measured = covariates.map(({ name }) => control("measured", name, String(own(run.settings, name) ?? "")));
  const conditions = () => {
    const typed = covariates.flatMap(({ name }, index) => {
      const isNew = measured[index].value.trim() && !measured[index].disabled;
      return isNew ? [[name, numberIn(measured[index], `Run ${run.number}, ${name}`)]] : [];
    });
    return typed.length > 0 ? { settings: Object.fromEntries(typed) } : {};
  };
  const byName = new Map(covariates.map(({ name }, index) => [name, measured[index]]));
  return { run, results, measured, note: draftInput(run, "note", ""), conditions, settingFields: byName };
}

/** Stores the covariates and the note that were typed for a run with results. @param {View} view @param {ReturnType<typeof entryOf>} entry */
async function complete(view, { run, conditions, note }) {
  await view.write(async (latest) => {
    const now = latest.runs[run.number - 1];
    const settings = { ...conditions().settings };
    for (const [name, typed] of Object.entries(settings)) {
      const stored = own(now.settings, name) ?? typed;
      if (stored === typed || (await prefersMine(`Run ${run.number}, ${name}`, String(typed), String(stored))))
        continue;
      settings[name] = stored;
    }
    const notes = [now.note, note.value.trim()].filter(Boolean).join("\n");
    await latest.correct(now, { ...(Object.keys(settings).length > 0 && { settings }), note: notes });
  });
  forgetDrafts(run);
}

/** @param {View} view @param {Run[]} runs all open, or all with some of their results */
export function resultsForm(view, runs) {
  const entries = runs.map((run) => entryOf(view, run));
  const areOpen = runs[0].status === "pending";
  const guard = resultGuard(view, entries);
  enterMovesOn(
    entries.flatMap(({ results, measured }) => [...results, ...measured]),
    entries.map(({ note }) => note),
  );
  const save = async () => {
    await pastesTaken();
    const filled = await guard.settle();
    const withoutResult = areOpen ? [] : entries.filter((one) => filled.every(({ entry }) => entry !== one));
    const completed = withoutResult.filter(({ conditions, note }) => conditions().settings || note.value.trim());
    if (filled.length + completed.length === 0) throw new Error("Type a result first.");
    for (const entry of completed) await complete(view, entry);
    if (filled.length > 0) {
      const observations = filled.map(({ entry, observation }) => ({
        ...observation,
        note: entry.note.value.trim() || undefined,
        by: author.get(),
      }));
      /** @type {{runs: Run[]}} */
      const stored = await call("POST", `${view.path}/observations/batch`, { observations });
      stored.runs.forEach(forgetDrafts);
      // The user has just been asked about what is missing.
      const warnings = stored.runs.flatMap((run) => run.warning_details ?? []);
      view.remarks.push(...warnings.flatMap(({ code, message }) => (code === "missing_covariate" ? [] : message)));
    }
    await view.refresh(FIRST_RESULT, "#get-runs", "#spent");
  };
  const isBatch = entries.length > 1;
  const pasted = el("div", { role: "status", class: "muted" });
  takePastes(view, entries, pasted);
  const further = [
    !isBatch && troubleButton(view, runs[0], "Failed or off plan…"),
    button("Withdraw…", () => withdrawDialog(view), { id: "withdraw" }),
    button("Print", () => print()),
    runs.some(({ well }) => well) && button("Liquid handler…", () => transfersDialog(view), { id: "transfers" }),
  ];
  const pasting = " You can paste columns, also with titles or run numbers, and save some runs now and others later.";
  return form(
    save,
    plateMaps(view, entries),
    isBatch ? batchTables(view, entries) : oneRun(view, entries[0]),
    pasted,
    guard.element,
    row(submit(isBatch ? "Save results" : "Save result", areOpen ? "save-results" : "save-rest"), areOpen && further),
    muted(`Repeated readings go in one field, like 61.2; 61.8, and a limit like <0.05.${isBatch ? pasting : ""}`),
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
    run.status !== "pending" && el("p", {}, el("strong", {}, `Run ${run.number}`)),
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
