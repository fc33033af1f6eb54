// The one question about a table that shows no design: which of its columns are the results.

/** @import { Schemas } from "../lib/types.js" */
/** @import { Column, Use } from "./columns.js" */
import { Refusal } from "../lib/api.js";
import { button, checkbox, choice } from "../lib/controls.js";
import { el, muted, row } from "../lib/dom.js";

/** @param {unknown} error */
export function asksForResults(error) {
  /** @type {Schemas["Remedy"][]} */
  const remedies =
    (error instanceof Refusal && error.problem.code === "role_ambiguous" && error.problem.remedies) || [];
  return remedies.some((remedy) => remedy.kind === "option" && remedy.option === "responses");
}

/**
 * @param {Column[]} columns with the roles that the server proposes
 * @param {Map<number, Use>} stated the answer is added to it
 * @param {() => Promise<void>} answered
 */
export function resultsQuestion(columns, stated, answered) {
  const open = columns.filter(({ role }) => role === "factor" || role === "response");
  const boxes = open.map(({ number, role }) => checkbox(`is-result-${number}`, role === "response"));
  const accept = () => {
    if (!boxes.some((box) => box.checked)) throw new Error("Tick at least one result.");
    open.forEach(({ number, role }, index) => {
      if (boxes[index].checked) stated.set(number, { role: "response" });
      else if (role === "response") stated.set(number, { role: "factor" });
    });
    return answered();
  };
  const question = el(
    "fieldset",
    {},
    el("legend", {}, "Which columns are the results?"),
    muted("The table alone does not tell. The other columns are then taken for factors."),
    row(open.map(({ number, title }, index) => choice(title || `Column ${number}`, boxes[index]))),
    row(button("These are the results", accept, { id: "accept-results" })),
  );
  // Any other change reads the file again, which would put the ticks back.
  question.addEventListener("change", (event) => event.stopPropagation());
  return question;
}
