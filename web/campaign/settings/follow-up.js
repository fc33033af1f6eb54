// A new campaign that goes on from this one, with fewer factors or other ranges.

/** @import { Factor } from "../../lib/types.js" */
import { call, once } from "../../lib/api.js";
import { checkbox, choice, dialog, field, input, labelled, question, wholeNumber } from "../../lib/controls.js";
import { el, muted, table } from "../../lib/dom.js";
import { counted, listed, own, percent } from "../../lib/words.js";
import { MAX_BUDGET } from "../../setup/budget.js";
import { asSent, factorDraft, factorEditor } from "../../setup/factors.js";
import { chosenSettings, levelChooser } from "../levels.js";
import { View } from "../view.js";

const NEW_RUNS = 8;

/** @param {Factor} factor @param {boolean} isRuledOut */
function factorRow(factor, isRuledOut) {
  const keep = checkbox("keep", !isRuledOut);
  const draft = factorDraft(factor);
  const editor = factorEditor(draft);
  const step = factor.step ? field("Step", labelled(`Step of ${factor.name}`, editor.step)) : null;
  const kept = el("div", {}, labelled(`Levels of ${factor.name}`, editor.levels), editor.readAs, step);
  const left = levelChooser(factor, undefined, "Leave it at…");
  const dropped = isRuledOut ? muted("Any level will do") : labelled(`Leave ${factor.name} at`, left.control);
  const update = () => {
    kept.hidden = !keep.checked;
    dropped.hidden = keep.checked;
  };
  keep.addEventListener("change", update);
  update();
  const isAsBefore = () => editor.levels.value === draft.levels && editor.step.value === String(draft.step ?? "");
  const changed = () => (isAsBefore() ? factor.name : asSent(editor.read()));
  return {
    keep: choice(factor.name, keep),
    isAdrift: () => !keep.checked && !isRuledOut && !factor.measured && left.read() === undefined,
    levels: [kept, dropped],
    wanted: () => (keep.checked ? [changed()] : []),
    read: () => (keep.checked ? undefined : left.read()),
  };
}

/** @param {View} view */
export async function followUpDialog(view) {
  const { factors, name, fixed } = view.campaign;
  const posteriors = (await view.findings()).posteriors.filter((posterior) => posterior.observed > 0);
  const findings = factors.map((_, index) => posteriors.map((posterior) => posterior.factors[index]));
  const isRuledOut = findings.map((found) => found.length > 0 && found.every(({ verdict }) => verdict === "inactive"));
  const rows = factors.map((factor, index) => factorRow(factor, isRuledOut[index]));
  const newName = input("name", `${name.slice(0, 180)}, follow-up`, { required: true, maxlength: 200 });
  const newRuns = wholeNumber("new-runs", NEW_RUNS, 1, MAX_BUDGET);
  const key = once();

  const create = async () => {
    const kept = rows.flatMap((one) => one.wanted());
    if (kept.length === 0) throw new Error("Keep at least one factor.");
    const adrift = factors.filter(({ name }, index) => rows[index].isAdrift() && own(fixed, name) === undefined);
    if (adrift.length > 0) {
      const text = `${listed(adrift.map(({ name }) => name))} may matter. Unless you say at which level it will stay, no run can be carried over.`;
      await question("Start without the earlier runs?", text, "Start without them");
    }
    const request = {
      name: newName.value.trim(),
      factors: kept,
      leave_at: chosenSettings(factors, rows),
      new_runs: newRuns.valueAsNumber,
    };
    const { id, follow_up: summary } = await call("POST", `${view.path}/follow-up`, request, key);
    const left = summary.left_runs.length > 0 ? ` Runs that no longer apply: ${listed(summary.left_runs)}.` : "";
    View.announce(id, [`${counted(summary.carried_runs.length, "run")} carried over.${left}`, ...summary.warnings]);
    location.hash = `#/campaigns/${id}`;
  };
  const cells = rows.map((one, index) => {
    const chance =
      findings[index].length > 0 && percent(Math.max(...findings[index].map((found) => found.probability)));
    return [one.keep, own(fixed, factors[index].name) === undefined ? chance : "fixed", one.levels];
  });
  dialog(
    "Start a follow-up",
    "Create follow-up",
    create,
    muted(
      "Keep the factors to study further, with new levels if you like. The runs that still apply are carried over.",
    ),
    table("Factors to keep", ["Keep", "Chance", "Levels"], cells, "editable stacks follow-up"),
    field("Campaign name", newName),
    field("New runs", newRuns),
  );
}
