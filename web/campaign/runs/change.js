// Changing a run, and adding one of the lab's own.

/** @import { Run, Variable } from "../../lib/types.js" */
/** @import { View } from "../view.js" */
import { call, isRefusal, once } from "../../lib/api.js";
import { checkbox, choice, dialog, field, input, select } from "../../lib/controls.js";
import { el, folded, muted } from "../../lib/dom.js";
import { own, titled } from "../../lib/words.js";
import { blockFields } from "../blocks.js";
import { chosenSettings, valueChooser } from "../levels.js";
import { draftInput, readingsHint, readingsText, typedResponses } from "../readings.js";
import { author } from "../view.js";
import { differences, historyTable } from "./history.js";

const OUTCOMES = [
  ["pending", "It is still open, or has its result above"],
  ["withdrawn", "It was withdrawn, or has its result above"],
  ["observed", "It gave a result: use it"],
  ["excluded", "It gave a result: leave it out"],
  ["failed", "It failed: no result, no budget spent"],
  ["impossible", "It failed, and cannot be done at all"],
];

/** Stores a correction, unless the run has been changed elsewhere since it was shown. @param {View} view @param {Run} run @param {object} correction */
export async function correct(view, run, correction) {
  try {
    const body = { by: author.get(), ...correction };
    const changed = await call("PATCH", `${view.path}/runs/${run.id}`, body, { "If-Match": run.etag });
    view.remarks.push(...(changed.warnings ?? []));
  } catch (error) {
    if (!isRefusal(error, 412)) throw error;
    await view.refresh();
    const events = view.runs[run.number - 1].history.slice(run.history.length);
    const changes = events.flatMap((event) => differences(event.before, event.after)).join("; ");
    const news = `Run ${run.number} was changed elsewhere in the meantime${changes && ` (${changes})`}`;
    throw new Error(`${news}, so nothing was stored. If your change still applies, save it again.`);
  }
}

/** The entries of `now` that `before` lacks or has otherwise. @template Value @param {Record<string, Value>} now @param {Record<string, unknown>} before */
function changed(now, before) {
  return Object.fromEntries(Object.entries(now).filter(([key, value]) => value !== own(before, key)));
}

/** The fields that a new run and a changed one share. @param {View} view @param {Run} [run] */
function runFields(view, run) {
  const { factors, responses, fixed } = view.campaign;
  const isOpen = run?.status === "pending";
  const results = responses.map((variable) => {
    const control = isOpen
      ? draftInput(run, "result", variable.name)
      : input("result", run && readingsText(run, variable.name));
    control.placeholder = readingsHint(variable);
    return control;
  });
  const levels = factors.map((factor) =>
    valueChooser(
      factor,
      own(run?.settings ?? fixed, factor.name) ?? undefined,
      factor.measured || factor.only_with ? "None" : undefined,
    ),
  );
  const blocks = blockFields(view, run);
  const draftNote = isOpen ? draftInput(run, "note", "").value : "";
  const note = el(
    "textarea",
    { name: "note", rows: 2, maxlength: 2000 },
    [run?.note, draftNote].filter(Boolean).join("\n"),
  );
  /** @type {() => [Variable, string][]} */
  const texts = () => responses.map((variable, index) => [variable, results[index].value]);
  const resultFields = results.map((control, index) => field(titled(responses[index]), control));
  const levelFields = levels.map(({ control }, index) => field(titled(factors[index]), control));
  return {
    results: el("div", { class: "fields" }, resultFields),
    conditions: el("div", { class: "fields" }, levelFields, blocks.fields),
    note,
    texts,
    settings: () => chosenSettings(factors, levels),
    blocks: blocks.read,
  };
}

/** Only what the user changed is sent, so that saving again after a conflict keeps the other's changes. @param {View} view @param {Run} run */
export function changeRun(view, run) {
  const fields = runFields(view, run);
  const outcomeBefore = run.impossible ? "impossible" : run.status;
  const outcomes = OUTCOMES.filter(([value]) => value === run.status || !["pending", "withdrawn"].includes(value));
  const outcome = select("outcome", outcomes, outcomeBefore);
  const trusted = checkbox("trusted", run.trusted);
  const order = input("order", run.order, { type: "number", min: 0 });
  const labId = input("lab-id", run.lab_id, { maxlength: 200 });
  const reason = input("reason");
  const by = input("by", author.get(), { maxlength: 200 });

  const save = async () => {
    const latest = view.runs[run.number - 1];
    const texts = fields.texts().filter(([{ name }, text]) => text.trim() !== readingsText(run, name));
    const emptied = Object.fromEntries(Object.keys(run.settings).map((name) => [name, null]));
    const settings = changed({ ...emptied, ...fields.settings() }, run.settings);
    const blocks = changed(fields.blocks(), run.blocks);
    const remarks = {
      trusted: trusted.checked,
      note: fields.note.value.trim() || null,
      order: order.value ? order.valueAsNumber : null,
      lab_id: labId.value.trim() || null,
    };
    const impossible = outcome.value === "impossible";
    const correction = {
      ...(texts.length > 0 && { responses: await typedResponses(view, `Run ${run.number}`, texts) }),
      ...(Object.keys(settings).length > 0 && { settings: { ...latest.settings, ...settings } }),
      ...(Object.keys(blocks).length > 0 && { blocks }),
      ...(outcome.value !== outcomeBefore && { status: impossible ? "failed" : outcome.value, impossible }),
      ...changed(remarks, { ...run }),
      ...(reason.value.trim() && { reason: reason.value.trim() }),
    };
    author.set(by.value);
    if (Object.keys(correction).length === 0) return;
    await correct(view, latest, correction);
    if (run.status === "pending") clearDraft(draftInput(run, "note", ""));
    await view.refresh();
  };
  const history = run.history.map((event) => ({ ...event, subject: `Run ${run.number}` }));
  const identity = el(
    "div",
    { class: "fields" },
    field("Its place in the order of the runs", order),
    field("Your own id for it", labId),
  );
  dialog(
    `Change run ${run.number}`,
    "Save change",
    save,
    fields.results,
    field("What happened", outcome),
    run.status !== "pending" && choice("I have checked it: trust it, even if it is surprising", trusted),
    field("Note", fields.note),
    folded(
      "The settings really used",
      muted("For a number, give the value as it was measured."),
      fields.conditions,
      identity,
    ),
    history.length > 0 && folded("History", historyTable(history)),
    el("div", { class: "fields" }, field("Why you change it", reason), field("Your name", by)),
  );
}

/** The note is stored now, and would otherwise be offered again. @param {HTMLInputElement} draft */
function clearDraft(draft) {
  draft.value = "";
  draft.dispatchEvent(new Event("input"));
}

/** @param {View} view */
export function addOwnRun(view) {
  const fields = runFields(view);
  const key = once();
  const save = async () => {
    const responses = await typedResponses(view, "The new run", fields.texts());
    if (Object.values(responses).every((readings) => readings === null)) throw new Error("Type a result first.");
    const note = fields.note.value.trim() || undefined;
    const observation = { settings: fields.settings(), blocks: fields.blocks(), responses, note, by: author.get() };
    const run = await call("POST", `${view.path}/observations`, observation, key);
    view.remarks.push(...(run.warnings ?? []));
    await view.refresh();
  };
  dialog("Add a run of your own", "Add run", save, fields.conditions, fields.results, field("Note", fields.note));
}
