// A running campaign's responses and their goals.

/** @import { Campaign } from "../../lib/types.js" */
/** @import { View } from "../view.js" */
import { button, field } from "../../lib/controls.js";
import { card, el, row, table, unseen } from "../../lib/dom.js";
import { goalText, titled } from "../../lib/words.js";
import { KINDS, goalEditor, questionLists, responseEditor } from "../../setup/responses.js";
import { additionDialog, byName, changedParts, definitionDialog } from "../edit.js";

/** @param {View} view */
export function goalsDialog(view) {
  /** @param {Campaign} campaign */
  const build = ({ responses }) => {
    const editors = responses.map((variable) => goalEditor(variable.goal));
    const goals = () => responses.map(({ name }, index) => [name, editors[index].read(name) ?? null]);
    const elements = editors.map(({ element }, index) =>
      el("fieldset", {}, el("legend", {}, titled(responses[index])), element),
    );
    return { elements, read: () => ({ goals: Object.fromEntries(goals()) }) };
  };
  definitionDialog(view, "What do you want of the responses?", build, ({ goals = {} }, stored) => ({
    goals: changedParts(goals, stored.goals),
  }));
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

/** @param {View} view @param {number} index */
function changeResponse(view, index) {
  /** @param {Campaign} campaign */
  const build = ({ responses }) => {
    const editor = responseEditor(responses[index]);
    // A change names some keys in the plural.
    const read = () => {
      const { kind, unit, goal, weight, transform, ...others } = editor.read();
      return { ...others, kinds: kind, units: unit, goals: goal, weights: weight, transforms: transform };
    };
    return { elements: responseFields(editor), read };
  };
  const title = `Change ${view.campaign.responses[index].name}`;
  definitionDialog(view, title, build, (changed, stored) => byName(stored.name, changed));
}

/** @param {View} view */
function addResponse(view) {
  const editor = responseEditor();
  const read = async () => {
    const added = [editor.read()];
    await questionLists(added);
    return { add_responses: added };
  };
  additionDialog(view, "Add a response", read, responseFields(editor));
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
      view.isWritable && button("Change…", () => changeResponse(view, index), attributes),
    ];
  });
  const add = button("Add a response…", () => addResponse(view), { id: "add-result" });
  return card(
    "Responses",
    table("The responses", ["Response", "It is", unseen("Change")], rows),
    view.isWritable && row(add),
  );
}
