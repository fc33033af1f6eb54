// What ties factors to each other: mixtures, constraints, conditions, descriptors and candidates.

/** @import { Campaign, Factor, Schemas, Settings } from "../lib/types.js" */
/** @import { Descriptors } from "./tables.js" */
import { button, checkbox, choice, dialog, field, input, select } from "../lib/controls.js";
import { el, fill, muted, row, table, unseen } from "../lib/dom.js";
import { numberIn, optionalNumberIn } from "../lib/typed.js";
import { counted, isNumeric, levelsOf, limitsText, listed } from "../lib/words.js";
import { candidatesDialog, descriptorsDialog } from "./tables.js";

/**
 * @typedef {object} Ties
 * @property {Schemas["Mixture"][]} mixtures
 * @property {Schemas["LinearConstraint"][]} constraints
 * @property {Record<string, Factor["only_with"] | null>} only_with by factor; null for one that exists in every run
 * @property {Record<string, Descriptors | null>} descriptors by factor; null for one that has lost them
 * @property {Settings[]} candidates
 *
 * @typedef {(change: (ties: Ties) => Ties) => unknown} Save
 */

/** @param {Campaign} [campaign] @returns {Ties} */
export function tiesOf(campaign) {
  const { mixtures = [], constraints = [], candidates = [], factors = [] } = campaign ?? {};
  const conditions = factors.flatMap(({ name, only_with }) => (only_with ? [[name, only_with]] : []));
  const tables = factors.flatMap((factor) =>
    factor.descriptors ? [[factor.name, { labels: levelsOf(factor).map(String), columns: factor.descriptors }]] : [],
  );
  const [only_with, descriptors] = [conditions, tables].map(Object.fromEntries);
  return { mixtures, constraints, only_with, descriptors, candidates };
}

/** The list may be a later copy of the one that had the rule. @template Rule @param {Rule[]} rules @param {Rule} rule */
export function without(rules, rule) {
  return rules.filter((other) => JSON.stringify(other) !== JSON.stringify(rule));
}

/** @param {Factor[]} factors */
function numbersAmong(factors) {
  const names = factors.filter((factor) => isNumeric(factor) && !factor.measured).map(({ name }) => name);
  if (names.length === 0) throw new Error("List the factors first, with their ranges.");
  return names;
}

/** @param {Factor[]} factors @param {Save} save */
function addMixture(factors, save) {
  const names = numbersAmong(factors);
  const boxes = names.map(() => checkbox("component", false));
  const total = input("total", 100, { required: true });
  const add = () => {
    const mixture = {
      factors: names.filter((_, index) => boxes[index].checked),
      total: numberIn(total, "The total"),
    };
    if (mixture.factors.length < 2) throw new Error("Tick at least two components.");
    return save((ties) => ({ ...ties, mixtures: [...ties.mixtures, mixture] }));
  };
  const choices = el(
    "div",
    { class: "fields" },
    names.map((name, index) => choice(name, boxes[index])),
  );
  dialog(
    "Add a mixture",
    "Add",
    add,
    muted("Its components sum to the total in every run."),
    choices,
    field("Total", total),
  );
}

/** @param {Factor[]} factors @param {Save} save */
function addConstraint(factors, save) {
  const names = numbersAmong(factors);
  const weights = names.map(() => input("times"));
  const [least, most] = [input("at-least"), input("at-most")];
  const add = () => {
    const typed = names.flatMap((name, index) =>
      weights[index].value.trim() ? [[name, numberIn(weights[index], name)]] : [],
    );
    const constraint = {
      weights: Object.fromEntries(typed),
      at_least: optionalNumberIn(least, "At least"),
      at_most: optionalNumberIn(most, "At most"),
    };
    if (typed.length === 0 || !limitsText(constraint)) throw new Error("Say what is summed, and give a limit.");
    return save((ties) => ({ ...ties, constraints: [...ties.constraints, constraint] }));
  };
  dialog(
    "Limit a sum",
    "Add",
    add,
    muted("Say how many times each factor counts in the sum, such as 1 or 0.5. Leave the others empty."),
    el(
      "div",
      { class: "fields" },
      names.map((name, index) => field(name, weights[index])),
    ),
    el("div", { class: "fields" }, field("The sum is at least", least), field("The sum is at most", most)),
  );
}

/** @param {Factor[]} factors @param {Save} save */
function addDependence(factors, save) {
  const parents = factors.filter((factor) => !isNumeric(factor));
  if (parents.length === 0) throw new Error("This needs a factor with labels, such as none; LiCl; TBAB.");
  const chooser = (/** @type {string} */ key, /** @type {Factor[]} */ some) =>
    select(
      key,
      some.map(({ name }) => [name, name]),
    );
  const [child, parent] = [chooser("dependent", factors), chooser("parent", parents)];
  const labels = el("div", { class: "fields" });
  const levels = () => levelsOf(parents[parent.selectedIndex]);
  const showLabels = () =>
    fill(
      labels,
      levels().map((level) => choice(String(level), checkbox("label", false))),
    );
  parent.addEventListener("change", showLabels);
  showLabels();
  const add = () => {
    const chosen = levels().filter((_, index) => labels.querySelectorAll("input")[index].checked);
    if (chosen.length === 0 || child.value === parent.value)
      throw new Error("Tick the labels of another factor with which it exists.");
    return save((ties) => ({ ...ties, only_with: { ...ties.only_with, [child.value]: { [parent.value]: chosen } } }));
  };
  dialog(
    "A factor that exists only with some labels",
    "Add",
    add,
    row(field("The factor", child), field("exists only where", parent)),
    muted("is one of"),
    labels,
  );
}

/** Each tie in words, with the change that removes it. @param {Ties} ties @returns {[string, (now: Ties) => Partial<Ties>][]} */
function tieLines({ mixtures, constraints, only_with, descriptors, candidates }) {
  /** @type {ReturnType<typeof tieLines>} */
  const lines = [];
  for (const own of mixtures) {
    lines.push([`${listed(own.factors)} sum to ${own.total}`, (now) => ({ mixtures: without(now.mixtures, own) })]);
  }
  for (const own of constraints) {
    const terms = Object.entries(own.weights).map(([name, weight]) => (weight === 1 ? name : `${weight} × ${name}`));
    lines.push([
      `${terms.join(" + ")} is ${limitsText(own)}`,
      (now) => ({ constraints: without(now.constraints, own) }),
    ]);
  }
  for (const [name, condition] of Object.entries(only_with)) {
    for (const [parent, labels] of Object.entries(condition ?? {})) {
      const text = `${name} exists only where ${parent} is ${labels.join(" or ")}`;
      lines.push([text, (now) => ({ only_with: { ...now.only_with, [name]: null } })]);
    }
  }
  for (const [name, table] of Object.entries(descriptors)) {
    const text = table && `The labels of ${name} are described by ${listed(Object.keys(table.columns))}`;
    if (text) lines.push([text, (now) => ({ descriptors: { ...now.descriptors, [name]: null } })]);
  }
  if (candidates.length > 0) {
    lines.push([`The settings are among ${counted(candidates.length, "candidate")}`, () => ({ candidates: [] })]);
  }
  return lines;
}

/** @param {() => Factor[]} factors @param {Save} save */
function tieButtons(factors, save) {
  const describe = () =>
    descriptorsDialog(factors(), (name, table) =>
      save((ties) => ({ ...ties, descriptors: { ...ties.descriptors, [name]: table } })),
    );
  const list = () => candidatesDialog(factors(), (candidates) => save((ties) => ({ ...ties, candidates })));
  return row(
    button("Add a mixture…", () => addMixture(factors(), save), { id: "add-mixture", class: "small" }),
    button("Limit a sum…", () => addConstraint(factors(), save), { id: "add-constraint", class: "small" }),
    button("Only with some labels…", () => addDependence(factors(), save), { id: "add-dependence", class: "small" }),
    button("Descriptors…", describe, { id: "add-descriptors", class: "small" }),
    button("Candidates…", list, { id: "add-candidates", class: "small" }),
  );
}

/** @param {Ties} ties @param {() => Factor[]} factors as they are when a button is pressed @param {Save | null} save */
export function tiesEditor(ties, factors, save) {
  const rows = tieLines(ties).map(([text, removal]) => {
    const remove = () => save?.((now) => ({ ...now, ...removal(now) }));
    return [text, save && button("Remove", remove, { "aria-label": `Remove: ${text}` })];
  });
  return [
    rows.length > 0 && table("What ties the factors", ["In every run", unseen("Remove")], rows),
    save ? tieButtons(factors, save) : rows.length === 0 && muted("There are none."),
  ];
}
