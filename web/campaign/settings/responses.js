// A running campaign's responses and their goals.

/** @import { Variable } from "../../lib/types.js" */
/** @import { View } from "../view.js" */
import { button, checkbox, choice, field, input } from "../../lib/controls.js";
import { card, el, row, table, unseen } from "../../lib/dom.js";
import { optionalNumber } from "../../lib/typed.js";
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

/** @param {ReturnType<typeof responseEditor>} editor @param {boolean} withUnit */
function responseFields(editor, withUnit) {
  return [
    el(
      "div",
      { class: "fields" },
      field("Name", editor.name),
      withUnit && field("Unit", editor.unit),
      field("It is", editor.kind),
    ),
    field("Goal", editor.goal.element),
    field("Limits", editor.limits.element, "The best settings keep them."),
    field("Noise, if known", editor.noise, "The standard deviation between repeats of one run."),
  ];
}

/** @param {View} view @param {Variable} variable */
function changeResponse(view, variable) {
  const editor = responseEditor(variable);
  const log = checkbox("log", variable.transform === "log");
  const weight = input("weight", variable.weight, { placeholder: "1" });
  const ends = [input("least-possible", variable.possible?.[0]), input("most-possible", variable.possible?.[1])];
  const read = () => {
    const { name, kind, goal, at_least, at_most, noise_sd } = editor.read();
    const possible = ends.map((end) => optionalNumber(end.value, `What ${name} can be`) ?? null);
    return {
      ...renaming(variable.name, name),
      kinds: kind === (variable.kind ?? "measurement") ? {} : { [name]: kind },
      goals: { [name]: goal ?? null },
      at_least: { [name]: at_least ?? null },
      at_most: { [name]: at_most ?? null },
      weights: { [name]: optionalNumber(weight.value, `The weight of ${name}`) ?? null },
      possible: { [name]: possible.some((end) => end !== null) ? possible : null },
      noise_sd: { [name]: noise_sd ?? null },
      transforms: { [name]: log.checked ? "log" : "none" },
    };
  };
  const scale = choice("Use a log scale: the factors multiply it", log);
  const more = [
    field("Weight among goals", weight),
    field("It cannot be below", ends[0]),
    field("It cannot be above", ends[1]),
  ];
  amendDialog(
    view,
    `Change ${variable.name}`,
    read,
    responseFields(editor, false),
    el("div", { class: "fields" }, more),
    scale,
  );
}

/** @param {View} view */
function addResponse(view) {
  const editor = responseEditor();
  const read = async () => {
    const added = [editor.read()];
    await questionLists(added);
    return { add_responses: added };
  };
  amendDialog(view, "Add a result", read, responseFields(editor, true));
}

/** @param {View} view */
export function responsesCard(view) {
  const rows = view.campaign.responses.map((variable, index) => {
    const facts = [
      KINDS.find(([kind]) => kind === (variable.kind ?? "measurement"))?.[1],
      goalText(variable) && `wanted ${goalText(variable)}`,
      variable.weight && `weight ${variable.weight}`,
      variable.noise_sd && `noise ${variable.noise_sd}`,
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
