// The open runs, with fields for their results: one run as tiles, and a batch as one table.

/** @import { Children } from "../../lib/dom.js" */
/** @import { Run } from "../../lib/types.js" */
/** @import { View } from "../view.js" */
import { call } from "../../lib/api.js";
import { attempt, button, field, form, labelled, submit } from "../../lib/controls.js";
import { el, muted, row, table, unseen } from "../../lib/dom.js";
import { onTablePaste } from "../../lib/paste.js";
import { counted, isNumeric, levelsOf, own, titled } from "../../lib/words.js";
import { levelTiles } from "../levels.js";
import { draftInput, readingsHint, typedResponses } from "../readings.js";
import { changeRun } from "../runs/change.js";
import { author } from "../view.js";
import { FIRST_RESULT } from "./ask.js";

/** @typedef {{run: Run, results: HTMLInputElement[], note: HTMLInputElement}} Entry */

/** With more factors than this, and fewer runs than factors, a batch has a row for each factor. */
const MOST_FACTOR_COLUMNS = 10;

/** @param {View} view */
export function resultsForm(view) {
  const { responses } = view.campaign;
  const entries = view.openRuns.map((run) => {
    const results = responses.map(({ name }) => draftInput(run, "result", name));
    results.forEach((control, index) => (control.placeholder = readingsHint(responses[index])));
    return { run, results, note: draftInput(run, "note", "") };
  });
  const save = async () => {
    const observations = [];
    for (const { run, results, note } of entries) {
      const typed = await typedResponses(
        view,
        `Run ${run.number}`,
        responses.map((one, index) => [one, results[index].value]),
      );
      if (Object.values(typed).every((readings) => readings === null)) continue;
      observations.push({ run_id: run.id, responses: typed, note: note.value.trim() || undefined, by: author.get() });
    }
    if (observations.length === 0) throw new Error("Type a result first.");
    /** @type {{runs: {warnings?: string[]}[]}} */
    const { runs } = await call("POST", `${view.path}/observations/batch`, { observations });
    view.remarks.push(...runs.flatMap((run) => run.warnings ?? []));
    await view.refresh(FIRST_RESULT, "#get-runs", "#spent");
  };
  const isBatch = entries.length > 1;
  return form(
    save,
    isBatch ? batchTable(view, entries) : oneRun(view, entries[0]),
    row(
      submit(isBatch ? "Save results" : "Save result", "save-results"),
      !isBatch && troubleButton(view, entries[0].run, "Failed or off plan…"),
      button("Print", () => print()),
    ),
    muted(
      `Repeated readings go in one field, like 61.2; 61.8, and a limit like <0.05.${isBatch ? " You can paste a column, and save some runs now and the others later." : ""}`,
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
  return client ?? (aim === "improve" ? "better settings" : "");
}

/** @param {View} view @param {Entry} entry */
function oneRun({ campaign }, { run, results, note }) {
  const facts = [...Object.entries(run.blocks).map((block) => block.join(" ")), purpose(run) && `for ${purpose(run)}`];
  const fields = results.map((control, index) => field(titled(campaign.responses[index]), control));
  return [
    facts.some(Boolean) && el("p", {}, facts.filter(Boolean).join(" · ")),
    levelTiles(campaign.factors, run.settings),
    el("div", { class: "fields" }, fields, field("Note", note)),
  ];
}

/** @param {View} view @param {Entry[]} entries */
function batchTable(view, entries) {
  const { factors, responses, blocks } = view.campaign;
  const isTurned = factors.length > Math.max(MOST_FACTOR_COLUMNS, entries.length);
  const hasPurposes = entries.some(({ run }) => purpose(run));
  const titles = [
    ...(hasPurposes ? ["For"] : []),
    ...blocks,
    ...factors.map(titled),
    ...responses.map(titled),
    "Note",
    unseen("Failed or off plan"),
  ];
  /** @type {Children[][]} */
  const lines = entries.map(({ run, results, note }) => [
    ...(hasPurposes ? [purpose(run)] : []),
    ...blocks.map((block) => own(run.blocks, block)),
    ...factors.map((factor) => {
      const level = run.settings[factor.name];
      const isHigh = level === factor.high && (isNumeric(factor) || levelsOf(factor).length === 2);
      return el("span", { class: isHigh ? "level high" : "level" }, String(level));
    }),
    ...results.map((control, index) => labelled(`Run ${run.number}, ${responses[index].name}`, control)),
    labelled(`Run ${run.number}, note`, note),
    troubleButton(view, run, "Change…"),
  ]);
  const controls = entries.map(({ results, note }) => [...results, note]);
  takePastes(isTurned ? turned(controls) : controls);
  const names = entries.map(({ run }) => `Run ${run.number}`);
  if (!isTurned)
    return table(
      "The runs to do",
      ["Run", ...titles],
      lines.map((cells, index) => [names[index], ...cells]),
      "batch stacks",
    );
  return table("The runs to do", ["Factor", ...names], turned([titles, ...lines]), "batch turned");
}

/** @template Cell @param {Cell[][]} rows */
function turned(rows) {
  return rows[0].map((_, column) => rows.map((cells) => cells[column]));
}

/** Cells from a spreadsheet fill the fields downward and to the right, if all of them fit. @param {HTMLInputElement[][]} grid */
function takePastes(grid) {
  /** @param {number} top @param {number} left @param {string[]} lines */
  const paste = (top, left, lines) => {
    const cells = lines.flatMap((line, down) =>
      line.split("\t").map((text, across) => ({ text, control: grid[top + down]?.[left + across] })),
    );
    if (cells.some(({ control }) => !control)) {
      throw new Error(`The ${counted(cells.length, "pasted cell")} do not fit from this field on, so none was taken.`);
    }
    for (const { text, control } of cells) {
      control.value = text.trim();
      control.dispatchEvent(new Event("input"));
    }
  };
  grid.forEach((controls, top) =>
    controls.forEach((control, left) =>
      onTablePaste(control, (lines) => attempt(control, () => paste(top, left, lines))),
    ),
  );
}
