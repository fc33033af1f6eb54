// Changing a run, and adding one of the lab's own.

/** @import { Run } from "../../lib/types.js" */
/** @import { View } from "../view.js" */
import { call, once } from "../../lib/api.js";
import { checkbox, choice, dialog, field, input, select } from "../../lib/controls.js";
import { el, folded, muted } from "../../lib/dom.js";
import { readings } from "../../lib/typed.js";
import { own, titled } from "../../lib/words.js";
import { blockFields } from "../blocks.js";
import { changedParts, editDialog } from "../edit.js";
import { resultGuard } from "../guard.js";
import { chosenSettings, valueChooser } from "../levels.js";
import { enterMovesOn } from "../next/typing.js";
import { draftOf, forgetDrafts, readingsHint, readingsText } from "../readings.js";
import { author } from "../view.js";
import { runHistory } from "./history.js";

const OUTCOMES = [
  ["pending", "It is still open, or has its result above"],
  ["withdrawn", "It was withdrawn, or has its result above"],
  ["observed", "It gave a result: use it"],
  ["excluded", "It gave a result: leave it out"],
  ["failed", "It failed: no result, no budget spent"],
  ["impossible", "It failed, and cannot be done at all"],
];

/** The fields that a new run and a changed one share. @param {View} view @param {Run} [run] */
function runFields(view, run) {
  const { factors, responses, fixed } = view.campaign;
  const results = responses.map((variable) =>
    input("result", run && readingsText(run, variable.name), { placeholder: readingsHint(variable) }),
  );
  const levels = factors.map((factor) => {
    const none = factor.measured || factor.only_with ? "None" : undefined;
    return valueChooser(factor, own(run?.settings ?? fixed, factor.name) ?? undefined, none);
  });
  const blocks = blockFields(view, run);
  const note = el("textarea", { name: "note", rows: 2, maxlength: 2000 }, run?.note);
  const conditions = () => ({ settings: chosenSettings(factors, levels), blocks: blocks.read() });
  const settingFields = new Map(factors.map(({ name }, index) => [name, levels[index].control]));
  const guard = resultGuard(view, [{ run, results, conditions, settingFields }]);
  enterMovesOn(results);
  const resultFields = results.map((control, index) => field(titled(responses[index]), control));
  const levelFields = levels.map(({ control }, index) => field(titled(factors[index]), control));
  return {
    results,
    levels,
    note,
    conditions,
    guard,
    resultFields: el("div", {}, el("div", { class: "fields" }, resultFields), guard.element),
    conditionFields: el("div", { class: "fields" }, levelFields, blocks.fields),
  };
}

/** @param {View} view @param {Run} run */
function runEditor(view, run) {
  const { factors, responses } = view.campaign;
  const fields = runFields(view, run);
  const outcomes = OUTCOMES.filter(([value]) => value === run.status || !["pending", "withdrawn"].includes(value));
  const outcome = select("outcome", outcomes, run.impossible ? "impossible" : run.status);
  const trusted = checkbox("trusted", run.trusted);
  const order = input("order", run.order, { type: "number", min: 0 });
  const labId = input("lab-id", run.lab_id, { maxlength: 200 });
  const identity = [field("Its place in the order of the runs", order), field("Your own id for it", labId)];
  const read = () => {
    const { settings, blocks } = fields.conditions();
    return {
      texts: Object.fromEntries(responses.map(({ name }, index) => [name, fields.results[index].value.trim()])),
      settings: { ...Object.fromEntries(factors.map(({ name }) => [name, null])), ...settings },
      blocks,
      outcome: outcome.value,
      trusted: trusted.checked,
      note: fields.note.value.trim() || null,
      order: order.value ? order.valueAsNumber : null,
      lab_id: labId.value.trim() || null,
    };
  };
  // What is typed in the card comes along, and what is typed here is gone after Cancel.
  const begin = () => {
    fields.results.forEach((control, index) => (control.value ||= draftOf(run, "result", responses[index].name)));
    factors.forEach(({ name }, index) => (fields.levels[index].control.value ||= draftOf(run, "measured", name)));
    fields.note.value = [run.note, draftOf(run, "note", "")].filter(Boolean).join("\n");
  };
  const elements = [
    fields.resultFields,
    field("What happened", outcome),
    run.status !== "pending" && choice("I have checked it: trust it, even if it is surprising", trusted),
    field("Note", fields.note),
    folded(
      "The settings really used",
      muted("For a continuous factor, give the value as it was measured."),
      fields.conditionFields,
      el("div", { class: "fields" }, identity),
    ),
  ];
  return { elements, read, begin, check: fields.guard.settle };
}

/** @param {View} view @param {Run} run */
export function changeRun(view, run) {
  const by = input("by", author.get(), { maxlength: 200 });
  const build = (/** @type {View} */ own) => runEditor(own, own.runs[run.number - 1]);
  editDialog(
    view,
    `Change run ${run.number}`,
    build,
    async ({ changed: { texts, blocks, outcome, ...others }, stored, latest, reason }) => {
      const retyped = changedParts(texts ?? {}, stored.texts);
      const results = latest.campaign.responses.flatMap((variable) => {
        const text = own(retyped, variable.name);
        return text === undefined ? [] : [[variable.name, readings(text, variable, variable.name)]];
      });
      const impossible = outcome === "impossible";
      const correction = {
        ...others,
        ...(results.length > 0 && { responses: Object.fromEntries(results) }),
        ...(blocks && { blocks: changedParts(blocks, stored.blocks) }),
        ...(outcome && { status: impossible ? "failed" : outcome, impossible }),
        ...(reason && { reason }),
      };
      author.set(by.value);
      if (Object.keys(correction).length > 0) await latest.correct(latest.runs[run.number - 1], correction);
      forgetDrafts(run);
    },
    field("Your name", by),
    run.history.length > 0 && runHistory(view, run),
  );
}

/** @param {View} view */
export function addOwnRun(view) {
  const fields = runFields(view);
  const key = once();
  const save = async () => {
    const [typed] = await fields.guard.settle();
    if (!typed) throw new Error("Type a result first.");
    const observation = { ...typed.observation, note: fields.note.value.trim() || undefined, by: author.get() };
    const run = await call("POST", `${view.path}/observations`, observation, key);
    view.remarks.push(...(run.warnings ?? []));
    await view.refresh();
  };
  const note = field("Note", fields.note);
  dialog("Add a run of your own", "Add run", save, fields.conditionFields, fields.resultFields, note);
}
