// A file's columns, each with the role that it gets and a way to change that.

/** @import { Campaign, Factor, Variable } from "../lib/types.js" */
import { labelled, select } from "../lib/controls.js";
import { el, table } from "../lib/dom.js";

/**
 * @typedef {{number: number, title: string, role: string, name: string | null, reading: string, samples: string[]}} Column
 * @typedef {{role: string, kind?: string, name?: string, measured?: boolean}} Use
 */

/** @type {[Use, string][]} */
const IN_NEW_CAMPAIGN = [
  [{ role: "factor", measured: false }, "Factor"],
  [{ role: "factor", kind: "categorical" }, "Categorical factor"],
  [{ role: "factor", measured: true }, "Covariate: measured, not set"],
  [{ role: "response", kind: "measurement" }, "Response"],
  [{ role: "response", kind: "count" }, "Response: a count"],
  [{ role: "response", kind: "proportion" }, "Response: passes of those tried"],
  [{ role: "block" }, "Day, plate or batch"],
];

/** @type {Record<string, string>} */
const OTHER_ROLES = {
  order: "Run order",
  note: "Note",
  id: "Run id",
  label: "The lab's name for the run",
  trials: "Number tried",
  readings: "Number of readings",
  deviation: "Standard deviation",
  "standard-error": "Standard error",
  status: "Status",
  included: "Marks runs to use",
  excluded: "Marks runs to leave out",
  centre: "Marks centre runs",
  descriptor: "Descriptor of a label",
  "standard-order": "Standard order",
  counter: "Row counter",
  replicate: "Replicate number",
  date: "Date",
  ignored: "Not used",
};

/** @param {Campaign} campaign @returns {[Use, string][]} */
function inCampaign({ factors, responses, blocks }) {
  /** @param {string} role @param {string} word @param {string} name @returns {[Use, string]} */
  const holds = (role, word, name) => [{ role, name }, `${word}: ${name}`];
  return [
    ...factors.map(({ name }) => holds("factor", "Factor", name)),
    ...responses.map(({ name }) => holds("response", "Response", name)),
    ...blocks.map((name) => holds("block", "Block", name)),
    [{ role: "block" }, "A new day, plate or batch"],
  ];
}

/**
 * @param {Column[]} columns
 * @param {Campaign | null} campaign the one that the runs go into, if it exists
 * @param {{factors: Factor[], responses: Variable[]} | undefined} proposed the one that the file would make
 * @param {Map<number, Use>} stated what the user has chosen, by the column's number; choices are added to it
 */
export function columnTable(columns, campaign, proposed, stated) {
  /** @type {[Use, string][]} */
  const others = Object.entries(OTHER_ROLES).map(([role, text]) => [{ role }, text]);
  const uses = [...(campaign ? inCampaign(campaign) : IN_NEW_CAMPAIGN), ...others];
  /** @param {Column} column */
  const kindOf = ({ role, name, number }) => {
    if (!proposed) return stated.get(number)?.kind;
    if (role === "factor")
      return proposed.factors.find((one) => one.name === name)?.categorical ? "categorical" : undefined;
    return proposed.responses.find((one) => one.name === name)?.kind;
  };
  const rows = columns.map((column) => {
    const fitting = uses.filter(([use]) => use.role === column.role && (!use.name || use.name === column.name));
    const isMeasured = proposed
      ? proposed.factors.some((one) => one.name === column.name && one.measured)
      : stated.get(column.number)?.measured;
    const current =
      fitting.find(([use]) => (use.kind ? use.kind === kindOf(column) : use.measured && isMeasured)) ?? fitting[0];
    const options = uses.map(([, text], index) => [String(index), text]);
    const chosen = String(current ? uses.indexOf(current) : uses.length - 1);
    const title = column.title || `Column ${column.number}`;
    const control = labelled(`Use ${title} as`, select(`column-${column.number}`, options, chosen));
    control.classList.add(`role-${column.role}`);
    control.addEventListener("change", () => stated.set(column.number, uses[control.selectedIndex][0]));
    return [title, control, column.samples.join("; "), el("span", { class: "muted" }, column.reading)];
  });
  return table("The file's columns", ["Column", "Use as", "First values", "Read as"], rows, "stacks sheet-columns");
}
