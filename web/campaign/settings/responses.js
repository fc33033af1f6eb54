// A running campaign's responses and their goals.

/** @import { Variable } from "../../lib/types.js" */
/** @import { View } from "../view.js" */
import { button, field } from "../../lib/controls.js";
import { card, el, row, table, unseen } from "../../lib/dom.js";
import { goalText, titled } from "../../lib/words.js";
import { KINDS, goalEditor, questionLists, responseEditor } from "../../setup/responses.js";
import { amendDialog, renaming } from "./amend.js";

/** @param {View} view */
export function goalsDialog(view) {
  const { responses } = view.campaign;
  const editors = responses.map((variable) => goalEditor(variable.goal));
  const read = () => ({
    goals: Object.fromEntries(responses.map(({ name }, index) => [name, editors[index].read(name) ?? null])),
  });
  const fields = editors.map(({ element }, index) =>
    el("fieldset", {}, el("legend", {}, titled(responses[index])), element),
  );
  amendDialog(view, "What do you want of the results?", read, fields);
}

/** @param {ReturnType<typeof responseEditor>} editor */
function responseFields(editor) {
  return [
    el("div", { class: "fields" }, field("Name", editor.name), field("Unit", editor.unit), field("It is", editor.kind)),
    field("Goal", editor.goal.element),
    field("Limits", editor.limits.element, "The best settings keep them."),
    ...editor.extras.elements,
  ];
}

/** @param {View} view @param {Variable} variable */
function changeResponse(view, variable) {
  const editor = responseEditor(variable);
  const read = () => {
    const { name, kind, ...wanted } = editor.read();
    const own = (/** @type {unknown} */ value) => ({ [name]: value ?? null });
    return {
      ...renaming(variable.name, name),
      kinds: kind === (variable.kind ?? "measurement") ? {} : own(kind),
      units: own(wanted.unit),
      goals: own(wanted.goal),
      at_least: own(wanted.at_least),
      at_most: own(wanted.at_most),
      limits_apply_to: own(wanted.limits_apply_to),
      weights: own(wanted.weight),
      possible: own(wanted.possible),
      noise_sd: own(wanted.noise_sd),
      steady: own(wanted.steady),
      transforms: own(wanted.transform),
    };
  };
  amendDialog(view, `Change ${variable.name}`, read, responseFields(editor));
}

/** @param {View} view */
function addResponse(view) {
  const editor = responseEditor();
  const read = async () => {
    const added = [editor.read()];
    await questionLists(added);
    return { add_responses: added };
  };
  amendDialog(view, "Add a result", read, responseFields(editor));
}

/** @param {View} view */
export function responsesCard(view) {
  const rows = view.campaign.responses.map((variable, index) => {
    const facts = [
      KINDS.find(([kind]) => kind === (variable.kind ?? "measurement"))?.[1],
      goalText(variable) && `wanted ${goalText(variable)}`,
      variable.limits_apply_to === "mean" && "limits on the average",
      variable.weight && `weight ${variable.weight}`,
      variable.noise_sd && `noise ${variable.noise_sd}`,
      variable.steady && "steady",
      variable.transform === "log" && "log scale",
    ];
    const attributes = { id: `change-result-${index}`, "aria-label": `Change ${variable.name}` };
    return [
      titled(variable),
      facts.filter(Boolean).join(", "),
      button("Change…", () => changeResponse(view, variable), attributes),
    ];
  });
  const add = button("Add a result…", () => addResponse(view), { id: "add-result" });
  return card("Results", table("The results", ["Result", "It is", unseen("Change")], rows), row(add));
}
