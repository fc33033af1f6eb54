// A campaign from a file: a sheet of runs, or another server's export.

/** @import { Factor, Variable } from "../lib/types.js" */
import { call, once } from "../lib/api.js";
import { choice, dropZone, field, form, input, labelled, submit } from "../lib/controls.js";
import { card, el, fill, heading, muted, row } from "../lib/dom.js";
import { numberIn } from "../lib/typed.js";
import { counted, titled } from "../lib/words.js";
import { listOption, sheetReview } from "../sheets/review.js";
import { GOALS } from "./responses.js";

/** A file cannot travel in the address. @type {File | undefined} */
let dropped;

export function fileStart(title = "Have runs already? Drop the file here") {
  const hint = "Excel, CSV or text, as Minitab, JMP or your own notes have it; or a dabs export. Click to choose one.";
  return dropZone(title, hint, async (file) => {
    if (/\.json$/i.test(file.name)) {
      const campaign = await call("POST", "/campaigns/import", new Blob([file], { type: "application/json" }));
      location.hash = `#/campaigns/${campaign.id}`;
      return;
    }
    dropped = file;
    if (location.hash === "#/file") dispatchEvent(new HashChangeEvent("hashchange"));
    else location.hash = "#/file";
  });
}

/** The goals are laid out in full, so that each is one click. @param {Variable} variable @param {number} place */
function goalChoices(variable, place) {
  const radios = GOALS.map(([value]) => el("input", { type: "radio", name: `goal-${place}`, value, checked: !value }));
  const target = labelled(`Target of ${variable.name}`, input("target", "", { size: 8, hidden: true }));
  const chosen = () => radios.find((radio) => radio.checked)?.value ?? "";
  const choices = radios.map((radio, index) => choice(GOALS[index][1], radio));
  const element = el(
    "fieldset",
    {},
    el("legend", {}, `What do you want of ${titled(variable)}?`),
    row(choices, target),
  );
  element.addEventListener("change", () => (target.hidden = chosen() !== "target"));
  const read = () => (chosen() === "target" ? String(numberIn(target, `The target of ${variable.name}`)) : chosen());
  return { element, read };
}

export async function fromFilePage() {
  const file = dropped;
  if (!file) return [heading("New campaign from a file", null), fileStart()];
  const name = input("name", file.name.replace(/\.\w+$/, "").slice(0, 200), { required: true, maxlength: 200 });
  const outcome = el("div");
  /** Kept by name, so that a goal outlives a change to another column. @type {Map<string, ReturnType<typeof goalChoices>>} */
  const goals = new Map();
  const key = once();

  /** @param {{campaign: {factors: Factor[], responses: Variable[], blocks: string[], name: string}, created: number, has_definition: boolean} | null} found */
  const show = (found) => {
    if (!found) return fill(outcome);
    const { factors, responses, blocks } = found.campaign;
    const stored = responses.filter((response) => review.columnOf(response.name));
    if (found.has_definition && name.value === name.defaultValue) name.value = found.campaign.name;
    for (const response of found.has_definition ? [] : stored) {
      if (!goals.has(response.name)) goals.set(response.name, goalChoices(response, goals.size));
    }
    const create = async () => {
      const wanted = stored.flatMap((response) => {
        const goal = goals.get(response.name)?.read();
        return goal ? [`${review.columnOf(response.name)}:${goal}`] : [];
      });
      const campaign = await review.send({ name: name.value.trim(), goals: listOption(wanted) }, key);
      dropped = undefined;
      location.hash = `#/campaigns/${campaign.id}`;
    };
    const parts = [counted(found.created, "run"), counted(factors.length, "factor"), counted(stored.length, "result")];
    if (blocks.length > 0) parts.push(counted(blocks.length, "block"));
    const fields = [field("Campaign name", name), stored.map((response) => goals.get(response.name)?.element)];
    const hint = muted(
      found.has_definition
        ? "The file holds its own definition, so the campaign goes on with its ranges, goals and rules."
        : "With a goal, dabs finds the best settings. Check below that each column was understood.",
    );
    return fill(
      outcome,
      card(`Found ${parts.join(", ")}`, form(create, fields, hint, row(submit("Create campaign", "create")))),
    );
  };
  const review = sheetReview(file, "/campaigns/from-sheet", null, show);
  await review.check();
  return [
    heading("New campaign from a file", file.name),
    outcome,
    review.element,
    fileStart("Or drop another file here"),
  ];
}
